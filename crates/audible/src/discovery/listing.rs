//! A reply that lists products, fetched through the client like any page.

use std::time::Duration;

use scraped_amazon::Marketplace;
use scraped_amazon::shop::{self, Target};
use scraped_model::{
    Client, Error, ModelSettings, Page, ParseError, Record, Request, ScrapedModel, Url, Verdict,
};
use serde_json::Value;

use crate::api::{product, products, request};
use crate::fields::Links;
use crate::input::ProductInput;
use crate::json::id_of;
use crate::product::AudibleProduct;

/// Rankings and new releases change by the hour.
const LIFETIME: Duration = Duration::from_secs(15 * 60);

/// The model whose data is the reply's JSON.
struct Reply {
    marketplace: Marketplace,
    url: Url,
}

impl ScrapedModel for Reply {
    type Input = Self;
    type Identity = Url;
    type Data = Value;

    const CACHE_RECORDS: bool = false;

    fn from_input(reply: Self) -> Self {
        reply
    }

    fn identity(&self) -> Url {
        self.url()
    }

    fn cache_key(&self) -> String {
        self.url.to_string()
    }

    fn url(&self) -> Url {
        self.url.clone()
    }

    fn parse_html(&self, page: &Page) -> Result<Value, ParseError> {
        let reply = serde_json::from_str(page.html())?;
        products(&reply)?;
        Ok(reply)
    }

    fn name() -> &'static str {
        "audible_listing"
    }

    fn request(&self, _: &ModelSettings) -> Request {
        request(self.url(), self.marketplace)
    }

    fn recognise(&self, page: &Page) -> Verdict {
        shop::recognise_json(page)
    }
}

pub(super) struct Listing {
    links: Links,
    reply: Record<Reply>,
}

impl Listing {
    pub(super) async fn fetch(
        client: &Client,
        marketplace: Marketplace,
        url: Url,
    ) -> Result<Self, Error> {
        Target::AudibleProduct.check_marketplace(marketplace)?;
        let reply =
            Reply::scrape(&client.with_lifetime(LIFETIME), Reply { marketplace, url }).await?;
        Ok(Self { links: Links::new(marketplace), reply })
    }

    /// Whether the catalog answered 404.
    pub(super) fn is_missing(&self) -> bool {
        self.reply.not_found()
    }

    pub(super) fn total_results(&self) -> Option<usize> {
        self.reply.data.as_ref()?["total_results"].as_u64()?.try_into().ok()
    }

    pub(super) fn products(&self) -> &[Value] {
        self.reply.data.as_ref().and_then(|reply| products(reply).ok()).unwrap_or_default()
    }

    /// The record of each product that can be read.
    pub(super) fn records(&self) -> impl Iterator<Item = Record<AudibleProduct>> {
        self.products().iter().filter(|it| !product::is_series(it)).filter_map(|product| {
            let record = self.record(product);
            if record.is_none() {
                let (url, asin) = (self.reply.url.as_str(), product["asin"].as_str());
                tracing::warn!(url, asin, "left out a listed product that has no id or title");
            }
            record
        })
    }

    fn record(&self, product: &Value) -> Option<Record<AudibleProduct>> {
        let item =
            AudibleProduct::from_input(ProductInput::new(self.links.marketplace, id_of(product)?));
        let mut record = Record::new(&item, Some(product::read(product, &self.links).ok()??));
        record.cache_hit = self.reply.cache_hit;
        record.cached_at = self.reply.cached_at;
        record.stale = self.reply.stale;
        Some(record)
    }
}
