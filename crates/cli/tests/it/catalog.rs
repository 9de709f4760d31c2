use scraped_testkit::shop::{self, AUTHOR, BLOCKED, PRODUCTS, SERIES};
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
    let by_default = project.run(&format!("product {BLOCKED} --cache memory:")).exits(0);
    let by_default = by_default.says(", 1 from the catalog;").says("warning: 1 record came from");
    assert_eq!(
        [by_default.column("source"), by_default.column("cache_hit")],
        [["catalog"], ["false"]]
    );
    let ran = project.run(&format!("product {BLOCKED} --source page-then-catalog")).exits(0);
    assert_eq!(ran.column("source"), ["catalog"]);
}

#[test]
fn a_search_that_falls_short_says_so_and_all_goes_on() {
    let project = Project::new();
    let search = |more| project.run(&format!("search archive --category 1001 {more}")).exits(0);
    assert_eq!(search("").says("reached 500 of 1200 results; --all").lines().len(), 500);
    assert_eq!(search("--all").says("reached 1200 of 1200").lines().len(), 1200);
    let recent = search("--released-after 2005-04-20 --sort newest --audiobooks-only");
    assert_eq!((recent.lines().len(), recent.stderr.contains("reached")), (10, false));
    project.run("search --category Fantasy").exits(2).says("scraped categories");
    project.run("search a --released-after 04/20/05").exits(2).says("2025-01-31");
}

#[test]
fn categories_are_rows_whose_ids_can_be_searched() {
    let project = Project::new();
    let table = project.run("categories --format csv").exits(0).stdout;
    assert!(table.starts_with("id,name,parent_id,path\n1001,Fantasy,,Fantasy\n1002,Epic,1001,"));
    assert_eq!(project.run("categories").column("id"), ["1001", "1002", "1003", "2001"]);
    assert_eq!(project.run("search --category 1001").exits(0).column("asin"), PRODUCTS);
}

#[test]
fn an_authors_books_pipe_into_chapters_in_either_format() {
    let project = Project::new();
    for format in ["jsonl", "csv"] {
        let books = project.run(&format!("author-books {AUTHOR} --format {format}")).exits(0);
        let chapters = project.run_with_input("chapters -i - --ordered", books.stdout).exits(0);
        assert_eq!(chapters.column("asin"), PRODUCTS);
        assert_eq!(chapters.column("chapters/1/chapters/0/title"), ["Low Water"; 3]);
        let again = project.run_with_input("chapters -i - --ordered", chapters.stdout).exits(0);
        assert_eq!(again.column("cache_hit"), ["true"; 3]);
    }
    assert_eq!(project.site.count("/metadata"), 3);
    let reparsed = project.run("cache reparse --model chapters").exits(0);
    assert_eq!(reparsed.column("unchanged"), ["3"]);
    let unknown = project.run("author-books B0UNKNOWN1").exits(1);
    assert_eq!(unknown.column("error/kind"), ["invalid_input"]);
}

#[test]
fn response_groups_and_image_sizes_are_options() {
    let arguments =
        "product B0SALTASH1 --source catalog --response-groups media,sample --image-sizes 1024";
    let record = Project::new().run(arguments).exits(0).only_line();
    assert!(record["image_url"].as_str().unwrap().contains("_SL1024_"));
    assert!(record["sample_url"].is_string() && record["price"].is_null());
}

#[test]
fn a_refusal_stays_when_the_catalog_has_no_title() {
    for refusal in [Reply::status(503), Reply::status(429).header("retry-after", "120")] {
        let project = Project::with_site(move |hit| {
            if hit.path.starts_with("/api.") { shop::reply(hit) } else { refusal.clone() }
        });
        let ran = project.run("product B0SALTASH1 B0UNKNOWN1 B0SALTASH2 --ordered").exits(1);
        assert_eq!(ran.column("source"), ["catalog", "-", "catalog"]);
        assert!(["server", "rate_limited"].contains(&&*ran.column("error/kind")[1]), "{ran:?}");
        assert!(ran.column("error/message")[1].ends_with("the catalog does not have it"));

        let offline = project.run("product B0UNKNOWN1 --offline").exits(1);
        assert_eq!(offline.column("error/kind"), ["not_cached"]);
    }
}

#[test]
fn the_catalog_as_a_setting_breaks_no_command_that_has_none() {
    let project = Project::new();
    project.write("scraped.toml", "source = \"catalog\"");
    for command in [
        "search salt".to_owned(),
        "similar B0SALTASH1".to_owned(),
        format!("series {SERIES}"),
        format!("author-books {AUTHOR}"),
        "categories".to_owned(),
        "chapters B0SALTASH1".to_owned(),
        "page https://www.audible.com/pd/B0SALTASH1".to_owned(),
        format!("amazon-author {AUTHOR}"),
    ] {
        assert!(!project.run(&command).exits(0).stdout.is_empty(), "{command}");
    }
    assert_eq!(project.run("product B0SALTASH2").exits(0).column("source"), ["catalog"]);
}

#[test]
fn a_listing_asks_again_without_the_groups_that_the_catalog_rejects() {
    let project = Project::with_site(|hit| {
        let rejected = [",tags", "sample,series,spotlight_tags"]
            .into_iter()
            .find(|groups| hit.query.contains(groups));
        let Some(groups) = rejected else { return shop::reply(hit) };
        let names = groups.trim_start_matches(',').replace(",series,", ", ");
        let message = format!(r#"{{"message": "Invalid response group(s) requested: {names}"}}"#);
        Reply::bytes("application/json", message).with_status(400)
    });
    for command in
        ["similar B0SALTASH1 --limit 1", "search salt&ash --limit 1", "search salt --limit 1"]
    {
        let before = project.site.hits().len();
        let ran = project.run(command).exits(0).says("rejects these response groups");
        let hits = &project.site.hits()[before..];
        assert_eq!(hits.len(), 3, "{command}");
        assert_eq!(
            hits[2].query,
            hits[0].query.replace("sample,series,spotlight_tags,tags", "series")
        );
        for line in ran.lines() {
            assert!(line["sample_url"].is_null() && line["rating"].is_number(), "{line}");
        }
        let offline = project.run(&format!("{command} --offline")).exits(0);
        assert_eq!(offline.column("title"), ran.column("title"));
    }
    assert_eq!(project.run("similar B0SALTASH1 --offline").lines().len(), 2);
}
