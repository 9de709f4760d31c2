//! `serve`. Its routes are tested in `scraped-server`.

use std::time::Duration;

use scraped_testkit::http::{self, Response};
use scraped_testkit::shop;

use crate::harness::{Project, wait_until};

#[test]
fn every_model_is_served_as_the_command_line_prints_it() {
    let project = Project::new();
    let server = project.start("serve --listen 127.0.0.1:0");
    let address = server.address();
    for (model, id) in [
        ("product", "B0SALTASH1"),
        ("chapters", "B0SALTASH1"),
        ("audible-author", "B0AUTHOR01"),
        ("amazon-author", "B0AUTHOR01"),
    ] {
        let get = || http::get(&address, &format!("/v1/{model}/{id}?tld=uk"), &[]);
        assert_eq!(get().json(200)["cache_hit"], false);
        assert_eq!(get().body, project.run(&format!("{model} {id} --tld uk")).exits(0).stdout);
    }
    http::get(&address, "/audnexus/books/B0SALTASH1", &[]).json(200);
    // The catalog's raw entries must not trouble the upkeep of the others.
    project.run("cache reparse").exits(0);
}

#[test]
fn an_address_that_others_can_reach_needs_a_token_or_a_flag() {
    let project = Project::new();
    project.run("serve --listen 192.0.2.1:8080").exits(2).says("--token TOKEN, or --open");
    project.run("serve --listen 0 --token=").exits(2).says("--token is empty");
    project.run("serve --listen nowhere").exits(2).says("127.0.0.1:8080");
    project.run(&format!("serve --listen {}", project.site.port())).exits(1).says("cannot listen");

    project.write("scraped.toml", "token = 's3cret'");
    let server = project.start("serve --listen 0");
    assert_eq!(http::get(&server.address(), "/", &[]).status, 401);
    assert_eq!(http::get(&server.address(), "/", &["Authorization: s3cret"]).status, 200);
}

#[test]
#[cfg(unix)]
fn sigterm_finishes_the_requests_in_flight() {
    let project = Project::with_site(|hit| shop::reply(hit).delay(Duration::from_secs(1)));
    let server = project.start("serve --listen 0");
    let _idle = http::send_raw(&server.address(), b"");
    let caller = http::send(&server.address(), "GET /v1/product/B0SALTASH1", &[], "");
    wait_until("it fetches", || !project.site.hits().is_empty());
    server.signal("TERM");
    assert_eq!(Response::read(caller).json(200)["title"], "Salt and Ash");
    server.finish().exits(0).says("1 found");
}

#[test]
fn a_limit_on_scrape_attempts_is_not_ignored_in_silence() {
    let run = Project::new().run("serve --max-scrape-attempts 2 --listen nowhere");
    run.says("--max-scrape-attempts is ignored");
}
