use scraped_testkit::shop::{self, AUTHOR};
use scraped_testkit::site::Reply;
use serde_json::json;

use crate::harness::{Project, sorted};

const KEY: &str = "audible_product_com_B0SALTASH1";

/// Two products and an author.
fn filled() -> Project {
    let project = Project::new();
    project.run("product B0SALTASH1 audible.de/pd/B0SALTASH2").exits(0);
    project.run(&format!("audible-author {AUTHOR}")).exits(0);
    project
}

#[test]
fn stats_and_list_tell_what_is_there() {
    let project = filled();
    let stats = project.run("cache stats --model product").exits(0);
    assert_eq!(stats.column("cache"), ["records", "pages"]);
    assert_eq!(stats.column("entries"), ["2", "2"]);
    assert_eq!(project.run("cache stats --model product --ttl 0").column("fresh"), ["0", "0"]);
    assert_eq!(project.run("cache list").exits(0).lines().len(), 6);
    let list = project.run("cache list --kind records --pattern audible.com/pd");
    assert_eq!(list.column("key"), [KEY]);

    for (command, line) in [("stats", &stats.lines()[0]), ("list", &list.only_line())] {
        let table = project.run(&format!("cache {command} --format csv")).stdout;
        // Only an entry that has a problem has that field.
        let header = table.lines().next().unwrap().trim_end_matches(",problem");
        let header: Vec<_> = header.split(',').collect();
        assert_eq!(header, Vec::from_iter(line.as_object().unwrap().keys()));
    }
}

#[test]
fn show_takes_a_key_a_url_or_an_id() {
    let project = filled();
    let show = |item: &str| project.run(&format!("cache show {item}")).exits(0).only_line();
    for item in [KEY, "B0SALTASH1", "product b0saltash1", "https://www.audible.com/pd/B0SALTASH1"] {
        assert_eq!(show(item)["title"], "Salt and Ash");
    }
    assert_eq!(show("B0SALTASH2 --tld de")["title"], "The Drowned Bell");
    assert_eq!(show(&format!("audible-author {AUTHOR}"))["name"], "Ada Marsh");
    let page = project.run("cache list --kind pages --pattern B0SALTASH1").column("key").remove(0);
    assert!(show(&page)["html"].as_str().unwrap().contains("Salt and Ash"));
    project.run("cache show B0SALTASH2").exits(1).says("audible_product_com_B0SALTASH2");
    project.run("cache show ../outside").exits(1);
}

#[test]
fn clear_deletes_only_what_it_is_told_to() {
    let project = filled();
    let left = || project.run("cache list").lines().len();
    project.run("cache clear").exits(2).says("--all");
    assert_eq!(project.run("cache clear --model product --dry-run").exits(0).lines().len(), 4);
    assert_eq!(project.run("cache clear --older-than 1d").only_line(), json!({"cleared": 0}));
    assert_eq!(left(), 6);
    assert_eq!(project.run("cache clear --pattern audible.de").only_line(), json!({"cleared": 2}));
    assert_eq!(
        project.run("cache clear --model audible-author").only_line(),
        json!({"cleared": 2})
    );
    assert_eq!(left(), 2);
    project.run("cache clear --all").exits(0);
    assert_eq!(left(), 0);
}

#[test]
fn reparse_rebuilds_records_and_names_what_changed() {
    let project = filled();
    let file = format!("cache/{KEY}.json");
    project.write(&file, project.read(&file).replace("Harbour Audio", "Wrong"));
    std::fs::remove_file(project.path("cache/audible_product_de_B0SALTASH2.json")).unwrap();
    let report = project.run("cache reparse").exits(0).only_line();
    assert_eq!(["created", "changed", "unchanged"].map(|count| &report[count]), [1, 1, 1]);
    assert_eq!(report["fields"]["publisher"], 1);
    assert_eq!(project.site.hits().len(), 3);
}

#[test]
fn warm_keeps_to_its_budget() {
    let project = filled();
    assert_eq!(project.run("cache warm").exits(0).only_line()["due"], 0);
    let report = project.run("cache warm --ttl 0 --budget 2").exits(0).only_line();
    assert_eq!(
        (["due", "renewed"].map(|count| &report[count]), project.site.hits().len()),
        ([&json!(3), &json!(2)], 5)
    );
}

#[test]
fn history_shows_how_fields_changed() {
    let project = Project::with_site(|hit| {
        let mut hit = hit.clone();
        hit.path = hit.path.replace("B0L0000001", ["B0L0000001", "B0L0000002"][hit.nth]);
        shop::reply(&hit)
    });
    project.run("cache history B0L0000001").exits(1).says("no page");
    (0..2).for_each(|_| _ = project.run("product B0L0000001 --refresh --history 3").exits(0));
    let versions = project.run("cache history B0L0000001").exits(0);
    assert_eq!(versions.column("record/title"), ["Logbook 0000001", "Logbook 0000002"]);
    let change = json!({"field": "title", "before": "Logbook 0000001", "after": "Logbook 0000002"});
    assert!(versions.lines()[1]["changes"].as_array().unwrap().contains(&change));
}

#[test]
fn unreadable_pages_are_a_kind_of_their_own() {
    let untitled = "<link rel=canonical href=https://www.audible.com/pd/B0SALTASH1>\
                    <adbl-product-details></adbl-product-details>";
    let project = Project::with_site(move |hit| match hit.nth {
        0 => shop::reply(hit),
        _ => Reply::html(untitled),
    });
    project.run("product B0SALTASH1").exits(0);
    let refreshed = project.run("product B0SALTASH1 --refresh --fetcher http").exits(1);
    assert_eq!(refreshed.column("error/kind"), ["parse"]);

    assert_eq!(project.run("cache list --kind unreadable").column("cache"), ["unreadable"]);
    assert_eq!(project.run("cache clear --kind unreadable").only_line(), json!({"cleared": 1}));
    assert_eq!(sorted(project.run("cache list").column("cache")), ["pages", "records"]);
}

#[test]
fn sweep_removes_what_was_to_be_dropped() {
    let project = filled();
    project.run("product B0LANTERN1 --keep-pages 1ms --keep-records 1ms").exits(0);
    let mut swept = 0;
    crate::harness::wait_until("both are swept", || {
        swept += project.run("cache sweep").exits(0).only_line()["swept"].as_u64().unwrap();
        swept == 2
    });
    assert_eq!(sorted(project.run("cache list").column("fresh")), ["true"; 6]);
}

#[test]
#[ignore = "needs moto"]
#[cfg(feature = "dynamodb")]
fn needs_moto_records_in_dynamodb_serve_another_machine() {
    scraped_testkit::services::moto();
    let cache = format!("--cache dynamodb://{}", scraped_testkit::services::unique_name("cli"));
    let (one, other) = (Project::new(), Project::new());
    one.run(&format!("product B0SALTASH1 {cache} --strict")).exits(0);
    assert_eq!(other.run(&format!("product B0SALTASH1 {cache}")).column("cache_hit"), ["true"]);
    assert_eq!(other.run(&format!("cache list {cache}")).exits(0).column("key"), [KEY]);
    assert_eq!(other.site.hits().len(), 0);
}
