//! A tab between pages. Keeping it saves starting a process for each.

use std::time::Duration;

use chromiumoxide::cdp::browser_protocol::target::{
    AttachToTargetParams, CloseTargetParams, CreateTargetParams, TargetId,
};
use chromiumoxide::cdp::browser_protocol::{emulation, fetch, network, page};
use chromiumoxide::cdp::js_protocol::heap_profiler::CollectGarbageParams;
use futures::FutureExt;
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
    id: TargetId,
}

impl Drop for Target {
    fn drop(&mut self) {
        self.browser.send(CloseTargetParams::new(self.id.clone()));
    }
}

impl PooledTab {
    /// Creates a tab and attaches to it.
    pub(super) async fn open(browser: &Session, create: CreateTargetParams) -> Result<Self, Error> {
        let creating = browser.call(create);
        let owner = browser.clone();
        // In a task, so that the tab is closed even if this future is dropped before it exists.
        let target = tokio::spawn(async move {
            creating.await.map(|created| Target { browser: owner, id: created.target_id })
        });
        let created = target.await.map_err(|_| browser_lost())?;
        let target = created?;
        let attach = AttachToTargetParams { target_id: target.id.clone(), flatten: Some(true) };
        let attached = browser.call(attach).await?;
        let (session, events) = browser.join(attached.session_id.as_ref());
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
        self.target.id.as_ref()
    }

    /// Leaves the page, and gives the tab back if that worked. Closing it instead would end the
    /// interception first, and let the page's last requests go unchecked.
    pub(super) async fn clear(mut self) -> Option<Self> {
        self.session.send(page::NavigateParams::new("about:blank"));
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
        let has_left = matches!(timeout(LEAVE_TIMEOUT, left).await, Ok(Some(())));
        if !has_left {
            return None;
        }
        // Left to itself, a tab piles up old documents until it is twice the size.
        self.session.send(CollectGarbageParams {});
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
        self.session.send(page::HandleJavaScriptDialogParams::new(accept));
    }
}

/// Configures a new tab. `browser_agent` is the browser's own user agent.
pub(super) async fn prepare(
    session: &Session,
    config: &BrowserConfig,
    browser_agent: &str,
) -> Result<(), Error> {
    let (width, height) = config.options.viewport;
    let viewport = emulation::SetDeviceMetricsOverrideParams::new(width, height, 1.0, false);
    // No buffers: we never ask the browser for a response's body.
    let watch_network = network::EnableParams {
        max_total_buffer_size: Some(0),
        max_resource_buffer_size: Some(0),
        ..Default::default()
    };
    let intercept = fetch::EnableParams { patterns: None, handle_auth_requests: Some(true) };
    let mut replies = vec![
        session.call_raw(page::EnableParams::default()).boxed(),
        session.call_raw(page::SetLifecycleEventsEnabledParams::new(true)).boxed(),
        session.call_raw(watch_network).boxed(),
        session.call_raw(network::SetBypassServiceWorkerParams::new(true)).boxed(),
        session.call_raw(intercept).boxed(),
        // Animation frames stop in a tab that is not in front.
        session.call_raw(emulation::SetFocusEmulationEnabledParams::new(true)).boxed(),
        session.call_raw(viewport).boxed(),
    ];
    let agent = config.web.settings.user_agent.as_ref().and_then(|agent| agent.to_str().ok());
    if agent.is_some() || config.options.locale.is_some() {
        let mut identity =
            emulation::SetUserAgentOverrideParams::new(agent.unwrap_or(browser_agent));
        if let Some(locale) = &config.options.locale {
            identity.accept_language = Some(locale.clone());
            // It fails when another tab in the same process has set it, which is as good.
            session.send(emulation::SetLocaleOverrideParams { locale: Some(locale.clone()) });
        }
        replies.push(session.call_raw(identity).boxed());
    }
    futures::future::try_join_all(replies).await.map(drop)
}
