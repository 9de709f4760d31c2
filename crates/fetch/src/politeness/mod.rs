//! What is known of each host, and how gently it must be treated.

mod pace;
mod robots;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, sleep_until};
use url::{Position, Url};

use self::pace::Pace;
pub(crate) use self::robots::RobotsRules;
use crate::Pacer;
use crate::limits::{Limits, seconds};

/// How long a host that needed the browser goes straight to it.
const BROWSER_MEMORY: Duration = Duration::from_secs(10 * 60);
/// With more hosts than this, those that have nothing to remember are forgotten.
const HOSTS_KEPT: usize = 1024;

pub(crate) struct Hosts {
    interval: Duration,
    concurrency: usize,
    pacer: Option<Arc<dyn Pacer>>,
    known: Mutex<HashMap<String, Arc<Host>>>,
}

pub(crate) struct Host {
    name: String,
    pacer: Option<Arc<dyn Pacer>>,
    slots: Semaphore,
    /// Held by the request that goes next, so that the rest wait in order and one that is
    /// cancelled costs no turn.
    queue: tokio::sync::Mutex<()>,
    pace: Mutex<Pace>,
    browser_until: Mutex<Option<Instant>>,
    /// For http and for https.
    robots: [tokio::sync::Mutex<Option<Arc<RobotsRules>>>; 2],
}

impl Hosts {
    pub(crate) fn new(limits: &Limits, pacer: Option<Arc<dyn Pacer>>) -> Self {
        let interval =
            if limits.rate > 0.0 { seconds(limits.rate.recip()) } else { Duration::ZERO };
        let concurrency = limits.host_concurrency.min(Semaphore::MAX_PERMITS);
        Self { interval, concurrency, pacer, known: Mutex::default() }
    }

    pub(crate) fn of(&self, url: &Url) -> Arc<Host> {
        let name = &url[Position::BeforeHost..Position::AfterPort];
        let mut known = self.known.lock();
        if let Some(host) = known.get(name) {
            return Arc::clone(host);
        }
        // Sweeping only when the table would grow keeps the cost per host constant.
        if known.len() >= HOSTS_KEPT.max(known.capacity()) {
            known.retain(|_, host| Arc::strong_count(host) > 1 || !host.pace().is_idle());
            let survivors = known.len();
            known.reserve(survivors);
        }
        let host = Arc::new(Host {
            name: name.to_owned(),
            pacer: self.pacer.clone(),
            slots: Semaphore::new(self.concurrency),
            queue: tokio::sync::Mutex::default(),
            pace: Mutex::new(Pace::new(self.interval)),
            browser_until: Mutex::default(),
            robots: Default::default(),
        });
        known.insert(name.to_owned(), Arc::clone(&host));
        host
    }
}

impl Host {
    pub(crate) fn pace(&self) -> MutexGuard<'_, Pace> {
        self.pace.lock()
    }

    /// Waits until fewer requests than the cap are in flight.
    pub(crate) async fn slot(&self) -> Option<SemaphorePermit<'_>> {
        self.slots.acquire().await.ok()
    }

    /// Waits until the rate allows a request.
    pub(crate) async fn turn(&self) {
        let front = self.queue.lock().await;
        let mut start = Instant::now();
        // A refusal may move the time while we sleep.
        let interval = loop {
            let taken = self.pace().take_turn(start);
            match taken {
                Ok(interval) => break interval,
                Err(later) => start = later,
            }
            sleep_until(start).await;
        };
        drop(front);
        if let Some(pacer) = &self.pacer {
            pacer.wait(&self.name, interval).await;
        }
    }

    pub(crate) fn needs_browser(&self) -> bool {
        self.browser_until.lock().is_some_and(|until| Instant::now() < until)
    }

    pub(crate) fn remember_browser(&self) {
        *self.browser_until.lock() = Some(Instant::now() + BROWSER_MEMORY);
    }

    /// The rules for `url`, locked so that they are fetched once.
    pub(crate) async fn robots(
        &self,
        url: &Url,
    ) -> tokio::sync::MutexGuard<'_, Option<Arc<RobotsRules>>> {
        self.robots[usize::from(url.scheme() == "https")].lock().await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn idle_hosts_are_forgotten_and_paused_ones_are_not() {
        let hosts = Hosts::new(&Limits::default(), None);
        let url = |n: usize| format!("https://h{n}.test/").parse().unwrap();
        hosts.of(&url(0)).pace().pause(Duration::from_secs(300));
        for n in 1..20 * HOSTS_KEPT {
            hosts.of(&url(n));
        }
        assert!(hosts.known.lock().len() < 4 * HOSTS_KEPT);
        assert!(hosts.known.lock().contains_key("h0.test"));
    }
}
