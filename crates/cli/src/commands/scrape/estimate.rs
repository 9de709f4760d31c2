//! The progress of a scrape, and its total.

use std::sync::{Arc, OnceLock};

use scraped::{Client, ErrorKind, Summary};

use crate::list::ReadProgress;
use crate::progress::Progress;

/// How many results there will be: estimated from the list's size, until all of it is read.
pub(super) struct TotalEstimate {
    pub(super) progress: Arc<ReadProgress>,
    pub(super) distinct: Arc<OnceLock<u64>>,
}

impl TotalEstimate {
    fn total(&self, summary: &Summary) -> Option<u64> {
        let bad_rows = summary.failed.get(&ErrorKind::InvalidInput).unwrap_or(&0);
        let from_size = || Some(self.progress.expected()?.saturating_sub(summary.already_done));
        let inputs = self.distinct.get().map(|distinct| distinct + bad_rows).or_else(from_size)?;
        Some(inputs + summary.linked)
    }

    /// Shows the client's progress until `work` ends.
    pub(super) async fn show_progress<T>(
        &self,
        client: &Client,
        mut work: impl Future<Output = T> + Unpin,
    ) -> T {
        let mut progress = Progress::new();
        let mut ticks = Progress::ticks();
        loop {
            tokio::select! {
                biased;
                _ = ticks.tick() => {
                    let summary = client.summary();
                    let total = self.total(&summary);
                    let wait = summary.waiting.as_ref();
                    progress.show(summary.total(), summary.failures(), total, wait);
                }
                output = &mut work => return output,
            }
        }
    }
}
