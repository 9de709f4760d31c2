//! Loading one page in a tab, and reading it when it is ready.

use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use futures::FutureExt;
use http::HeaderValue;
use http::header::{
    CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, ETAG, LAST_MODIFIED, TRANSFER_ENCODING,
};
use scraped_util::redact;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::devtools::text;
use super::instance::Instance;
use super::progress::{Document, LoadProgress, explain};
use super::tab::Tab;
use super::{BrowserConfig, LoadStrategy, TabPermit, scripts};
use crate::blocking::off_thread;
use crate::event::OnEvent;
use crate::html::MAX_REFRESH_DELAY;
use crate::limits::Limits;
use crate::{Error, ErrorKind, FetchEvent, Page, Recognise, Request, Verdict};

const QUIET_PERIOD: Duration = Duration::from_millis(500);
const POLL: Duration = Duration::from_millis(100);
/// Chromium's own work gets at least this long, however short the timeout for sites is.
const MIN_COMMAND_TIMEOUT: Duration = Duration::from_secs(15);

pub(super) struct Visit<'a> {
    pub(super) config: &'a Arc<BrowserConfig>,
    pub(super) instance: &'a Arc<Instance>,
    pub(super) request: &'a Request,
    pub(super) recognise: &'a Recognise,
    pub(super) on_event: OnEvent<'a>,
    pub(super) attempt: u32,
    /// Whether the page is known to fill itself in after it is parsed.
    pub(super) needs_scripts: bool,
}

