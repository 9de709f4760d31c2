//! Refreshes that go on behind a record that was already served.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use tokio::sync::Semaphore;
use tokio_util::task::TaskTracker;

use super::{Answer, Item, Run, fetch};
use crate::{ScrapedModel, lock};

/// With this many refreshes waiting, a read that adds one waits too.
const MAX_WAITING: usize = 1024;
const AT_ONCE: usize = 5;

pub(crate) struct Background {
    tasks: TaskTracker,
    keys: Mutex<HashSet<String>>,
    waiting: Arc<Semaphore>,
    working: Semaphore,
}

impl Default for Background {
    fn default() -> Self {
        Self {
            tasks: TaskTracker::new(),
            keys: Mutex::default(),
            waiting: Arc::new(Semaphore::new(MAX_WAITING)),
            working: Semaphore::new(AT_ONCE),
        }
    }
}

impl Background {
    pub(super) async fn renew<M: ScrapedModel>(
        &self,
        run: &Run,
        item: &Arc<Item<M>>,
        served: &Answer<M>,
    ) {
        let place = Arc::clone(&self.waiting).acquire_owned().await;
        if !lock(&self.keys).insert(item.key.clone()) {
            return;
        }
        let run = Run::single(run.client.with(|call| call.renew = true));
        let (item, served) = (Arc::clone(item), served.clone());
        self.tasks.spawn(async move {
            let background = &run.client.shared.background;
            let _held = (place, background.working.acquire().await);
            let page = run.read_page(&item).await.unwrap_or_default();
            if let Err(error) = fetch::anew(&run, &item, Some(&served), page.as_ref()).await {
                tracing::warn!("a refresh in the background failed: {error}");
            }
            run.flush_events().await;
            lock(&background.keys).remove(&item.key);
        });
    }

    pub(crate) async fn finish(&self) {
        self.tasks.close();
        self.tasks.wait().await;
    }
}
