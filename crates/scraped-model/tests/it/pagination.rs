use std::io::{Read, Seek};
use std::sync::Arc;

use futures::StreamExt;
use scraped_model::{Page, Paginated, ParseError, ScrapedModel, Url};
use scraped_testkit::site::{Reply, Site};

use crate::support::quick;

/// A page whose text is its title, then the link to the next page if there is one.
struct Shelf(Url);

impl ScrapedModel for Shelf {
    type Input = Url;
    type Identity = Url;
    type Data = Vec<String>;

    fn from_input(url: Url) -> Self {
        Self(url)
    }

    fn identity(&self) -> Url {
        self.0.clone()
    }

    fn cache_key(&self) -> String {
        format!("shelf_{}", self.0)
    }

    fn url(&self) -> Url {
        self.0.clone()
    }

    fn parse_html(&self, page: &Page) -> Result<Vec<String>, ParseError> {
        Ok(page.html().split(' ').map(String::from).collect())
    }
}

impl Paginated for Shelf {
    fn next_input(url: &Url, data: &Vec<String>) -> Option<Url> {
        url.join(data.get(1)?).ok()
    }
}

/// The results for a listing whose pages, from `/0`, have these texts, and the requests it made.
async fn pages(texts: &'static [&str], max_pages: usize, take: usize) -> (String, usize) {
    let site = Site::start(|hit| {
        match texts.get(hit.path.rsplit('/').next().unwrap().parse::<usize>().unwrap()) {
            Some(&"forbidden") => Reply::status(403),
            Some(text) => Reply::html(*text),
            None => Reply::status(404),
        }
    });
    let client = quick().mirror(site.url()).build().await.unwrap();
    let results = Shelf::scrape_pages(&client, "https://a.example/0".parse().unwrap(), max_pages);
    let shown = results.take(take).map(|result| match result {
        Ok(record) => record.data.map_or("none".into(), |data| data[0].clone()),
        Err(error) => error.kind().to_string(),
    });
    (shown.collect::<Vec<_>>().await.join(" "), site.hits().len())
}

#[tokio::test]
async fn pages_come_in_order_until_the_last_or_the_limit() {
    let three = &["A 1", "B 2", "C"];
    assert_eq!(pages(three, 3, 9).await, ("A B C".into(), 3));
    assert_eq!(pages(three, 2, 9).await, ("A B stopped".into(), 2));
    assert_eq!(pages(three, 3, 1).await, ("A".into(), 1));
    assert_eq!(pages(&["A 1"], 3, 9).await, ("A none".into(), 2));
}

#[tokio::test]
async fn a_listing_that_cannot_be_finished_ends_in_an_error() {
    assert_eq!(pages(&["A 1", "B 0"], 9, 9).await, ("A B stopped".into(), 2));
    assert_eq!(pages(&["A 1", "A 1"], 9, 9).await, ("A stopped".into(), 2));
    let wall = &["A 1", "<h1>Check</h1><div class=g-recaptcha></div>"];
    assert_eq!(pages(wall, 9, 9).await, ("A blocked".into(), 2));
    assert_eq!(pages(&["A 1", "forbidden"], 9, 9).await, ("A blocked".into(), 2));
    assert_eq!(pages(&["A //b.example/1", "B"], 9, 9).await, ("A disallowed".into(), 1));
}

#[tokio::test]
async fn a_next_page_that_does_not_exist_is_a_warning() {
    let log = Arc::new(tempfile::tempfile().unwrap());
    // With one subscriber, a thread that has none would disable the warning for all.
    let _second = tracing::Dispatch::new(tracing_subscriber::Registry::default());
    let subscriber = tracing_subscriber::fmt().with_writer(Arc::clone(&log)).finish();
    let _guard = tracing::subscriber::set_default(subscriber);
    assert_eq!(pages(&["A 1"], 3, 9).await, ("A none".into(), 2));

    let mut said = String::new();
    (&*log).rewind().unwrap();
    (&*log).read_to_string(&mut said).unwrap();
    assert!(said.contains("its next page, https://a.example/1, does not exist"), "{said}");
}
