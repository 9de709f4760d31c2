//! A tab, which is closed when it is dropped.

use std::sync::Arc;

use serde_json::{Value, json};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::JoinSet;

use super::Setup;
use super::devtools::{Event, Session, lost, text};
use super::instance::Instance;
use super::intercept::Interceptor;
use super::progress::Progress;
use crate::{Error, Request};

pub(super) struct Tab {
    pub(super) session: Session,
    progress: watch::Receiver<Progress>,
    /// The listener drops what it is sent here once it has no event waiting.
    markers: mpsc::UnboundedSender<oneshot::Sender<()>>,
    _listener: JoinSet<()>,
    _target: Target,
}

struct Target {
    browser: Session,
    /// Also the id of its main frame.
    id: String,
}

impl Drop for Target {
    fn drop(&mut self) {
        self.browser.send("Target.closeTarget", json!({ "targetId": self.id }));
    }
}

impl Tab {
    /// Opens a blank tab that is ready to load `request`.
    pub(super) async fn open(
        setup: &Arc<Setup>,
        instance: &Instance,
        request: &Request,
    ) -> Result<Self, Error> {
        let (creating, browser) = (
            instance.call("Target.createTarget", json!({ "url": "about:blank" })),
            instance.session.clone(),
        );
        // In a task, so that the tab is closed even if this future is dropped before it exists.
        let target = tokio::spawn(async move {
            creating.await.map(|made| Target { browser, id: text(&made["targetId"]).to_owned() })
        });
        let target = target.await.map_err(|_| lost())??;
        let params = json!({ "targetId": target.id, "flatten": true });
        let attached = instance.session.call("Target.attachToTarget", params).await?;
        let (session, events) = instance.session.join(text(&attached["sessionId"]));

        let (report, progress) =
            watch::channel(Progress::new(&target.id, request, &setup.web.settings.limits));
        let interceptor = Arc::new(Interceptor::new(setup, &session, request));
        let (markers, marked) = mpsc::unbounded_channel();
        let mut listener = JoinSet::new();
        listener.spawn(listen(
            events,
            marked,
            session.clone(),
            interceptor,
            report,
            target.id.clone(),
        ));
        prepare(&session, setup, instance).await?;
        Ok(Self { session, progress, markers, _listener: listener, _target: target })
    }

    /// Waits until `answer` gives one, or the page fails.
    pub(super) async fn until<T>(
        &self,
        mut answer: impl FnMut(&Progress) -> Option<T>,
    ) -> Result<T, Error> {
        let mut progress = self.progress.clone();
        loop {
            if let Some(outcome) = Self::ask(&progress.borrow_and_update(), &mut answer) {
                return outcome;
            }
            progress.changed().await.map_err(|_| lost())?;
        }
    }

    fn ask<T>(
        progress: &Progress,
        answer: impl FnOnce(&Progress) -> Option<T>,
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

async fn prepare(session: &Session, setup: &Setup, instance: &Instance) -> Result<(), Error> {
    let (width, height) = setup.options.viewport;
    let mut commands = vec![
        ("Page.enable", json!({})),
        ("Page.setLifecycleEventsEnabled", json!({ "enabled": true })),
        // We never ask for bodies, so it need keep none.
        ("Network.enable", json!({ "maxTotalBufferSize": 0, "maxResourceBufferSize": 0 })),
        ("Network.setBypassServiceWorker", json!({ "bypass": true })),
        ("Fetch.enable", json!({ "handleAuthRequests": true })),
        // Animation frames stop in a tab that is not in front.
        ("Emulation.setFocusEmulationEnabled", json!({ "enabled": true })),
        (
            "Emulation.setDeviceMetricsOverride",
            json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false }),
        ),
    ];
    let agent = setup.web.settings.user_agent.as_ref().and_then(|agent| agent.to_str().ok());
    if agent.is_some() || setup.options.locale.is_some() {
        let mut params = json!({ "userAgent": agent.unwrap_or(&instance.user_agent) });
        if let Some(locale) = &setup.options.locale {
            params["acceptLanguage"] = locale.as_str().into();
            // It fails when another tab in the same process has set it, which is as good.
            session.send("Emulation.setLocaleOverride", json!({ "locale": locale }));
        }
        commands.push(("Emulation.setUserAgentOverride", params));
    }
    let replies = commands.into_iter().map(|(method, params)| session.call(method, params));
    futures::future::try_join_all(replies).await.map(drop)
}

async fn listen(
    mut events: mpsc::UnboundedReceiver<Event>,
    mut markers: mpsc::UnboundedReceiver<oneshot::Sender<()>>,
    session: Session,
    interceptor: Arc<Interceptor>,
    report: watch::Sender<Progress>,
    frame: String,
) {
    let mut requests = JoinSet::new();
    loop {
        let event = tokio::select! {
            biased;
            event = events.recv() => event,
            Some(_) = markers.recv() => continue,
        };
        let Some(event) = event else { break };
        match event.method.as_str() {
            "Fetch.requestPaused" => {
                let (paused, interceptor, report) =
                    (event.params, Arc::clone(&interceptor), report.clone());
                let is_page = paused["resourceType"] == "Document" && paused["frameId"] == *frame;
                requests.spawn(async move {
                    let Err(error) = interceptor.admit(&paused).await else { return };
                    if is_page {
                        report.send_modify(|progress| progress.fail(error));
                    }
                    interceptor.refuse(&paused);
                });
                while requests.try_join_next().is_some() {}
            }
            "Fetch.authRequired" => interceptor.authenticate(&event.params).await,
            // An open dialog stops the page's scripts.
            "Page.javascriptDialogOpening" => {
                session.send("Page.handleJavaScriptDialog", json!({ "accept": false }))
            }
            _ => report.send_modify(|progress| progress.record(&event)),
        }
    }
}
