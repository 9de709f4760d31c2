//! Workers for `WebPage`, which has request options and no catalog.

use std::time::Duration;

use scraped_model::{Client, Record, Request, WebPage};
use scraped_queue::{ErrorKind, Queue, Worker};
use scraped_testkit::site::{Reply, Site};

use crate::support::*;

fn worker(queue: &Queue, client: &Client) -> Worker {
    Worker::new(queue, client)
        .handle(|_: Record<WebPage>| async { Ok(()) })
        .backoff(Duration::ZERO)
        .until_empty(true)
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_worker_obeys_the_options_of_a_request() {
    let (site, queue) = (Site::start(bookshop), new_queue().await);
    let at = |path| format!("{}/{path}", site.url()).parse::<Request>().unwrap();
    let french = at("french").language("fr").header("x-shelf".parse().unwrap(), 7.into());
    let requests = [french, at("private").untrusted(), at("large").max_bytes(9)];
    queue.send::<WebPage>(requests).await.unwrap();
    let client = Client::builder().cache("memory:").rate(0.0).build().await.unwrap();

    let report = run(worker(&queue, &client)).await;

    assert_eq!(fates(&report), [1, 0, 2, 0]);
    let failed = &report.summary.failed;
    for kind in [scraped_model::ErrorKind::Disallowed, scraped_model::ErrorKind::TooLarge] {
        assert_eq!(failed.get(&kind), Some(&1), "{failed:?}");
    }
    assert_eq!(site.count("private"), 0);
    let hit = site.hits().into_iter().find(|hit| hit.path == "/french").unwrap();
    assert_eq!((hit.header("accept-language"), hit.header("x-shelf")), (Some("fr"), Some("7")));
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_site_that_answers_503_to_everything_pauses_the_worker() {
    let (site, queue) = (Site::start(|_| Reply::status(503)), new_queue().await);
    // The mirror serves every host. With one each, no request waits for a slowed-down host.
    let pages = (0..60).map(|n| format!("https://shop{n}.example/").parse().unwrap());
    queue.send::<WebPage>(pages).await.unwrap();
    let client = client(&site).await.with_concurrency(2);
    // Each retry is delayed past the end of the test, so a worker that does not pause tries all 60.
    let worker = worker(&queue, &client).backoff(Duration::from_mins(10));

    let error = ending(start(worker.lease(Duration::from_secs(4)))).await.unwrap_err();

    assert_eq!(error.kind(), ErrorKind::Unavailable);
    assert!(error.to_string().contains("the site refused"), "{error}");
    let [waiting, in_flight, delayed, dead] = counts(&queue).await;
    assert_eq!((waiting + in_flight + delayed, dead), (60, 0));
    assert!((25..40).contains(&site.hits().len()), "{}", site.hits().len());
}
