use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use scraped_testkit::relay::{self, operation};
use scraped_testkit::services::unique_name;
use scraped_testkit::shop;
use scraped_testkit::site::{Hit, Reply, Site};

use super::Fleet;
use crate::harness::{Running, logbooks, sorted, wait_until};

/// A shop that holds back its answers until the switch is turned off.
fn held_back() -> (Arc<AtomicBool>, impl Fn(&Hit) -> Reply + Send + Sync) {
    let is_holding = Arc::new(AtomicBool::new(true));
    let switch = Arc::clone(&is_holding);
    let script = move |hit: &Hit| {
        wait_until("the shop may answer", || !is_holding.load(SeqCst));
        shop::reply(hit)
    };
    (switch, script)
}

#[test]
#[ignore = "needs moto"]
fn three_workers_store_every_item_although_one_is_killed() {
    const ITEMS: usize = 40;
    let (is_holding, script) = held_back();
    let fleet = Fleet::with_logbooks(ITEMS, script);
    let stores = format!("--cache dynamodb://{} --page-cache none", unique_name("records"));
    let options = format!("--until-empty --lease 8s --concurrency 4 --timeout 1h {stores}");
    let [mut killed, survivors @ ..] = [(); 3].map(|()| fleet.worker(&options));

    wait_until("each has its hands full", || fleet.requests() == 12);
    killed.child.kill().unwrap();
    assert_eq!(killed.finish().status, None);
    is_holding.store(false, SeqCst);

    let printed = survivors.map(|worker| worker.finish().exits(0).column("asin")).concat();
    assert_eq!(BTreeSet::from_iter(printed), BTreeSet::from_iter(logbooks(ITEMS)));
    assert_eq!((fleet.counts(), fleet.requests()), ([0; 4], ITEMS + 4));
    let stored = format!("product {} --offline {stores}", logbooks(ITEMS).join(" "));
    assert_eq!(fleet.project.run(&stored).exits(0).lines().len(), ITEMS);
}

#[test]
#[ignore = "needs moto"]
fn an_item_that_outlasts_its_lease_is_fetched_once() {
    let fleet = Fleet::with_logbooks(1, |hit| shop::reply(hit).delay(Duration::from_secs(14)));
    // With no cache and no lease on the item, only the message's renewal can keep it to one.
    let options = "--until-empty --lease 6s --cache none --page-cache none";
    let workers = [(); 2].map(|()| fleet.worker(options));
    let printed = workers.map(|worker| worker.finish().exits(0).column("asin")).concat();
    assert_eq!((printed, fleet.requests()), (logbooks(1), 1));
}

#[test]
#[ignore = "needs moto"]
fn a_poison_message_is_dead_and_holds_nothing_up() {
    let fleet = Fleet::with_logbooks(2, shop::reply);
    fleet.send_by_hand("{ not JSON");
    let manual = include_str!("../../../../../docs/scaling.md");
    fleet.send_by_hand(manual.lines().find(|line| line.starts_with("{\"version\"")).unwrap());

    let ran = fleet.worker("--until-empty --concurrency 1").finish().exits(1).says("1 dead");

    assert_eq!(sorted(ran.column("asin")), ["-", "B06VX22V89", "B0L0000000", "B0L0000001"]);
    assert_eq!(sorted(ran.column("input")), ["-", "-", "-", "{ not JSON"]);
    assert_eq!(fleet.counts(), [0, 0, 0, 1]);
}

#[test]
#[ignore = "needs moto"]
fn what_keeps_failing_is_dead_until_it_is_redriven() {
    let fleet = Fleet::with_logbooks(1, |hit| match hit.nth {
        0 | 1 => Reply::status(500),
        _ => shop::reply(hit),
    });
    let work = || fleet.worker("--until-empty --retries 0 --max-attempts 2 --retry-delay 1s");
    let failed = work().finish().exits(1).says("attempt 1 of 2");
    assert_eq!(
        (failed.column("asin"), failed.column("error/kind")),
        (logbooks(1), vec!["server".into()])
    );
    assert_eq!(fleet.counts(), [0, 0, 0, 1]);

    assert_eq!(fleet.project.run("queue redrive").exits(0).column("redriven"), ["1"]);
    assert_eq!(work().finish().exits(0).column("title"), ["Logbook 0000000"]);
    assert_eq!(fleet.counts(), [0; 4]);
}

