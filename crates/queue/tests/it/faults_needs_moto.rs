//! What SQS does and moto does not: fail part of a batch, throttle, refuse, and count late.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use scraped_queue::{ErrorKind, Queue};
use scraped_testkit::relay::{self, operation};
use scraped_testkit::site::{Hit, Reply, Site};
use serde_json::{Value, json};

use crate::support::*;

/// The queue, as seen through a relay that answers by `script`.
async fn through(
    queue: &Queue,
    script: impl Fn(&Hit) -> Reply + Send + Sync + 'static,
) -> (Queue, Site) {
    let relay = Site::start(script);
    (Queue::builder(queue.name()).endpoint(relay.url()).open().await.unwrap(), relay)
}

fn entries(hit: &Hit) -> Vec<Value> {
    let mut input: Value = serde_json::from_slice(&hit.body).unwrap();
    serde_json::from_value(input["Entries"].take()).unwrap_or_default()
}

/// Fails the entries of a batch that `fails` picks, and passes the others on.
fn fail_in_part(hit: &Hit, fault: &Value, fails: impl Fn(&Value) -> bool) -> Reply {
    let (failed, passed): (Vec<_>, Vec<_>) = entries(hit).into_iter().partition(fails);
    if failed.is_empty() {
        return relay::forward(hit);
    }
    if !passed.is_empty() {
        let mut input: Value = serde_json::from_slice(&hit.body).unwrap();
        input["Entries"] = json!(passed);
        let _ = relay::forward(&Hit { body: input.to_string().into(), ..hit.clone() });
    }
    let success =
        |entry: &Value| json!({"Id": entry["Id"], "MessageId": "m", "MD5OfMessageBody": ""});
    let failure = |entry: &Value| json!({"Id": entry["Id"], "Code": fault["Code"], "SenderFault": fault["SenderFault"]});
    relay::answer(&json!({
        "Successful": Vec::from_iter(passed.iter().map(success)),
        "Failed": Vec::from_iter(failed.iter().map(failure)),
    }))
}

/// Answers the first `count` calls of an operation with `reply`.
fn at_first(count: usize, name: &'static str, reply: Reply) -> impl Fn(&Hit) -> Reply + use<> {
    let calls = AtomicUsize::new(0);
    move |hit| match operation(hit) == name && calls.fetch_add(1, SeqCst) < count {
        true => reply.clone(),
        false => relay::forward(hit),
    }
}

fn sent(relay: &Site, text: &str) -> usize {
    let entries = relay.hits().iter().flat_map(entries).collect::<Vec<_>>();
    entries.iter().filter(|entry| entry["MessageBody"].to_string().contains(text)).count()
}

#[tokio::test]
#[ignore = "needs moto"]
async fn only_the_failed_part_of_a_batch_is_sent_again() {
    let (site, output, queue) = (Site::start(bookshop), Output::default(), new_queue().await);
    let (fault, seen) =
        (json!({"Code": "InternalError", "SenderFault": false}), AtomicUsize::new(0));
    let (flaky, relay) =
        through(&queue, move |hit| fail_in_part(hit, &fault, |_| seen.fetch_add(1, SeqCst) < 7))
            .await;

    assert_eq!(flaky.send::<Book>(books(25)).await.unwrap(), 25);

    assert_eq!((sent(&relay, "book"), counts(&queue).await), (25 + 7, [25, 0, 0, 0]));
    run(output.worker(&queue, &client(&site).await)).await;
    assert_eq!(output.codes(), codes(25));
}

#[tokio::test]
#[ignore = "needs moto"]
async fn an_entry_that_keeps_failing_fails_the_send_and_says_how_far_it_came() {
    for (code, is_ours, kind, attempts) in [
        ("InternalError", false, ErrorKind::Unavailable, 6),
        ("InvalidMessageContents", true, ErrorKind::Other, 1),
    ] {
        let fault = json!({"Code": code, "SenderFault": is_ours});
        let (queue, relay) = through(&new_queue().await, move |hit| {
            fail_in_part(hit, &fault, |entry| entry.to_string().contains("B0012"))
        })
        .await;

        let error = queue.send::<Book>(books(15)).await.unwrap_err();

        assert_eq!((error.kind(), sent(&relay, "B0012")), (kind, attempts));
        let message = error.to_string();
        assert!(message.contains(code) && message.contains("the first 10 "), "{message}");
    }
}

