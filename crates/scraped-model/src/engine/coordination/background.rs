//! Refreshes that run after a record was served.

use std::collections::HashSet;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tokio_util::task::TaskTracker;

/// With this many refreshes waiting, a read that adds one waits too.
const MAX_WAITING: usize = 1024;
const CONCURRENCY: usize = 5;

pub(crate) struct BackgroundRefreshes {
    tasks: TaskTracker,
    keys: Mutex<HashSet<String>>,
    waiting: Arc<Semaphore>,
    running: Semaphore,
}

impl Default for BackgroundRefreshes {
    fn default() -> Self {
        let waiting = Semaphore::new(MAX_WAITING).into();
        let running = Semaphore::new(CONCURRENCY);
        Self { tasks: TaskTracker::new(), keys: Mutex::default(), waiting, running }
    }
}

impl BackgroundRefreshes {
    /// Starts `refresh`, unless one is already under way for this key.
    pub(crate) async fn spawn(
        self: &Arc<Self>,
        key: String,
        refresh: impl Future<Output = ()> + Send + 'static,
    ) {
        let permit = Arc::clone(&self.waiting).acquire_owned().await;
        if self.keys.lock().insert(key.clone()) {
            let this = Arc::clone(self);
            self.tasks.spawn(async move {
                let _permits = (permit, this.running.acquire().await);
                refresh.await;
                this.keys.lock().remove(&key);
            });
        }
    }

    pub(crate) async fn finish(&self) {
        self.tasks.close();
        self.tasks.wait().await;
    }
}
