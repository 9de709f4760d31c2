//! A job that a scheduler starts every night, retries, and trusts if its status is 0.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use scraped_testkit::shop::{self, AUTHOR};
use scraped_testkit::site::Reply;
use serde_json::{Value, json};

use crate::harness::{Project, Running, column, json_lines, logbooks, run, sorted, wait_until};

/// A catalog whose first book has the title that the test sets.
fn retitled() -> (Project, Arc<Mutex<&'static str>>) {
    let title = Arc::new(Mutex::new("Salt"));
    let shown = Arc::clone(&title);
    let project = Project::with_site(move |_| {
        let products = json!([{"asin": "B0SALTASH1", "title": *shown.lock().unwrap()}]);
        Reply::bytes("application/json", json!({"products": products}).to_string())
    });
    (project, title)
}

fn lines_in(project: &Project, file: &str) -> Vec<Value> {
    json_lines(&project.read(file))
}

/// Starts a run on standard input, and waits until it has written this many lines.
fn start_feed(project: &Project, arguments: &str, file: &str, lines: usize) -> Running {
    let mut running = project.start(&format!("product -i - {arguments} -o {file}"));
    running.send("B0SALTASH1");
    wait_until("it has written", || {
        std::fs::read_to_string(project.path(file)).is_ok_and(|text| text.lines().count() == lines)
    });
    running
}

fn kill(mut running: Running) {
    running.child.kill().unwrap();
    running.finish();
}

fn job(project: &Project) -> Value {
    project.run("job nightly").exits(0).only_line()
}

#[test]
#[cfg(unix)]
fn a_record_that_was_cached_but_not_written_is_not_skipped_as_fresh() {
    let (project, ids) = (Project::new(), logbooks(30));
    project.run(&format!("product {}", ids[0])).exits(0);
    let arguments = format!("product {} --job nightly --skip-fresh -o out", ids.join(" "));
    // The disk is full after a few records.
    let full = format!("trap '' XFSZ; ulimit -f 16; exec \"$0\" {arguments}");
    let ran = run(project.program("sh").args(["-c", &full, env!("CARGO_BIN_EXE_scraped")]));
    ran.exits(1).says("cannot be written");
    assert!(job(&project)["reason"].as_str().unwrap().contains("cannot be written"));

    project.run(&arguments).exits(0);
    assert_eq!(sorted(column(&lines_in(&project, "out"), "asin")), ids[1..]);
}

#[test]
fn a_value_that_comes_back_is_reported_although_no_run_finishes() {
    let (project, title) = retitled();
    let titles = ["Salt", "Ash", "Salt", "Ash"];
    for (night, shown) in titles.into_iter().enumerate() {
        *title.lock().unwrap() = shown;
        kill(start_feed(&project, "--source catalog --refresh --changes feed", "out", night + 1));
    }
    let lines = lines_in(&project, "out");
    assert_eq!(column(&lines, "title"), titles);
    assert_eq!(column(&lines, "before/title"), ["-", "Salt", "Ash", "Salt"]);
}

#[test]
fn two_runs_share_neither_a_feed_nor_a_file() {
    let project = Project::new();
    let mut first = start_feed(&project, "--changes feed", "out", 1);
    project.run("product B0SALTASH2 --changes feed -o other").exits(1).says("in use");
    project.run("product B0SALTASH2 --changes other -o out").exits(1).says("running elsewhere");
    drop(first.child.stdin.take());
    first.finish().exits(0);
    assert_eq!(column(&lines_in(&project, "out"), "asin"), ["B0SALTASH1"]);
    assert_eq!(project.run("product B0SALTASH2 --changes other").column("change"), ["new"]);
}

#[test]
fn a_job_that_was_finished_in_another_file_runs_again_in_the_first() {
    let project = Project::new();
    kill(start_feed(&project, "--job nightly", "mon", 1));
    assert_eq!(
        (&job(&project)["state"], &job(&project)["reason"]),
        (&json!("stopped"), &json!("killed"))
    );
    project.run("product B0SALTASH1 B0SALTASH2 --job nightly -o tue").exits(0);
    project.run("product B0SALTASH1 B0SALTASH2 --job nightly -o mon --ordered").exits(0);
    let written = column(&lines_in(&project, "mon"), "asin");
    assert_eq!(written, ["B0SALTASH1", "B0SALTASH1", "B0SALTASH2"]);
}

