//! The catalog API as a source of products.

use bytes::Bytes;
use scraped_amazon::shop::recognise_json;
use scraped_model::{Catalog, ModelSettings, Page, ParseError, Request, Url, Verdict};
use serde_json::Value;

use super::{AudibleProduct, scraperator};
use crate::api::{CatalogOptions, PAGE_SIZE, endpoint, product, products, request};
use crate::data::ProductData;
use crate::fields::Links;
use crate::json::id_of;

/// Products by their ids, fifty a request.
pub(crate) struct ProductCatalog;

impl ProductCatalog {
    pub(super) const NAME: &str = "audible_catalog";
}

impl Catalog<AudibleProduct> for ProductCatalog {
    fn batch_size(&self) -> usize {
        PAGE_SIZE
    }

    fn cache_key(&self, item: &AudibleProduct) -> String {
        format!("{}_{}_{}", Self::NAME, item.0.tld, item.0.asin)
    }

    fn group(&self, item: &AudibleProduct) -> String {
        item.0.tld.to_string()
    }

    fn request(&self, items: &[&AudibleProduct], settings: &ModelSettings) -> Request {
        let marketplace = items.first().map(|item| item.0.tld).unwrap_or_default();
        let ids: Vec<_> = items.iter().map(|item| item.0.asin.as_str()).collect();
        let url = endpoint(marketplace, &format!("catalog/products?asins={}", ids.join(",")));
        request(CatalogOptions::add_to(url, settings), marketplace)
    }

    // The same whatever the options, like the key of the record.
    fn part_key_url(&self, item: &AudibleProduct, _: &ModelSettings) -> Url {
        let url = endpoint(item.0.tld, &format!("catalog/products?asins={}", item.0.asin));
        CatalogOptions::add_former_to(url)
    }

    fn recognise(&self, reply: &Page) -> Verdict {
        recognise_json(reply)
    }

    fn split(
        &self,
        items: &[&AudibleProduct],
        reply: &Page,
    ) -> Result<Vec<Option<Bytes>>, ParseError> {
        let reply = serde_json::from_str(reply.html())?;
        let by_id: Vec<_> =
            products(&reply)?.iter().map(|product| (id_of(product), product)).collect();
        let part = |item: &&AudibleProduct| {
            let (_, product) = by_id.iter().find(|(id, _)| *id == Some(item.0.asin))?;
            Some(product.to_string().into())
        };
        Ok(items.iter().map(part).collect())
    }

    // A reply without a title does not show that the book has no page.
    fn is_complete(&self) -> bool {
        false
    }

    fn shared_fields(&self) -> &'static [&'static str] {
        &["title", "publisher", "released_on", "length_minutes"]
    }

    fn read_scraperator(
        &self,
        item: &AudibleProduct,
        record: &Value,
    ) -> Option<Result<ProductData, ParseError>> {
        scraperator::is_from_catalog(record)
            .then(|| scraperator::read(record, &Links::new(item.0.tld)))
    }

    fn parse(&self, item: &AudibleProduct, part: &Page) -> Result<Option<ProductData>, ParseError> {
        let options = CatalogOptions::of_request(part.url());
        product::read(&serde_json::from_slice(part.bytes())?, &Links::new(item.0.tld), &options)
    }
}
