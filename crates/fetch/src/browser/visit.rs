//! Loading one page in a tab, and reading it when it is ready.

use std::sync::Arc;
use std::time::Duration;

use http::HeaderValue;
use http::header::{
    CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, ETAG, LAST_MODIFIED, TRANSFER_ENCODING,
};
use scraped_util::redact;
use serde_json::Value;
use tokio::time::{Instant, sleep, timeout};

use super::tab::{POLL, QUIET_PERIOD, Tab};
use super::{BrowserOptions, LoadStrategy, scripts};
use crate::blocking::off_thread;
use crate::event::OnEvent;
use crate::limits::Limits;
use crate::{Error, ErrorKind, FetchEvent, Page, Recognise, Request, Verdict};
use scraped_page::internal::MAX_REFRESH_DELAY;

/// The browser's own work gets at least this long, however short the timeout for sites is.
const MIN_COMMAND_TIMEOUT: Duration = Duration::from_secs(15);

pub(super) struct Visit<'a> {
    pub(super) options: &'a BrowserOptions,
    pub(super) limits: &'a Limits,
    pub(super) request: &'a Request,
    pub(super) recognise: &'a Recognise,
    pub(super) on_event: OnEvent<'a>,
    pub(super) attempt: u32,
    /// Whether the page is known to fill itself in after it is parsed.
    pub(super) needs_scripts: bool,
}

