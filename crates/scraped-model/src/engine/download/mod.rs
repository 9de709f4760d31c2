//! Downloads that count towards a call, and stay within its budget.

mod outage;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use scraped_fetch::internal::Failure;
use scraped_fetch::{Download, Downloader, FetchEvent, Recognise};

pub(crate) use self::outage::{Outage, Role};
use crate::engine::report::{Count, Reporter, Wait};
use crate::{Error, ErrorKind, EventKind, Request, Url};

#[derive(Clone)]
pub(crate) struct Downloads {
    pub(crate) downloader: Downloader,
    pub(crate) reporter: Arc<Reporter>,
    pub(crate) budget: Option<Arc<Budget>>,
    pub(crate) outage: Arc<Outage>,
    retries: bool,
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
    pub(crate) fn new(downloader: Downloader, reporter: Arc<Reporter>) -> Self {
        Self { downloader, reporter, budget: None, outage: Arc::default(), retries: true }
    }

    /// The same with one try for each download.
    pub(crate) fn without_retries(&self) -> Self {
        Self { retries: false, ..self.clone() }
    }

    /// Downloads `request`. Its events carry `url`.
    pub(crate) async fn get(
        &self,
        role: Role,
        url: &Url,
        request: &Request,
        recognise: Recognise,
    ) -> Result<Download, Error> {
        let budget = self.budget.as_ref();
        if budget.is_some_and(|budget| !spend(&budget.requests)) {
            return Err(Error::at(ErrorKind::Skipped, url, "the request budget is used up"));
        }
        let was_denied = AtomicBool::new(false);
        let may_retry = |failure: &Failure<'_>| {
            if failure.error.is_refusal() {
                self.reporter.count(Count::Refusal);
            }
            self.outage.failed(role, failure);
            if !failure.can_retry || !self.retries || self.outage.reason().is_some() {
                return false;
            }
            let is_allowed =
                budget.is_none_or(|left| spend(&left.retries) && spend(&left.requests));
            was_denied.store(!is_allowed, Relaxed);
            is_allowed
        };
        let wait = Mutex::new(None);
        let on_event = |event| self.report(url, event, &wait);
        let result = self
            .downloader
            .download_with_retry_limit(request, recognise, &on_event, &may_retry)
            .await;
        if role == Role::Source && result.is_ok() {
            self.outage.answered();
        }
        match result.map_err(Error::from) {
            Err(error) if was_denied.into_inner() => {
                Err(error.with_remark("the request budget allows no retry"))
            }
            result => result,
        }
    }

    /// Counts and passes on an event. `current_wait` holds the download's wait while it lasts.
    fn report(&self, url: &Url, event: FetchEvent, current_wait: &Mutex<Option<Arc<Wait>>>) {
        let reporter = &self.reporter;
        let event = match event {
            FetchEvent::Request { .. } => {
                *current_wait.lock() = None;
                return reporter.count(Count::Request);
            }
            FetchEvent::Response { bytes, elapsed, .. } => {
                return reporter.count(Count::Response { bytes, elapsed });
            }
            FetchEvent::Waiting { reason, wait, .. } => {
                *current_wait.lock() = Some(reporter.announce_wait(url, reason, wait));
                return;
            }
            FetchEvent::Retry { attempt, max_retries, reason, status, wait, .. } => {
                reporter.count(Count::Retry);
                reporter.emit(|| EventKind::Retry {
                    url: url.clone(),
                    attempt,
                    max_retries,
                    reason: reason.clone(),
                    status_code: status,
                });
                if !wait.is_zero() {
                    *current_wait.lock() = Some(reporter.announce_wait(url, reason, wait));
                }
                return;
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
