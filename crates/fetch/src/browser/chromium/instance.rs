//! One browser, from its start to its end.

use std::sync::Arc;
use std::time::Duration;

use chromiumoxide::cdp::browser_protocol::browser::{
    BrowserContextId, GetVersionParams, SetDownloadBehaviorBehavior, SetDownloadBehaviorParams,
};
use chromiumoxide::cdp::browser_protocol::network::CookieParam;
use chromiumoxide::cdp::browser_protocol::storage::{GetCookiesParams, SetCookiesParams};
use chromiumoxide::cdp::browser_protocol::target::{
    CreateBrowserContextParams, CreateTargetParams,
};
use serde_json::Value;
use tokio::sync::{Mutex, RwLock};
use tokio::time::timeout;
use url::{Position, Url};

use super::BrowserConfig;
use super::cookies;
use super::devtools::{Session, text};
use super::pooled_tab::{LEAVE_TIMEOUT, PooledTab, prepare};
use super::process::Process;
use crate::browser::cookie::BrowserCookie;
use crate::browser::{BrowserInfo, BrowserKind, START_TIMEOUT, slow_start};
use crate::web::{CookieJar, plain_client};
use crate::{Error, ErrorKind};

/// A browser that takes longer over the simplest command has hung.
const PING_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Instance {
    pub(super) session: Session,
    pub(super) info: BrowserInfo,
    user_agent: String,
    /// Each tab holds a read guard.
    pub(super) open_tabs: Arc<RwLock<()>>,
    /// What keeps our tabs and cookies apart in a remote browser.
    context: Option<BrowserContextId>,
    process: Mutex<Option<Process>>,
    idle_tabs: parking_lot::Mutex<Vec<PooledTab>>,
    /// As last copied to the jar.
    cookies: Mutex<Vec<BrowserCookie>>,
}

impl Instance {
    pub(super) async fn start(config: &BrowserConfig) -> Result<Self, Error> {
        timeout(START_TIMEOUT, Self::connect(config)).await.map_err(|_| slow_start())?
    }

    async fn connect(config: &BrowserConfig) -> Result<Self, Error> {
        let (process, session, context) = match config.options.remote_url()? {
            Some(remote) => {
                let session = connect_remote(&remote).await?;
                let context = create_context(&session, config).await?;
                (None, session, Some(context))
            }
            None => {
                let (process, url) = Process::start(&config.options, &config.route).await?;
                let session = Session::connect(&url).await.map_err(|cause| {
                    let problem = format!("Chromium started, but cannot be reached ({cause})");
                    Error::new(ErrorKind::Browser, problem).transient(true)
                })?;
                (Some(process), session, None)
            }
        };
        let version = session.call(GetVersionParams {}).await?;
        let instance = Self {
            session,
            info: BrowserInfo {
                kind: BrowserKind::Chromium,
                path: process.as_ref().map(|process| process.program.clone()),
                version: version.product,
            },
            user_agent: version.user_agent,
            open_tabs: Arc::default(),
            context,
            process: Mutex::new(process),
            idle_tabs: parking_lot::Mutex::default(),
            cookies: Mutex::default(),
        };
        instance.deny_downloads().await?;
        instance.set_cookies(cookies::all(&config.web.jar)).await;
        instance.save_cookies(&config.web.jar).await?;
        Ok(instance)
    }

    async fn deny_downloads(&self) -> Result<(), Error> {
        let mut command = SetDownloadBehaviorParams::new(SetDownloadBehaviorBehavior::Deny);
        command.browser_context_id = self.context.clone();
        self.session.call(command).await?;
        Ok(())
    }

    /// An idle tab, or else a new one.
    pub(super) async fn acquire_tab(&self, config: &BrowserConfig) -> Result<PooledTab, Error> {
        while let Some(mut tab) = self.take_idle_tab() {
            if tab.resume() {
                return Ok(tab);
            }
        }
        let mut create = CreateTargetParams::new("about:blank");
        create.browser_context_id = self.context.clone();
        let tab = PooledTab::open(&self.session, create).await?;
        prepare(&tab.session, config, &self.user_agent).await?;
        Ok(tab)
    }

