//! What `scraped try` shows of a page. Nothing here is used in a scrape.

mod explain;
mod find;
mod query;

pub use self::explain::{FieldReport, explain};
pub use self::find::{Suggestion, find};
pub use self::query::Query;
