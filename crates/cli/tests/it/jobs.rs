use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use scraped_testkit::shop;
use scraped_testkit::site::Reply;

use crate::harness::{Project, column, json_lines, logbooks, wait_until};

#[test]
fn a_killed_job_loses_nothing_and_fetches_again_only_what_was_in_flight() {
    const ITEMS: usize = 600;
    let is_stalling = Arc::new(AtomicBool::new(true));
    let stalls = Arc::clone(&is_stalling);
    let project =
        Project::with_site(move |hit| match stalls.load(SeqCst) && hit.path.contains("B0L00005") {
            true => Reply::hang(),
            false => shop::reply(hit),
        });
    project.write("ids", logbooks(ITEMS).join("\n"));
    let arguments = "product -i ids -o out --job night --concurrency 8";

    let mut running = project.start(arguments);
    wait_until("it is well under way", || project.site.hits().len() > 280);
    running.child.kill().unwrap();
    assert_eq!(running.finish().status, None);
    project.write("out", project.read("out") + "{\"asin\":\"B0L");

    is_stalling.store(false, SeqCst);
    project.run(arguments).exits(0);
    let printed = column(&json_lines(&project.read("out")), "asin");
    assert_eq!(BTreeSet::from_iter(printed.clone()), BTreeSet::from_iter(logbooks(ITEMS)));
    assert_eq!(printed.len(), ITEMS);
    assert!(project.site.hits().len() <= ITEMS + 8, "{} requests", project.site.hits().len());
}

#[test]
fn a_job_killed_among_cached_items_repeats_at_most_100_lines() {
    let (project, ids) = (Project::new(), logbooks(1000));
    project.write("ids", ids.join("\n"));
    project.run("product -i ids --source catalog").exits(0);

    let arguments = "product -i ids --source catalog --job night";
    let mut running = project.start(arguments);
    (0..400).for_each(|_| _ = running.next_line());
    running.child.kill().unwrap();
    let first = 400 + running.finish().stdout.matches('\n').count();
    let second = project.run(arguments).exits(0).column("asin");
    assert!((1000..=1100).contains(&(first + second.len())), "{first} and {}", second.len());
    assert_eq!(second, ids[1000 - second.len()..]);
}

#[test]
fn a_job_retries_its_failures_appends_under_one_header_and_then_starts_afresh() {
    let project = Project::with_site(|hit| match hit.path.contains("B0SALTASH2") && hit.nth == 0 {
        true => Reply::status(500),
        false => shop::reply(hit),
    });
    let arguments = "product B0SALTASH1 B0SALTASH2 --retries 0 --ordered --job books";
    project
        .run(&format!("{arguments} --format csv -o out"))
        .exits(1)
        .says("retry the items that failed");
    let progress = project.run("job books").exits(0);
    assert_eq!(
        ["done", "failed", "finished"].map(|it| progress.column(it).remove(0)),
        ["1", "1", "false"]
    );
    project.run("job films").exits(1).says("films");
    project.run(&format!("{arguments} -o out")).exits(2).says("name another file");
    project.run(&format!("{arguments} --format csv -o out")).exits(0);
    let mut table = csv::Reader::from_path(project.path("out")).unwrap();
    let ids: Vec<_> = table.records().map(|row| row.unwrap()[0].to_owned()).collect();
    assert_eq!(ids, ["B0SALTASH1", "B0SALTASH2", "B0SALTASH2"]);
    assert_eq!(project.run(arguments).exits(0).lines().len(), 2);
}

#[test]
fn a_bad_row_does_not_keep_a_job_open() {
    let project = Project::new();
    project.write("ids", "B0SALTASH1\nB0SALT\n");
    for _ in 0..2 {
        let ran = project.run("product -i ids --job books").exits(1);
        assert_eq!(ran.lines().len(), 2);
        assert!(!ran.stderr.contains("retry"), "{}", ran.stderr);
    }
}

#[test]
fn a_job_that_is_running_keeps_its_output_to_itself() {
    let project = Project::new();
    let arguments = "product -i - --job books --format json -o out";
    let mut first = project.start(arguments);
    first.send("B0SALTASH1");
    wait_until("it has printed", || {
        project.path("out").exists() && project.read("out").contains("Salt")
    });
    project.run_with_input(arguments, "B0SALTASH2").exits(1).says("running elsewhere");
    let second = project.run("product B0SALTASH2 --job books").exits(1).says("running elsewhere");
    assert_eq!(second.stdout, "");

    first.send("B0LANTERN1");
    drop(first.child.stdin.take());
    first.finish().exits(0);
    let results: Vec<_> = serde_json::from_str(&project.read("out")).unwrap();
    assert_eq!(column(&results, "asin"), ["B0SALTASH1", "B0LANTERN1"]);
}

