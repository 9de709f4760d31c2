//! What release 0.1.1 stored is continued. `tests/released/0.1.1/stored` describes each sample.

use std::path::Path;

use scraped_testkit::shop;
use scraped_testkit::site::Reply;
use serde_json::{Value, json};

use crate::harness::{Project, column, json_lines, logbooks, run, sorted};

const JOB: &str = "product -i ids --source page --retries 0 --job nightly -o out";
const CHANGES: &str =
    "product -i ids --refresh --changes daily --fields asin,title,change,changed_fields -o out";

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap() {
        let entry = entry.unwrap();
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target);
        } else {
            std::fs::copy(entry.path(), target).unwrap();
        }
    }
}

/// Copies a sample into the project, and lists so many items in the file `ids`.
fn restore(project: Project, sample: &str, items: usize) -> Project {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/0.1.1/stored");
    copy_folder(&samples.join(sample), &project.path(""));
    project.write("ids", logbooks(items).join("\n"));
    project
}

/// The invented shop, with this status for one item.
fn shop_where(id: &'static str, status: u16) -> Project {
    Project::with_site(
        move |hit| {
            if hit.path.contains(id) { Reply::status(status) } else { shop::reply(hit) }
        },
    )
}

/// The sorted ids of the records in the file `out`, without those of its error lines.
fn written_ids(project: &Project, format: &str) -> Vec<String> {
    let text = project.read("out");
    if format == "csv" {
        let mut table = csv::Reader::from_reader(text.as_bytes());
        return sorted(table.records().map(|row| row.unwrap()[0].to_owned()).collect());
    }
    let mut lines: Vec<Value> =
        if format == "json" { serde_json::from_str(&text).unwrap() } else { json_lines(&text) };
    lines.retain(|line| line.get("error").is_none());
    sorted(column(&lines, "asin"))
}

/// Each line of the file `out` as `ID CHANGE`, sorted.
fn written_changes(project: &Project) -> Vec<String> {
    let lines = json_lines(&project.read("out"));
    let pairs = column(&lines, "asin").into_iter().zip(column(&lines, "change"));
    sorted(pairs.map(|(id, change)| format!("{id} {change}")).collect())
}

/// What `job nightly` gives for `done`, `failed` and `finished`.
fn progress(project: &Project) -> Value {
    let job = project.run("job nightly").exits(0).only_line();
    json!([job["done"], job["failed"], job["finished"]])
}

#[test]
fn a_killed_job_writes_each_record_once() {
    for (format, fields, cut_record) in [
        ("jsonl", "", "{\"asin\":\"B0L"),
        ("json", "--fields asin,title", ",\n{\"asin\":\"B0L"),
        ("csv", "--fields asin,title", "B0L0000004,Log"),
    ] {
        for tail in ["", cut_record] {
            let project = restore(Project::new(), &format!("killed-job-{format}"), 6);
            project.write("out", project.read("out") + tail);
            assert_eq!(progress(&project), json!([2, 0, false]));

            project.run(&format!("{JOB} --format {format} {fields}")).exits(0);
            assert_eq!(written_ids(&project, format), logbooks(6), "{format} with {tail:?}");
            assert_eq!(project.site.count("B0L0000000") + project.site.count("B0L0000001"), 0);
            assert_eq!(progress(&project), json!([6, 0, true]));
        }
    }
}

#[test]
fn a_failed_item_is_listed_and_is_all_that_is_tried_again() {
    let project = restore(Project::new(), "failed-job", 3);
    assert_eq!(progress(&project), json!([2, 1, false]));
    let failure = project.run("job nightly --failed").exits(0).only_line();
    assert_eq!(failure["asin"], "B0L0000001");
    assert_eq!(failure["error"]["kind"], "server");
    assert_eq!(failure["response_code"], 500);

    project.run(&format!("{JOB} --fields asin,title")).exits(0);
    assert_eq!(written_ids(&project, "jsonl"), logbooks(3));
    assert_eq!(project.site.hits().len(), 1);
    assert_eq!(progress(&project), json!([3, 0, true]));
    assert_eq!(project.run("job nightly --failed").exits(0).stdout, "");
}

#[test]
fn an_item_that_fails_again_is_listed_once() {
    let project = restore(shop_where("B0L0000001", 500), "failed-job", 3);
    project.run(&format!("{JOB} --fields asin,title")).exits(1);
    assert_eq!(project.run("job nightly --failed").exits(0).column("asin"), ["B0L0000001"]);
    assert_eq!(written_ids(&project, "jsonl"), ["B0L0000000", "B0L0000002"]);
}

