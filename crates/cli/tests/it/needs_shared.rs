//! The real saved pages, lists and Python caches.

use std::path::Path;

use scraped_testkit::expected;
use scraped_testkit::shared::{self, Replay};
use scraped_testkit::site::{Reply, Site};
use serde_json::Value;

use crate::harness::{Project, column, json_lines, run, sorted, wait_until};

fn replayed() -> (Project, Replay) {
    let (mut project, replay) = (Project::new(), Replay::start());
    project.mirror = replay.url().to_owned();
    (project, replay)
}

/// Each page that has expected values, with its model, store and id.
fn pages() -> Vec<[String; 4]> {
    let parts = |page: String| {
        let [id, tld, model] = page.rsplitn(3, '-').collect::<Vec<_>>().try_into().unwrap();
        [&*page, model, tld, id].map(str::to_owned)
    };
    let pages: Vec<_> = expected::pages("").into_iter().map(parts).collect();
    assert_eq!(pages.len(), 8);
    pages
}

/// Scrapes and checks every page, and gives the records without their times.
fn every_record(options: &str) -> Vec<Value> {
    let (project, _replay) = replayed();
    let record = |[page, model, tld, id]: [String; 4]| {
        let record =
            project.run(&format!("{model} {id} --tld {tld} {options}")).exits(0).only_line();
        expected::check(&page, &record);
        timeless(record)
    };
    pages().into_iter().map(record).collect()
}

fn timeless(mut record: Value) -> Value {
    record["cached_at"].take();
    record
}

#[test]
#[ignore = "needs ../shared"]
fn real_pages_of_mixed_layouts_shrink_and_give_the_same_records() {
    let (project, _replay) = replayed();
    for [_, model, tld, id] in pages() {
        project.run(&format!("{model} {id} --tld {tld}")).exits(0);
    }
    let report = project.run("cache compact").exits(0).only_line();
    let size = |name: &str| report[name].as_u64().unwrap();
    assert!(
        size("compacted") == 8 && size("bytes_after") * 3 < size("bytes_before") * 2,
        "{report}"
    );
    for [page, model, tld, id] in pages() {
        let call =
            format!("{model} {id} --tld {tld} --offline --cache none --page-cache cache/pages");
        expected::check(&page, &project.run(&call).exits(0).only_line());
    }
}

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy_folder(&entry.path(), &to.join(entry.file_name())),
            false => {
                std::fs::write(to.join(entry.file_name()), std::fs::read(entry.path()).unwrap())
                    .unwrap()
            }
        }
    }
}

fn python_project() -> Project {
    let project = Project::new();
    copy_folder(&shared::path("python-cache"), &project.path(""));
    project
}

#[test]
#[ignore = "needs ../shared"]
fn every_expected_value_comes_over_http() {
    every_record("");
}

