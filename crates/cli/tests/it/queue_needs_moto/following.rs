//! Workers that send links back to the queue.

use scraped_testkit::site::{Hit, Reply};

use super::Fleet;
use crate::harness::sorted;
use crate::links::{ITEMS, MODELS, assert_each_once, reply};

fn with_first_shelf(script: impl Fn(&Hit) -> Reply + Send + Sync + 'static) -> Fleet {
    let fleet = Fleet::new(script);
    fleet.project.write("shop.toml", MODELS);
    let settings = format!("queue = '{}'\nmodels = ['shop.toml']", fleet.queue);
    fleet.project.write("scraped.toml", settings);
    fleet.project.run("queue send shelf 0").exits(0);
    fleet
}

#[test]
#[ignore = "needs moto"]
fn a_cycle_ends_and_the_next_send_crawls_again() {
    let fleet = with_first_shelf(reply);
    assert_each_once(&fleet.worker("--follow --until-empty").finish().exits(0).lines(), ITEMS);
    assert_eq!((fleet.counts(), fleet.requests()), ([0; 4], ITEMS));

    fleet.project.run("queue send shelf 0").exits(0);
    let workers = [(); 2].map(|()| fleet.worker("--follow --until-empty"));
    let mut urls = sorted(workers.map(|worker| worker.finish().exits(0).column("url")).concat());
    urls.dedup();
    assert_eq!((urls.len(), fleet.counts()), (ITEMS, [0; 4]));
}

#[test]
#[ignore = "needs moto"]
fn depth_is_kept_across_messages() {
    let fleet = with_first_shelf(reply);
    let ran = fleet.worker("--follow --until-empty --max-depth 1").finish().exits(0);
    assert_each_once(&ran.lines(), 8);
}

#[test]
#[ignore = "needs moto"]
fn a_bad_link_and_a_missing_next_page_are_dead_letters() {
    let page = "<a class=book href=/cart>Cart</a><a class=next href=/shelf/1>Next</a>";
    let fleet = with_first_shelf(move |hit| match hit.path.ends_with("/0") {
        true => Reply::html(page),
        false => Reply::status(404),
    });
    let ran = fleet.worker("--follow --until-empty").finish().exits(1);
    assert_eq!(sorted(ran.column("error/kind")), ["-", "invalid_input", "wrong_page"]);
    assert_eq!(fleet.counts(), [0, 0, 0, 2]);
}
