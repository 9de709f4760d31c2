//! A caller's view of the pause on one host's pages.

use std::sync::Arc;
use std::time::Duration;

use super::{Admission, Host, Refusal};
use crate::Error;

/// The circuit breaker for one host's pages.
pub struct PagePause {
    pub(crate) host: Arc<Host>,
    pub(crate) max_retry_after: Duration,
}

impl PagePause {
    /// The host's name, with its port if it has one.
    pub fn host(&self) -> &str {
        self.host.name()
    }

    /// Says whether one more item may ask for its page.
    pub fn admit(&self) -> Admission<'_> {
        let next_turn = self.host.pace().next_start();
        self.host.page_refusals.admit(next_turn)
    }

    /// The latest refusal, if pages are paused.
    pub fn refusal(&self) -> Option<Arc<Refusal>> {
        self.host.page_refusals.refusal()
    }

    /// Is `true` once for each pause, for the caller who is to tell the user of it.
    pub fn claim_report(&self) -> bool {
        self.host.page_refusals.claim_report()
    }

    /// Takes over the refusal that paused an earlier process, with what is left of its wait.
    pub fn recall(&self, refusal: Error) {
        if let Some(wait) = refusal.retry_after()
            && wait <= self.max_retry_after
        {
            self.host.pace().pause(wait);
        }
        self.host.page_refusals.recall(refusal);
    }
}

impl std::fmt::Debug for PagePause {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("PagePause").field(&self.host()).finish()
    }
}
