//! A tab with a page in it.

use std::collections::HashSet;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use chromiumoxide::cdp::browser_protocol::page::{CaptureScreenshotParams, NavigateParams};
use chromiumoxide::cdp::js_protocol::runtime::EvaluateParams;
use serde_json::Value;
use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::JoinSet;
use tokio::time::{sleep_until, timeout};
use url::Url;

use super::devtools::{Session, text};
use super::instance::Instance;
use super::intercept::{Interceptor, refuse};
use super::pooled_tab::PooledTab;
use super::progress::{LoadProgress, explain};
use super::{BrowserConfig, TabPermit};
use crate::browser::tab::{MainDocument, QUIET_PERIOD, ScriptResult, Tab};
use crate::browser::{LoadStrategy, browser_lost};
use crate::{Error, ErrorKind, Request};

/// Dropping it leaves the page, and frees the tab for the next.
pub(super) struct ChromiumTab {
    session: Session,
    progress: watch::Receiver<LoadProgress>,
    /// The listener drops what it is sent here once it has no event waiting.
    markers: mpsc::UnboundedSender<oneshot::Sender<()>>,
}

impl ChromiumTab {
    /// A tab that is ready to load `request`.
    pub(super) async fn open(
        config: &Arc<BrowserConfig>,
        instance: &Arc<Instance>,
        permit: TabPermit,
        request: &Request,
    ) -> Result<Self, Error> {
        let mut pooled = instance.acquire_tab(config).await?;
        let session = pooled.session.clone();
        let (report, progress) =
            watch::channel(LoadProgress::new(pooled.frame(), request, &config.web.settings.limits));
        let interceptor = Arc::new(Interceptor::new(config, &session, request));
        let (markers, marked) = mpsc::unbounded_channel();
        // Weak, so that a dropped downloader ends the browser without waiting for this task.
        let instance = Arc::downgrade(instance);
        tokio::spawn(async move {
            listen(&mut pooled, marked, interceptor, report).await;
            if let (Some(pooled), Some(instance)) = (pooled.clear().await, instance.upgrade()) {
                instance.keep_idle_tab(pooled);
            }
            drop(permit);
        });
        Ok(Self { session, progress, markers })
    }

    /// Waits until `answer` gives one, or the page fails.
    async fn until<T>(
        &self,
        mut answer: impl FnMut(&LoadProgress) -> Option<T>,
    ) -> Result<T, Error> {
        let mut progress = self.progress.clone();
        loop {
            if let Some(outcome) = Self::ask(&progress.borrow_and_update(), &mut answer) {
                return outcome;
            }
            progress.changed().await.map_err(|_| browser_lost())?;
        }
    }

    fn ask<T>(
        progress: &LoadProgress,
        answer: impl FnOnce(&LoadProgress) -> Option<T>,
    ) -> Option<Result<T, Error>> {
        progress.failure.clone().map(Err).or_else(|| answer(progress).map(Ok))
    }

    /// Waits until every event that has arrived is recorded.
    async fn catch_up(&self) {
        let (marker, reached) = oneshot::channel();
        let _ = self.markers.send(marker);
        let _ = reached.await;
    }
}

impl Tab for ChromiumTab {
    async fn navigate(&self, url: &Url) -> Result<MainDocument, Error> {
        let navigation = self.session.call(NavigateParams::new(url.as_str()));
        let answered = self.until(|progress| {
            progress.document().filter(|document| document.is_textless() || document.is_shown())?;
            progress.main_document()
        });
        tokio::pin!(answered);
        let reply = tokio::select! {
            document = &mut answered => return document,
            reply = navigation => reply?,
        };
        match reply.error_text.as_deref().filter(|code| !code.is_empty()) {
            // Prefer what the events report: they have more detail than the error code.
            Some(code) => timeout(QUIET_PERIOD * 4, answered)
                .await
                .unwrap_or_else(|_| Err(explain(code, url))),
            None => answered.await,
        }
    }

