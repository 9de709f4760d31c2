//! The output of release 0.1.0 is still there. The files in `tests/released` are never rewritten.

use scraped_testkit::shop::{AUTHOR, BLOCKED};
use serde_json::Value;

use crate::harness::Project;

/// Each line is `arguments: name,name,…`.
const KEYS: &str = include_str!("../released/keys.txt");
const COLUMNS: &str = include_str!("../released/columns.txt");

fn entries(file: &str) -> impl Iterator<Item = (&str, Vec<&str>)> {
    let lines = file.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| {
        let (arguments, names) = line.split_once(": ").expect(line);
        (arguments, names.split(',').collect())
    })
}

/// New columns go last, because a spreadsheet or a loader may read columns by position.
#[track_caller]
pub(crate) fn assert_released_columns(command: &str, table: &str) {
    let (_, released) = entries(COLUMNS).find(|(name, _)| *name == command).expect(command);
    let header = table.lines().next().unwrap_or_default();
    let first: Vec<_> = header.split(',').take(released.len()).collect();
    assert_eq!(first, released, "{command}");
}

/// Every key in order of first appearance, nested ones as `price.amount` and `authors.name`.
fn collect_keys(value: &Value, prefix: &str, keys: &mut Vec<String>) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| collect_keys(item, prefix, keys)),
        Value::Object(fields) => {
            for (name, field) in fields {
                let key = format!("{prefix}{name}");
                if !keys.contains(&key) {
                    keys.push(key.clone());
                }
                collect_keys(field, &format!("{key}."), keys);
            }
        }
        _ => {}
    }
}

#[test]
fn results_have_the_released_keys_in_order() {
    assert!(entries(KEYS).count() >= 12);
    for (arguments, released) in entries(KEYS) {
        let mut keys = Vec::new();
        collect_keys(&Project::new().run(arguments).only_line(), "", &mut keys);
        keys.retain(|key| released.contains(&key.as_str()));
        assert_eq!(keys, released, "{arguments}");
    }
}

#[test]
fn tables_start_with_the_released_columns() {
    let project = Project::new();
    for (command, arguments) in [
        ("product", "B0SALTASH1"),
        ("product", BLOCKED),
        ("audible-author", AUTHOR),
        ("amazon-author", AUTHOR),
        ("search", "logbook --limit 1"),
        ("cache stats", ""),
        ("cache list", ""),
        ("cache history", "B0SALTASH1"),
    ] {
        let table = project.run(&format!("{command} {arguments} --format csv")).stdout;
        assert_released_columns(command, &table);
    }
}

#[test]
fn a_job_that_appends_to_a_released_table_keeps_its_columns() {
    for (model, id, added) in
        [("product", "B0SALTASH1", "sku"), ("audible-author", AUTHOR, "source")]
    {
        let (project, (_, released)) =
            (Project::new(), entries(COLUMNS).find(|it| it.0 == model).unwrap());
        project.write("old.csv", format!("{}\nhalf,a,row", released.join(",")));
        let table = |file: &str| {
            project.run(&format!("{model} {id} --format csv -o {file} --job night")).exits(0);
            let mut reader = csv::Reader::from_path(project.path(file)).unwrap();
            // The reader refuses a row that is not as wide as the header.
            assert_eq!(
                reader.records().map(|row| row.unwrap()[0].to_owned()).collect::<Vec<_>>(),
                [id]
            );
            reader.headers().unwrap().clone()
        };
        assert_eq!(table("old.csv"), released);
        assert!(table("new.csv").iter().skip(released.len()).any(|column| column == added));
    }
}
