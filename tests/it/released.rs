//! Names of release 0.1.0 that `cargo-semver-checks` does not see: hidden items, and the facade's
//! re-exports of other crates. This file only has to compile.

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
