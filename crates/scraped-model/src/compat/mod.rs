//! What the Python packages scraperator and ghostscraper stored.

pub(crate) mod ghostscraper;
pub(crate) mod scraperator;
