//! One download, from its first try to its outcome.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use scraped_util::{Backoff, redact};
use tokio::time::{Instant, sleep};
use url::Url;

use super::{FetchMode, Shared, outcome};
use crate::blocking::off_thread;
use crate::event::OnEvent;
use crate::limits::Limits;
use crate::politeness::{Delay, Failure, Host};
use crate::{Download, Error, ErrorKind, FetchEvent, Page, Recognise, Request, Verdict, defaults};

const MAX_BACKOFF: Duration = Duration::from_secs(5 * 60);
/// With no sign of a network, tries that fail slowly are not repeated past this time.
const OFFLINE_PATIENCE: Duration = Duration::from_secs(14);
const SLOW_FAILURE: Duration = Duration::from_secs(1);

pub(super) type MayRetry<'a> = &'a (dyn Fn(&Failure<'_>) -> bool + Send + Sync);

pub(super) struct DownloadTask<'a> {
    id: u64,
    shared: &'a Shared,
    limits: &'a Limits,
    host: Arc<Host>,
    request: &'a Request,
    /// Without credentials.
    url: Url,
    recognise: Recognise,
    on_event: OnEvent<'a>,
    may_retry: MayRetry<'a>,
    /// The number of this try, from 1.
    attempt: u32,
    /// When the last request left.
    sent_at: Instant,
}

impl<'a> DownloadTask<'a> {
    pub(super) fn new(
        shared: &'a Shared,
        request: &'a Request,
        recognise: Recognise,
        on_event: OnEvent<'a>,
        may_retry: MayRetry<'a>,
    ) -> Self {
        Self {
            id: shared.downloads_begun.fetch_add(1, Relaxed),
            shared,
            limits: &shared.web.settings.limits,
            host: shared.hosts.of(request.url()),
            request,
            url: redact::url(request.url()),
            recognise,
            on_event,
            may_retry,
            attempt: 1,
            sent_at: Instant::now(),
        }
    }

    pub(super) async fn run(mut self) -> Result<Download, Error> {
        self.shared.web.settings.guard.check(self.request, self.request.url())?;
        let method = self.request.method();
        if self.shared.mode == FetchMode::Browser
            && !self.request.is_bytes()
            && !self.request.is_plain_get()
        {
            let problem = format!(
                "the browser cannot load a {method}; use the http fetcher, without browser options"
            );
            return Err(Error::invalid(problem));
        }
        let started = self.sent_at;
        loop {
            self.sent_at = Instant::now();
            let error = match self.try_once().await {
                Ok(download) => {
                    self.count_answer();
                    return Ok(download);
                }
                Err(error) => error.with_url(&self.url),
            };
            let wait = self.count_failure(&error, started)?;
            let attempt = self.attempt;
            let reason = error.reason();
            tracing::debug!(url = %self.url, attempt, reason, ?wait, "retrying");
            (self.on_event)(FetchEvent::Retry {
                url: self.url.clone(),
                attempt,
                max_retries: self.limits.max_retries,
                // Leave out the remedy: it only matters once the retries have failed.
                reason: reason.split("; ").next().unwrap_or(reason).to_owned(),
                status: error.status(),
                wait,
            });
            sleep(wait).await;
            self.attempt = attempt.saturating_add(1);
        }
    }

    fn count_answer(&self) {
        self.shared.streak.lock().end();
        if let Some(refusals) = self.host.refusals(self.request) {
            refusals.answered();
        }
    }

    /// Tells the trackers and the caller of a failed try. Gives the wait before the next, or
    /// the error to give up with.
    fn count_failure(&self, error: &Error, started: Instant) -> Result<Duration, Error> {
        let mut wait = self.wait_before_retry(error, started);
        let failure =
            Failure { error, can_retry: wait.is_ok(), download: self.id, sent_at: self.sent_at };
        self.shared.streak.lock().add(&failure);
        if let Some(refusals) = self.host.refusals(self.request) {
            refusals.failed(&failure);
        }
        let is_allowed = (self.may_retry)(&failure);
        if failure.can_retry && !is_allowed {
            wait = Err(error.clone());
        }
        let is_the_hosts_fault = error.is_refusal() || failure.is_unanswered();
        let is_outage = self.shared.streak.lock().is_outage(defaults::MAX_BLOCKS);
        wait.map_err(|error| error.in_outage(is_the_hosts_fault && is_outage))
    }

    /// How long to wait after `error`, or the error to give up with.
    fn wait_before_retry(&self, error: &Error, started: Instant) -> Result<Duration, Error> {
        let limits = self.limits;
        let asked = error.retry_after().unwrap_or_default();
        if asked > limits.max_retry_after {
            return Err(error.clone().with_note(format_args!(
                "it asks for a wait of {asked:?}, over the Retry-After limit of {:?}",
                limits.max_retry_after
            )));
        }
        let is_no_retry_status =
            error.status().is_some_and(|status| limits.no_retry_statuses.contains(&status));
        let wait = backoff(limits.backoff_factor).delay(self.attempt - 1).max(asked);
        let took = self.sent_at.elapsed();
        let seems_offline = error.is_unreachable()
            && !self.shared.online.load(Relaxed)
            && took > SLOW_FAILURE
            && started.elapsed() + wait + took > OFFLINE_PATIENCE;
        if !error.is_transient()
            || !self.request.is_repeatable()
            || is_no_retry_status
            || seems_offline
            || self.attempt > limits.max_retries
        {
            return Err(error.clone());
        }
        Ok(wait)
    }

    async fn try_once(&mut self) -> Result<Download, Error> {
        self.shared.obey_robots(self.request, self.request.url()).await?;
        let host = Arc::clone(&self.host);
        // Held until the host's pace has been told, so that the next request obeys it.
        let _slot = host.slot().await;
        let outcome = self.fetch().await;
        match &outcome {
            Ok(_) => host.pace().recover(self.sent_at),
            Err(error) if outcome::should_slow_down(error) => {
                tracing::debug!(url = %self.url, "slowing down for this host");
                host.pace().slow_down(self.sent_at);
                self.shared.honour_retry_after(&host, error);
            }
            Err(_) => {}
        }
        outcome
    }

    async fn fetch(&mut self) -> Result<Download, Error> {
        let mode = self.shared.mode_for(self.request);
        let needs_scripts = mode == FetchMode::Auto && self.host.needs_browser();
        if mode == FetchMode::Browser || needs_scripts {
            let (page, verdict) = self.in_browser(needs_scripts).await?;
            return self.conclude(page, verdict, "it did not clear in the browser");
        }
        let (page, verdict) = self.over_http().await?;
        let wants_browser = match verdict {
            Verdict::NeedsBrowser => (200..300).contains(&page.status()),
            Verdict::Challenge => page.status() != 429,
            _ => false,
        };
        if mode == FetchMode::Http || !wants_browser {
            return self.conclude(page, verdict, "the browser is not in use for this request");
        }
        let needs_scripts = true;
        match self.in_browser(needs_scripts).await {
            Ok((page, verdict)) => {
                if verdict == Verdict::Page {
                    self.host.remember_browser();
                }
                self.conclude(page, verdict, "it did not clear in the browser")
            }
            // A crash is retried: the challenge has not been tried yet.
            Err(error) if error.kind() == ErrorKind::Browser && error.is_transient() => Err(error),
            Err(error) if verdict == Verdict::Challenge => {
                let remark = format!("the browser could not try it: {}", error.reason());
                self.conclude(page, verdict, &remark)
            }
            Err(error) => Err(error.with_note("the page needs scripts to show its content")),
        }
    }

    fn conclude(
        &self,
        page: Page,
        verdict: Verdict,
        challenge_note: &str,
    ) -> Result<Download, Error> {
        let challenged = verdict == Verdict::Challenge;
        outcome::classify(outcome::AskedFor::by(self.request), page, verdict).map_err(|error| {
            match error.kind() {
                ErrorKind::Blocked if challenged => error.with_note(challenge_note),
                _ => error,
            }
        })
    }

    /// Fetches the page, and any that it leads to with a `Refresh` or by its verdict.
    async fn over_http(&mut self) -> Result<(Page, Verdict), Error> {
        self.wait_for_turn().await;
        let (mut page, mut verdict) = self.exchange(self.request, None).await?;
        while let Some(target) = self.next_url(&page, &verdict) {
            if page.redirects().len() >= self.limits.max_redirects {
                return Err(Error::too_many_redirects(self.limits.max_redirects));
            }
            self.shared.web.settings.guard.check(self.request, &target)?;
            let next = self.request.leading_to(&target);
            self.shared.admit_redirect(&next, &target).await?;
            (page, verdict) = self.exchange(&next, Some(page)).await?;
        }
        Ok((page, verdict))
    }

    fn next_url(&self, page: &Page, verdict: &Verdict) -> Option<Url> {
        match verdict {
            Verdict::Moved(url) => Some(url.clone()),
            _ if self.request.is_bytes() => None,
            _ => page.refresh_target(verdict),
        }
    }

    async fn exchange(
        &self,
        request: &Request,
        from: Option<Page>,
    ) -> Result<(Page, Verdict), Error> {
        let fetched = self.shared.fetch_plain(request).await?;
        let elapsed = self.sent_at.elapsed();
        let recognise = Arc::clone(&self.recognise);
        let max_depth = self.limits.max_depth;
        let (page, verdict) = off_thread(move || {
            let page = fetched.into_page()?.with_max_depth(max_depth);
            let page = match &from {
                Some(earlier) => page.reached_from(earlier),
                None => page,
            };
            let verdict = recognise(&page);
            Ok((page, verdict))
        })
        .await?;
        self.received(&page, elapsed).await?;
        Ok((page, verdict))
    }

    async fn in_browser(&mut self, needs_scripts: bool) -> Result<(Page, Verdict), Error> {
        // The tab comes before the turn. Otherwise requests would pass the rate limit, queue for
        // tabs, and leave in a burst.
        let tab = self.shared.browser.reserve_tab(self.on_event).await?;
        self.wait_for_turn().await;
        let rendering =
            tab.render(self.request, &self.recognise, self.on_event, self.attempt, needs_scripts);
        match Box::pin(rendering).await? {
            Some((page, verdict)) => {
                self.received(&page, self.sent_at.elapsed()).await?;
                Ok((page, verdict))
            }
            // Not HTML, so get the raw bytes.
            None => self.over_http().await,
        }
    }

    /// Waits for the host's rate limit, then starts the clock and reports the request.
    async fn wait_for_turn(&mut self) {
        let report = |delay: Delay| {
            (self.on_event)(FetchEvent::Waiting {
                url: self.url.clone(),
                reason: format!("{} {}", self.host.name(), delay.reason),
                wait: delay.until.duration_since(Instant::now()),
            });
        };
        self.host.turn_with(&report).await;
        self.sent_at = Instant::now();
        (self.on_event)(FetchEvent::Request { url: self.url.clone() });
    }

    async fn received(&self, page: &Page, elapsed: Duration) -> Result<(), Error> {
        self.shared.online.store(true, Relaxed);
        let status = page.status();
        let bytes = page.encoded().1.len() as u64;
        tracing::debug!(url = %self.url, status, bytes, ?elapsed, "response");
        (self.on_event)(FetchEvent::Response { url: self.url.clone(), status, bytes, elapsed });
        // The browser and users' fetchers follow redirects without asking.
        if !page.redirects().is_empty() {
            self.shared.obey_robots(self.request, page.final_url()).await?;
        }
        Ok(())
    }
}

fn backoff(factor: f64) -> Backoff {
    // A factor below 1 asks for short waits, so it shortens the first one too.
    let first = Duration::from_secs_f64(factor.min(1.0));
    Backoff::new(first, MAX_BACKOFF).factor(factor).jitter(0.75..=1.25)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Downloader, Fetcher};

    /// Takes this long to find that there is no network.
    #[derive(Debug)]
    struct Offline(Duration);

    #[async_trait::async_trait]
    impl Fetcher for Offline {
        async fn fetch(&self, _: &Request) -> Result<Page, Error> {
            sleep(self.0).await;
            Err(Error::new(ErrorKind::Network, "no network").unreachable())
        }
    }

    async fn time_to_give_up(failing_after: Duration, was_online: bool) -> Duration {
        let downloader = Downloader::builder().fetcher(Offline(failing_after)).build().unwrap();
        downloader.0.online.store(was_online, Relaxed);
        let started = Instant::now();
        downloader.get("https://shop.test/".parse::<Request>().unwrap()).await.unwrap_err();
        started.elapsed()
    }

    #[tokio::test(start_paused = true)]
    async fn with_no_network_it_gives_up_within_15_seconds_however_slowly_tries_fail() {
        for tenths in 0..=100 {
            let time = time_to_give_up(Duration::from_millis(100 * tenths), false).await;
            assert!(time < Duration::from_secs(15), "{tenths}: {time:?}");
        }
    }

    #[tokio::test(start_paused = true)]
    async fn an_outage_in_mid_run_gets_every_retry() {
        assert!(time_to_give_up(Duration::from_secs(10), true).await > Duration::from_secs(40));
    }
}
