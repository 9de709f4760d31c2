//! A record together with the facts that are stored beside it.

use std::time::Duration;

use crate::compat::scraperator;
use crate::freshness::{Age, Parser};
use crate::record::FilledFields;
use crate::util::json::Fields;
use crate::{AnyModel, AnyRecord, AnyValue, Error, Page};

/// The cache that a record came from, and the store's tier.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Hit {
    Record(Option<&'static str>),
    Page(Option<&'static str>),
}

#[derive(Clone)]
pub(crate) struct RecordEntry {
    pub(crate) record: AnyRecord,
    pub(crate) filled: Option<FilledFields>,
    pub(crate) hit: Option<Hit>,
    /// Whether it is the catalog's record in place of the page's. This is not stored.
    pub(crate) is_fallback: bool,
    pub(crate) fingerprint: Option<u64>,
    pub(crate) declared_lifetime: Option<Duration>,
    /// A digest of the image settings under which the record's image was stored.
    pub(crate) image_stamp: Option<String>,
}

impl RecordEntry {
    /// The entry for a record that the current parser made.
    pub(crate) fn new(mut record: AnyRecord) -> Result<Self, Error> {
        record.provenance.parser = record.model.parser_version();
        // A whole page has no fields to watch, and is costly to serialise.
        let data = record.data.as_ref().filter(|data| data.downcast_ref::<Page>().is_none());
        let filled = data.map(|data| filled_fields(&record.model, data)).transpose();
        let filled = filled.map_err(|cause| record.unwritable(cause))?;
        Ok(Self {
            fingerprint: record.model.parser_fingerprint(),
            record,
            filled,
            hit: None,
            is_fallback: false,
            declared_lifetime: None,
            image_stamp: None,
        })
    }

    /// Fingerprints have no order, so a record with another one is neither older nor newer.
    pub(crate) fn has_current_fingerprint(&self) -> bool {
        self.fingerprint == self.record.model.parser_fingerprint()
    }

    pub(crate) fn age(&self) -> Age {
        Age {
            found: self.record.data.is_some(),
            fetched_at: self.record.cached_at,
            declared_lifetime: self.declared_lifetime,
        }
    }

    pub(crate) fn parser(&self) -> Parser {
        match self.record.provenance.parser {
            version if version >= self.record.model.parser_version() => Parser::Current,
            scraperator::PARSER_VERSION => Parser::Scraperator,
            _ => Parser::Older,
        }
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

fn filled_fields(model: &AnyModel, data: &AnyValue) -> serde_json::Result<FilledFields> {
    let json = data.json().to_raw_json()?;
    let fields = Fields::of_data(data.json(), &json)?;
    let layout = model.layout(data).map(Into::into);
    Ok(FilledFields::new(&fields, layout, model.usual_fields(data)))
}
