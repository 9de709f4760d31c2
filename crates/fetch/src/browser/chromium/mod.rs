//! Fetching in Chromium: one shared browser, with a pool of tabs.

mod cookies;
mod devtools;
mod find;
#[cfg(feature = "browser-install")]
mod install;
mod instance;
mod intercept;
mod pooled_tab;
mod process;
mod progress;
mod proxy;
mod tab;

use std::sync::Arc;

use futures::FutureExt;
use tokio::sync::{Mutex, OwnedRwLockReadGuard, OwnedSemaphorePermit, Semaphore};

#[cfg(feature = "browser-install")]
pub(crate) use self::install::install;
use self::instance::Instance;
use self::proxy::ProxyConfig;
use self::tab::ChromiumTab;
use super::visit::Visit;
use super::{BrowserInfo, BrowserOptions, browser_lost};
use crate::event::OnEvent;
use crate::limits::Limits;
use crate::web::HttpContext;
use crate::{Error, ErrorKind, FetchEvent, Page, Verdict};

pub(crate) struct Pool {
    config: Arc<BrowserConfig>,
    tabs: Arc<Semaphore>,
    current: Mutex<Option<Running>>,
}

struct BrowserConfig {
    options: BrowserOptions,
    route: ProxyConfig,
    web: Arc<HttpContext>,
}

struct Running {
    instance: Arc<Instance>,
    pages: usize,
}

pub(crate) struct Slot<'a> {
    config: &'a Arc<BrowserConfig>,
    instance: Arc<Instance>,
    permit: TabPermit,
}

/// Counts a tab against the pool's bound, and holds off a restart.
type TabPermit = (Option<OwnedSemaphorePermit>, OwnedRwLockReadGuard<()>);

impl Pool {
    pub(super) fn new(options: BrowserOptions, web: &Arc<HttpContext>) -> Self {
        let tabs = Semaphore::new(options.tabs.min(Semaphore::MAX_PERMITS));
        let route = ProxyConfig::new(&web.settings, &options);
        let config = BrowserConfig { options, route, web: Arc::clone(web) };
        Self { config: Arc::new(config), tabs: Arc::new(tabs), current: Mutex::default() }
    }

    pub(super) async fn reserve(&self, on_event: OnEvent<'_>) -> Result<Slot<'_>, Error> {
        let tab = Arc::clone(&self.tabs).acquire_owned().await.ok();
        let mut current = self.current.lock().await;
        if let Some(Running { instance, pages }) = &*current {
            let restart_due = (1..=*pages).contains(&self.config.options.restart_every);
            if restart_due {
                drop(instance.open_tabs.write().await);
            }
            if restart_due || instance.session.is_closed() {
                instance.end().await;
                *current = None;
            }
        }
        let running = match &mut *current {
            Some(running) => running,
            vacant => {
                let instance = Box::pin(Instance::start(&self.config)).await?;
                tracing::debug!(browser = instance.info.version, "browser ready");
                on_event(FetchEvent::BrowserReady { browser: instance.info.version.clone() });
                vacant.insert(Running { instance: Arc::new(instance), pages: 0 })
            }
        };
        running.pages += 1;
        let instance = Arc::clone(&running.instance);
        let open = Arc::clone(&instance.open_tabs).read_owned().await;
        Ok(Slot { config: &self.config, instance, permit: (tab, open) })
    }

    pub(super) async fn close(&self) {
        let mut current = self.current.lock().await;
        if let Some(running) = current.take() {
            running.instance.end().await;
        }
    }
}

impl<'a> Slot<'a> {
    pub(super) fn settings(&self) -> (&'a BrowserOptions, &'a Limits) {
        (&self.config.options, &self.config.web.settings.limits)
    }

    pub(super) fn into_info(self) -> BrowserInfo {
        self.instance.info.clone()
    }

    pub(super) async fn render(self, visit: Visit<'_>) -> Result<Option<(Page, Verdict)>, Error> {
        let Self { config, instance, permit } = self;
        let jar = &config.web.jar;
        let reading = async {
            let opening = ChromiumTab::open(config, &instance, permit, visit.request);
            let tab = visit.command("a tab", opening).await?;
            visit.command("the cookies", instance.load_cookies(jar).map(Ok)).await?;
            let read = visit.run(&tab).await?;
            visit.command("the cookies", instance.save_cookies(jar)).await?;
            Ok::<_, Error>(read)
        };
        match reading.await {
            Err(error) if error.kind() == ErrorKind::Timeout && instance.has_hung().await => {
                Err(browser_lost())
            }
            outcome => outcome,
        }
    }
}
