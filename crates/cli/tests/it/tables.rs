//! Parquet as DuckDB and polars read it, paths in CSV, `cache export`, and `schema`.

use scraped_testkit::services::python;
use scraped_testkit::site::Reply;
use serde_json::{Value, json};

use crate::harness::{Project, run, sorted};
use crate::model_files::books;

fn ask_python(project: &Project, script: &str) -> Value {
    run(project.program(python()).args(["-c", script])).exits(0).only_line()
}

#[test]
fn csv_takes_paths() {
    let project = books();
    let table = project.run("book 1 --format csv --fields title,price.amount,price.currency");
    let lines: Vec<_> = table.stdout.lines().collect();
    assert_eq!(lines, ["title,price.amount,price.currency", "Salt and Ash,12.50,GBP"]);
    project.run("book 1 --format csv --fields price.cents").exits(2).says("price.amount");

    let project = Project::new();
    let record = project.run("product B0SALTASH1").exits(0).only_line();
    let table = project.run("product B0SALTASH1 --format csv --fields authors.url").exits(0).stdout;
    assert!(table.contains(record["authors"][0]["url"].as_str().unwrap()), "{table}");
}

#[test]
fn export_writes_every_stored_record_with_no_request() {
    let project = books();
    project.run("book 1 2 3 9").exits(1);
    project.run("any https://books.example/book/1").exits(0);
    let requests = project.site.hits().len();
    let exported = project.run("cache export book --ttl 1ms").exits(0);
    assert_eq!(sorted(exported.column("id")), ["1", "2", "9"]);
    let table = project.run("cache export book --pattern book/2 --format csv --fields title");
    assert_eq!(table.exits(0).stdout.lines().collect::<Vec<_>>(), ["title", "Tide Tables"]);
    assert_eq!(project.run("cache export product").exits(0).says("no such records").stdout, "");
    assert_eq!(project.site.hits().len(), requests);
}

#[test]
#[ignore = "needs Python"]
fn needs_python_the_schema_validates_every_line_and_misses_no_required_field() {
    let project = books();
    project.write("schema.json", project.run("schema book").exits(0).stdout);
    project.write("lines", project.run("book 1 2 3 9 a/b").exits(1).stdout);
    let script = "
import json, jsonschema
schema = jsonschema.Draft202012Validator(json.load(open('schema.json')))
lines = [json.loads(line) for line in open('lines')]
untitled = [{k: v for k, v in line.items() if k != 'title'} for line in lines if 'title' in line]
print(json.dumps([[schema.is_valid(line) for line in it] for it in (lines, untitled)]))";
    let valid = ask_python(&project, script);
    assert_eq!(valid, json!([[true, true, true, true, true], [false, false]]));

    let project = Project::with_site(|hit| match hit.path.contains("B0MISSING1") {
        true => Reply::status(404),
        false => scraped_testkit::shop::reply(hit),
    });
    project.write("schema.json", project.run("schema product").exits(0).stdout);
    project.write("lines", project.run("product B0SALTASH1 B0MISSING1 bad").exits(1).stdout);
    assert_eq!(ask_python(&project, script), json!([[true, true, true], [false]]));
}

#[cfg(feature = "parquet")]
mod parquet {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    use super::*;
    use crate::harness::wait_until;
    use crate::links;