impl Visit<'_> {
    fn limits(&self) -> &Limits {
        &self.config.web.settings.limits
    }

    /// Puts a deadline on work that only the browser can delay.
    async fn command<T>(
        &self,
        what: &str,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        within(self.limits().timeout.max(MIN_COMMAND_TIMEOUT), what, work).await
    }

    pub(super) async fn run(&self, permit: TabPermit) -> Result<Option<(Page, Verdict)>, Error> {
        let tab = self
            .command("a tab", Tab::open(self.config, self.instance, permit, self.request))
            .await?;
        self.command("the cookies", self.instance.load_cookies(&self.config.web.jar).map(Ok))
            .await?;
        let document = within(self.limits().timeout, "an answer", self.navigate(&tab)).await?;
        let read = match &document.response {
            Some(response) if response.is_html && !document.abandoned => {
                self.load(&tab).await?;
                Some(self.read(&tab).await?)
            }
            Some(response) if response.status >= 300 => Some(self.snapshot(&tab).await?),
            _ => None,
        };
        self.command("the cookies", self.instance.save_cookies(&self.config.web.jar)).await?;
        Ok(read)
    }

    /// Returns when a response is shown, or will never be.
    async fn navigate(&self, tab: &Tab) -> Result<Document, Error> {
        let url = redact::url(self.request.url());
        let navigation = tab.session.call("Page.navigate", json!({ "url": url }));
        let answered = tab.until(|progress| {
            progress
                .document()
                .filter(|document| document.is_textless() || document.is_shown())
                .cloned()
        });
        tokio::pin!(answered);
        let reply = tokio::select! {
            document = &mut answered => return document,
            reply = navigation => reply?,
        };
        match reply["errorText"].as_str().filter(|code| !code.is_empty()) {
            // The events say more, where there are any.
            Some(code) => timeout(QUIET_PERIOD * 4, answered)
                .await
                .unwrap_or_else(|_| Err(explain(code, &url))),
            None => answered.await,
        }
    }

    async fn load(&self, tab: &Tab) -> Result<(), Error> {
        let options = &self.config.options;
        let strategies = match options.strategies.as_slice() {
            [] => &[LoadStrategy::DomContentLoaded],
            chosen => chosen,
        };
        let mut outcome = Ok(());
        for &strategy in strategies {
            let is_idle = strategy == LoadStrategy::NetworkIdle;
            let limit = if is_idle { options.network_idle_timeout } else { self.limits().timeout };
            (self.on_event)(FetchEvent::LoadingStrategy {
                url: redact::url(self.request.url()),
                strategy: strategy.name(),
                attempt: self.attempt,
                max_retries: self.limits().max_retries,
                timeout: limit,
            });
            match timeout(limit, reach(tab, strategy)).await {
                Ok(reached) => return reached,
                Err(_) => outcome = Err(Error::timed_out(strategy.name(), limit)),
            }
        }
        outcome
    }

    async fn read(&self, tab: &Tab) -> Result<(Page, Verdict), Error> {
        let options = &self.config.options;
        if self.needs_scripts {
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

        if is_wanted && (!options.selectors.is_empty() || options.script.is_some()) {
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
            let taken = self
                .command("the screenshot", tab.session.call("Page.captureScreenshot", json!({})))
                .await?;
            let png = BASE64_STANDARD.decode(text(&taken["data"]));
            page = page.with_screenshot(png.map_err(|_| failure("the screenshot is damaged"))?);
        }
        Ok((page, verdict))
    }

    /// Some pages never fall quiet, and are read as they are.
    async fn wait_for_requests(&self, tab: &Tab) -> Result<(), Error> {
        let limit = self.config.options.network_idle_timeout;
        timeout(limit, reach(tab, LoadStrategy::NetworkIdle)).await.unwrap_or(Ok(()))
    }

    /// Gives an empty page time to fill, and a challenge time to clear.
    async fn settle(&self, tab: &Tab) -> Result<(Page, Verdict), Error> {
        let options = &self.config.options;
        let mut waiting: Option<(Verdict, Instant)> = None;
        let started = Instant::now();
        loop {
            let (page, verdict) = self.snapshot(tab).await?;
            let patience = match verdict {
                Verdict::Challenge => options.challenge_timeout,
                // Selectors say better when it is ready.
                Verdict::NeedsBrowser if page.status() < 300 && options.selectors.is_empty() => {
                    options.network_idle_timeout
                }
                _ if waiting.is_none() => return Ok((page, verdict)),
                // What has begun to show may not be all.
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

    async fn wait_for_selectors(&self, tab: &Tab) -> Result<(), Error> {
        for selector in &self.config.options.selectors {
            let script = scripts::has_match(selector);
            let appears = async {
                loop {
                    match evaluate_in_document(tab, &script).await?.1 {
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
            within(self.limits().timeout, &format!("the selector {selector:?}"), appears).await?;
        }
        Ok(())
    }

    async fn snapshot(&self, tab: &Tab) -> Result<(Page, Verdict), Error> {
        let limit = self.limits().max_bytes_of(self.request);
        let script = scripts::document(limit);
        let (document, html) =
            self.command("the page's content", evaluate_in_document(tab, &script)).await?;
        let html =
            match html.map_err(|thrown| failure(&format!("the page cannot be read ({thrown})")))? {
                _ if document.is_textless() => String::new(),
                Value::String(html) if html.len() <= limit => html,
                _ => return Err(Error::too_large(self.request.url(), limit)),
            };
        let (redirects, has_uncacheable_redirect) = tab
            .until(|progress| Some((progress.redirects(), progress.has_uncacheable_redirect())))
            .await?;
        let mut response =
            document.response.ok_or_else(|| failure("the page came without a response"))?;
        // These describe the body that the server sent, not what became of it.
        for name in [CONTENT_ENCODING, CONTENT_LENGTH, TRANSFER_ENCODING, ETAG, LAST_MODIFIED] {
            response.headers.remove(name);
        }
        response.headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/html; charset=utf-8"));
        let page = Page::new(redact::url(self.request.url()), html)
            .with_status(response.status)
            .with_headers(response.headers)
            .with_redirects(redirects, document.url)
            .with_uncacheable_redirect(has_uncacheable_redirect)
            .with_rendered(true)
            .with_max_depth(self.limits().max_depth);
        let recognise = Arc::clone(self.recognise);
        off_thread(move || Ok((page.clone(), recognise(&page)))).await
    }
}

impl Document {
    /// Whether it was answered, with nothing that the browser would show as the site's HTML.
    fn is_textless(&self) -> bool {
        self.response.as_ref().is_some_and(|response| self.abandoned || !response.is_html)
    }

    fn is_shown(&self) -> bool {
        self.shown && self.response.is_some()
    }

    /// A body that breaks off is parsed too, so being parsed is not enough.
    fn is_readable(&self) -> bool {
        self.is_textless() || (self.is_shown() && self.parsed && self.complete)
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

fn readable(progress: &LoadProgress) -> Option<&Document> {
    progress.document().filter(|document| document.is_readable())
}

/// Waits for the move that a `Refresh` announced. A script may have called it off.
async fn has_moved_on(tab: &Tab, page: &Page) -> Result<bool, Error> {
    let steps = page.redirects().len();
    let moved = tab.until(|progress| (progress.redirects().len() > steps).then_some(true));
    timeout(MAX_REFRESH_DELAY + QUIET_PERIOD * 4, moved).await.unwrap_or(Ok(false))
}

async fn reach(tab: &Tab, strategy: LoadStrategy) -> Result<(), Error> {
    match strategy {
        LoadStrategy::DomContentLoaded => tab.until(|progress| readable(progress).map(drop)).await,
        LoadStrategy::Load => {
            tab.until(|progress| {
                readable(progress).filter(|page| page.loaded || page.is_textless()).map(drop)
            })
            .await
        }
        LoadStrategy::NetworkIdle => loop {
            let since =
                tab.until(|progress| readable(progress).and(progress.quiet_since())).await?;
            if since.elapsed() >= QUIET_PERIOD {
                return Ok(());
            }
            sleep_until(since + QUIET_PERIOD).await;
        },
    }
}

/// Runs a script that changes nothing, again if the page moves on meanwhile, so that its value
/// and the document belong together.
async fn evaluate_in_document(
    tab: &Tab,
    script: &str,
) -> Result<(Document, Result<Value, String>), Error> {
    loop {
        let document = tab.until(|progress| readable(progress).cloned()).await?;
        if document.is_textless() {
            return Ok((document, Ok(Value::Null)));
        }
        let value = tab.evaluate(script).await;
        // Events that came before the reply may not have been recorded yet.
        tab.catch_up().await;
        let unchanged = |progress: &LoadProgress| {
            Some(progress.document().is_some_and(|now| now.id == document.id))
        };
        if tab.until(unchanged).await? {
            return Ok((document, value?));
        }
    }
}

async fn run_script(tab: &Tab, source: &str) -> Result<Value, Error> {
    let script = scripts::last_value(source);
    tab.evaluate(&script).await?.map_err(|thrown| failure(&format!("the script failed ({thrown})")))
}
