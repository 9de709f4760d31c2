//! Runs: their stored state, checks and changes.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use futures::{StreamExt, stream};
use scraped_model::{
    Client, Clock, Delivery, Error, ErrorKind, Request, Run, RunErrorKind, RunState, RunStatus,
    ScrapeStream, ScrapedModel, Source, Threshold, WebPage,
};
use scraped_store::{LocalStore, MemoryStore, SharedStore};
use scraped_testkit::site::{Hit, Reply};
use serde_json::{Value, json};

use crate::support::*;

/// Runs with a handler, and gives how it ended and its lines.
async fn lines<M: ScrapedModel>(
    run: Run,
    results: ScrapeStream<M>,
) -> (Result<Vec<String>, RunErrorKind>, Vec<Value>) {
    let mut lines = Vec::new();
    let handler = |delivery| {
        lines.push(match delivery {
            Delivery::Record(record) => json!(record),
            Delivery::Change(changed) => json!(changed),
            Delivery::Unlisted(line) => line,
            Delivery::Failure(error) => json!(error),
            _ => unreachable!(),
        });
        async { Ok::<_, Error>(()) }
    };
    let ended = run.handle(results, handler).await;
    (ended.map(|report| report.summary.warnings).map_err(|error| error.kind()), lines)
}

fn numbers(lines: &[Value]) -> Vec<u64> {
    lines.iter().map(|line| line["number"].as_u64().unwrap()).collect()
}

fn numbers_in(file: &Path) -> Vec<u64> {
    let text = std::fs::read_to_string(file).unwrap();
    numbers(&text.lines().map(|line| line.parse().unwrap()).collect::<Vec<_>>())
}

fn night(id: &str) -> Run {
    Run::new().job("nightly").id(id)
}

async fn refreshing(shop: &Shop) -> Client {
    shop.client().await.with_refresh(true).with_ordered(true)
}

async fn status(client: &Client) -> RunStatus {
    client.job_status("nightly").await.unwrap().unwrap().run
}

fn second_fails_once(hit: &Hit) -> Reply {
    if (number(hit), hit.nth) == (2, 0) { Reply::status(500) } else { book(hit) }
}

#[tokio::test]
async fn the_same_id_retries_failures_and_another_replaces_the_file() {
    let shop = Shop::new(second_fails_once);
    let client = refreshing(&shop).await;
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("out");
    let write = async |id| night(id).write(Book::scrape_stream(&client, 1..=3), &*file).await;

    assert_eq!(write("mon").await.unwrap_err().kind(), RunErrorKind::TooManyFailed);
    let failed = status(&client).await;
    assert_eq!((failed.state, failed.found), (RunState::Failed, 2));
    assert_eq!(failed.reason.unwrap(), "1 of 3 items failed, over the maximum of 0");

    assert_eq!(write("mon").await.unwrap().written, 1);
    assert_eq!(write("mon").await.unwrap().written, 0);
    assert_eq!((numbers_in(&file), shop.requests()), (vec![1, 3, 2], 4));
    let finished = status(&client).await;
    assert_eq!((finished.state, finished.attempts), (RunState::Finished, 3));
    assert_eq!((finished.found, finished.filled["narrator"]), (3, 3));

    write("tue").await.unwrap();
    assert_eq!((numbers_in(&file), shop.requests()), (vec![1, 2, 3], 7));
    assert_eq!(client.job_status("nightly").await.unwrap().unwrap().traffic.requests, 7);
}

#[tokio::test]
async fn a_run_whose_file_is_gone_starts_again_unless_its_changes_are_spent() {
    let shop = Shop::new(second_fails_once);
    let client = refreshing(&shop).await;
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("out");
    let write = async || {
        night("mon").changes("feed").write(Book::scrape_stream(&client, 1..=3), &*file).await
    };
    write().await.unwrap_err();
    std::fs::remove_file(&file).unwrap();
    let warnings = write().await.unwrap().warnings;
    assert_eq!(numbers_in(&file), [1, 2, 3]);
    assert!(warnings.iter().any(|warning| warning.contains("starts again")), "{warnings:?}");
    assert_eq!(status(&client).await.warnings, warnings);

    std::fs::remove_file(&file).unwrap();
    assert!(write().await.unwrap_err().to_string().contains("cannot be repeated"));
    assert_eq!(status(&client).await.state, RunState::Finished);
}

