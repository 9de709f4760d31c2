use scraped_testkit::shared::Replay;
use scraped_testkit::site::{Reply, Site};
use scraped_testkit::{expected, shop};
use serde_json::json;

use crate::support::{Project, json_values};

/// Nothing listens there.
const NO_NETWORK: &str = "http://127.0.0.1:1";

fn shop_without_catalog() -> Site {
    Site::start(
        |hit| if hit.path.starts_with("/api.") { Reply::status(403) } else { shop::reply(hit) },
    )
}

#[test]
#[ignore = "needs ../shared"]
fn needs_shared_audible_gives_every_expected_value() {
    let replay = Replay::start();
    let project = Project::new(replay.url());
    let pages = expected::pages("product-");
    for page in &pages {
        let [_, tld, id] = page.split('-').collect::<Vec<_>>()[..] else { panic!("{page}") };
        let url = format!("https://www.audible.{tld}/pd/{id}");
        let records = project.run("audible", &[if tld == "com" { id } else { &url }]).succeeded();
        expected::check(page, &records[0]);
    }
    assert_eq!(pages.len(), 6);
}

#[test]
fn audible_makes_no_second_request() {
    let site = shop::start();
    let project = Project::new(site.url());
    for is_hit in [false, true] {
        let record = project.run("audible", &[shop::PRODUCTS[0]]).succeeded().remove(0);
        assert_eq!(
            (&record["title"], &record["cache_hit"]),
            (&json!("Salt and Ash"), &json!(is_hit))
        );
    }
    assert_eq!(site.hits().len(), 1);
    assert!(project.path().join("cache/audible_product_com_B0SALTASH1.json").is_file());
}

#[test]
fn audible_uses_the_catalog_for_a_refused_page_and_says_so() {
    let site = shop::start();
    let ran = Project::new(site.url()).run("audible", &[shop::BLOCKED]);
    assert!(ran.stderr.starts_with("warning: 1 record came from the catalog"), "{}", ran.stderr);
    assert_eq!(ran.succeeded()[0]["source"], "catalog");
}

#[test]
fn audible_fails_in_plain_words() {
    let site = shop_without_catalog();
    let project = Project::new(site.url());
    let calls: [(&[&str], _, _); 3] =
        [(&[], 2, "usage"), (&["no-id"], 2, "no-id"), (&[shop::BLOCKED], 1, "CAPTCHA")];
    for (arguments, status, word) in calls {
        let ran = project.run("audible", arguments);
        assert_eq!((ran.status, ran.records.len(), ran.stderr.lines().count()), (status, 0, 1));
        assert!(ran.stderr.contains(word), "{}", ran.stderr);
    }
}

#[test]
fn audible_says_that_there_is_no_network_before_it_gives_up() {
    let ran = Project::new(NO_NETWORK).run("audible", &["B06VX22V89"]);
    let lines: Vec<_> = ran.stderr.lines().collect();
    assert_eq!(ran.status, 1);
    assert!(lines[0].contains("connect") && lines[0].ends_with("trying again"), "{lines:?}");
    assert!(lines[lines.len() - 1].starts_with("error: https://www.audible.com/"), "{lines:?}");
}

#[test]
fn offline_and_custom_model_bring_their_own_sites() {
    let project = Project::new(NO_NETWORK);
    let ran = project.run("offline", &[]);
    assert!(ran.stderr.ends_with("cache_hit true, requests so far 1\n"), "{}", ran.stderr);
    assert_eq!(ran.succeeded()[0]["title"], "Salt and Ash");

    let recipe = project.run("custom_model", &[]).succeeded().remove(0);
    assert_eq!((&recipe["id"], &recipe["ingredients"]), (&json!(7), &json!(["Flour", "Water"])));
    assert_eq!(project.path().read_dir().unwrap().count(), 0);
}

#[test]
fn no_example_panics_on_a_closed_pipe() {
    let site = shop::start();
    let project = Project::new(site.url());
    let calls: [(&str, &[&str], _); 6] = [
        ("audible", &[shop::PRODUCTS[0]], 0),
        ("audible", &["no-id"], 2),
        ("authors", &[shop::AUTHOR], 0),
        ("custom_model", &[], 0),
        ("offline", &[], 0),
        ("stream", &["books.jsonl"], 0),
    ];
    for (example, arguments, status) in calls {
        assert_eq!(project.run_into_closed_pipe(example, arguments), Some(status), "{example}");
    }
}

#[test]
fn stream_continues_with_what_failed() {
    let site = shop_without_catalog();
    let project = Project::new(site.url());
    let ids = format!("{}\n{}\n{}\n", shop::PRODUCTS[0], shop::BLOCKED, shop::PRODUCTS[1]);
    for _ in 0..2 {
        assert_eq!(project.run_with_input("stream", &["books.jsonl"], &ids).status, 1);
    }
    let written = json_values(&std::fs::read(project.path().join("books.jsonl")).unwrap());
    let mut asins: Vec<_> = written.iter().map(|record| record["asin"].as_str().unwrap()).collect();
    asins.sort_unstable();
    assert_eq!(asins, shop::PRODUCTS[..2]);
    assert_eq!(site.count(shop::BLOCKED), 2);
}

#[test]
fn authors_keeps_both_photos() {
    let site = shop::start();
    let project = Project::new(site.url());
    let records = project.run("authors", &[shop::AUTHOR]).succeeded();
    assert_eq!(records.len(), 2);
    for (record, shop_name) in records.iter().zip(["audible", "amazon"]) {
        let key = format!("{shop_name}-authors/{shop_name}_author_com_{}.png", shop::AUTHOR);
        assert_eq!((&record["name"], &record["image_s3_key"]), (&json!("Ada Marsh"), &json!(key)));
        assert!(project.path().join("photos").join(key).is_file());
    }
}
