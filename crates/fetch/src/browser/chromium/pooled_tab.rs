//! A tab between pages. Keeping it saves starting a process for each.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::BrowserConfig;
use super::devtools::{Event, Session, text};
use super::intercept::refuse;
use crate::Error;
use crate::browser::browser_lost;

/// A page that takes longer to leave is stuck in a script, and loses its tab.
pub(super) const LEAVE_TIMEOUT: Duration = Duration::from_secs(3);

/// It is closed when it is dropped.
pub(super) struct PooledTab {
    pub(super) session: Session,
    pub(super) events: mpsc::UnboundedReceiver<Event>,
    target: Target,
}

struct Target {
    browser: Session,
    id: String,
}

impl Drop for Target {
    fn drop(&mut self) {
        self.browser.send("Target.closeTarget", json!({ "targetId": self.id }));
    }
}

impl PooledTab {
    /// Attaches to the tab that `creating`, a `Target.createTarget` call, opens.
    pub(super) async fn attach(
        browser: &Session,
        creating: impl Future<Output = Result<Value, Error>> + Send + 'static,
    ) -> Result<Self, Error> {
        let owner = browser.clone();
        // In a task, so that the tab is closed even if this future is dropped before it exists.
        let target = tokio::spawn(async move {
            creating
                .await
                .map(|made| Target { browser: owner, id: text(&made["targetId"]).to_owned() })
        });
        let target = target.await.map_err(|_| browser_lost())??;
        let params = json!({ "targetId": target.id, "flatten": true });
        let attached = browser.call("Target.attachToTarget", params).await?;
        let (session, events) = browser.join(text(&attached["sessionId"]));
        Ok(Self { session, events, target })
    }

    /// Dismisses the events that arrived while the tab was idle, and says whether it is still open.
    pub(super) fn resume(&mut self) -> bool {
        while let Ok(event) = self.events.try_recv() {
            self.dismiss(&event);
        }
        !self.events.is_closed()
    }

    /// The id of the main frame, which is that of the tab.
    pub(super) fn frame(&self) -> &str {
        &self.target.id
    }

    /// Leaves the page, and gives the tab back if that worked. Closing it instead would end the
    /// interception first, and let the page's last requests go unchecked.
    pub(super) async fn clear(mut self) -> Option<Self> {
        self.session.send("Page.navigate", json!({ "url": "about:blank" }));
        let left = async {
            loop {
                let event = self.events.recv().await?;
                let frame = &event.params["frame"];
                if event.method == "Page.frameNavigated"
                    && frame["id"] == *self.frame()
                    && frame["url"] == "about:blank"
                {
                    return Some(());
                }
                self.dismiss(&event);
            }
        };
        timeout(LEAVE_TIMEOUT, left).await.ok()??;
        // Left to itself, a tab piles up old documents until it is twice the size.
        self.session.send("HeapProfiler.collectGarbage", json!({}));
        Some(self)
    }

    fn dismiss(&self, event: &Event) {
        match event.method.as_str() {
            "Fetch.requestPaused" => refuse(&self.session, text(&event.params["requestId"])),
            "Page.javascriptDialogOpening" => self.close_dialog(event),
            _ => {}
        }
    }

    /// An open dialog stops the page's scripts. Only the question whether to leave gets a yes.
    pub(super) fn close_dialog(&self, event: &Event) {
        let accept = event.params["type"] == "beforeunload";
        self.session.send("Page.handleJavaScriptDialog", json!({ "accept": accept }));
    }
}

/// Configures a new tab. `browser_agent` is the browser's own user agent.
pub(super) async fn prepare(
    session: &Session,
    config: &BrowserConfig,
    browser_agent: &str,
) -> Result<(), Error> {
    let (width, height) = config.options.viewport;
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
    let agent = config.web.settings.user_agent.as_ref().and_then(|agent| agent.to_str().ok());
    if agent.is_some() || config.options.locale.is_some() {
        let mut params = json!({ "userAgent": agent.unwrap_or(browser_agent) });
        if let Some(locale) = &config.options.locale {
            params["acceptLanguage"] = locale.as_str().into();
            // It fails when another tab in the same process has set it, which is as good.
            session.send("Emulation.setLocaleOverride", json!({ "locale": locale }));
        }
        commands.push(("Emulation.setUserAgentOverride", params));
    }
    let replies = commands.into_iter().map(|(method, params)| session.call(method, params));
    futures::future::try_join_all(replies).await.map(drop)
}