#[tokio::test]
async fn a_retry_cannot_pass_by_doing_nothing() {
    let shop = Shop::new(|hit| if number(hit) == 2 { Reply::status(500) } else { book(hit) });
    let client = refreshing(&shop).await;
    let end =
        async |run, books: &[u32]| lines(run, Book::scrape_stream(&client, books.to_vec())).await.0;

    for _ in 0..2 {
        assert_eq!(end(night("a").floor("cover", 0.5), &[1]).await, Err(RunErrorKind::Implausible));
    }
    assert_eq!(end(night("b"), &[1, 2, 3]).await, Err(RunErrorKind::TooManyFailed));
    for books in [&[][..], &[1], &[2], &[1, 3], &[7, 8, 9]] {
        assert_eq!(end(night("b"), books).await, Err(RunErrorKind::TooManyFailed), "{books:?}");
    }
    assert_eq!(client.give_up_job_failures("nightly").await.unwrap(), 1);
    assert!(end(night("b"), &[1, 3]).await.is_ok());

    let stops_at_2 = client.with_fail_fast(true);
    lines(night("c"), Book::scrape_stream(&stops_at_2, 1..=9)).await.0.unwrap_err();
    assert_eq!(end(night("c").max_failed(1), &[1, 2, 3]).await, Err(RunErrorKind::Stopped));
}

#[tokio::test]
async fn too_few_found_fails_a_run_with_or_without_a_job() {
    let shop = Shop::new(|_| Reply::status(404));
    let client = refreshing(&shop).await;
    for (least, books) in [(Threshold::Count(1), 3), (Threshold::Percent(50.0), 0)] {
        let ended =
            lines(Run::new().min_found(least), Book::scrape_stream(&client, 0..books)).await.0;
        assert_eq!(ended, Err(RunErrorKind::Implausible));
    }
}

#[tokio::test]
async fn a_field_that_the_last_finished_run_had_is_missed() {
    let shop = Shop::new(|hit| if hit.nth == 0 { book(hit) } else { Reply::html("<h1>Salt</h1>") });
    let client = refreshing(&shop).await;
    let warnings = async |run| lines(run, Parser::<3>::scrape_stream(&client, 1..=2)).await.0;
    assert_eq!(warnings(night("mon")).await, Ok(vec![]));
    warnings(night("tue").min_found(9)).await.unwrap_err();
    let [warning] = &warnings(night("wed")).await.unwrap()[..] else { panic!() };
    assert!(warning.starts_with("narrator is filled in 0% of the records, and was in 100%"));
}

#[tokio::test]
async fn a_handlers_error_stops_the_run_and_its_item_comes_again() {
    let shop = Shop::new(book);
    let client = refreshing(&shop).await;
    let handler = async |delivery| match delivery {
        Delivery::<Book>::Record(record) if record.identity.number == 2 => Err("the table is full"),
        _ => Ok(()),
    };
    let error =
        night("mon").handle(Book::scrape_stream(&client, 1..=3), handler).await.unwrap_err();
    assert_eq!(error.kind(), RunErrorKind::Stopped);
    assert_eq!(status(&client).await.reason.unwrap(), "the handler failed: the table is full");
    assert_eq!(numbers(&lines(night("mon"), Book::scrape_stream(&client, 1..=3)).await.1), [2, 3]);
}

#[tokio::test]
async fn failures_keep_their_cause_and_malformed_ids_are_among_them() {
    let shop = Shop::new(|_| captcha());
    let client = refreshing(&shop).await;
    let results = || {
        let inputs = [Ok(1), Err(Error::invalid_input("x", "not a number").at_line(2))];
        ScrapeStream::<Book>::from_list(&client, stream::iter(inputs))
    };
    lines(night("mon"), results()).await.0.unwrap_err();
    let [blocked, malformed] = &client.job_failures("nightly").await.unwrap()[..] else { panic!() };
    assert!(blocked.is_refusal() && !malformed.is_refusal());
    assert_eq!((malformed.input(), &json!(malformed)["line"]), (Some("x"), &json!(2)));

    assert_eq!(client.give_up_job_failures("nightly").await.unwrap(), 2);
    let warning = "items that were given up, and have no record: 2".to_owned();
    assert_eq!(lines(night("mon"), results()).await, (Ok(vec![warning]), vec![]));
}

