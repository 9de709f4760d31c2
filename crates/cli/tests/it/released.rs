//! The output of each release is still there. The files in `tests/released` are never rewritten.

use scraped_testkit::shop::{AUTHOR, BLOCKED};
use serde_json::Value;

use crate::harness::Project;

// `cargo-semver-checks` does not see re-exports of other crates.
#[allow(unused_imports)]
use scraped_cli::{clap, ids::ListHints};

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

#[track_caller]
fn assert_released_keys(value: &Value, released: &[&str], what: &str) {
    let mut keys = Vec::new();
    collect_keys(value, "", &mut keys);
    keys.retain(|key| released.contains(&key.as_str()));
    assert_eq!(keys, released, "{what}");
}

#[test]
fn results_have_the_released_keys_in_order() {
    assert!(entries(KEYS).count() >= 12);
    for (arguments, released) in entries(KEYS) {
        assert_released_keys(&Project::new().run(arguments).only_line(), &released, arguments);
    }
}

#[test]
fn every_command_prints_the_keys_of_0_1_1_in_order() {
    let file = include_str!("../released/0.1.1/keys.txt");
    assert_eq!(entries(file).count(), 39);
    let project = Project::new();
    for (arguments, released) in entries(file) {
        let lines = project.run(arguments).lines();
        assert_released_keys(lines.first().expect(arguments), &released, arguments);
    }
}

#[test]
fn every_table_starts_with_the_columns_of_0_1_1() {
    let file = include_str!("../released/0.1.1/columns.txt");
    assert_eq!(entries(file).count(), 28);
    let project = Project::new();
    for (arguments, released) in entries(file) {
        let table = project.run(&format!("{arguments} --format csv")).stdout;
        let header = table.lines().next().unwrap_or_default();
        let first: Vec<_> = header.split(',').take(released.len()).collect();
        assert_eq!(first, released, "{arguments}");
    }
}

#[test]
#[cfg(feature = "server")]
fn the_server_has_the_routes_keys_parameters_and_metrics_of_0_1_1() {
    use scraped_testkit::http::{self, Response};

    let project = Project::new();
    let server = project.start("serve --listen 127.0.0.1:0");
    let address = server.address();

    let routes = include_str!("../released/0.1.1/routes.txt");
    assert_eq!(entries(routes).count(), 28);
    for (route, released) in entries(routes) {
        let words: Vec<_> = route.split(' ').collect();
        let status = words[0].parse().unwrap();
        let request = words[1..3].join(" ");
        let body = words.get(3).unwrap_or(&"");
        let response = Response::read(http::send(&address, &request, &[], body));
        assert_released_keys(&response.json(status), &released, route);
    }

    let document = http::get(&address, "/openapi.json", &[]).json(200);
    for (operation, released) in entries(include_str!("../released/0.1.1/parameters.txt")) {
        let (method, path) = operation.split_once(' ').unwrap();
        let parameters = document["paths"][path][method]["parameters"].as_array().expect(operation);
        for name in released {
            assert!(parameters.iter().any(|it| it["name"] == name), "{operation} lacks {name}");
        }
    }

    let metrics = http::get(&address, "/metrics", &[]).body;
    let released = include_str!("../released/0.1.1/metrics.txt").lines();
    for series in released.filter(|line| !line.starts_with('#')) {
        assert!(metrics.contains(&format!("\n{series} ")), "no {series} in {metrics}");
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
