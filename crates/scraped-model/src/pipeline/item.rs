//! One thing to scrape, and the answer to it.

use std::any::TypeId;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::group::Membership;
use crate::cache::{Origin, Owner, StoredPage, record_format::FOREIGN_PARSER};
use crate::freshness::{Age, elapsed};
use crate::record::Fields;
use crate::report::Fill;
use crate::{Catalog, Client, Error, ErrorKind, Page, Record, Request, ScrapedModel, Source, Url};

pub(crate) struct Item<M: ScrapedModel> {
    pub(crate) model: Arc<M>,
    /// Set if the record is to come from there, and not from the item's page.
    pub(crate) catalog: Option<&'static dyn Catalog<M>>,
    pub(crate) key: String,
    pub(crate) url: Url,
    pub(super) group: OnceLock<Membership<M>>,
}

impl<M: ScrapedModel> Item<M> {
    pub(crate) fn new(model: Arc<M>, catalog: Option<&'static dyn Catalog<M>>) -> Self {
        let key = catalog.map_or_else(|| model.cache_key(), |catalog| catalog.cache_key(&model));
        Self { url: without_credentials(model.url()), model, catalog, key, group: OnceLock::new() }
    }

    /// The item, from the source that the client asks for.
    pub(crate) fn for_call(client: &Client, model: Arc<M>) -> Result<Self, Error> {
        match (client.call.source, M::catalog()) {
            (Source::Catalog, None) => {
                let problem = format!("{} has no catalog; use the source \"page\"", M::name());
                Err(blame(&*model, Error::new(ErrorKind::InvalidInput, problem)))
            }
            (Source::Catalog, catalog) => Ok(Self::new(model, catalog)),
            _ => Ok(Self::new(model, None)),
        }
    }

    /// The request for this item alone.
    pub(crate) fn request(&self, client: &Client) -> Request {
        match self.catalog {
            Some(catalog) => catalog.request(&[&self.model], client.model_settings()),
            None => self.model.request(client.model_settings()),
        }
    }

    pub(crate) fn origin(&self, client: &Client) -> Origin {
        Origin::of(&client.shared.downloader, &self.request(client))
    }

    pub(crate) fn page_key(&self, client: &Client) -> String {
        client.page_key(self.request(client).url(), self.catalog.is_some())
    }

    pub(crate) fn owner(&self) -> Owner {
        let identity = identity_json(&*self.model);
        Owner { model: M::name().to_owned(), identity, catalog: self.catalog.is_some() }
    }
}

fn identity_json<M: ScrapedModel>(model: &M) -> serde_json::Value {
    serde_json::to_value(model.identity()).unwrap_or_default()
}

/// Says which item an error belongs to.
pub(crate) fn blame<M: ScrapedModel>(model: &M, error: Error) -> Error {
    error.for_item(identity_json(model), without_credentials(model.url()))
}

pub(crate) fn without_credentials(mut url: Url) -> Url {
    // These fail only for URLs that cannot hold credentials.
    let _ = url.set_password(None);
    let _ = url.set_username("");
    url
}

/// The cache, and its tier, that an answer came from.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Hit {
    pub(crate) cache: &'static str,
    pub(crate) tier: Option<&'static str>,
}

impl Hit {
    pub(crate) const RECORDS: &str = "records";
    pub(crate) const PAGES: &str = "pages";
}

/// A record, with what the pipeline knows of it.
pub(crate) struct Answer<M: ScrapedModel> {
    pub(crate) record: Record<M>,
    pub(crate) fill: Option<Fill>,
    pub(crate) hit: Option<Hit>,
    pub(crate) parser: u32,
    pub(crate) declared_lifetime: Option<Duration>,
    /// The image settings under which the record's image was last dealt with.
    pub(crate) image_stamp: Option<String>,
}

impl<M: ScrapedModel> Answer<M> {
    /// The answer for a record that today's parser made.
    pub(crate) fn new(record: Record<M>) -> Result<Self, Error> {
        let fill = |data: &M::Data| {
            let json = serde_json::value::to_raw_value(data)?;
            let layout = M::layout(data).map(Into::into);
            Ok(Fill::new(&Fields::of_data::<M::Data>(&json)?, layout, M::usual_fields(data)))
        };
        // A whole page has no fields to watch, and is costly to serialise.
        let has_fields = TypeId::of::<M::Data>() != TypeId::of::<Page>();
        let fill = record.data.as_ref().filter(|_| has_fields).map(fill).transpose();
        Ok(Self {
            fill: fill.map_err(|cause| record.unwritable(cause))?,
            record,
            hit: None,
            parser: M::PARSER_VERSION,
            declared_lifetime: None,
            image_stamp: None,
        })
    }

    pub(crate) fn age(&self) -> Age {
        Age {
            found: self.record.data.is_some(),
            fetched_at: self.record.cached_at,
            declared_lifetime: self.declared_lifetime,
        }
    }

    pub(crate) fn is_outdated(&self) -> bool {
        self.parser < M::PARSER_VERSION
    }

    /// Whether this record was made from that page.
    pub(crate) fn came_from(&self, page: &StoredPage) -> bool {
        let (fetched_at, cached_at) = (page.header.fetched_at, self.record.cached_at);
        // scraperator dates a record by when it was parsed, which may be long after the fetch.
        let may_be_scraperators = page.header.origin == Origin::Imported
            || elapsed(fetched_at, cached_at) < Duration::from_mins(10);
        fetched_at == cached_at || (self.parser == FOREIGN_PARSER && may_be_scraperators)
    }

    /// Takes over the stored image of an earlier record that showed the same one.
    pub(crate) fn inherit_image(&mut self, earlier: Option<&Self>) {
        let image = |answer: &Self| answer.record.data.as_ref().and_then(M::image_url);
        let Some(earlier) = earlier.filter(|earlier| image(earlier) == image(self)) else { return };
        let record = &mut self.record;
        record.image_s3_key.clone_from(&earlier.record.image_s3_key);
        record.image_is_placeholder =
            record.image_is_placeholder.or(earlier.record.image_is_placeholder);
        self.image_stamp.clone_from(&earlier.image_stamp);
    }
}

impl<M: ScrapedModel> Clone for Answer<M> {
    fn clone(&self) -> Self {
        Self {
            record: self.record.clone(),
            fill: self.fill.clone(),
            image_stamp: self.image_stamp.clone(),
            ..*self
        }
    }
}