/// The `asin` of each result in a file of this format.
fn ids_in(text: &str, format: &str) -> Vec<String> {
    match format {
        "jsonl" => column(&json_lines(text), "asin"),
        "json" => column(&serde_json::from_str::<Vec<_>>(text).unwrap(), "asin"),
        _ => csv::Reader::from_reader(text.as_bytes())
            .records()
            .map(|it| it.unwrap()[0].into())
            .collect(),
    }
}

#[test]
fn each_record_and_each_change_is_written_once_however_often_the_run_is_killed() {
    for (format, name) in [("jsonl", "job"), ("json", "job"), ("csv", "job"), ("jsonl", "changes")]
    {
        let (project, ids) = (Project::new(), logbooks(90));
        let arguments =
            format!("product -i - --source catalog --{name} night --format {format} -o out");
        // Fewer items than a checkpoint takes, so each kill leaves some unsaved.
        for count in [30, 60] {
            let mut running = project.start(&arguments);
            running.send(&ids[..count].join("\n"));
            wait_until("it has written them", || {
                let written = std::fs::read_to_string(project.path("out")).unwrap_or_default();
                ids[..count].iter().all(|id| written.contains(id))
            });
            running.child.kill().unwrap();
            running.finish();
        }
        project.run_with_input(&arguments, ids.join("\n")).exits(0);
        let mut written = ids_in(&project.read("out"), format);
        written.sort();
        assert_eq!(written, ids, "{name} as {format}");
        assert_eq!(project.path("").read_dir().unwrap().count(), 2, "the journal is gone");
    }
}

#[test]
fn a_job_that_is_killed_once_it_has_finished_is_not_repeated() {
    let project = Project::new();
    let arguments = "product -i - --job night --format json -o out";
    let mut running = project.start(arguments);
    running.send("B0SALTASH1");
    wait_until("it has written", || {
        project.path("out").exists() && project.read("out").contains("Salt")
    });
    let mut files = project.path("").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let journal = files.find(|path| path.extension().is_some_and(|it| it == "journal")).unwrap();
    let entries = std::fs::read(&journal).unwrap();
    drop(running.child.stdin.take());
    running.finish().exits(0);
    std::fs::write(&journal, entries).unwrap();

    project.run_with_input(arguments, "B0SALTASH1").exits(0).says("had written every record");
    assert_eq!(ids_in(&project.read("out"), "json"), ["B0SALTASH1"]);
    project.run_with_input(arguments, "B0SALTASH1").exits(0).says("starts again and appends");
    assert_eq!(ids_in(&project.read("out"), "json"), ["B0SALTASH1"; 2]);
}

#[test]
fn a_jobs_failed_items_are_listed_and_given_up_and_a_job_is_reset() {
    let project = Project::new();
    let arguments =
        format!("product B0SALTASH1 {} --source page --job night -o out", shop::BLOCKED);
    project.run(&arguments).exits(1).says("--failed");
    let failed = project.run("job night --failed").exits(0);
    assert_eq!(
        [failed.column("asin"), failed.column("error/kind")],
        [[shop::BLOCKED], ["blocked"]]
    );
    let table = project.run("job night --failed --format csv").stdout;
    assert!(
        table.starts_with("asin,tld,url,error_kind,error_message,response_code\nB0CAP"),
        "{table}"
    );

    assert_eq!(project.run("job night --reset").exits(0).column("reset"), ["true"]);
    project.run(&arguments).exits(1);
    assert_eq!(project.read("out").lines().count(), 4);

    assert_eq!(project.run("job night --give-up").exits(0).column("given_up"), ["1"]);
    project.run(&arguments).exits(0);
    assert_eq!(project.run("job night").column("finished"), ["true"]);
    assert_eq!(project.read("out").lines().count(), 4);
}

#[test]
fn a_job_says_when_its_output_has_lost_records_and_leaves_other_json_alone() {
    let project = Project::with_site(|hit| match hit.path.contains("B0SALTASH2") {
        true => Reply::status(500),
        false => shop::reply(hit),
    });
    let arguments = "product B0SALTASH1 B0SALTASH2 --retries 0 --job books -o out";
    project.run(arguments).exits(1);
    assert!(!project.run(arguments).exits(1).stderr.contains("may lack"));
    project.write("out", "");
    project.run(arguments).exits(1).says("may lack 1 of the records");
    std::fs::remove_dir_all(project.path("cache/jobs")).unwrap();
    project.run(arguments).exits(1).says("expired or were evicted");

    let document = "{\n  \"a\": 1\n}";
    project.write("out", document);
    project.run(arguments).exits(2).says("name another file");
    assert_eq!(project.read("out"), document);
}