#[test]
fn a_failed_floor_fails_every_retry() {
    for run in ["", "--run mon"] {
        let project = Project::new();
        let arguments = format!("product B0SALTASH1 B0LANTERN1 --job nightly {run} -o out");
        for _ in 0..2 {
            let ran = project.run(&format!("{arguments} --floor series.name=90%"));
            ran.exits(1).says("series.name is filled in 1 of 2 records");
        }
        assert_eq!(job(&project)["state"], "failed");
        project
            .run(&format!("{arguments} --floor authors.name=1%"))
            .exits(1)
            .says("cannot be judged");
        project.run(&format!("{arguments} --floor series.name=50%")).exits(0);
        assert_eq!(lines_in(&project, "out").len(), 2);
    }
}

#[test]
fn an_id_that_always_fails_holds_up_only_a_job_without_run_ids() {
    let project = Project::new();
    let arguments =
        format!("product B0SALTASH1 {} --source page --refresh --job nightly", shop::BLOCKED);
    project.run(&arguments).exits(1);
    let second = project.run(&format!("{arguments} --quiet")).exits(1);
    second.says("1 items are skipped that were done between 2").says("--run").says("--give-up");
    assert_eq!(project.site.count("B0SALTASH1"), 1);

    let nightly = format!("{arguments} -o out --errors errors --max-failed 50%");
    project.run(&format!("{nightly} --run mon")).exits(0).says("had not finished");
    for id in ["tue", "tue"] {
        project.run(&format!("{nightly} --run {id}")).exits(0);
        assert_eq!(column(&lines_in(&project, "out"), "asin"), ["B0SALTASH1"]);
        assert_eq!(column(&lines_in(&project, "errors"), "asin"), [shop::BLOCKED]);
    }
    assert_eq!(project.site.count("B0SALTASH1"), 3);
    project
        .run(&format!("{nightly} --run wed --max-failed 49%"))
        .exits(1)
        .says("over the maximum of 49%");
}

#[test]
fn changes_are_relative_to_the_last_run_that_finished() {
    let (project, title) = retitled();
    let arguments = "--source catalog --refresh --changes feed --job nightly --run";
    project.run(&format!("product B0SALTASH1 {arguments} mon")).exits(0);
    *title.lock().unwrap() = "Ash";
    kill(start_feed(&project, &format!("{arguments} tue"), "out", 1));
    project.run(&format!("product B0SALTASH1 {arguments} wed --min-found 2")).exits(1);

    let table =
        project.run(&format!("product B0SALTASH1 {arguments} thu --format csv")).exits(0).stdout;
    assert!(table.ends_with(",changed,title,\"{\"\"title\"\":\"\"Salt\"\"}\",\n"), "{table}");
    assert_eq!(project.run(&format!("product B0SALTASH1 {arguments} fri")).exits(0).stdout, "");
}

#[test]
fn a_watched_path_is_reported_with_its_earlier_value() {
    let is_cheaper = Arc::new(AtomicBool::new(false));
    let shown = Arc::clone(&is_cheaper);
    let project = Project::with_site(move |_| {
        let price = if shown.load(SeqCst) { "9.95" } else { "24.95" };
        Reply::html(format!(
            "<adbl-product-hero><h1 slot=title>Salt</h1></adbl-product-hero>\
             <span id=adbl-buy-now-login-button>Buy for ${price}</span>"
        ))
    });
    let watch = |name: &str, path: &str| {
        project.run(&format!("product B0SALTASH1 --refresh --changes {name} --watch {path}"))
    };
    watch("a", "price.amount").exits(0);
    watch("b", "price.currency").exits(0);
    is_cheaper.store(true, SeqCst);
    let line = watch("a", "price.amount").exits(0).only_line();
    assert_eq!(line["changed_fields"], json!(["price.amount"]));
    assert_eq!(line["before"], json!({"price.amount": "24.95"}));
    assert_eq!(watch("b", "price.currency").exits(0).stdout, "");
    watch("a", "price.amout").exits(2).says("is not one of price.amount, price.currency");
    watch("a", "title.text").exits(2).says("has no parts");
}

