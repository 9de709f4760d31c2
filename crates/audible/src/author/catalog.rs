//! The catalog's contributors endpoint as a source of authors.

use bytes::Bytes;
use scraped_amazon::shop::{html_text, photo_url, recognise_json};
use scraped_model::{Catalog, ModelSettings, Page, ParseError, Request, Verdict};
use serde_json::Value;

use super::AudibleAuthor;
use crate::data::{AudibleAuthorData, ProductSource};
use crate::{api, json};

/// Authors by their ids, one a request.
pub(super) struct ContributorCatalog;

impl ContributorCatalog {
    pub(super) const NAME: &str = "audible_contributor";
}

impl Catalog<AudibleAuthor> for ContributorCatalog {
    fn batch_size(&self) -> usize {
        1
    }

    fn cache_key(&self, author: &AudibleAuthor) -> String {
        format!("{}_{}_{}", Self::NAME, author.0.tld, author.0.author_id)
    }

    fn group(&self, author: &AudibleAuthor) -> String {
        author.0.tld.to_string()
    }

    fn request(&self, authors: &[&AudibleAuthor], _: &ModelSettings) -> Request {
        let marketplace = authors.first().map(|author| author.0.tld).unwrap_or_default();
        let id = authors.first().map_or("", |author| author.0.author_id.as_str());
        let path = format!("catalog/contributors/{id}?locale={}", marketplace.locale());
        api::request(api::endpoint(marketplace, &path), marketplace)
    }

    fn recognise(&self, reply: &Page) -> Verdict {
        recognise_json(reply)
    }

    fn split(&self, _: &[&AudibleAuthor], reply: &Page) -> Result<Vec<Option<Bytes>>, ParseError> {
        let reply: Value = serde_json::from_str(reply.html())?;
        let contributor =
            reply.get("contributor").ok_or_else(|| api::lacks("contributor", &reply))?;
        Ok(vec![Some(contributor.to_string().into())])
    }

    // We have no real reply of this endpoint, so its "not found" is not trusted.
    fn is_complete(&self) -> bool {
        false
    }

    fn parse(
        &self,
        _: &AudibleAuthor,
        part: &Page,
    ) -> Result<Option<AudibleAuthorData>, ParseError> {
        let contributor: Value = serde_json::from_slice(part.bytes())?;
        // An unknown id is a contributor without a name.
        Ok(json::text(&contributor["name"]).map(|name| AudibleAuthorData {
            name,
            image_url: contributor["profile_image_url"].as_str().and_then(photo_url),
            description: contributor["bio"].as_str().and_then(html_text),
            audiobooks: None,
            source: Some(ProductSource::Catalog),
        }))
    }
}