impl Visit<'_> {
    /// Puts a deadline on work that only the browser can delay.
    pub(super) async fn command<T>(
        &self,
        what: &str,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        within(self.limits.timeout.max(MIN_COMMAND_TIMEOUT), what, work).await
    }

    /// Loads the page and reads it. `None` is a response that is not HTML.
    pub(super) async fn run(&self, tab: &impl Tab) -> Result<Option<(Page, Verdict)>, Error> {
        let url = redact::url(self.request.url());
        let document = within(self.limits.timeout, "a response", tab.navigate(&url)).await?;
        if document.has_html {
            self.load(tab).await?;
            self.read(tab).await.map(Some)
        } else if document.status >= 300 {
            self.snapshot(tab).await.map(Some)
        } else {
            Ok(None)
        }
    }

    async fn load(&self, tab: &impl Tab) -> Result<(), Error> {
        let options = self.options;
        let strategies = match options.strategies.as_slice() {
            [] => &[LoadStrategy::DomContentLoaded],
            chosen => chosen,
        };
        let mut outcome = Ok(());
        for &strategy in strategies {
            let is_idle = strategy == LoadStrategy::NetworkIdle;
            let limit = if is_idle { options.network_idle_timeout } else { self.limits.timeout };
            (self.on_event)(FetchEvent::LoadingStrategy {
                url: redact::url(self.request.url()),
                strategy: strategy.name(),
                attempt: self.attempt,
                max_retries: self.limits.max_retries,
                timeout: limit,
            });
            match timeout(limit, tab.wait_for(strategy)).await {
                Ok(reached) => return reached,
                Err(_) => outcome = Err(Error::timed_out(strategy.name(), limit)),
            }
        }
        outcome
    }

    async fn read(&self, tab: &impl Tab) -> Result<(Page, Verdict), Error> {
        let options = self.options;
        // A model that asks for the browser and names nothing to wait for needs its scripts to run.
        if self.needs_scripts || self.request.awaited().is_some_and(<[String]>::is_empty) {
            self.wait_for_requests(tab).await?;
        }
        let (mut page, mut verdict) = self.settle(tab).await?;
        while page.refresh_target(&verdict).is_some() && has_moved_on(tab, &page).await? {
            self.load(tab).await?;
            (page, verdict) = self.settle(tab).await?;
        }
        // A refusal or a missing page has none of what the user is waiting for.
        let is_wanted = (200..300).contains(&page.status())
            && matches!(verdict, Verdict::Page | Verdict::NeedsBrowser);

        if is_wanted && (self.selectors().next().is_some() || options.script.is_some()) {
            self.wait_for_selectors(tab).await?;
            let result = match &options.script {
                Some(source) => Some(self.command("the script", run_script(tab, source)).await?),
                None => None,
            };
            (page, verdict) = self.snapshot(tab).await?;
            if let Some(result) = result {
                page = page.with_script_result(result);
            }
        }
        if options.screenshot {
            page = page.with_screenshot(self.command("the screenshot", tab.screenshot()).await?);
        }
        Ok((page, verdict))
    }

    /// Some pages never fall quiet, and are read as they are.
    async fn wait_for_requests(&self, tab: &impl Tab) -> Result<(), Error> {
        let limit = self.options.network_idle_timeout;
        timeout(limit, tab.wait_for(LoadStrategy::NetworkIdle)).await.unwrap_or(Ok(()))
    }

    /// Gives an empty page time to fill, and a challenge time to clear.
    async fn settle(&self, tab: &impl Tab) -> Result<(Page, Verdict), Error> {
        let options = self.options;
        let mut waiting: Option<(Verdict, Instant)> = None;
        let started = Instant::now();
        loop {
            let (page, verdict) = self.snapshot(tab).await?;
            let patience = match verdict {
                Verdict::Challenge => options.challenge_timeout,
                // Selectors say better when it is ready.
                Verdict::NeedsBrowser
                    if page.status() < 300 && self.selectors().next().is_none() =>
                {
                    options.network_idle_timeout
                }
                _ if waiting.is_none() => return Ok((page, verdict)),
                // Scripts may still be adding content.
                _ => {
                    self.wait_for_requests(tab).await?;
                    return self.snapshot(tab).await;
                }
            };
            waiting.take_if(|(earlier, _)| *earlier != verdict);
            let (_, since) = waiting.get_or_insert_with(|| (verdict.clone(), Instant::now()));
            let both = options.challenge_timeout + options.network_idle_timeout;
            if since.elapsed() >= patience || started.elapsed() >= both {
                return Ok((page, verdict));
            }
            sleep(POLL * 2).await;
        }
    }

    fn selectors(&self) -> impl Iterator<Item = &String> {
        self.options.selectors.iter().chain(self.request.awaited().unwrap_or_default())
    }

    async fn wait_for_selectors(&self, tab: &impl Tab) -> Result<(), Error> {
        for selector in self.selectors() {
            let script = scripts::has_match(selector);
            let appears = async {
                loop {
                    match tab.inspect(&script).await?.1 {
                        Ok(Value::Bool(true)) => return Ok(()),
                        Ok(_) => sleep(POLL).await,
                        Err(_) => {
                            return Err(Error::invalid(format!(
                                "{selector:?} is not a CSS selector"
                            )));
                        }
                    }
                }
            };
            within(self.limits.timeout, &format!("the selector {selector:?}"), appears).await?;
        }
        Ok(())
    }

    async fn snapshot(&self, tab: &impl Tab) -> Result<(Page, Verdict), Error> {
        let limit = self.limits.max_bytes_of(self.request);
        let script = scripts::document(limit);
        let (mut document, html) = self.command("the page's content", tab.inspect(&script)).await?;
        let html =
            match html.map_err(|thrown| failure(&format!("the page cannot be read ({thrown})")))? {
                _ if !document.has_html => String::new(),
                Value::String(html) if html.len() <= limit => html,
                _ => return Err(Error::too_large(self.request.url(), limit)),
            };
        // These describe the body that the server sent, not what became of it.
        for name in [CONTENT_ENCODING, CONTENT_LENGTH, TRANSFER_ENCODING, ETAG, LAST_MODIFIED] {
            document.headers.remove(name);
        }
        document.headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/html; charset=utf-8"));
        let page = Page::new(redact::url(self.request.url()), html)
            .with_status(document.status)
            .with_headers(document.headers)
            .with_redirects(document.redirects, document.url)
            .with_uncacheable_redirect(document.has_uncacheable_redirect)
            .with_rendered(true)
            .with_max_depth(self.limits.max_depth);
        let recognise = Arc::clone(self.recognise);
        off_thread(move || Ok((page.clone(), recognise(&page)))).await
    }
}

fn failure(problem: &str) -> Error {
    Error::new(ErrorKind::Browser, problem)
}

async fn within<T>(
    limit: Duration,
    what: &str,
    work: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    timeout(limit, work).await.map_err(|_| Error::timed_out(what, limit))?
}

/// Waits for the move that a `Refresh` announced. A script may have called it off.
async fn has_moved_on(tab: &impl Tab, page: &Page) -> Result<bool, Error> {
    let moved = tab.wait_for_redirect(page.redirects().len());
    match timeout(MAX_REFRESH_DELAY + QUIET_PERIOD * 4, moved).await {
        Ok(outcome) => outcome.map(|()| true),
        Err(_) => Ok(false),
    }
}

async fn run_script(tab: &impl Tab, source: &str) -> Result<Value, Error> {
    let script = scripts::last_value(source);
    tab.evaluate(&script).await?.map_err(|thrown| failure(&format!("the script failed ({thrown})")))
}
