//! Order, duplicates, back-pressure and stopping.

use std::sync::atomic::Ordering;
use std::time::Duration;

use futures::StreamExt;
use futures::channel::mpsc;
use scraped_model::{Error, ErrorKind, ScrapeStream, ScrapedModel};
use tokio::time::{Instant, sleep};

use crate::support::*;

fn seconds(number: u32) -> Duration {
    Duration::from_secs(number.into())
}

fn instant(_: u32) -> Duration {
    Duration::from_millis(1)
}

#[tokio::test(start_paused = true)]
async fn scrape_many_gives_one_result_a_distinct_input_in_order() {
    let shop = Simulated::new(seconds, |number| if number == 4 { 500 } else { 200 });
    let client = shop.client().await;
    Book::scrape(&client, 2).await.unwrap();
    let results = Book::scrape_many(&client, [9, 4, 9, 2, 1, 4]).await;
    let number = |result: &Result<scraped_model::Record<Book>, Error>| match result {
        Ok(record) => (u64::from(record.identity.number), true),
        Err(error) => (error.identity().unwrap()["number"].as_u64().unwrap(), false),
    };
    assert_eq!(
        results.iter().map(number).collect::<Vec<_>>(),
        [(9, true), (4, false), (2, true), (1, true)]
    );
    assert_eq!(shop.started(), 4);
}

#[tokio::test(start_paused = true)]
async fn a_stream_yields_the_cached_in_order_and_then_the_others_as_they_finish() {
    let client = Simulated::new(seconds, |_| 200).client().await;
    Book::scrape_many(&client, [7, 8]).await;
    let mut stream = Book::scrape_stream(&client, [3, 8, 1, 3, 7, 2]);
    assert_eq!(drain(&mut stream).await, [8, 7, 1, 2, 3].map(Ok));
    let summary = stream.summary();
    assert_eq!((summary.found, summary.cache_hits, summary.requests), (5, 2, 3));
    assert_eq!(summary.cache_hits_by_tier["records/memory"], 2);

    let mut ordered = Book::scrape_stream(&client.with_ordered(true), [6, 8, 4, 7, 5]);
    assert_eq!(drain(&mut ordered).await, [6, 8, 4, 7, 5].map(Ok));
}

#[tokio::test(start_paused = true)]
async fn the_cached_come_first_however_late_in_a_long_list() {
    let client = Simulated::new(instant, |_| 200).client().await;
    Book::scrape(&client, 999).await.unwrap();
    let results = drain(&mut Book::scrape_stream(&client, 0..1000)).await;
    assert_eq!((results[0], results.len()), (Ok(999), 1000));
}

#[tokio::test(start_paused = true)]
async fn concurrency_is_used_and_kept_to() {
    for ordered in [false, true] {
        let client = Simulated::new(|_| seconds(1), |_| 200).client().await;
        let start = Instant::now();
        drain(&mut Book::scrape_stream(&client.with_concurrency(4).with_ordered(ordered), 0..40))
            .await;
        assert_eq!(start.elapsed().as_secs(), 10);
    }
}

#[tokio::test(start_paused = true)]
async fn a_slow_consumer_slows_the_fetching() {
    let shop = Simulated::new(instant, |_| 200);
    let mut stream = Book::scrape_stream(&shop.client().await, 0..1000);
    stream.next().await.unwrap().unwrap();
    sleep(seconds(600)).await;
    assert_eq!(shop.started(), 5);
    // What was under way has not timed out meanwhile.
    assert!(drain(&mut stream).await.iter().all(Result::is_ok));
}

#[tokio::test(start_paused = true)]
async fn dropping_a_stream_cancels_its_work() {
    let shop = Simulated::new(seconds, |_| 200);
    let mut stream = Book::scrape_stream(&shop.client().await, 1..20);
    stream.next().await.unwrap().unwrap();
    drop(stream);
    sleep(seconds(600)).await;
    assert_eq!(shop.finished.load(Ordering::SeqCst), 1);
}

#[tokio::test(start_paused = true)]
async fn fail_fast_ends_at_the_first_error() {
    let shop = Simulated::new(seconds, |number| if number == 2 { 500 } else { 200 });
    let client = shop.client().await.with_fail_fast(true);
    assert_eq!(
        drain(&mut Book::scrape_stream(&client, 1..9)).await,
        [Ok(1), Err(ErrorKind::Server)]
    );
    let results = Book::scrape_many(&client, [3, 2, 1]).await;
    let kinds: Vec<_> =
        results.iter().map(|result| result.as_ref().err().map(Error::kind)).collect();
    assert_eq!(kinds, [Some(ErrorKind::Skipped), Some(ErrorKind::Server), None]);
}

#[tokio::test(start_paused = true)]
async fn a_long_run_of_blocks_stops_the_stream() {
    let shop = Simulated::new(instant, |_| 403);
    let mut stream = Book::scrape_stream(&shop.client().await, 0..1000);
    let results = drain(&mut stream).await;
    assert_eq!(results[..25], [Err(ErrorKind::Blocked); 25]);
    assert_eq!(results[25..], [Err(ErrorKind::Stopped)]);
    assert!(stream.summary().to_string().contains("refused 25 requests in a row"));
    assert!(shop.started() <= 30);
}

#[tokio::test(start_paused = true)]
async fn blocks_among_successes_do_not_stop_it() {
    let client =
        Simulated::new(instant, |number| if number % 2 == 0 { 403 } else { 200 }).client().await;
    assert_eq!(drain(&mut Book::scrape_stream(&client, 0..100)).await.len(), 100);
}

#[tokio::test(start_paused = true)]
async fn a_feed_answers_each_input_as_it_comes() {
    let client = Simulated::new(instant, |_| 200).client().await.with_duplicate_window(2);
    let (inputs, feed) = mpsc::unbounded();
    let mut stream = Book::scrape_feed(&client, feed);
    for (sent, answered) in [(&[1][..], 1), (&[1, 2], 2), (&[3], 3), (&[4], 4), (&[4, 1], 1)] {
        sent.iter().for_each(|&number| inputs.unbounded_send(number).unwrap());
        assert_eq!(stream.next().await.unwrap().unwrap().identity.number, answered);
    }
    drop(inputs);
    assert!(stream.next().await.is_none());
}

#[tokio::test(start_paused = true)]
async fn a_bad_input_is_a_result_among_the_others() {
    let client = Simulated::new(instant, |_| 200).client().await.with_ordered(true);
    let inputs = [Ok(1), Err(Error::invalid_input("x", "no number").at_line(2)), Ok(3)];
    let mut stream = ScrapeStream::<Book>::from_list(&client, futures::stream::iter(inputs));
    assert_eq!(drain(&mut stream).await, [Ok(1), Err(ErrorKind::InvalidInput), Ok(3)]);
    assert_eq!(stream.summary().failed[&ErrorKind::InvalidInput], 1);
}

#[tokio::test]
async fn the_filter_passes_on_what_is_missing_or_expired() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    Book::scrape(&client, 1).await.unwrap();
    shop.clock.advance(20 * DAY);
    Book::scrape(&client, 2).await.unwrap();
    shop.clock.advance(20 * DAY);
    let missing: Vec<_> = Book::missing(&client, futures::stream::iter(1..=3)).collect().await;
    assert_eq!((missing, shop.requests()), (vec![1, 3], 2));
}
