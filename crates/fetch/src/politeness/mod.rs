//! What is known of each host, and how gently it must be treated.

mod pace;
mod pause;
mod refusals;
mod robots;
mod streak;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, sleep_until};
use url::{Position, Url};

pub(crate) use self::pace::Delay;
use self::pace::Pace;
pub use self::pause::PagePause;
use self::refusals::Refusals;
pub use self::refusals::{Admission, Refusal};
pub(crate) use self::robots::RobotsRules;
pub use self::streak::{Failure, Streak};
use crate::limits::{Limits, seconds};
use crate::{Pacer, Request};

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
    page_refusals: Refusals,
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
            page_refusals: Refusals::default(),
            browser_until: Mutex::default(),
            robots: Default::default(),
        });
        known.insert(name.to_owned(), Arc::clone(&host));
        host
    }
}

impl Host {
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn pace(&self) -> MutexGuard<'_, Pace> {
        self.pace.lock()
    }

    /// The tracker that counts this request. A host may serve files while it refuses pages.
    pub(crate) fn refusals(&self, request: &Request) -> Option<&Refusals> {
        (!request.is_bytes()).then_some(&self.page_refusals)
    }

    /// Waits until fewer requests than the cap are in flight.
    pub(crate) async fn slot(&self) -> Option<SemaphorePermit<'_>> {
        self.slots.acquire().await.ok()
    }

    /// Waits until the rate allows a request.
    pub(crate) async fn turn(&self) {
        self.turn_with(&|_| {}).await;
    }

    /// The same, and tells `on_delay` of each long wait as it becomes known.
    pub(crate) async fn turn_with(&self, on_delay: &(dyn Fn(Delay) + Sync)) {
        let mut told_until = None;
        let mut tell = || {
            let delay = self.pace().delay();
            if let Some(delay) = delay
                && told_until != Some(delay.until)
            {
                told_until = Some(delay.until);
                on_delay(delay);
            }
        };
        tell();
        let front = self.queue.lock().await;
        let mut start = Instant::now();
        // A refusal may move the time while we sleep.
        let interval = loop {
            let taken = self.pace().take_turn(start);
            match taken {
                Ok(interval) => break interval,
                Err(later) => start = later,
            }
            tell();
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
