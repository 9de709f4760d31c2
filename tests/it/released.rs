//! What the releases have that `cargo-semver-checks` does not see: hidden items, re-exports of other
//! crates, and the types in signatures. This file only has to compile.

#![allow(dead_code, unused_imports)]

use scraped::amazon::shop::{
    Select, Target, decoded, html_text, is_stock_image, is_url, is_wall_heading, line, one_line,
    photo_url, recognise_json, refuse_unless_page, web_address,
};
use scraped::amazon::{Asin, Marketplace, css};
use scraped::fetch::{Downloader, FetchMode, Panicked, run_blocking};
#[cfg(feature = "queue")]
use scraped::queue;
use scraped::scraper::{ElementRef, Html, Selector};
#[cfg(any(feature = "dynamodb", feature = "s3"))]
use scraped::store::aws;
use scraped::{
    Acknowledger, Catalog, Client, ClientBuilder, Clock, Error, ErrorKind, Event, EventKind,
    FieldCounts, Freshness, ImageRule, Job, JobProgress, Latency, Lifetime, ModelSettings, Page,
    ParseError, Record, Request, Rule, Schedule, ScrapeStream, ScrapedModel, Seen, Source,
    StoreSource, Summary, Timestamp, Url, UrlPattern, Verdict, WebPage, audible, image_difference,
    normalise_url, store, upkeep,
};

async fn client_and_seen(client: &Client) -> bool {
    let () = client.finish_refreshes().await;
    Seen::within(8).is_new("key")
}

async fn blocking() -> Result<u8, Panicked> {
    run_blocking(|| 1).await
}

fn panicked(error: &Panicked) -> Box<dyn std::error::Error + Send + Sync> {
    Box::new(error.clone())
}

fn way_of<'a>(downloader: &'a Downloader, request: &Request) -> (FetchMode, &'a str) {
    downloader.way_of(request)
}

#[cfg(any(feature = "dynamodb", feature = "s3"))]
async fn aws_config() -> Result<String, store::Error> {
    use aws::error;
    let config: aws::SdkConfig = aws::load_config(Some("region"), None).await?;
    Ok(aws::whereabouts(&config))
}

fn markup(html: &Html, element: ElementRef<'_>) -> [Option<String>; 7] {
    let selector: &'static Selector = css!("h1");
    [
        html.all(selector).find_map(line),
        html.first(selector).and_then(line),
        element.first_line(selector),
        one_line("text"),
        decoded("text"),
        html_text("text"),
        photo_url("text"),
    ]
}

fn addresses(target: Target, store: Marketplace, id: Asin) -> Result<(), Error> {
    use Target::{AmazonAuthor, AudibleAuthor, AudibleProduct, AudibleSeries};
    let [url, _]: [Url; 2] = [target.home(store), target.url(store, id)];
    let _: [Option<Marketplace>; 2] = [target.store_of(&url), Some(target.check_store(store)?)];
    let _: [Option<(Marketplace, Asin)>; 2] = [target.locate(&url), target.recover("model", "key")];
    let _: [(Marketplace, Asin); 2] = [target.parse_url("url")?, target.parse_input("id", store)?];
    let _: (bool, bool, Option<Url>) = (is_url("url"), is_stock_image(&url), web_address("url"));
    let _: Request = Target::request(url, store);
    Ok(())
}

fn recognition(target: Target, page: &Page) -> Result<(), ParseError> {
    refuse_unless_page(target.recognise(page, || target.may_be_listing(page)))?;
    let _: bool = is_wall_heading("heading");
    refuse_unless_page(recognise_json(page))
}

mod release_0_1_1 {
    use std::collections::BTreeMap;

