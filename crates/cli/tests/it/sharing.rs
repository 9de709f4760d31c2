//! Processes that share a store: leases on items and jobs, and one rate limit.
#![cfg(all(unix, any(feature = "dynamodb", feature = "redis")))]

use std::time::{Duration, Instant};

use scraped_testkit::services::{self, unique_name};
use scraped_testkit::shop;
use scraped_testkit::site::Reply;

use crate::harness::{Project, logbooks, sorted, wait_until};

/// Options under which processes share nothing but the store at `location`.
fn only(location: &str) -> String {
    format!("--cache {location} --page-cache none")
}

fn duplicates_cost_one_request(location: &str) {
    let project = Project::with_site(|hit| shop::reply(hit).delay(Duration::from_secs(2)));
    let command = format!("product {} --share-work {}", logbooks(4).join(" "), only(location));
    for process in [(); 3].map(|()| project.start(&command)) {
        assert_eq!(sorted(process.finish().exits(0).column("asin")), logbooks(4));
    }
    assert_eq!(project.site.hits().len(), 4);
}

fn processes_keep_to_one_rate(location: &str) {
    const RATE: u32 = 2;
    let (project, start) = (Project::new(), Instant::now());
    let options = format!("--share-rate --rate {RATE} {}", only(location));
    let begin = |ids: &[String]| project.start(&format!("product {} {options}", ids.join(" ")));
    for process in logbooks(15).chunks(5).map(begin).collect::<Vec<_>>() {
        process.finish().exits(0);
    }
    // A slow machine only makes requests later, so this bound cannot fail by chance.
    for (earlier, hit) in (0..).zip(project.site.hits()) {
        assert!(hit.at - start >= Duration::from_secs(earlier) / RATE, "request {earlier}");
    }
    assert_eq!(project.site.hits().len(), 15);
}

fn a_job_runs_once_and_is_taken_over_when_its_lease_ends(location: &str) {
    let project = Project::with_site(|hit| match hit.path.contains("B0L0000002") && hit.nth == 0 {
        true => Reply::hang(),
        false => shop::reply(hit),
    });
    let ids = logbooks(3).join(" ");
    let command = format!("product {ids} --job night --lease 6s --timeout 1h {}", only(location));
    let mut first = project.start(&command);
    (0..2).for_each(|_| _ = first.next_line());
    // Its renewals keep the job for longer than one lease.
    std::thread::sleep(Duration::from_secs(7));
    assert_eq!(project.run(&command).exits(1).says("running elsewhere").stdout, "");

    // A stopped process is still there, so it looks as a dead one on another machine does.
    first.signal("STOP");
    let mut second = None;
    wait_until("the job is free", || {
        std::thread::sleep(Duration::from_secs(1));
        second.insert(project.run(&command)).status == Some(0)
    });
    assert_eq!(second.unwrap().says("2 done earlier").column("asin"), ["B0L0000002"]);
}

/// The tests on one store, given its location and whatever must live as long as they run.
macro_rules! on_store {
    ($module:ident, $feature:literal, $need:literal, $store:expr) => {
        #[cfg(feature = $feature)]
        mod $module {
            on_store!(@test $need, $store, duplicates_cost_one_request);
            on_store!(@test $need, $store, processes_keep_to_one_rate);
            on_store!(@test $need, $store, a_job_runs_once_and_is_taken_over_when_its_lease_ends);
        }
    };
    (@test $need:literal, $store:expr, $test:ident) => {
        #[test]
        #[ignore = $need]
        fn $test() {
            let (location, _server) = $store;
            super::$test(&location);
        }
    };
}

on_store!(needs_moto, "dynamodb", "needs moto", super::table());
on_store!(needs_redis, "redis", "needs Redis", (super::redis(), ()));

/// Moto checks a condition and writes in two steps, so its calls are let through one at a time.
#[cfg(feature = "dynamodb")]
fn table() -> (String, scraped_testkit::site::Site) {
    let (_, turn) = (services::moto(), std::sync::Mutex::new(()));
    let relay = scraped_testkit::site::Site::start(move |hit| {
        let _turn = turn.lock().unwrap();
        scraped_testkit::relay::forward(hit)
    });
    (format!("dynamodb://{}?endpoint={}", unique_name("shared"), relay.url()), relay)
}

#[cfg(feature = "redis")]
fn redis() -> String {
    format!("{}?prefix={}", services::redis(), unique_name("shared"))
}
