//! Signals and closed pipes.
#![cfg(unix)]

use scraped_testkit::shop;
use scraped_testkit::site::Reply;
use serde_json::Value;

use crate::harness::{Project, column, logbooks, wait_until};

#[test]
fn a_signal_leaves_valid_json_and_says_how_to_resume() {
    for (signal, status) in [("INT", 130), ("TERM", 143)] {
        let project =
            Project::with_site(|hit| match hit.path.contains("B0SALTASH2") && hit.nth == 0 {
                true => Reply::hang(),
                false => shop::reply(hit),
            });
        let arguments =
            "product B0SALTASH1 B0SALTASH2 --format json -o out --job books --timeout 1h";
        let written =
            || column(&serde_json::from_str::<Vec<Value>>(&project.read("out")).unwrap(), "asin");
        let running = project.start(arguments);
        wait_until("both are under way", || project.site.hits().len() == 2);
        wait_until("one is written", || project.read("out").contains("Salt and Ash"));
        running.signal(signal);
        running.finish().exits(status).says("1 found").says("to resume the job \"books\"");
        assert_eq!(written(), ["B0SALTASH1"]);

        project.run(arguments).exits(0).says("1 done earlier");
        assert_eq!(written(), ["B0SALTASH1", "B0SALTASH2"]);
    }
}

#[test]
fn a_signal_ends_a_feed_that_is_waiting_for_input() {
    let project = Project::new();
    let mut feed = project.start("product -i -");
    feed.send("B0SALTASH1");
    feed.next_line();
    feed.signal("INT");
    feed.finish().exits(130).says("--job");
}

#[test]
fn a_closed_pipe_is_quiet_and_what_it_did_not_take_is_not_done() {
    let (project, ids) = (Project::new(), logbooks(2));
    let mut feed = project.start("product -i - --job books");
    feed.send(&ids[0]);
    feed.next_line();
    feed.close_output();
    feed.send(&ids[1]);
    let ran = feed.finish().exits(0);
    assert!(!ran.stderr.contains("error") && !ran.stderr.contains("found"), "{ran:?}");
    let again = project.run_with_input("product -i - --job books", ids.join("\n"));
    assert_eq!(again.column("asin"), ids[1..]);
}

#[test]
#[ignore = "needs Chromium"]
#[cfg(all(feature = "browser", target_os = "linux"))]
fn needs_chromium_a_signal_leaves_no_browser_behind() {
    let project = Project::with_site(|_| Reply::hang());
    let temporary = tempfile::tempdir().unwrap();
    let uses_folder = || {
        let folder = temporary.path().to_string_lossy();
        let commands = std::fs::read_dir("/proc").unwrap().flatten();
        let mut commands = commands.filter_map(|it| std::fs::read(it.path().join("cmdline")).ok());
        commands.any(|command| String::from_utf8_lossy(&command).contains(&*folder))
    };
    let mut command = project.command("product B0SALTASH1 --fetcher browser --timeout 1h");
    let running = crate::harness::Running::start(command.env("TMPDIR", temporary.path()));
    wait_until("the page is asked for", || project.site.count("B0SALTASH1") > 0);
    assert!(uses_folder());
    running.signal("TERM");
    running.finish().exits(143);
    wait_until("the browser is gone", || !uses_folder());
    assert_eq!(std::fs::read_dir(temporary.path()).unwrap().count(), 0);
}
