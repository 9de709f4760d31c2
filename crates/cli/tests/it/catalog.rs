use scraped_testkit::shop::{BLOCKED, PRODUCTS, SERIES};
use scraped_testkit::site::Reply;

use crate::harness::{Project, logbooks, run, sorted};

#[test]
fn search_pages_up_to_its_limit_and_pipes_into_product() {
    let project = Project::new();
    let found = project.run("search logbook --limit 60 --tld de").exits(0);
    assert_eq!((found.column("asin"), project.site.hits().len()), (logbooks(60), 2));
    assert_eq!(found.column("source"), ["catalog"; 60]);

    let scraped = project.run_with_input("product -i -", found.stdout).exits(0);
    assert_eq!(sorted(scraped.column("asin")), logbooks(60));
    assert_eq!(scraped.column("source"), ["page"; 60]);
    assert_eq!(project.site.count("www.audible.de/pd/"), 60);
}

#[test]
fn search_terms_reach_the_server_as_typed() {
    let project = Project::new();
    let mut search = project.command("search salt & #1 --title 塩 --sort newest --narrator Reed");
    assert_eq!(run(search.args(["--author", "\"Ada\""])).exits(0).stdout, "");
    let query = &project.site.hits()[0].query;
    for part in [
        "keywords=salt+%26+%231",
        "title=%E5%A1%A9",
        "author=%22Ada%22",
        "narrator=Reed",
        "-ReleaseDate",
    ] {
        assert!(query.contains(part), "{part} in {query}");
    }
    project.run("search --limit 3").exits(2).says("nothing to search for");
}

#[test]
fn similar_titles_and_series_are_records() {
    let project = Project::new();
    let similar = project.run("similar B0SALTASH1 --by same-narrator").exits(0);
    assert!(project.site.hits()[0].query.contains("ByTheSameNarrator"));
    let scraped = project.run_with_input("product -i - --ordered", similar.stdout).exits(0);
    assert_eq!(scraped.column("asin"), PRODUCTS[1..]);
    assert_eq!(project.run("similar B0SALTASH1 --limit 1").lines().len(), 1);
    assert_eq!(project.run(&format!("series {SERIES}")).exits(0).column("asin"), PRODUCTS[..2]);
    assert_eq!(project.run("similar Salt").exits(1).column("error/kind"), ["invalid_input"]);
}

#[test]
fn a_failed_search_is_a_line() {
    let ran = Project::with_site(|_| Reply::status(500)).run("search salt --retries 0").exits(1);
    assert_eq!(ran.column("error/kind"), ["server"]);
}

#[test]
fn the_catalog_answers_fifty_ids_a_request_and_stands_in_for_a_blocked_page() {
    let project = Project::new();
    project.write("ids", logbooks(120).join("\n"));
    assert_eq!(project.run("product -i ids --source catalog").exits(0).lines().len(), 120);
    assert_eq!(project.site.hits().len(), 3);
    let ran = project.run(&format!("product {BLOCKED} --source page-then-catalog")).exits(0);
    assert_eq!(ran.column("source"), ["catalog"]);
}
