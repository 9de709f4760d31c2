//! The counts behind "What limits a large run" in docs/scaling.md.

use scraped_testkit::relay;
use scraped_testkit::services::unique_name;
use scraped_testkit::shop;
use scraped_testkit::site::Site;

use super::Fleet;
use crate::harness::{logbooks, run};

const ITEMS: usize = 100;

#[test]
#[ignore = "needs moto"]
fn an_item_costs_no_more_calls_than_the_manual_says() {
    let (fleet, name) = (Fleet::new(shop::reply), unique_name("calls"));
    relay::request("s3", "PUT", &format!("/{name}"), &[], "");
    let stores = format!("--cache dynamodb://{name} --page-cache s3://{name}");
    fleet.project.run(&format!("product B0SALTASH1 --strict {stores}")).exits(0);
    fleet.send(&[]);

    // The most calls to DynamoDB and to S3 for an item.
    for (title, options, ids, most) in [
        ("fetched", "", 0, [6, 2]),
        ("cached", "", 0, [1, 0]),
        ("no item leases", "--no-share-work", 1, [2, 2]),
        ("shared rate", "--no-share-work --share-rate --rate 1000", 2, [5, 2]),
        ("catalog", "--source catalog", 3, [2, 2]),
    ] {
        let (relay, before) = (Site::start(relay::forward), fleet.requests());
        fleet.project.write("ids", logbooks((ids + 1) * ITEMS)[ids * ITEMS..].join("\n"));
        let work = format!("queue work --until-empty {stores} {options}");
        for arguments in ["queue send product -i ids", &work] {
            run(fleet.project.command(arguments).env("AWS_ENDPOINT_URL", relay.url())).exits(0);
        }

        let calls = relay::calls(&relay);
        println!("{title}: {} requests to the shop, {calls:?}", fleet.requests() - before);
        let sum = |is: fn(&str) -> bool| -> usize {
            calls.iter().filter(|(name, _)| is(name)).map(|(_, count)| count).sum()
        };
        assert_eq!(calls["SendMessageBatch"], ITEMS / 10);
        assert!(calls["DeleteMessageBatch"] <= ITEMS, "{title}");
        // One more asks whether the shop has paused an earlier process.
        assert!(sum(|name| name.ends_with("Item")) <= most[0] * ITEMS + 1, "{title}");
        // One more asks whether the cache is compacted.
        assert!(sum(|name| name == name.to_uppercase()) <= most[1] * ITEMS + 1, "{title}");
    }
}

#[test]
#[ignore = "needs moto"]
fn a_worker_says_that_it_ignores_a_limit_on_scrape_attempts() {
    let fleet = Fleet::new(shop::reply);
    fleet.send(&[]);
    let worker = fleet.project.run("queue work --until-empty --max-scrape-attempts 2");
    worker.exits(0).says("--max-scrape-attempts is ignored");
}
