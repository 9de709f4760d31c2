//! A record together with the facts that are stored beside it.

use std::any::TypeId;
use std::time::Duration;

use derive_where::derive_where;

use crate::freshness::{Age, Parser, RecordAge};
use crate::record::{Fields, FilledFields};
use crate::{Error, Page, Record, ScrapedModel};

/// The parser version of a record that scraperator made.
pub(super) const SCRAPERATOR: u32 = 0;

/// The cache that a record came from, and the store's tier.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Hit {
    Record(Option<&'static str>),
    Page(Option<&'static str>),
}

#[derive_where(Clone)]
pub(crate) struct RecordEntry<M: ScrapedModel> {
    pub(crate) record: Record<M>,
    pub(crate) filled: Option<FilledFields>,
    pub(crate) hit: Option<Hit>,
    /// Whether it is the catalog's record in place of the page's. This is not stored.
    pub(crate) is_fallback: bool,
    pub(crate) fingerprint: Option<u64>,
    pub(crate) declared_lifetime: Option<Duration>,
    /// A digest of the image settings under which the record's image was stored.
    pub(crate) image_stamp: Option<String>,
}

impl<M: ScrapedModel> RecordEntry<M> {
    /// The entry for a record that the current parser made.
    pub(crate) fn new(mut record: Record<M>) -> Result<Self, Error> {
        record.provenance.parser = M::PARSER_VERSION;
        let filled = |data: &M::Data| {
            let json = serde_json::value::to_raw_value(data)?;
            let fields = Fields::of_data::<M::Data>(Some(&json))?;
            Ok(FilledFields::new(&fields, M::layout(data).map(Into::into), M::usual_fields(data)))
        };
        // A whole page has no fields to watch, and is costly to serialise.
        let has_fields = TypeId::of::<M::Data>() != TypeId::of::<Page>();
        let filled = record.data.as_ref().filter(|_| has_fields).map(filled).transpose();
        let filled = filled.map_err(|cause| record.unwritable(cause))?;
        Ok(Self {
            record,
            filled,
            hit: None,
            is_fallback: false,
            fingerprint: M::PARSER_FINGERPRINT,
            declared_lifetime: None,
            image_stamp: None,
        })
    }

    /// Fingerprints have no order, so a record with another one is neither older nor newer.
    pub(crate) fn has_current_fingerprint(&self) -> bool {
        self.fingerprint == M::PARSER_FINGERPRINT
    }

    pub(crate) fn age(&self) -> RecordAge {
        let (found, fetched_at) = (self.record.data.is_some(), self.record.cached_at);
        let parser = match self.record.provenance.parser {
            version if version >= M::PARSER_VERSION => Parser::Current,
            SCRAPERATOR => Parser::Scraperator,
            _ => Parser::Older,
        };
        RecordAge(Age { found, fetched_at, declared_lifetime: self.declared_lifetime }, parser)
    }

    /// Takes over the stored image of an earlier record that had the same image URL.
    pub(crate) fn inherit_image(&mut self, earlier: Option<&Self>) {
        let same = |earlier: &&Self| earlier.record.image_url() == self.record.image_url();
        let Some(earlier) = earlier.filter(same) else { return };
        let record = &mut self.record;
        record.image_s3_key.clone_from(&earlier.record.image_s3_key);
        record.image_is_placeholder =
            record.image_is_placeholder.or(earlier.record.image_is_placeholder);
        self.image_stamp.clone_from(&earlier.image_stamp);
    }
}
