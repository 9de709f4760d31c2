//! Downloads that count towards a call, and stay within its budget.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use scraped_fetch::{Download, Downloader, FetchEvent, Recognise};

use crate::engine::report::{Count, Reporter};
use crate::{Error, ErrorKind, EventKind, Request, Url};

#[derive(Clone)]
pub(crate) struct Downloads {
    pub(crate) downloader: Downloader,
    pub(crate) reporter: Arc<Reporter>,
    pub(crate) budget: Option<Arc<Budget>>,
}

/// The requests that are left, and how many of them may be retries.
pub(crate) struct Budget {
    requests: AtomicU64,
    retries: AtomicU64,
}

impl Budget {
    pub(crate) fn new(requests: u64, retries: u64) -> Arc<Self> {
        Arc::new(Self { requests: requests.into(), retries: retries.into() })
    }
}

fn spend(left: &AtomicU64) -> bool {
    left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok()
}

impl Downloads {
    /// Downloads `request`. Its events carry `url`.
    pub(crate) async fn get(
        &self,
        url: &Url,
        request: &Request,
        recognise: Recognise,
    ) -> Result<Download, Error> {
        let budget = self.budget.as_ref();
        if budget.is_some_and(|budget| !spend(&budget.requests)) {
            return Err(Error::at(ErrorKind::Skipped, url, "the request budget is used up"));
        }
        let was_denied = AtomicBool::new(false);
        let may_retry = || {
            let is_allowed =
                budget.is_none_or(|left| spend(&left.retries) && spend(&left.requests));
            was_denied.store(!is_allowed, Relaxed);
            is_allowed
        };
        let on_event = |event| self.report(url, event);
        let result = self
            .downloader
            .download_with_retry_limit(request, recognise, &on_event, &may_retry)
            .await;
        if result.as_ref().is_err_and(scraped_fetch::Error::is_refusal) {
            self.reporter.count(Count::Refusal);
        }
        match result.map_err(Error::from) {
            Err(error) if was_denied.into_inner() => {
                Err(error.with_remark("the request budget allows no retry"))
            }
            result => result,
        }
    }

    fn report(&self, url: &Url, event: FetchEvent) {
        let reporter = &self.reporter;
        let event = match event {
            FetchEvent::Request { .. } => return reporter.count(Count::Request),
            FetchEvent::Response { bytes, elapsed, .. } => {
                return reporter.count(Count::Response { bytes, elapsed });
            }
            FetchEvent::Retry {
                attempt, max_retries, reason, status: status_code, wait, ..
            } => {
                reporter.count(Count::Retry);
                reporter.wait_began(&reason, wait);
                // A status of success is retried only for the site's own error page.
                if matches!(status_code, Some(200..=299 | 429 | 503)) {
                    reporter.count(Count::Refusal);
                }
                EventKind::Retry { url: url.clone(), attempt, max_retries, reason, status_code }
            }
            FetchEvent::BrowserReady { browser, .. } => EventKind::BrowserReady { browser },
            FetchEvent::LoadingStrategy { strategy, attempt, max_retries, timeout, .. } => {
                let url = url.clone();
                let strategy = strategy.to_owned();
                let timeout = timeout.as_millis().try_into().unwrap_or(u64::MAX);
                EventKind::LoadingStrategy { url, strategy, attempt, max_retries, timeout }
            }
            _ => return,
        };
        reporter.emit(|| event);
    }
}