    fn take_idle_tab(&self) -> Option<PooledTab> {
        self.idle_tabs.lock().pop()
    }

    pub(super) fn keep_idle_tab(&self, tab: PooledTab) {
        self.idle_tabs.lock().push(tab);
    }

    /// Gives the browser the cookies that HTTP has received since the last call.
    pub(super) async fn load_cookies(&self, jar: &CookieJar) {
        // Held, so that no tab loads a page, or saves the old values, before they are set.
        let _known = self.cookies.lock().await;
        self.set_cookies(cookies::take_changes(jar)).await;
    }

    /// One at a time, as a cookie that it rejects would take the rest with it.
    async fn set_cookies(&self, cookies: Vec<CookieParam>) {
        let set = |cookie| {
            let browser_context_id = self.context.clone();
            self.session.call(SetCookiesParams { cookies: vec![cookie], browser_context_id })
        };
        futures::future::join_all(cookies.into_iter().map(set)).await;
    }

    /// Copies the browser's cookies to the jar, for HTTP and for the next browser.
    pub(super) async fn save_cookies(&self, jar: &CookieJar) -> Result<(), Error> {
        let mut known = self.cookies.lock().await;
        let command = GetCookiesParams { browser_context_id: self.context.clone() };
        let reply = self.session.call_raw(command).await?;
        let reported = reply["cookies"].as_array().into_iter().flatten();
        let current: Vec<_> = reported.flat_map(serde::Deserialize::deserialize).collect();
        cookies::copy_changes(&known, &current, jar);
        *known = current;
        Ok(())
    }

    /// Tells a slow page from a hung browser, and fails every tab of the latter.
    pub(super) async fn has_hung(&self) -> bool {
        let ping = self.session.call(GetVersionParams {});
        let hung = timeout(PING_TIMEOUT, ping).await.is_err();
        if hung {
            tracing::warn!("the browser stopped answering and will be replaced");
            self.end().await;
        }
        hung
    }

    pub(super) async fn end(&self) {
        let mut process = self.process.lock().await;
        if let Some(process) = process.take() {
            process.end().await;
        } else if !self.session.is_closed() {
            // A remote browser stays, so its tabs leave their pages while we can still intercept.
            drop(timeout(LEAVE_TIMEOUT, self.open_tabs.write()).await);
        }
        // Disconnect last: a browser that outlived the connection would send its paused requests.
        self.session.disconnect();
    }
}

/// Our own part of a remote browser, which goes when we disconnect.
async fn create_context(
    session: &Session,
    config: &BrowserConfig,
) -> Result<BrowserContextId, Error> {
    let mut command =
        CreateBrowserContextParams { dispose_on_detach: Some(true), ..Default::default() };
    if let Some(server) = &config.route.proxy_server {
        command.proxy_server = Some(server.clone());
        command.proxy_bypass_list = Some(config.route.bypass_list());
    }
    Ok(session.call(command).await?.browser_context_id)
}

async fn connect_remote(remote: &Url) -> Result<Session, Error> {
    let unreachable = |cause: &dyn std::fmt::Display| {
        let host = &remote[Position::BeforeHost..Position::AfterPort];
        let problem = format!("the remote browser at {host} cannot be reached ({cause})");
        Error::new(ErrorKind::Browser, problem).with_note("check its DevTools URL").transient(true)
    };
    let mut url = remote.clone();
    if remote.scheme() == "http" {
        if !remote.path().ends_with("/json/version") {
            url.set_path(&format!("{}/json/version", remote.path().trim_end_matches('/')));
        }
        let client = plain_client()?;
        let reply = async { client.get(url).send().await?.error_for_status()?.bytes().await };
        let reply = reply.await.map_err(|cause| unreachable(&cause.without_url()))?;
        let version: Value = serde_json::from_slice(&reply).unwrap_or_default();
        let socket = Url::parse(text(&version["webSocketDebuggerUrl"]));
        let socket = socket.map_err(|_| unreachable(&"it is not a DevTools server"))?;
        // Take only the path: the host that it reports is wrong from outside its container.
        url = remote.clone();
        let _ = url.set_scheme("ws");
        url.set_path(socket.path());
    }
    Session::connect(url.as_str()).await.map_err(|cause| unreachable(&cause))
}