#[tokio::test]
async fn posts_to_one_url_are_items_of_their_own() {
    let shop =
        Shop::new(|hit| Reply::html(format!("<p>{}</p>", String::from_utf8_lossy(&hit.body))));
    let client = shop.client().await.with_ordered(true);
    let post =
        |body: &'static str| "https://books.example/search".parse::<Request>().unwrap().post(body);
    let posts = || ["salt", "ash", "tide"].map(post);

    let mut first = WebPage::scrape_stream(&client.with_job("searches"), posts());
    first.next().await.unwrap().unwrap();
    first.close().await;
    assert_eq!(WebPage::scrape_stream(&client.with_job("searches"), posts()).count().await, 2);

    let changes = async || {
        let run = Run::new().changes("feed").watch(["status"]);
        lines(run, WebPage::scrape_stream(&client, posts())).await.1.len()
    };
    assert_eq!((changes().await, changes().await), (3, 0));
}

#[tokio::test]
async fn a_clock_that_was_ahead_is_not_trusted() {
    let shop = Shop::new(book);
    let ahead = Clock::default();
    ahead.advance(365 * DAY);
    let wrong = shop.builder().clock(ahead).build().await.unwrap();
    lines(Run::new().changes("feed"), Book::scrape_stream(&wrong, [1])).await.0.unwrap();

    let (_, changes) =
        lines(Run::new().changes("feed"), Book::scrape_stream(&shop.client().await, [1])).await;
    assert_eq!(changes[0]["before"], json!({"title": "Book 1, printing 1"}));
}

#[tokio::test]
async fn a_size_limit_evicts_no_state() {
    let folder = tempfile::tempdir().unwrap();
    let stores: [SharedStore; 2] = [
        Arc::new(MemoryStore::new().max_size(3000)),
        Arc::new(LocalStore::new(folder.path()).max_size(3000)),
    ];
    for store in stores {
        let shop = Shop::new(|_| Reply::html("<h1>Salt</h1>"));
        let client = shop.builder().cache(store.clone()).build().await.unwrap().with_refresh(true);
        for (id, changes) in [("mon", 60), ("mon", 0), ("tue", 0)] {
            let (ended, lines) =
                lines(night(id).changes("feed"), Book::scrape_stream(&client, 0..60)).await;
            assert_eq!((ended.is_ok(), lines.len()), (true, changes), "{store:?}");
        }
        assert!(store.evictions() > 0);
    }
}

#[tokio::test]
async fn unlisted_items_are_gone_only_if_the_inputs_were_read_whole() {
    let shop = Shop::new(|_| Reply::html("<h1>Salt</h1>"));
    let client = refreshing(&shop).await;
    let feed = async |id, inputs: Vec<Result<u32, Error>>| {
        let run = night(id).changes("feed").report_unlisted(true).max_failed(1);
        lines(run, ScrapeStream::<Book>::from_list(&client, stream::iter(inputs))).await.1
    };
    let is_gone = |line: &Value| line["change"] == "gone";
    feed("a", vec![Ok(1), Ok(2)]).await;
    let broken_off = Error::new(ErrorKind::Stopped, "the list is cut short");
    assert!(!feed("b", vec![Ok(1), Err(broken_off)]).await.iter().any(is_gone));
    assert!(
        !feed("c", vec![Ok(1), Err(Error::invalid_input("2x", "no"))]).await.iter().any(is_gone)
    );
    assert!(!feed("d", vec![]).await.iter().any(is_gone));

    let gone = json!({
        "number": 2, "url": "https://books.example/book/2",
        "change": "gone", "changed_fields": [], "unlisted": true,
    });
    assert_eq!(feed("e", vec![Ok(1)]).await, [gone]);
    assert_eq!(feed("f", vec![Ok(1)]).await, [] as [Value; 0]);
    assert_eq!(feed("g", vec![Ok(1), Ok(2)]).await[0]["change"], "new");
}

