//! Fetching in Firefox or WebKit.
//!
//! WebDriver shows neither statuses nor requests, and drives one tab at a time. So each tab is a
//! browser of its own, whose only route to the network is a [relay](relay) in this process.

mod capabilities;
mod cookies;
mod driver;
mod error;
mod relay;
mod session;
mod tab;
mod traffic;

use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::timeout;

use self::session::Session;
use self::tab::WebDriverTab;
use super::visit::Visit;
use super::{BrowserInfo, BrowserOptions, START_TIMEOUT, slow_start};
use crate::event::OnEvent;
use crate::limits::Limits;
use crate::web::HttpContext;
use crate::{Error, ErrorKind, FetchEvent, Page, Verdict};

pub(crate) struct Pool {
    options: BrowserOptions,
    web: Arc<HttpContext>,
    tabs: Semaphore,
    idle: Mutex<Vec<Session>>,
}

/// Dropping it ends its browser.
pub(crate) struct Slot<'a> {
    pool: &'a Pool,
    session: Session,
    _permit: Option<SemaphorePermit<'a>>,
}

impl Pool {
    pub(super) fn new(options: BrowserOptions, web: &Arc<HttpContext>) -> Result<Self, Error> {
        for (name, value) in
            [("a remote browser", &options.remote), ("the locale", &options.locale)]
        {
            if value.is_some() {
                let kind = options.kind;
                return Err(Error::invalid(format!(
                    "{name} is not supported with {kind}; use chromium"
                )));
            }
        }
        let tabs = Semaphore::new(options.tabs.min(Semaphore::MAX_PERMITS));
        Ok(Self { options, web: Arc::clone(web), tabs, idle: Mutex::default() })
    }

    pub(super) async fn reserve(&self, on_event: OnEvent<'_>) -> Result<Box<Slot<'_>>, Error> {
        let permit = self.tabs.acquire().await.ok();
        let idle = self.idle.lock().pop();
        let session = match idle {
            Some(session) => session,
            None => {
                let starting = timeout(START_TIMEOUT, Session::start(&self.options, &self.web));
                let started = starting.await.map_err(|_| slow_start())?;
                let session = started?;
                tracing::debug!(browser = session.info.version, "browser ready");
                on_event(FetchEvent::BrowserReady { browser: session.info.version.clone() });
                session
            }
        };
        Ok(Box::new(Slot { pool: self, session, _permit: permit }))
    }

    pub(super) async fn close(&self) {
        let idle = std::mem::take(&mut *self.idle.lock());
        futures::future::join_all(idle.into_iter().map(Session::end)).await;
    }
}

impl<'a> Slot<'a> {
    pub(super) fn settings(&self) -> (&'a BrowserOptions, &'a Limits) {
        (&self.pool.options, &self.pool.web.settings.limits)
    }

    pub(super) fn into_info(self) -> BrowserInfo {
        let info = self.session.info.clone();
        self.pool.idle.lock().push(self.session);
        info
    }

    pub(super) async fn render(
        mut self,
        visit: Visit<'_>,
    ) -> Result<Option<(Page, Verdict)>, Error> {
        self.session.pages += 1;
        let tab =
            WebDriverTab::open(&self.session, &self.pool.options, &self.pool.web, visit.request);
        let outcome = visit.run(&tab).await;
        // After a timeout it may be stuck in a script, and waiting for it would take as long again.
        let is_usable = !outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Timeout)
            && visit.command("the cookies", tab.leave()).await.is_ok();
        if is_usable && self.session.pages != self.pool.options.restart_every {
            self.pool.idle.lock().push(self.session);
        } else {
            self.session.end().await;
        }
        outcome
    }
}
