use scraped_testkit::shop::{self, AUTHOR, BLOCKED, PRODUCTS};
use scraped_testkit::site::Reply;
use serde_json::json;

use crate::harness::{Project, json_lines, logbooks, run};

#[test]
fn a_second_run_makes_no_request() {
    let project = Project::new();
    let first = project.run("product B0SALTASH1").exits(0).says("1 found").only_line();
    assert_eq!((&first["title"], &first["cache_hit"]), (&json!("Salt and Ash"), &json!(false)));
    let second = project.run("product https://www.audible.com/pd/x/B0SALTASH1").only_line();
    assert_eq!((&second["title"], &second["cache_hit"]), (&first["title"], &json!(true)));
    assert_eq!(project.site.hits().len(), 1);
    assert!(project.path("cache/audible_product_com_B0SALTASH1.json").is_file());
}

#[test]
fn not_found_is_no_failure_and_a_failure_is_a_line() {
    let project = Project::new();
    assert_eq!(project.run("product B0UNKNOWN1").exits(0).column("not_found"), ["true"]);
    let ran = project
        .run(&format!("product {BLOCKED} Yellowface B0SALTASH1 --source page --ordered"))
        .exits(1);
    assert_eq!(ran.column("error/kind"), ["blocked", "invalid_input", "-"]);
    assert_eq!(ran.column("asin"), [BLOCKED, "-", "B0SALTASH1"]);
    assert_eq!(ran.column("input"), ["-", "Yellowface", "-"]);
}

#[test]
fn a_wrong_call_exits_with_2_and_touches_nothing() {
    let project = Project::new();
    project.write("out", "kept");
    for (arguments, message) in [
        ("", "nothing to do"),
        ("B0SALTASH1 --tld nl", "unknown marketplace"),
        ("B0SALTASH1 --refresh --offline", "cannot be used with"),
        ("B0SALTASH1 --timeout 30", "a number and a unit"),
        ("B0SALTASH1 --concurrency 0", "1 or more"),
        ("B0SALTASH1 --rate NaN", "give a number"),
        ("B0SALTASH1 --cache ftp://x", "ftp"),
        ("B0SALTASH1 --floor narator=1", "narrators"),
        ("B0SALTASH1 --covers", "--images"),
        ("-i missing.txt", "missing.txt"),
        ("-i out", "would be lost"),
    ] {
        project.run(&format!("product -o out {arguments}")).exits(2).says(message);
    }
    assert_eq!((project.read("out").as_str(), project.site.hits().len()), ("kept", 0));
}

#[test]
fn freshness_options_decide_what_is_fetched() {
    let project = Project::new();
    let offline = project.run("product B0SALTASH1 --offline").exits(1);
    assert_eq!(offline.column("error/kind"), ["not_cached"]);
    for (options, requests) in [
        ("", 1),
        ("--refresh", 2),
        ("--ttl 0", 3),
        ("--ttl 0 --offline", 3),
        ("--ttl never", 3),
        ("--model-ttl product=0", 4),
        ("--model-ttl amazon-author=0 --url-ttl audible.de=0", 4),
        ("--url-ttl audible.com/pd/*=0", 5),
        ("--never-cache SALTASH", 6),
        ("--min-age 1d", 7),
        ("--cache none --page-cache none", 8),
    ] {
        project.run(&format!("product B0SALTASH1 {options}")).exits(0);
        assert_eq!(project.site.hits().len(), requests, "{options}");
    }
}

#[test]
fn a_stale_record_stands_in_on_request() {
    let project =
        Project::with_site(|hit| if hit.nth == 0 { shop::reply(hit) } else { Reply::status(500) });
    project.run("product B0SALTASH1").exits(0);
    project.run("product B0SALTASH1 --ttl 0 --retries 1").exits(1);
    assert_eq!(project.site.hits().len(), 3);
    let ran = project.run("product B0SALTASH1 --ttl 0 --stale-if-error --no-retry 500").exits(0);
    assert_eq!((ran.column("stale"), project.site.hits().len()), (vec!["true".to_owned()], 4));
}

#[test]
fn request_options_reach_the_site() {
    let project = Project::with_site(|hit| match hit.path.ends_with("robots.txt") {
        true => Reply::bytes("text/plain", "User-agent: *\nDisallow: /pd/B0SALTASH2"),
        false => shop::reply(hit),
    });
    let mut command =
        project.command("product B0SALTASH1 --tld UK --user-agent Tester --language cy");
    command.args(["-H", "X-Team: a: b", "--cookie", "https://www.audible.co.uk/ theme=dark"]);
    run(command.args(["--audible-params", "x=1"])).exits(0);
    let hit = &project.site.hits()[0];
    assert_eq!((&*hit.path, &*hit.query), ("/www.audible.co.uk/pd/B0SALTASH1", "x=1"));
    let headers =
        ["user-agent", "accept-language", "x-team", "cookie"].map(|name| hit.header(name));
    assert_eq!(headers, ["Tester", "cy", "a: b", "theme=dark"].map(Some));

    for (options, kind) in [("--robots", "disallowed"), ("--max-bytes 100", "too_large")] {
        let ran = project.run(&format!("product B0SALTASH2 {options}")).exits(1);
        assert_eq!(ran.column("error/kind"), [kind]);
    }
}

