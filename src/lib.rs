//! Turns web pages into typed records for data pipelines.

pub use scraped_amazon as amazon;
pub use scraped_audible as audible;
pub use scraped_fetch as fetch;
pub use scraped_fetch::scraper;
pub use scraped_model::*;
#[cfg(feature = "queue")]
pub use scraped_queue as queue;
pub use scraped_store as store;