#[test]
#[ignore = "needs moto"]
fn with_the_record_store_down_no_message_is_deleted() {
    let down: fn(&Hit) -> Reply = |_| relay::refusal(500, "InternalServerError");
    let read_only: fn(&Hit) -> Reply = |hit| match operation(hit).contains("Get") {
        true => relay::answer(&serde_json::json!({"Responses": {}})),
        false => relay::refusal(400, "AccessDeniedException"),
    };
    for (script, options) in [(down, ""), (read_only, "--no-share-work")] {
        let (fleet, store) = (Fleet::with_logbooks(6, shop::reply), Site::start(script));
        let cache = format!("--cache dynamodb://records?endpoint={}", store.url());

        let ran = fleet.worker(&format!("--until-empty --lease 3s {cache} {options}")).finish();

        assert_eq!(ran.exits(1).says("left the rest queued").says("records").stdout, "");
        let [alive @ .., dead] = fleet.counts();
        assert_eq!((alive.iter().sum::<u64>(), dead), (6, 0));
        assert_eq!(sorted(fleet.worker("--until-empty").finish().column("asin")), logbooks(6));
    }
}

#[test]
#[ignore = "needs moto"]
fn sigterm_finishes_what_it_can_and_takes_no_more() {
    let (is_holding, script) = held_back();
    let fleet = Fleet::with_logbooks(5, script);
    let worker = fleet.worker("--concurrency 2 --grace 1h --timeout 1h");
    wait_until("both are under way", || fleet.requests() == 2);
    worker.signal("TERM");
    worker.wait_for("finishing");
    is_holding.store(false, SeqCst);
    assert_eq!(worker.finish().exits(0).says("2 done").lines().len(), 2);
    assert_eq!((fleet.counts(), fleet.requests()), ([3, 0, 0, 0], 2));
}

#[test]
#[ignore = "needs moto"]
fn sigterm_returns_what_it_cannot_finish() {
    let fleet = Fleet::with_logbooks(2, |_| Reply::hang());
    let worker = fleet.worker("--until-empty --grace 100ms --lease 1h --timeout 1h --format json");
    wait_until("both are under way", || fleet.requests() == 2);
    worker.signal("TERM");
    assert_eq!(worker.finish().exits(143).says("2 returned").stdout, "[]\n");
    assert_eq!(fleet.counts(), [2, 0, 0, 0]);
}

#[test]
#[ignore = "needs moto"]
fn a_line_that_nobody_reads_keeps_its_message() {
    let fleet = Fleet::with_logbooks(1, shop::reply);
    let mut worker = fleet.worker("--lease 1h");
    worker.next_line();
    worker.close_output();
    fleet.send(&logbooks(3)[1..]);
    assert!(!worker.finish().exits(0).stderr.contains("error"));
    assert_eq!(fleet.counts(), [2, 0, 0, 0]);
}

#[test]
#[ignore = "needs moto"]
fn a_worker_outlasts_a_credential_process_that_fails_for_a_while() {
    let fleet = Fleet::with_logbooks(1, shop::reply);
    let keys = r#"import json, time
expiry = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + 5))
print(json.dumps({"Version": 1, "AccessKeyId": "a", "SecretAccessKey": "b", "Expiration": expiry}))"#;
    fleet.project.write("keys", keys);
    fleet.project.write("config", "[default]\ncredential_process = echo >> asked && python3 keys");
    let mut command = fleet.project.command("queue work");
    command.env_remove("AWS_ACCESS_KEY_ID").env("AWS_CONFIG_FILE", "config");
    let mut worker = Running::start(&mut command);
    worker.next_line();

    std::fs::remove_file(fleet.project.path("keys")).unwrap();
    worker.wait_for("trying again");
    fleet.project.write("asked", "");
    wait_until("it has failed often", || fleet.project.read("asked").len() >= 3);
    fleet.project.write("keys", keys);
    fleet.send(&logbooks(2)[1..]);
    wait_until("it works again", || fleet.requests() == 2);
}

#[test]
#[ignore = "needs moto"]
#[cfg(feature = "server")]
fn a_worker_serves_its_health_and_metrics() {
    let fleet = Fleet::with_logbooks(3, shop::reply);
    let worker = fleet.worker("--listen 127.0.0.1:0");
    let get = |path| scraped_testkit::http::get(&worker.address(), path, &[]);
    wait_until("it has counted", || get("/metrics").body.contains("{outcome=\"found\"} 3\n"));
    assert_eq!(get("/health").json(200)["status"], "ok");
    assert_eq!(get("/v1/product/B0SALTASH1").status, 404);
    worker.signal("TERM");
    worker.finish().exits(0).says("3 done");
}
