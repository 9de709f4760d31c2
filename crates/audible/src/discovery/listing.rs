//! A reply that lists products.

use scraped_amazon::Marketplace;
use scraped_model::{Client, Error, Record, ScrapedModel, Url};
use serde_json::Value;

use super::reply::{CatalogQuery, Subject};
use crate::api::{CatalogOptions, product, products};
use crate::fields::Links;
use crate::input::ProductInput;
use crate::json::id_of;
use crate::product::AudibleProduct;

pub(super) struct Listing {
    links: Links,
    reply: Record<CatalogQuery>,
}

impl Listing {
    pub(super) async fn fetch(
        client: &Client,
        marketplace: Marketplace,
        url: Url,
        subject: Subject,
    ) -> Result<Self, Error> {
        let reply = CatalogQuery { marketplace, url, subject }.fetch(client).await?;
        Ok(Self { links: Links::new(marketplace), reply })
    }

    /// Whether the catalog answered 404.
    pub(super) fn is_missing(&self) -> bool {
        self.reply.not_found()
    }

    pub(super) fn total_results(&self) -> Option<usize> {
        self.reply.data.as_ref()?.json["total_results"].as_u64()?.try_into().ok()
    }

    pub(super) fn products(&self) -> &[Value] {
        self.reply.data.as_ref().and_then(|reply| products(&reply.json).ok()).unwrap_or_default()
    }

    /// The record of each product that can be read.
    pub(super) fn records(&self) -> impl Iterator<Item = Record<AudibleProduct>> {
        self.products().iter().filter(|product| !product::is_series(product)).filter_map(
            |product| {
                let record = self.record(product);
                if record.is_none() {
                    let url = self.reply.url.as_str();
                    let asin = product["asin"].as_str();
                    tracing::warn!(url, asin, "left out a listed product that has no id or title");
                }
                record
            },
        )
    }

    fn record(&self, product: &Value) -> Option<Record<AudibleProduct>> {
        let item =
            AudibleProduct::from_input(ProductInput::new(self.links.marketplace, id_of(product)?));
        let options = CatalogOptions::of_request(&self.reply.data.as_ref()?.request_url);
        let Ok(Some(data)) = product::read(product, &self.links, &options) else { return None };
        let mut record = Record::new(&item, Some(data));
        record.cache_hit = self.reply.cache_hit;
        record.cached_at = self.reply.cached_at;
        record.stale = self.reply.stale;
        Some(record)
    }
}