#[tokio::test]
#[ignore = "needs moto"]
async fn throttling_with_status_403_is_no_denial() {
    let (site, output) = (Site::start(bookshop), Output::default());
    let throttle = at_first(12, "ReceiveMessage", relay::refusal(403, "RequestThrottled"));
    let (queue, _relay) = through(&queue_of(books(2)).await, throttle).await;
    assert_eq!(fates(&run(output.worker(&queue, &client(&site).await)).await), [2, 0, 0, 0]);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_worker_that_may_not_delete_ends_and_loses_nothing() {
    let (site, output) = (Site::start(bookshop), Output::default());
    let deny = at_first(usize::MAX, "DeleteMessageBatch", relay::refusal(403, "AccessDenied"));
    let (queue, _relay) = through(&queue_of(books(3)).await, deny).await;

    let error = ending(start(output.worker(&queue, &client(&site).await))).await.unwrap_err();

    assert_eq!((error.kind(), error.report().unwrap().done), (ErrorKind::Denied, 0));
    assert_eq!(counts(&queue).await.iter().sum::<u64>(), 3);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_worker_waits_for_its_retries_although_the_counts_say_empty() {
    let (site, output) = (Site::start(bookshop), Output::default());
    let (queue, _relay) = through(&queue_of(vec![book("BROKEN")]).await, |hit| {
        match String::from_utf8_lossy(&hit.body).contains("ApproximateNumberOfMessages") {
            true => relay::answer(&json!({"Attributes": {"ApproximateNumberOfMessages": "0"}})),
            false => relay::forward(hit),
        }
    })
    .await;
    let worker = output.worker(&queue, &client(&site).await);
    let report = run(worker.max_attempts(2).backoff(Duration::from_secs(5))).await;
    assert_eq!(fates(&report), [0, 1, 1, 0]);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_queue_made_elsewhere_gets_its_dead_letter_queue_from_a_worker() {
    let (site, name) = (Site::start(bookshop), scraped_testkit::services::unique_name("bare"));
    sdk().await.create_queue().queue_name(&name).send().await.unwrap();
    let queue = Queue::open(&name).await.unwrap();
    send_by_hand(&queue, &["poison"]).await;
    run(Output::default().worker(&queue, &client(&site).await)).await;
    assert_eq!(counts(&queue).await, [0, 0, 0, 1]);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_worker_takes_no_more_than_it_can_start() {
    let (site, output) = (Site::start(|_| Reply::hang()), Output::default());
    let (queue, relay) = through(&queue_of(books(12)).await, relay::forward).await;
    let client = client(&site).await.with_concurrency(3);
    let worker = output.worker(&queue, &client).lease(Duration::from_secs(8));
    let (stopper, running) = (worker.stopper(), start(worker));

    let renewals = || relay::calls(&relay).get("ChangeMessageVisibilityBatch").copied();
    until("it has renewed twice", async || renewals() >= Some(2)).await;
    assert_eq!((counts(&queue).await, site.count("/b/")), ([9, 3, 0, 0], 3));

    stopper.stop_now();
    assert_eq!(fates(&ending(running).await.unwrap()), [0, 0, 0, 3]);
    assert_eq!(counts(&queue).await, [12, 0, 0, 0]);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn redrive_trusts_neither_the_count_nor_an_empty_receive() {
    let queue = new_queue().await;
    let dead = Queue::open(&format!("{}-dead", queue.url())).await.unwrap();
    dead.send::<Book>(books(60)).await.unwrap();
    let receives = AtomicUsize::new(0);
    let (lagging, _relay) = through(&queue, move |hit| match operation(hit) {
        "GetQueueAttributes" if String::from_utf8_lossy(&hit.body).contains("Approximate") => {
            relay::answer(&json!({"Attributes": {"ApproximateNumberOfMessages": "10"}}))
        }
        "ReceiveMessage" if receives.fetch_add(1, SeqCst) % 3 < 2 => relay::answer(&json!({})),
        _ => relay::forward(hit),
    })
    .await;
    assert_eq!((lagging.redrive().await.unwrap(), counts(&queue).await), (60, [60, 0, 0, 0]));
}

#[tokio::test]
#[ignore = "needs moto"]
async fn redrive_leaves_what_dies_while_it_runs() {
    let queue = new_queue().await;
    let dead_url = format!("{}-dead", queue.url());
    Queue::open(&dead_url).await.unwrap().send::<Book>(books(20)).await.unwrap();
    // Whatever is sent back is dead again at once.
    let (failing, _relay) = through(&queue, move |hit| {
        let mut input: Value = serde_json::from_slice(&hit.body).unwrap();
        if operation(hit) == "SendMessageBatch" {
            input["QueueUrl"] = json!(dead_url);
        }
        relay::forward(&Hit { body: input.to_string().into(), ..hit.clone() })
    })
    .await;
    assert_eq!((failing.redrive().await.unwrap(), counts(&queue).await), (20, [0, 0, 0, 20]));
}
