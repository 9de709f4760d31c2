//! A reply of the catalog, fetched and cached through the client like any page.

use std::time::Duration;

use scraped_amazon::Marketplace;
use scraped_amazon::shop::{self, Target};
use scraped_model::{
    Client, Error, ModelSettings, Page, ParseError, Record, Request, ScrapedModel, Source, Url,
    Verdict,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::api::{self, CatalogOptions};

/// Rankings and new releases change by the hour.
const LIFETIME: Duration = Duration::from_secs(15 * 60);

/// What a request asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Subject {
    /// Products, with the fields that the client's [`CatalogOptions`] name.
    Products,
    /// Products, with the fields that the URL names.
    Relationships,
    Categories,
}

pub(super) struct CatalogQuery {
    pub(super) marketplace: Marketplace,
    pub(super) url: Url,
    pub(super) subject: Subject,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Reply {
    pub(super) request_url: Url,
    pub(super) json: Value,
}

impl CatalogQuery {
    pub(super) async fn fetch(self, client: &Client) -> Result<Record<Self>, Error> {
        Target::AudibleProduct.check_marketplace(self.marketplace)?;
        // The reply is this model's page, whatever source the caller wants for products.
        let client = client.with_source(Source::Page).with_lifetime(LIFETIME);
        Self::scrape(&client, self).await
    }
}

impl ScrapedModel for CatalogQuery {
    type Input = Self;
    type Identity = Url;
    type Data = Reply;

    const CACHE_RECORDS: bool = false;

    fn from_input(query: Self) -> Self {
        query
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

    fn parse_html(&self, page: &Page) -> Result<Reply, ParseError> {
        let json: Value = serde_json::from_str(page.html())?;
        if self.subject != Subject::Categories {
            api::products(&json)?;
        } else if !json["categories"].is_array() {
            return Err(api::lacks("categories", &json));
        }
        Ok(Reply { request_url: page.final_url().clone(), json })
    }

    fn name() -> &'static str {
        "audible_listing"
    }

    fn request(&self, settings: &ModelSettings) -> Request {
        let url = match self.subject {
            Subject::Products => CatalogOptions::add_to(self.url(), settings),
            Subject::Relationships | Subject::Categories => self.url(),
        };
        api::request(url, self.marketplace)
    }

    fn former_url(&self) -> Option<Url> {
        (self.subject == Subject::Products).then(|| CatalogOptions::add_former_to(self.url()))
    }

    fn recognise(&self, page: &Page) -> Verdict {
        if page.status() == 400
            && self.subject == Subject::Products
            && let Some(url) = CatalogOptions::without_rejected_groups(page)
        {
            return Verdict::Moved(url);
        }
        shop::recognise_json(page)
    }
}
