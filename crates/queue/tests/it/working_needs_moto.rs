//! From a message to a record, a retry or a dead letter.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use scraped_model::{ErrorKind, Record, ScrapedModel, Source, WebPage};
use scraped_queue::{Queue, Receipt, Report, Sender, Worker};
use scraped_testkit::site::Site;

use crate::support::*;

#[tokio::test]
#[ignore = "needs moto"]
async fn a_worker_stores_and_hands_on_every_item_once() {
    let (site, output) = (Site::start(bookshop), Output::default());
    let (queue, client) =
        (queue_of([books(23), vec![book("GONE")]].concat()).await, client(&site).await);
    assert_eq!(counts(&queue).await, [24, 0, 0, 0]);

    let Report { done, summary, .. } = run(output.worker(&queue, &client)).await;

    assert_eq!(output.codes(), [codes(23), vec!["GONE".into()]].concat());
    assert_eq!([done, summary.found, summary.not_found], [24, 23, 1]);
    assert_eq!((site.count("/b/"), counts(&queue).await), (24, [0; 4]));
    let stored = Book::load_cache(&client, book("B0022")).await.unwrap().unwrap();
    assert_eq!(stored.data.unwrap(), "Title B0022");
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_failure_that_may_pass_is_tried_again_and_any_other_is_dead_at_once() {
    let (site, output) = (Site::start(bookshop), Output::default());
    let queue = queue_of(["FLAKY", "BROKEN", "UNTITLED", "B1"].map(book).into()).await;

    let report = run(output.worker(&queue, &client(&site).await)).await;

    assert_eq!(output.codes(), ["B1", "FLAKY"]);
    assert_eq!(["FLAKY", "BROKEN", "UNTITLED"].map(|code| site.count(code)), [3, 5, 1]);
    assert_eq!((fates(&report), counts(&queue).await), ([2, 6, 2, 0], [0, 0, 0, 2]));
    assert_eq!(report.summary.failed, [(ErrorKind::Server, 1), (ErrorKind::Parse, 1)].into());
    let line = |error| serde_json::to_value(error).unwrap()["code"].to_string();
    let mut failed: Vec<_> = output.failures().iter().map(line).collect();
    failed.sort();
    assert_eq!(failed, [r#""BROKEN""#, r#""UNTITLED""#]);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn redrive_gives_the_dead_all_their_attempts_again() {
    let (site, output) = (Site::start(bookshop), Output::default());
    let (queue, client) = (queue_of(vec![book("BROKEN")]).await, client(&site).await);
    run(output.worker(&queue, &client).max_attempts(2)).await;
    let dead = peek(&format!("{}-dead", queue.url())).await.remove(0);
    assert_eq!(dead.body(), Some(r#"{"version":1,"model":"book","identity":{"code":"BROKEN"}}"#));
    let reason = dead.message_attributes().unwrap()["scraped.error"].string_value().unwrap();
    assert!(reason.starts_with("server: ") && reason.contains("500"), "{reason}");

    assert_eq!(queue.redrive().await.unwrap(), 1);
    assert_eq!(counts(&queue).await, [1, 0, 0, 0]);
    assert_eq!(queue.redrive().await.unwrap(), 0);
    run(output.worker(&queue, &client).max_attempts(2)).await;
    assert_eq!(site.count("BROKEN"), 4);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn redrive_moves_more_than_a_batch() {
    let queue = new_queue().await;
    let dead = Queue::open(&format!("{}-dead", queue.url())).await.unwrap();
    dead.send::<Book>(books(27)).await.unwrap();
    assert_eq!((queue.redrive().await.unwrap(), counts(&queue).await), (27, [27, 0, 0, 0]));
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_message_that_cannot_be_read_is_dead_and_holds_nothing_up() {
    let (site, output, queue) = (Site::start(bookshop), Output::default(), new_queue().await);
    let poison = [
        ("B1", "not a message"),
        (r#"[1,"book",{"code":"B1"}]"#, "no valid version"),
        (r#"{"model":"book","identity":{"code":"B1"}}"#, "no valid version"),
        (r#"{"version":1,"model":"book"}"#, "missing field `identity`"),
        (r#"{"version":2,"model":"book","identity":{"code":"B1"}}"#, "upgrade the workers"),
        (r#"{"version":1,"model":"film","identity":{"code":"B1"}}"#, "it has book"),
        (r#"{"version":1,"model":"book","identity":{"code":"../B1"}}"#, "letters and digits"),
        (r#"{"version":1,"model":"book","identity":{"code":"PANIC"}}"#, "panicked"),
        (
            r#"{"version":1,"model":"book","identity":{"code":"B1"},"url":"https://books.example/b/B2"}"#,
            "another item",
        ),
    ];
    send_by_hand(&queue, &poison.map(|(body, _)| body)).await;
    let by_hand = r#" {"identity": {"code": "b7"}, "model": "book", "version": 1, "trace": "x"} "#;
    send_by_hand(&queue, &[by_hand]).await;

    let report = run(output.worker(&queue, &client(&site).await)).await;

    assert_eq!((output.codes(), site.count("/b/")), (vec!["B7".into()], 1));
    assert_eq!((fates(&report), counts(&queue).await), ([1, 0, 9, 0], [0, 0, 0, 9]));
    assert_eq!(report.summary.failed, [(ErrorKind::InvalidInput, 9)].into());
    let (failures, dead) = (output.failures(), peek(&format!("{}-dead", queue.url())).await);
    for (body, reason) in poison {
        let error = failures.iter().find(|error| error.input() == Some(body)).expect(body);
        assert!(error.to_string().contains(reason), "{error}");
        assert!(dead.iter().any(|message| message.body() == Some(body)), "{body}");
    }
}

#[tokio::test]
#[ignore = "needs moto"]
async fn an_input_keeps_the_url_that_it_was_given() {
    let (site, output) = (Site::start(bookshop), Output::default());
    let given = "https://books.example/the-lighthouse/B1";
    let queue = queue_of(vec![Book::recover_input(given).unwrap()]).await;
    let elsewhere =
        r#"{"version":1,"model":"book","identity":{"code":"B2"},"url":"https://other.example/B2"}"#;
    send_by_hand(&queue, &[elsewhere]).await;

    run(output.worker(&queue, &client(&site).await)).await;

    let mut urls: Vec<_> =
        output.records.lock().unwrap().iter().map(|r| r.url.to_string()).collect();
    urls.sort();
    assert_eq!(urls, ["https://books.example/b/B2", given]);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_handler_that_fails_or_panics_gets_the_record_again() {
    let (site, calls) = (Site::start(bookshop), Arc::new(AtomicUsize::new(0)));
    let (queue, client) = (queue_of(books(1)).await, client(&site).await);
    let worker = Output::default().worker(&queue, &client).handle(move |_: Record<Book>| {
        let call = calls.fetch_add(1, Ordering::Relaxed);
        async move {
            assert_ne!(call, 1);
            if call == 0 { Err("the index is down".into()) } else { Ok(()) }
        }
    });
    assert_eq!((fates(&run(worker).await), site.count("/b/")), ([1, 2, 0, 0], 1));
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_message_stays_until_its_receipt_is_answered() {
    let (site, output) = (Site::start(bookshop), Output::default());
    let (queue, client) = (queue_of(books(8)).await, client(&site).await.with_concurrency(2));
    let receipts = Arc::<Mutex<Vec<Receipt>>>::default();
    let gathered = Arc::clone(&receipts);
    let worker = output.worker(&queue, &client).max_attempts(1);
    let running = start(worker.handle_manually(move |_: Record<Book>, receipt| {
        gathered.lock().unwrap().push(receipt);
        async {}
    }));
    until("all are handed on", async || receipts.lock().unwrap().len() == 8).await;
    assert_eq!(counts(&queue).await, [0, 8, 0, 0]);

    let mut receipts = std::mem::take(&mut *receipts.lock().unwrap());
    receipts.pop().unwrap().reject("no room on the shelf");
    drop(receipts.pop());
    receipts.into_iter().for_each(Receipt::acknowledge);

    assert_eq!(fates(&ending(running).await.unwrap()), [6, 0, 2, 0]);
    assert_eq!(counts(&queue).await, [0, 0, 0, 2]);
    assert!(
        output.failures().iter().any(|error| error.to_string().contains("no room on the shelf"))
    );
}

#[tokio::test]
#[ignore = "needs moto"]
async fn each_group_gets_every_item_for_one_request_between_them() {
    let site = Site::start(bookshop);
    let (client, queues) = (client(&site).await, [new_queue().await, new_queue().await]);
    let sender = Sender::new(queues.iter().chain(&queues).cloned());
    assert_eq!(sender.send::<Book>([books(12), books(3)].concat()).await.unwrap(), 12);

    let outputs = [Output::default(), Output::default()];
    let work = |group: usize| run(outputs[group].worker(&queues[group], &client));
    tokio::join!(work(0), work(1));

    assert_eq!(outputs.map(|output| output.codes()), [codes(12), codes(12)]);
    assert_eq!(site.count("/b/"), 12);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn messages_share_the_requests_of_a_catalog() {
    let (site, output, queue) = (Site::start(bookshop), Output::default(), new_queue().await);
    let twin = r#"{"version":1,"model":"book","identity":{"code":"b0001"}}"#;
    send_by_hand(&queue, &[twin, r#"{"version":1,"model":"book","identity":7}"#]).await;
    let count = 3 * SHELF_SIZE - 2;
    queue.send::<Book>(books(count)).await.unwrap();

    let client = client(&site).await.with_source(Source::Catalog);
    let report = run(output.worker(&queue, &client)).await;

    assert_eq!((site.count("/shelf"), site.count("/b/")), (3, 0));
    assert_eq!(fates(&report), [count as u64 + 1, 0, 1, 0]);
    for record in output.records.lock().unwrap().iter() {
        assert_eq!(record.data, Some(format!("Title {}", record.identity.code.0)));
    }
}

#[tokio::test]
#[ignore = "needs moto"]
async fn one_worker_serves_several_models_with_clients_of_their_own() {
    let (site, other_site, output) =
        (Site::start(bookshop), Site::start(bookshop), Output::default());
    let queue = queue_of(books(2)).await;
    queue.send::<WebPage>(["https://books.example/about".parse().unwrap()]).await.unwrap();

    let for_pages = client(&other_site).await.with_source(Source::Catalog);
    let worker = (output.worker(&queue, &client(&site).await))
        .handle(|_: Record<WebPage>| async { Ok(()) })
        .client_for::<WebPage>(&for_pages);
    let summary = run(worker).await.summary;

    assert_eq!((site.count("/b/"), other_site.count("/about")), (2, 1));
    assert_eq!((summary.found, summary.requests), (3, 3));
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_worker_that_could_not_work_says_so_and_takes_nothing() {
    let site = Site::start(bookshop);
    let (queue, client) = (queue_of(books(1)).await, client(&site).await);
    let with_lease = |term| Output::default().worker(&queue, &client).lease(term);
    for (worker, reason) in [
        (Worker::new(&queue, &client), "no model"),
        (with_lease(Duration::ZERO), "from 1 s to 12 h"),
        (with_lease(Duration::MAX), "from 1 s to 12 h"),
    ] {
        let error = worker.run().await.unwrap_err();
        assert!(error.to_string().contains(reason) && error.report().is_none(), "{error}");
    }
    assert_eq!(counts(&queue).await, [1, 0, 0, 0]);
}