#[test]
#[ignore = "needs ../shared and Chromium"]
#[cfg(feature = "browser")]
fn needs_chromium_the_browser_gives_the_same_records_as_http() {
    let through_browser = every_record("--fetcher browser --timeout 100s");
    for (browser, http) in through_browser.iter().zip(every_record("--fetcher http")) {
        for (field, value) in http.as_object().unwrap() {
            assert_eq!(&browser[field], value, "{field} of {}", http["url"]);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_expected_value_comes_from_the_saved_files() {
    let project = Project::new();
    for [page, model, tld, id] in pages() {
        let mut parse = project.command(&format!("parse {model} --id {id} --tld {tld}"));
        let ran = run(parse.arg(shared::path(&format!("pages/{page}.html"))));
        expected::check(&page, &ran.exits(0).only_line());
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_saved_page_gives_one_record_in_every_encoding() {
    let project = Project::new();
    let parse = |bytes: &[u8]| {
        let ran = project.run_with_input("parse product - --id B0FW58J539 --tld fr", bytes);
        timeless(ran.exits(0).only_line())
    };
    let page = String::from_utf8(shared::read("pages/product-fr-B0FW58J539.html")).unwrap();
    let (right, marked) = (parse(page.as_bytes()), format!("\u{feff}{page}"));
    let declared = format!("<meta charset=windows-1252>{page}");
    for (name, bytes) in [
        ("a mark", marked.clone().into_bytes()),
        ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(&declared).0.into()),
        ("a stray byte", [page.as_bytes(), b"<!-- \xe9 -->"].concat()),
    ] {
        assert_eq!(parse(&bytes), right, "{name}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn each_misbehaving_id_has_its_outcome_and_no_failure_is_cached() {
    let outcomes = [
        ("B0CAPTCHA1", "blocked"),
        ("B0CHALLENG", "blocked"),
        ("B0FORBID01", "blocked"),
        ("B0WRONGGEO", "wrong_page"),
        ("B0SRVERROR", "server"),
        ("B0HANGS001", "timeout"),
        ("B0CUTSHORT", "network"),
        ("B0FLAKY001", "-"),
        ("B0SLOWDOWN", "-"),
    ];
    let (project, _replay) = replayed();
    let ids = outcomes.map(|(id, _)| id).join(" ");
    let ran = project.run(&format!("product {ids} --ordered --timeout 8s --retries 2")).exits(1);
    assert_eq!(ran.column("error/kind"), outcomes.map(|(_, kind)| kind));
    assert_eq!(ran.column("title")[7..], ["Project Hail Mary"; 2]);

    let cached = project.run("cache list").exits(0).column("url");
    assert_eq!(cached.len(), 4);
    assert!(cached.iter().all(|url| url.contains("B0FLAKY001") || url.contains("B0SLOWDOWN")));
}

#[test]
#[ignore = "needs ../shared"]
fn the_sample_lists_name_the_same_products() {
    let (project, _replay) = replayed();
    for list in ["inputs/list.csv", "inputs/list.txt"] {
        let ran = run(project.command("product --ordered -i").arg(shared::path(list))).exits(0);
        assert_eq!(ran.column("asin"), ["B08G9PRS1K", "B0FW58J539", "B09R62PV4B"]);
        assert_eq!(ran.column("tld"), ["com", "fr", "com"]);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn scraperators_good_records_are_served_and_its_junk_is_not() {
    let project = python_project();
    let ids = "B08G9PRS1K B0UNKNOWN1 B09R62PV4B B0CAPTCHA1 B0FORBID01 B0HANGS001 B0SRVERROR";
    let ran = project.run(&format!("product {ids} --offline --ordered")).exits(1);
    assert_eq!(ran.column("error/kind"), [&["-"; 2][..], &["not_cached"; 5]].concat());

    let entries = project.run("cache list").exits(0);
    let usable = entries.column("problem").into_iter().filter(|problem| problem == "-");
    assert_eq!((entries.lines().len(), usable.count()), (10, 4));
    assert_eq!(sorted(project.run("cache stats").exits(0).column("entries")), ["1", "2", "7"]);
    assert_eq!(
        project.run("cache show B08G9PRS1K").exits(0).column("title"),
        ["Project Hail Mary"]
    );
    assert_eq!(project.run("cache clear --model amazon-author").column("cleared"), ["2"]);
}

#[test]
#[ignore = "needs ../shared"]
fn ghostscrapers_pages_are_imported_and_become_records() {
    let project = python_project();
    let report = project.run("cache import data/ghostscraper").exits(0).only_line();
    assert_eq!((&report["imported"], report["skipped"].as_array().unwrap().len()), (&1.into(), 1));
    assert!(report["skipped"][0]["reason"].is_string());
    assert_eq!(project.run("cache reparse").exits(0).column("created"), ["1"]);
    let ran = project.run("product B0FW58J539 --tld fr --offline").exits(0);
    expected::check("product-fr-B0FW58J539", &ran.only_line());
    project.run("cache import nowhere").exits(2).says("nowhere");
    assert_eq!(project.site.hits().len(), 0);
}

/// The command of docs/nightly.md, for several nights.
#[test]
#[ignore = "needs ../shared"]
fn a_nightly_job_is_right_every_night() {
    const HAIL_MARY: &str = "B08G9PRS1K";
    let (mut project, replay) = replayed();
    let list = |project: &Project, ids: &[&str]| project.write("ids.txt", ids.join("\n"));
    let command = |day: &str| {
        format!(
            "product -i ids.txt --refresh --job prices --run {day} --changes prices --report-unlisted \
             --watch price.amount,title --floor title=99% --min-found 70% --max-failed 1 \
             -o changes.jsonl --errors errors.jsonl --retries 0"
        )
    };
    let feed = |project: &Project| {
        let lines = json_lines(&project.read("changes.jsonl"));
        sorted(
            lines
                .iter()
                .map(|line| format!("{} {}", line["asin"], line["change"]).replace('"', ""))
                .collect(),
        )
    };
    let books = [HAIL_MARY, "B09PNVB5FN", "B09R62PV4B", "B0BFK1K36D"];

    // The first night is killed while an id hangs, and is retried with another in its place.
    list(&project, &[&books[..], &["B0HANGS001"]].concat());
    let mut running = project.start(&command("mon"));
    wait_until("it has written", || {
        std::fs::read_to_string(project.path("changes.jsonl"))
            .is_ok_and(|text| text.lines().count() == 4)
    });
    running.child.kill().unwrap();
    running.finish();
    list(&project, &[&books[..], &["B0SRVERROR"]].concat());
    project.run(&command("mon")).exits(0);
    assert_eq!(feed(&project), books.map(|id| format!("{id} new")));
    assert_eq!(column(&json_lines(&project.read("errors.jsonl")), "asin"), ["B0SRVERROR"]);

    // Nothing changes, and an id that fails twice is there at the third attempt.
    list(&project, &[&books[..], &["B0SRVERROR", "B0FLAKY001"]].concat());
    for status in [1, 1, 0] {
        project.run(&format!("{} --source page", command("tue"))).exits(status);
    }
    assert_eq!(feed(&project), ["B0FLAKY001 new"]);

    // The site answers 404 to everything, so that night's output is not loaded.
    let page =
        String::from_utf8(shared::read(&format!("pages/product-com-{HAIL_MARY}.html"))).unwrap();
    let reduced = Site::start(move |hit| match hit.path.contains(HAIL_MARY) && hit.nth > 0 {
        true => Reply::html(page.replace("29.95", "12.50")),
        false => Reply::status(404),
    });
    project.mirror = reduced.url().to_owned();
    list(&project, &books);
    project.run(&command("wed")).exits(1).says("under the minimum of 70%");

    // One book is cheaper, and the others have left the list.
    list(&project, &[HAIL_MARY]);
    project.run(&command("thu")).exits(0);
    let gone = books[1..].iter().chain(&["B0FLAKY001"]).map(|id| format!("{id} gone"));
    let expected: Vec<_> = [format!("{HAIL_MARY} changed")].into_iter().chain(gone).collect();
    assert_eq!(feed(&project), expected);
    assert_eq!(json_lines(&project.read("changes.jsonl"))[0]["before"]["price.amount"], "29.95");

    project.mirror = replay.url().to_owned();
    project.run(&command("fri")).exits(0);
    assert_eq!(json_lines(&project.read("changes.jsonl"))[0]["before"]["price.amount"], "12.50");
}
