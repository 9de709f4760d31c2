//! Fetching in Chromium: one shared browser, with a pool of tabs.

mod blank;
mod cookies;
mod devtools;
mod instance;
mod intercept;
mod keeper;
mod options;
mod process;
mod progress;
mod route;
mod tab;
mod visit;

use std::sync::Arc;

use tokio::sync::{Mutex, OwnedRwLockReadGuard, OwnedSemaphorePermit, Semaphore};

use self::instance::Instance;
pub use self::options::{BrowserOptions, LoadStrategy};
use self::route::Route;
use self::visit::Visit;
use crate::event::OnEvent;
use crate::web::Web;
use crate::{Error, ErrorKind, FetchEvent, Page, Recognise, Request, Verdict};

pub(crate) struct Browser {
    setup: Arc<Setup>,
    tabs: Arc<Semaphore>,
    current: Mutex<Option<Running>>,
}

struct Setup {
    options: BrowserOptions,
    route: Route,
    web: Arc<Web>,
}

struct Running {
    instance: Arc<Instance>,
    pages: usize,
}

/// The right to open one tab in a running browser.
pub(crate) struct Seat<'a> {
    setup: &'a Arc<Setup>,
    instance: Arc<Instance>,
    permit: Permit,
}

/// Counts a tab against the pool's bound, and holds off a restart.
type Permit = (Option<OwnedSemaphorePermit>, OwnedRwLockReadGuard<()>);

impl Browser {
    pub(crate) fn new(options: BrowserOptions, web: &Arc<Web>) -> Result<Self, Error> {
        options.check()?;
        let tabs = Semaphore::new(options.tabs.min(Semaphore::MAX_PERMITS));
        let setup = Setup { options, route: Route::new(&web.settings), web: Arc::clone(web) };
        Ok(Self { setup: Arc::new(setup), tabs: Arc::new(tabs), current: Mutex::default() })
    }

    /// Waits for a free tab, in a browser that is started or replaced as needed.
    pub(crate) async fn seat(&self, on_event: OnEvent<'_>) -> Result<Seat<'_>, Error> {
        let tab = Arc::clone(&self.tabs).acquire_owned().await.ok();
        let mut current = self.current.lock().await;
        if let Some(Running { instance, pages }) = &*current {
            let worn = (1..=*pages).contains(&self.setup.options.restart_every);
            if worn {
                drop(instance.open_tabs.write().await);
            }
            if worn || instance.session.is_closed() {
                instance.end().await;
                *current = None;
            }
        }
        let running = match &mut *current {
            Some(running) => running,
            vacant => {
                let instance = Box::pin(Instance::start(&self.setup)).await?;
                tracing::debug!(browser = instance.product, "browser ready");
                on_event(FetchEvent::BrowserReady { browser: instance.product.clone() });
                vacant.insert(Running { instance: Arc::new(instance), pages: 0 })
            }
        };
        running.pages += 1;
        let instance = Arc::clone(&running.instance);
        let open = Arc::clone(&instance.open_tabs).read_owned().await;
        Ok(Seat { setup: &self.setup, instance, permit: (tab, open) })
    }

    pub(crate) async fn close(&self) {
        let mut current = self.current.lock().await;
        if let Some(running) = current.take() {
            running.instance.end().await;
        }
    }
}

impl Seat<'_> {
    /// Loads a page and reads it. `None` is a response that is no HTML.
    pub(crate) async fn render(
        self,
        request: &Request,
        recognise: &Recognise,
        on_event: OnEvent<'_>,
        attempt: u32,
        needs_scripts: bool,
    ) -> Result<Option<(Page, Verdict)>, Error> {
        let (setup, instance) = (self.setup, &self.instance);
        let visit = Visit { setup, instance, request, recognise, on_event, attempt, needs_scripts };
        match visit.run(self.permit).await {
            Err(error) if error.kind() == ErrorKind::Timeout && instance.has_hung().await => {
                Err(devtools::lost())
            }
            outcome => outcome,
        }
    }
}
