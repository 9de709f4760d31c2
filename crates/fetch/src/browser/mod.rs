//! Fetching in Chromium: one shared browser, with a pool of tabs.

mod cookies;
mod devtools;
mod instance;
mod intercept;
mod options;
mod pooled_tab;
mod process;
mod progress;
mod proxy;
mod scripts;
mod tab;
mod visit;
mod watchdog;

use std::sync::Arc;

use tokio::sync::{Mutex, OwnedRwLockReadGuard, OwnedSemaphorePermit, Semaphore};

use self::instance::Instance;
pub use self::options::{BrowserOptions, LoadStrategy};
use self::proxy::ProxyConfig;
use self::visit::Visit;
use crate::event::OnEvent;
use crate::web::HttpContext;
use crate::{Error, ErrorKind, FetchEvent, Page, Recognise, Request, Verdict};

pub(crate) struct Browser {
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

/// The right to open one tab in a running browser.
pub(crate) struct TabSlot<'a> {
    config: &'a Arc<BrowserConfig>,
    instance: Arc<Instance>,
    permit: TabPermit,
}

/// Counts a tab against the pool's bound, and holds off a restart.
type TabPermit = (Option<OwnedSemaphorePermit>, OwnedRwLockReadGuard<()>);

impl Browser {
    pub(crate) fn new(options: BrowserOptions, web: &Arc<HttpContext>) -> Result<Self, Error> {
        options.check()?;
        let tabs = Semaphore::new(options.tabs.min(Semaphore::MAX_PERMITS));
        let route = ProxyConfig::new(&web.settings, &options);
        let config = BrowserConfig { options, route, web: Arc::clone(web) };
        Ok(Self { config: Arc::new(config), tabs: Arc::new(tabs), current: Mutex::default() })
    }

    /// Waits for a free tab, in a browser that is started or replaced as needed.
    pub(crate) async fn reserve_tab(&self, on_event: OnEvent<'_>) -> Result<TabSlot<'_>, Error> {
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
                tracing::debug!(browser = instance.product, "browser ready");
                on_event(FetchEvent::BrowserReady { browser: instance.product.clone() });
                vacant.insert(Running { instance: Arc::new(instance), pages: 0 })
            }
        };
        running.pages += 1;
        let instance = Arc::clone(&running.instance);
        let open = Arc::clone(&instance.open_tabs).read_owned().await;
        Ok(TabSlot { config: &self.config, instance, permit: (tab, open) })
    }

    pub(crate) async fn close(&self) {
        let mut current = self.current.lock().await;
        if let Some(running) = current.take() {
            running.instance.end().await;
        }
    }
}

impl TabSlot<'_> {
    /// Loads a page and reads it. `None` is a response that is no HTML.
    pub(crate) async fn render(
        self,
        request: &Request,
        recognise: &Recognise,
        on_event: OnEvent<'_>,
        attempt: u32,
        needs_scripts: bool,
    ) -> Result<Option<(Page, Verdict)>, Error> {
        let (config, instance) = (self.config, &self.instance);
        let visit =
            Visit { config, instance, request, recognise, on_event, attempt, needs_scripts };
        match visit.run(self.permit).await {
            Err(error) if error.kind() == ErrorKind::Timeout && instance.has_hung().await => {
                Err(devtools::browser_lost())
            }
            outcome => outcome,
        }
    }
}