    /// The types that each reader finds, and DuckDB's rows as text.
    fn read(project: &Project, file: &str, columns: &str) -> Value {
        let script = format!(
            "
import duckdb, json, polars
table = duckdb.sql(\"select {columns} from '{file}' order by 1\")
frame = polars.read_parquet('{file}')
print(json.dumps({{
    'duckdb': dict(zip(table.columns, map(str, table.types))),
    'polars': {{name: str(kind) for name, kind in frame.schema.items()}},
    'rows': table.select('columns(*)::text').fetchall(),
    'height': frame.height,
}}))"
        );
        ask_python(project, &script)
    }

    #[test]
    #[ignore = "needs Python"]
    fn needs_python_the_types_are_the_model_s_whatever_the_rows() {
        let project = books();
        project.write("empty.txt", "");
        project.run("book 1 2 9 --format parquet -o full.parquet").exits(0);
        project.run("book 9 --format parquet -o null.parquet").exits(0);
        project.run("book -i empty.txt --format parquet -o none.parquet").exits(0);

        let columns = "id, price, printed, reviews, not_found";
        let full = read(&project, "full.parquet", columns);
        let types = json!({
            "id": "VARCHAR", "price": "STRUCT(amount DECIMAL(38,9), currency VARCHAR)",
            "printed": "DATE", "reviews": "STRUCT(stars BIGINT)[]", "not_found": "BOOLEAN",
        });
        assert_eq!(full["duckdb"], types);
        let price = "{'amount': 12.500000000, 'currency': GBP}";
        let reviews = "[{'stars': 4}, {'stars': NULL}]";
        let rows = json!([
            ["1", price, "1950-07-01", reviews, "false"],
            ["2", price, null, reviews, "false"],
            ["9", null, null, null, "true"],
        ]);
        assert_eq!(full["rows"], rows);
        assert_eq!(full["polars"]["cached_at"], "Datetime(time_unit='us', time_zone='UTC')");
        assert_eq!(full["polars"]["printed"], "Date");
        assert_eq!(full["polars"]["reviews"], "List(Struct({'stars': Int64}))");

        for (file, height) in [("null.parquet", 1), ("none.parquet", 0)] {
            let other = read(&project, file, columns);
            assert_eq!((&other["duckdb"], &other["polars"]), (&types, &full["polars"]));
            assert_eq!(other["height"], height);
        }
    }

    #[test]
    #[ignore = "needs Python"]
    fn needs_python_a_built_in_model_is_typed_too_and_so_is_its_export() {
        let project = Project::new();
        let record = project.run("product B0SALTASH1").exits(0).only_line();
        project.run("product B0SALTASH1 --format parquet -o scraped.parquet").exits(0);
        project.run("cache export product --format parquet -o exported.parquet").exits(0);
        let columns = "authors[1].url as author, released_on, length_minutes";
        let table = read(&project, "scraped.parquet", columns);
        assert_eq!(table["duckdb"]["released_on"], "DATE");
        let minutes = record["length_minutes"].to_string();
        let row = json!([record["authors"][0]["url"], record["released_on"], minutes]);
        assert_eq!(table["rows"], json!([row]));
        assert_eq!(read(&project, "exported.parquet", columns), table);
    }

    #[test]
    fn failures_go_elsewhere_and_a_pipe_is_refused() {
        let project = books();
        project.run("book 1 3 --format parquet -o a.parquet").exits(1).says("field `title`");
        project.run("book 1 3 --format parquet -o b.parquet --errors errors.jsonl").exits(1);
        assert!(project.read("errors.jsonl").contains("book/3"));
        project.run("book 1 --format parquet").exits(2).says("Parquet");

        let project = links::shop(links::reply);
        project.run("shelf 0 --follow --format parquet -o all.parquet").exits(2).says("FOLDER/");
        assert!(project.site.hits().is_empty());
    }

    #[test]
    #[ignore = "needs Python"]
    fn needs_python_a_file_appears_whole_or_not_at_all() {
        for job in ["", "--job crawl", "--job crawl --run one"] {
            let is_killed = Arc::new(AtomicBool::new(false));
            let project = links::shop({
                let is_killed = Arc::clone(&is_killed);
                move |hit| {
                    if hit.path.ends_with("/book/11") {
                        wait_until("the run is killed", || is_killed.load(SeqCst));
                    }
                    links::reply(hit)
                }
            });
            let command = format!("shelf 0 --follow --format parquet -o out/ {job}");
            let mut first = project.start(&command);
            let has_asked = || project.site.hits().iter().any(|hit| hit.path.ends_with("/11"));
            wait_until("the last book is asked for", has_asked);
            first.child.kill().unwrap();
            first.finish();
            is_killed.store(true, SeqCst);
            assert!(!project.path("out/book.parquet").exists());

            // A second run, or the same one again, changes nothing.
            for _ in 0..2 {
                project.run(&command).exits(0);
                let counts = read(&project, "out/book.parquet", "count(distinct id), count(*)");
                assert_eq!(counts["rows"], json!([["12", "12"]]), "{job}");
            }
            assert_eq!(project.path("out/.book.parquet.rows").exists(), !job.is_empty());
        }
    }

    #[test]
    #[ignore = "needs Python"]
    fn needs_python_a_finished_run_retries_its_failures_and_mends_its_files() {
        let (project, is_down) = links::shop_that_fails("/book/5", 500);
        let command = "shelf 0 --follow --format parquet -o out/ --job crawl --run one --changes feed \
                       --max-failed book=1 --retries 0";
        is_down.store(true, SeqCst);
        project.run(command).exits(0);
        assert_eq!(read(&project, "out/book.parquet", "id")["height"], 11);
        is_down.store(false, SeqCst);
        project.run(command).exits(0);
        project.write("out/book.parquet", "");
        project.run(command).exits(0);
        assert_eq!(read(&project, "out/book.parquet", "id")["height"], 12);
    }

    #[test]
    fn a_failure_that_hides_the_records_leaves_the_earlier_file() {
        for (path, inputs) in [("/shelf/1", "shelf 0 --follow"), ("/book/1", "book 1")] {
            let (project, is_down) = links::shop_that_fails(path, 500);
            let command = format!("{inputs} --format parquet -o out/ --refresh --retries 0");
            project.run(&command).exits(0);
            let earlier = std::fs::read(project.path("out/book.parquet")).unwrap();
            is_down.store(true, SeqCst);
            project.run(&command).exits(1);
            assert_eq!(std::fs::read(project.path("out/book.parquet")).unwrap(), earlier);
        }
    }
}
