//! A firewall's page with status 200, for a model that knows nothing of firewalls.

use scraped_model::upkeep::Selection;
use scraped_model::{ErrorKind, Page, ParseError, ScrapedModel, Url, Verdict};
use scraped_testkit::site::{Hit, Reply};

use crate::support::*;

const WALL: &str = "<title>Pardon Our Interruption</title><h1>Pardon Our Interruption</h1>\
    <p>Something about your browser was odd.</p>";

/// Without `KNOWS_WALLS`, it stores what an earlier release did.
#[derive(Debug)]
struct Heading<const KNOWS_WALLS: bool>(u32);

impl<const KNOWS_WALLS: bool> ScrapedModel for Heading<KNOWS_WALLS> {
    type Input = u32;
    type Identity = u32;
    type Data = String;

    fn from_input(number: u32) -> Self {
        Self(number)
    }

    fn identity(&self) -> u32 {
        self.0
    }

    fn cache_key(&self) -> String {
        format!("heading_{}", self.0)
    }

    fn url(&self) -> Url {
        format!("https://books.example/book/{}", self.0).parse().unwrap()
    }

    fn parse_html(&self, page: &Page) -> Result<String, ParseError> {
        Ok(page.html().split("<h1>").nth(1).unwrap().split('<').next().unwrap().to_owned())
    }

    fn name() -> &'static str {
        "heading"
    }

    fn recognise(&self, page: &Page) -> Verdict {
        if KNOWS_WALLS { Verdict::of(page) } else { Verdict::Page }
    }
}

fn wall_at_first(hit: &Hit) -> Reply {
    if hit.nth == 0 { Reply::html(WALL) } else { book(hit) }
}

#[tokio::test]
async fn a_wall_is_an_error_and_nothing_of_it_is_stored() {
    let shop = Shop::new(wall_at_first);
    let error = Heading::<true>::scrape(&shop.client().await, 1).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Blocked);
    assert!(error.to_string().contains("blocked by Imperva's firewall"), "{error}");
    assert!(keys(&shop.records).await.is_empty() && keys(&shop.pages).await.is_empty());
}

#[tokio::test]
async fn a_stored_wall_is_a_miss_and_reparsing_deletes_its_record() {
    let shop = Shop::new(wall_at_first);
    let client = shop.client().await;
    Heading::<false>::scrape(&client, 1).await.unwrap();

    let upkeep = client.upkeep().model::<Heading<true>>();
    let report = upkeep.reparse(&Selection::all()).await.unwrap();
    assert!(report.failed[0].to_string().ends_with("is deleted"), "{report:?}");

    let offline = Heading::<true>::scrape(&client.with_offline(true), 1).await;
    assert_eq!(kind(offline), ErrorKind::NotCached);
    let record = Heading::<true>::scrape(&client, 1).await.unwrap();
    assert_eq!(record.data.unwrap(), "Book 1, printing 2");
}