#[test]
fn photos_are_kept_and_covers_on_request() {
    let project = Project::new();
    let key = |arguments: &str| project.run(arguments).exits(0).column("image_s3_key").remove(0);
    assert_eq!(key(&format!("audible-author {AUTHOR} --images pictures --no-images")), "null");
    let photo = key(&format!("audible-author {AUTHOR} --images pictures"));
    assert_eq!(photo, format!("audible-authors/audible_author_com_{AUTHOR}.png"));
    assert_eq!(key("product B0SALTASH1 --images pictures"), "null");
    let cover = key("product B0SALTASH1 --images pictures --covers");
    assert!(project.path("pictures").join(cover).is_file());

    let ran =
        project.run(&format!("amazon-author {AUTHOR} --images pictures --placeholder {photo}"));
    assert_eq!(ran.exits(0).column("image_is_placeholder"), ["true"]);
}

#[test]
fn a_stop_is_a_message_and_no_line() {
    let project = Project::with_site(|_| Reply::status(403));
    project.write("ids", logbooks(9).join("\n"));
    let ran = project.run("product -i ids --max-blocks 2 --concurrency 1").exits(1);
    assert_eq!(ran.column("error/kind"), ["blocked", "blocked"]);
    assert_eq!(ran.stderr.matches("refused 2 requests in a row").count(), 1);
    let ran = project.run("product -i ids --fail-fast").exits(1).says("stopped");
    assert_eq!(ran.column("error/kind"), ["blocked"]);
}

#[test]
fn a_broken_floor_fails_the_run() {
    let (project, books) = (Project::new(), PRODUCTS.join(" "));
    project.run(&format!("product {books} --floor series=60%")).exits(0);
    let ran = project.run(&format!("product {books} --floor series=0.9")).exits(1).says("floor");
    assert!(!ran.stderr.contains("to resume"), "{}", ran.stderr);
    assert_eq!(ran.column("error"), ["-"; 3]);
}

#[test]
fn a_failing_store_is_loud_but_not_once_an_item() {
    let project = Project::new();
    project.write("blocker", "a file where a folder should be");
    project.write("ids", logbooks(10).join("\n"));
    let ran = project.run("product -i ids --cache blocker/records --quiet").exits(0);
    assert_eq!(ran.lines().len(), 10);
    assert_eq!(ran.stderr.matches("failed store reads and writes").count(), 1, "{ran:?}");
    assert!(ran.stderr.contains("blocker") && ran.stderr.lines().count() <= 3, "{ran:?}");
    let strict = project.run("product B0SALTASH1 --cache blocker/records --strict").exits(1);
    assert_eq!(strict.column("error/kind"), ["store"]);
}

#[test]
fn with_events_all_of_standard_error_is_json() {
    let project = Project::new();
    let events = json_lines(&project.run("product B0SALTASH1 --events").exits(0).stderr);
    assert!(events.iter().all(|event| event["ts"].is_f64()));
    for name in ["stream_cache_loaded", "started", "parse_complete", "cache_saved", "batch_done"] {
        assert!(events.iter().any(|event| event["event"] == name), "{name}");
    }
    assert_eq!(project.run("product B0SALTASH1 --quiet").stderr, "");
}

#[test]
fn a_saved_page_is_parsed_with_no_request_and_no_cache() {
    let project = Project::new();
    let uncached = "--cache none --page-cache none";
    project.run(&format!("page https://www.audible.de/pd/B0SALTASH1 -o page {uncached}")).exits(0);
    let record = project.run("parse product page --id B0SALTASH1 --tld de").exits(0).only_line();
    assert_eq!((&record["title"], &record["tld"]), (&json!("Salt and Ash"), &json!("de")));

    let utf16: Vec<u8> = format!("\u{feff}{}", project.read("page"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let piped = project.run_with_input("parse product - --id audible.de/pd/B0SALTASH1", utf16);
    assert_eq!(piped.exits(0).only_line()["publisher_summary"], record["publisher_summary"]);

    let empty = project.run_with_input("parse product - --id B0SALTASH1", "").exits(1);
    assert!(empty.only_line()["error"]["message"].is_string());
    project.run("parse product page --id B0SALTASH1 --max-bytes 10").exits(1).says("--max-bytes");
    project.run("parse product missing --id B0SALTASH1").exits(2).says("missing");
    project.run("parse product page --id nonsense").exits(2).says("nonsense");
    assert_eq!((project.site.hits().len(), project.path("cache").exists()), (1, false));
}

#[test]
fn a_run_that_cannot_connect_says_why_at_once_and_stops() {
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let project = Project::new();
    project.write("ids", logbooks(300).join("\n"));
    let ran = project.run(&format!("product -i ids -o out --mirror http://{closed}")).exits(1);
    let first_line = ran.stderr.lines().next().unwrap();
    assert!(first_line.contains("the connection was refused"), "{first_line}");
    ran.says("first failure: ").says("requests in a row got no answer: cannot reach the mirror");
    assert!(project.read("out").lines().count() < 300);
}

#[test]
fn a_long_wait_is_told_with_its_cause_and_its_length() {
    let project = Project::with_site(|_| Reply::status(429).header("retry-after", "200"));
    let running = project.start("product B0SALTASH1 --source page");
    running.wait_for("0/1 done, 0 failed, waiting ");
    running.wait_for(" s: the site answered with status 429");
}