#[test]
fn a_failed_item_can_be_given_up() {
    let project = restore(Project::new(), "failed-job", 3);
    assert_eq!(project.run("job nightly --give-up").exits(0).only_line()["given_up"], 1);
    project.run(&format!("{JOB} --fields asin,title")).exits(0);
    assert_eq!(written_ids(&project, "jsonl"), ["B0L0000000", "B0L0000002"]);
    assert_eq!(project.site.hits().len(), 0);
}

#[test]
fn a_finished_job_starts_again_and_appends() {
    let project = restore(Project::new(), "finished-job", 3);
    assert_eq!(progress(&project), json!([3, 0, true]));
    project.run(&format!("{JOB} --fields asin,title")).exits(0);
    assert_eq!(written_ids(&project, "jsonl"), sorted([logbooks(3), logbooks(3)].concat()));
}

#[test]
fn changes_are_relative_to_the_stored_snapshots() {
    for (source, fields) in [("page", json!(["seo", "title"])), ("catalog", json!(["title"]))] {
        let project = restore(Project::new(), &format!("snapshots-{source}"), 7);
        let arguments = format!("{CHANGES} --source {source}");
        project.run(&arguments).exits(0);
        assert_eq!(
            written_changes(&project),
            ["B0L0000001 changed", "B0L0000003 changed", "B0L0000005 changed", "B0L0000006 new"],
            "{source}"
        );
        for line in json_lines(&project.read("out")) {
            let expected = if line["change"] == "new" { &json!([]) } else { &fields };
            assert_eq!(&line["changed_fields"], expected, "{line}");
        }

        project.run(&arguments).exits(0);
        assert_eq!(project.read("out"), "", "{source}");
    }
}

#[test]
fn an_item_of_the_stored_snapshots_can_be_gone_or_changed_in_no_watched_field() {
    let project = restore(shop_where("B0L0000002", 404), "snapshots-page", 6);
    project.run(&format!("{CHANGES} --source page --watch price")).exits(0);
    assert_eq!(written_changes(&project), ["B0L0000002 gone"]);
}

#[test]
fn a_killed_run_writes_each_change_once() {
    for (sample, job) in [("killed-changes", ""), ("killed-job-with-changes", "--job nightly")] {
        let project = restore(Project::new(), sample, 7);
        project.run(&format!("{CHANGES} {job}")).exits(0);
        assert_eq!(
            written_changes(&project),
            ["B0L0000001 changed", "B0L0000003 changed", "B0L0000005 changed", "B0L0000006 new"],
            "{sample}"
        );

        let next = project.run("product -i ids --refresh --changes daily").exits(0);
        assert_eq!(next.stdout, "", "{sample}");
    }
}

#[test]
fn cached_records_are_served_and_are_rebuilt_from_their_pages() {
    let project = restore(Project::new(), "cache", 0);
    for _ in ["from the records", "from the pages"] {
        for (arguments, field, value) in [
            ("product B0SALTASH1", "title", "Salt and Ash"),
            ("product B0SALTASH2 --source catalog", "title", "The Drowned Bell"),
            ("product B0UNKNOWN1", "not_found", "true"),
            ("chapters B0SALTASH1", "is_accurate", "true"),
            ("audible-author B0AUTHOR01", "name", "Ada Marsh"),
            ("amazon-author B0AUTHOR01", "name", "Ada Marsh"),
        ] {
            let ran = project.run(&format!("{arguments} --offline")).exits(0);
            assert_eq!(ran.column(field), [value], "{arguments}");
        }
        assert_eq!(project.run("cache clear --kind records").exits(0).only_line()["cleared"], 6);
    }
    let unreadable = project.run("cache list --kind unreadable").exits(0);
    assert_eq!(unreadable.column("model"), ["audible_chapters"]);
}

#[test]
fn a_stored_image_is_not_fetched_again() {
    let project = restore(Project::new(), "cache", 0);
    let author = project.run("amazon-author B0AUTHOR01 --images photos --ttl forever").exits(0);
    let key = author.column("image_s3_key").remove(0);
    assert!(project.path("photos").join(&key).is_file(), "{key}");
    assert_eq!(project.site.hits().len(), 0);
}

#[test]
fn an_unchanged_struct_keeps_its_fingerprint() {
    let project = restore(Project::new(), "derived-record", 0);
    let program = Path::new(env!("CARGO_BIN_EXE_scraped")).with_file_name("examples/recipes");
    let mut command = project.program(program);
    command.env("RECIPES_MIRROR", &project.mirror).args(["recipe", "7", "--ttl", "forever"]);
    assert_eq!(run(&mut command).exits(0).column("title"), ["Tide Soup"]);
    assert_eq!(project.site.hits().len(), 0);
}
