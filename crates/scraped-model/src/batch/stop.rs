//! When a batch must stop before its end.

use super::BatchOptions;
use crate::report::Reporter;
use crate::{AnyRecord, Error};

#[derive(Default)]
pub(super) struct StopPolicy {
    /// The results since the last fetched record that a refusal may have caused.
    refused_results: u32,
}

impl StopPolicy {
    /// The reason to stop after this result, if there is one.
    pub(super) fn check(
        &mut self,
        options: &BatchOptions,
        reporter: &Reporter,
        result: &Result<AnyRecord, Error>,
    ) -> Option<String> {
        match result {
            Err(error) if options.fail_fast => {
                return Some(format!("at the first error (fail-fast): {error}"));
            }
            Err(error) if !error.is_refusal() => return None,
            // A stale record may stand in for a refused fetch.
            Err(_) | Ok(AnyRecord { stale: true, .. }) => {
                self.refused_results = self.refused_results.saturating_add(1)
            }
            Ok(AnyRecord { cache_hit: false, .. }) => self.refused_results = 0,
            Ok(_) => {}
        }
        // One refusal by a catalog fails many items, so the downloads must agree.
        let max = options.max_blocks;
        if max > 0 && self.refused_results.min(reporter.refusals_in_a_row()) >= max {
            let remedy = match result.as_ref().err().and_then(Error::response_code) {
                Some(401) => "check the login or token",
                Some(407) => "check the proxy's user name and password",
                _ => "wait, then run the rest at a lower rate",
            };
            return Some(format!("the site refused {max} requests in a row; {remedy}"));
        }
        None
    }
}
