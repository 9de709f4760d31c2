//! A tab with a page in it.

use std::collections::HashSet;
use std::sync::Arc;

use serde_json::{Value, json};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::JoinSet;

use super::devtools::{Session, browser_lost, text};
use super::instance::Instance;
use super::intercept::{Interceptor, refuse};
use super::pooled_tab::PooledTab;
use super::progress::LoadProgress;
use super::{BrowserConfig, TabPermit};
use crate::{Error, Request};

/// Dropping it leaves the page, and frees the tab for the next.
pub(super) struct Tab {
    pub(super) session: Session,
    progress: watch::Receiver<LoadProgress>,
    /// The listener drops what it is sent here once it has no event waiting.
    markers: mpsc::UnboundedSender<oneshot::Sender<()>>,
}

impl Tab {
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
    pub(super) async fn until<T>(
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
    pub(super) async fn catch_up(&self) {
        let (marker, reached) = oneshot::channel();
        let _ = self.markers.send(marker);
        let _ = reached.await;
    }

    /// The value of a script, or the first line of what it threw.
    pub(super) async fn evaluate(&self, script: &str) -> Result<Result<Value, String>, Error> {
        let params = json!({ "expression": script, "returnByValue": true, "awaitPromise": true });
        let mut reply = self.session.call("Runtime.evaluate", params).await?;
        Ok(match reply.pointer("/exceptionDetails/exception") {
            Some(thrown) => Err(match thrown["description"].as_str() {
                Some(description) => description.lines().next().unwrap_or_default().to_owned(),
                None => thrown["value"].to_string(),
            }),
            None => Ok(reply.pointer_mut("/result/value").map(Value::take).unwrap_or_default()),
        })
    }
}

/// Serves the tab's events until the [`Tab`] is dropped or the tab is lost.
async fn listen(
    tab: &mut PooledTab,
    mut markers: mpsc::UnboundedReceiver<oneshot::Sender<()>>,
    interceptor: Arc<Interceptor>,
    report: watch::Sender<LoadProgress>,
) {
    let (mut requests, mut unanswered) = (JoinSet::<String>::new(), HashSet::new());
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
                let (interceptor, report, session) =
                    (Arc::clone(&interceptor), report.clone(), tab.session.clone());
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
    unanswered.iter().for_each(|id| refuse(&tab.session, id));
}