    async fn wait_for(&self, strategy: LoadStrategy) -> Result<(), Error> {
        match strategy {
            LoadStrategy::DomContentLoaded => {
                self.until(|progress| progress.readable().map(drop)).await
            }
            LoadStrategy::Load => {
                self.until(|progress| {
                    progress.readable().filter(|page| page.loaded || page.is_textless()).map(drop)
                })
                .await
            }
            LoadStrategy::NetworkIdle => loop {
                let since =
                    self.until(|progress| progress.readable().and(progress.quiet_since())).await?;
                if since.elapsed() >= QUIET_PERIOD {
                    return Ok(());
                }
                sleep_until(since + QUIET_PERIOD).await;
            },
        }
    }

    async fn wait_for_redirect(&self, count: usize) -> Result<(), Error> {
        self.until(|progress| (progress.redirects().len() > count).then_some(())).await
    }

    async fn inspect(&self, script: &str) -> Result<(MainDocument, ScriptResult), Error> {
        let readable = |progress: &LoadProgress| {
            Some((progress.readable()?.id.clone(), progress.main_document()?))
        };
        loop {
            let (id, document) = self.until(readable).await?;
            if !document.has_html {
                return Ok((document, Ok(Value::Null)));
            }
            let value = self.evaluate(script).await;
            // Events that came before the reply may not have been recorded yet.
            self.catch_up().await;
            if self
                .until(|progress| Some(progress.document().is_some_and(|now| now.id == id)))
                .await?
            {
                return Ok((document, value?));
            }
        }
    }

    async fn screenshot(&self) -> Result<Vec<u8>, Error> {
        let taken = self.session.call(CaptureScreenshotParams::default()).await?;
        let png = BASE64_STANDARD.decode(&taken.data);
        png.map_err(|_| Error::new(ErrorKind::Browser, "the screenshot is damaged"))
    }

    async fn evaluate(&self, script: &str) -> Result<ScriptResult, Error> {
        let mut command = EvaluateParams::new(script);
        command.return_by_value = Some(true);
        command.await_promise = Some(true);
        let mut reply = self.session.call_raw(command).await?;
        Ok(match reply.pointer("/exceptionDetails/exception") {
            Some(thrown) => Err(match thrown["description"].as_str() {
                Some(description) => description.lines().next().unwrap_or_default().to_owned(),
                None => thrown["value"].to_string(),
            }),
            None => Ok(reply.pointer_mut("/result/value").map(Value::take).unwrap_or_default()),
        })
    }
}

/// Serves the tab's events until the [`ChromiumTab`] is dropped or the tab is lost.
async fn listen(
    tab: &mut PooledTab,
    mut markers: mpsc::UnboundedReceiver<oneshot::Sender<()>>,
    interceptor: Arc<Interceptor>,
    report: watch::Sender<LoadProgress>,
) {
    let mut requests = JoinSet::<String>::new();
    let mut unanswered = HashSet::new();
    while !markers.is_closed() {
        let event = tokio::select! {
            biased;
            Some(Ok(id)) = requests.join_next() => {
                unanswered.remove(&id);
                continue;
            }
            event = tab.events.recv() => event,
            _ = markers.recv() => continue,
        };
        let Some(event) = event else { break };
        match event.method.as_str() {
            "Fetch.requestPaused" => {
                let paused = event.params;
                let id = text(&paused["requestId"]).to_owned();
                let is_page =
                    paused["resourceType"] == "Document" && paused["frameId"] == *tab.frame();
                let interceptor = Arc::clone(&interceptor);
                let report = report.clone();
                let session = tab.session.clone();
                unanswered.insert(id.clone());
                requests.spawn(async move {
                    if let Err(error) = interceptor.admit(&paused).await {
                        if is_page {
                            report.send_modify(|progress| progress.fail(error));
                        }
                        refuse(&session, &id);
                    }
                    id
                });
            }
            "Fetch.authRequired" => interceptor.authenticate(&event.params).await,
            "Page.javascriptDialogOpening" => tab.close_dialog(&event),
            _ => report.send_modify(|progress| progress.record(&event)),
        }
    }
    for id in &unanswered {
        refuse(&tab.session, id);
    }
}