#[tokio::test]
async fn a_watched_field_that_the_other_source_lacks_is_counted() {
    let shop = Shop::new(|hit| match hit.query.is_empty() {
        true => Reply::html("<h1>Salt</h1><p>Ines Varga</p>"),
        false => Reply::bytes("text/plain", "1=Salt\n2=Salt"),
    });
    let client = refreshing(&shop).await;
    let is_warned = async |source| {
        let run = Run::new().changes("feed").watch(["title", "narrator"]);
        let results = Parser::<3>::scrape_stream(&client.with_source(source), 1..=2);
        let warnings = lines(run, results).await.0.unwrap();
        warnings.iter().any(|warning| warning.contains("than the last one: narrator (2);"))
    };
    let sources = [Source::Page, Source::Catalog, Source::Catalog, Source::Page];
    for (source, expected) in sources.into_iter().zip([false, true, true, false]) {
        assert_eq!(is_warned(source).await, expected);
    }
}

#[tokio::test]
async fn a_second_user_of_a_feed_is_refused() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    let mut first = client.changes("feed").track(Book::scrape_stream(&client, 1..=2));
    first.next().await.unwrap().unwrap();

    let other = shop.client().await;
    let ended = lines(Run::new().changes("feed"), Book::scrape_stream(&other, [3])).await;
    assert_eq!(ended, (Err(RunErrorKind::NotStarted), vec![]));
    let mut second = other.changes("feed").track(Book::scrape_stream(&other, [3]));
    assert_eq!(kind(second.next().await.unwrap()), ErrorKind::Stopped);
    let mut same_client = client.changes("feed").track(Book::scrape_stream(&client, [3]));
    same_client.next().await.unwrap().unwrap();
}

#[tokio::test]
async fn a_run_that_the_site_holds_up_is_waiting_and_one_that_is_dropped_has_stopped() {
    let shop = Shop::new(|_| Reply::status(429).header("retry-after", "200"));
    let client = shop.builder().max_retries(1).build().await.unwrap();
    let reaches = async |state| loop {
        match client.job_status("nightly").await.unwrap() {
            Some(job) if job.run.state == state => return job.run,
            _ => tokio::time::sleep(Duration::from_millis(20)).await,
        }
    };
    let waiting = tokio::select! {
        ended = lines(night("mon"), Book::scrape_stream(&client, [1])) => panic!("{ended:?}"),
        waiting = reaches(RunState::Waiting) => waiting,
    };
    assert!(waiting.reason.unwrap().contains("429"));
    assert!(waiting.waiting_until.unwrap() > shop.clock.now() + Duration::from_secs(100));
    assert_eq!(reaches(RunState::Stopped).await.reason.unwrap(), "it was cancelled");
}

#[tokio::test]
async fn a_malformed_id_stops_counting_once_the_list_is_corrected() {
    let shop = Shop::new(book);
    let client = refreshing(&shop).await;
    let end = async |inputs: Vec<Result<u32, Error>>| {
        lines(night("mon"), ScrapeStream::<Book>::from_list(&client, stream::iter(inputs))).await.0
    };
    end(vec![Ok(1), Err(Error::invalid_input("x", "not a number"))]).await.unwrap_err();
    assert_eq!(end(vec![]).await, Err(RunErrorKind::TooManyFailed));
    end(vec![Ok(1)]).await.unwrap();
}

#[tokio::test]
async fn what_a_job_cached_before_it_was_reset_is_not_skipped_as_fresh() {
    let shop = Shop::new(book);
    let client = shop.client().await.with_ordered(true);
    Book::scrape(&client, 1).await.unwrap();
    let run = || night("mon").skip_fresh(true);
    lines(run().min_found(9), Book::scrape_stream(&client, 1..=3)).await.0.unwrap_err();
    client.reset_job("nightly").await.unwrap();
    assert_eq!(numbers(&lines(run(), Book::scrape_stream(&client, 1..=3)).await.1), [2, 3]);
}