#[test]
fn settings_that_cannot_work_are_refused_before_anything_is_written() {
    let project = Project::new();
    project.write("ids", "B0SALTASH1\n");
    for (options, problem) in [
        ("--run mon", "--job"),
        ("--job nightly --changes feed --report-unlisted", "--run"),
        ("--min-found 0.5", "a whole number"),
        ("--errors ids", "is the input"),
        ("--errors ./out", "is the output"),
        ("--errors nowhere/errors", "cannot be opened"),
    ] {
        project.write("out", "kept");
        project.run(&format!("product -i ids -o out {options}")).exits(2).says(problem);
        assert_eq!(
            (project.read("out"), project.read("ids")),
            ("kept".into(), "B0SALTASH1\n".into())
        );
    }
}

#[test]
fn state_in_memory_is_warned_of() {
    let ran =
        Project::new().run("product B0SALTASH1 --cache memory: --job nightly --changes feed -q");
    ran.exits(0)
        .says("job \"nightly\" is kept in memory")
        .says("changes \"feed\" are kept in memory");
}

#[test]
fn an_image_store_that_fails_is_an_error_in_strict_mode_and_a_missing_placeholder_always() {
    let project = Project::new();
    project.write("file", "");
    let arguments = format!("audible-author {AUTHOR} --images file/pictures");
    project.run(&arguments).exits(0).says("was not saved");
    for refresh in ["", "--refresh"] {
        let ran = project.run(&format!("{arguments} --strict {refresh}")).exits(1);
        assert_eq!(ran.column("error/kind"), ["store"]);
    }
    let mistyped = format!("audible-author {AUTHOR} --images pictures --placeholder nobody.pgn");
    project.run(&mistyped).exits(2).says("nobody.pgn").says("placeholder");
}

#[test]
#[ignore = "needs moto"]
#[cfg(feature = "s3")]
fn needs_moto_a_missing_bucket_for_images_is_an_error_in_strict_mode() {
    scraped_testkit::services::moto();
    let project = Project::new();
    let arguments = format!("audible-author {AUTHOR} --strict --images s3://no-such-bucket");
    let ran = project.run(&arguments).exits(1);
    assert_eq!(ran.column("error/kind"), ["store"]);
    ran.says("no-such-bucket");
}

#[test]
fn a_job_shows_its_stored_state_and_its_malformed_ids() {
    let project = Project::new();
    project.write("ids", "B0SALTASH1\nB0SALT\n");
    project.run("product -i ids --job nightly").exits(1);
    let shown = job(&project);
    assert_eq!(
        (&shown["state"], &shown["failures"]),
        (&json!("failed"), &json!({"invalid_input": 1}))
    );
    assert_eq!((&shown["found"], &shown["filled"]["title"]), (&json!(1), &json!(1)));
    assert_eq!(project.run("job nightly --failed").exits(0).column("input"), ["B0SALT"]);

    let running = start_feed(&project, "--job nightly --run mon", "out", 1);
    assert_eq!(
        (&job(&project)["state"], &job(&project)["run"]),
        (&json!("running"), &json!("mon"))
    );
    if cfg!(unix) {
        running.signal("TERM");
        running.finish().exits(143);
        assert_eq!(job(&project)["reason"], "interrupted");
    }
}

#[test]
fn a_retry_into_an_emptied_file_or_with_other_fields_starts_again() {
    let project = Project::new();
    let arguments = "product B0SALTASH1 B0SALTASH2 --job nightly --run mon";
    for _ in 0..2 {
        let emptied = std::fs::File::create(project.path("out")).unwrap();
        run(project.command(arguments).stdout(emptied)).exits(0);
        assert_eq!(lines_in(&project, "out").len(), 2);
    }
    project.run(&format!("{arguments} -o out --fields asin")).exits(0);
    project.run(&format!("{arguments} -o out --fields tld")).exits(0).says("starts again");
    assert_eq!(lines_in(&project, "out"), [json!({"tld": "com"}), json!({"tld": "com"})]);
}

#[test]
fn an_attempt_that_is_refused_leaves_the_errors_file_alone() {
    let project = Project::new();
    let arguments = format!(
        "product B0SALTASH1 {} --source page --job nightly --run mon --changes feed --max-failed 1 \
         -o out --errors errors",
        shop::BLOCKED
    );
    project.run(&arguments).exits(0);
    std::fs::remove_file(project.path("out")).unwrap();
    project.run(&arguments).exits(1).says("cannot be repeated");
    assert_eq!(column(&lines_in(&project, "errors"), "asin"), [shop::BLOCKED]);
}
