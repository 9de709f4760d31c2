//! How scraperator's records differ from ours.
//!
//! They have no `_scraped` field, some are failures, and they are dated by their parse. One that
//! came from a catalog is stored under the key of the page's record.

use std::time::Duration;

use jiff::Timestamp;

use crate::util::json::{Fields, Unparsed};

/// The parser version that stands for scraperator.
pub(crate) const PARSER_VERSION: u32 = 0;

/// Why a record that [is a failure](is_failure) cannot be served.
pub(crate) const STORED_FAILURE: &str = "scraperator stored a failed scrape";

/// scraperator stores its failures, and takes every 4xx for "not found".
pub(crate) fn is_failure<'a>(
    fields: &Fields<'a, impl Unparsed<'a>>,
    found: bool,
    response_code: Option<u16>,
) -> bool {
    let is_outcome = matches!((found, response_code), (true, Some(200)) | (false, Some(404 | 410)));
    !is_outcome || fields.raw("scrape_attempts").is_some()
}

/// Whether a record may have been parsed from a page that was not imported along with it.
pub(crate) fn was_parsed_from(page_fetched_at: Timestamp, cached_at: Timestamp) -> bool {
    let delay = Duration::try_from(cached_at.duration_since(page_fetched_at)).unwrap_or_default();
    delay < Duration::from_mins(10)
}
