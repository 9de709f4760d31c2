//! How a response is judged, and what a download gives.

use std::sync::Arc;

use crate::{Page, Verdict};

/// Gives the verdict on each response, whatever its status. It runs off the async threads.
pub type Recognise = Arc<dyn Fn(&Page) -> Verdict + Send + Sync>;

/// A download that has an answer worth keeping.
#[derive(Debug, Clone)]
pub enum Download {
    /// The page asked for.
    Found(Page),
    /// Status 404 or 410, or the site's own "not found" page.
    NotFound(Page),
    /// Status 304, to a request with `If-None-Match` or `If-Modified-Since`.
    NotModified(Page),
}
