//! The query that Audible's pages are asked for with.

use scraped_amazon::Marketplace;
use scraped_amazon::shop::Target;
use scraped_model::{ModelSettings, Request, Url};

/// The query added to every request for an Audible page; a record's `url` does not show it.
///
/// The default, `overrideBaseCountry=true&ipRedirectOverride=true`, keeps the marketplace from
/// sending a visitor from abroad to their own country's home page. Set another with
/// [`ClientBuilder::model_setting`](scraped_model::ClientBuilder::model_setting).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct AudibleParams(String);

impl AudibleParams {
    /// A query such as `a=1&b=2`. An empty one adds nothing.
    pub fn new(query: impl AsRef<str>) -> Self {
        Self(query.as_ref().trim().trim_start_matches('?').to_owned())
    }
}

impl Default for AudibleParams {
    fn default() -> Self {
        Self::new("overrideBaseCountry=true&ipRedirectOverride=true")
    }
}

pub(crate) fn page_request(
    mut url: Url,
    marketplace: Marketplace,
    settings: &ModelSettings,
) -> Request {
    let AudibleParams(query) = settings.get().cloned().unwrap_or_default();
    url.set_query(Some(query.as_str()).filter(|query| !query.is_empty()));
    Target::request(url, marketplace)
}