    use futures::Stream;
    use scraped::amazon::shop::Select as ShopSelect;
    use scraped::audible::{Asin, AuthorIdentity, Date, Marketplace};
    #[cfg(feature = "derive")]
    use scraped::extract::Extract as ExtractTrait;
    use scraped::fetch::{
        Bytes, HeaderMap, HeaderName, HeaderValue, Method, Url, async_trait, header, scraper,
    };
    #[cfg(feature = "server")]
    use scraped::server::{ServedModel, Server, axum};
    use scraped::store::{Bytes as StoreBytes, async_trait as store_async_trait};
    #[cfg(feature = "testing")]
    use scraped::testing::{Hit, Reply, Site};
    use scraped::{
        Acknowledger, Activity, ChangeKind, ChangeTracker, Changed, Client, Error, ErrorKind, Job,
        JobProgress, JobStatus, Paginated, Record, ScrapeStream, ScrapedModel, Select, Sitemap,
        SitemapEntry, StoreHealth, Summary, Timestamp, Uncommitted, css,
    };

    #[cfg(feature = "derive")]
    #[derive(scraped::Extract)]
    struct Derived {
        #[extract(css = "h1")]
        title: String,
    }

    async fn jobs(client: &Client) -> Result<(), Error> {
        let _: Client = client.with_job("name").with_job(Job::new(String::new()).manual());
        let _: Option<JobProgress> = client.job_progress("name").await?;
        let _: Option<JobStatus> = client.job_status("name").await?;
        let _: Vec<JobStatus> = client.jobs().await?;
        let _: Vec<Error> = client.job_failures("name").await?;
        let _: u64 = client.give_up_job_failures("name").await?;
        let _: bool = client.reset_job("name").await?;
        Ok(())
    }

    fn job_status(status: JobStatus) {
        let progress: JobProgress = status.progress;
        let _: String = progress.name;
        let _: [u64; 3] = [progress.done, progress.failed, progress.total];
        let _: bool = progress.finished;
        let _: [Timestamp; 2] = [progress.started_at, progress.updated_at];

        let activity: Activity = status.activity;
        let _: [u64; 3] = [activity.results, activity.failures, activity.cache_hits];
        let _: [u64; 2] = [activity.requests, activity.refusals];
        let _: BTreeMap<String, (u64, BTreeMap<String, u64>)> = activity.fields;
    }

    async fn stream<M: ScrapedModel>(mut stream: ScrapeStream<M>, identity: &M::Identity) {
        let _: Option<Result<Record<M>, Error>> = stream.next().await;
        let acknowledger: Acknowledger<M> = stream.acknowledger();
        let () = acknowledger.acknowledge(identity).await;

        let summary: Summary = stream.close().await;
        let _: Activity = Activity::from(&summary);
        let _: BTreeMap<ErrorKind, u64> = summary.failed;
        let _: Vec<String> = summary.warnings;
        let _: Option<String> = summary.stopped;
    }

    async fn changes<M: ScrapedModel>(client: &Client, batch: Vec<Record<M>>) -> Result<(), Error> {
        let tracker: ChangeTracker = client.changes("name").watch(["field"]);
        let compared: Vec<(Option<Changed<M>>, Uncommitted)> = tracker.compare(batch).await?;
        for (changed, uncommitted) in compared {
            if let Some(changed) = changed {
                let _: String = changed.to_json()?;
                let _: Record<M> = changed.record;
                let _: ChangeKind = changed.change;
                let _: Vec<String> = changed.changed_fields;
            }
            let () = tracker.commit(vec![uncommitted]).await?;
        }
        Ok(())
    }

    fn tracked<M: ScrapedModel>(
        tracker: ChangeTracker,
        results: ScrapeStream<M>,
    ) -> impl Stream<Item = Result<Changed<M>, Error>> + Send + Unpin {
        tracker.track(results)
    }

    async fn health(client: &Client) {
        let stores: Vec<StoreHealth> = client.check_stores().await;
        for store in stores {
            let _: [&'static str; 2] = [store.role, store.kind];
            let _: Option<String> = store.error;
        }
    }
}
