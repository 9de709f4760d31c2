//! One rate limit for several processes.

use std::time::{Duration, SystemTime};

use async_trait::async_trait;
use scraped_fetch::Pacer;
use scraped_store::{Entry, Error, SharedStore};
use scraped_util::hex_digest;
use tokio::sync::Mutex;

const KEEP: Duration = Duration::from_hours(1);

/// Keeps each host's next free moment, in microseconds since the epoch, in a store. A caller
/// claims that moment by moving it on, so the machines' clocks must agree to well under a second.
#[derive(Debug)]
pub(crate) struct SharedRate {
    store: SharedStore,
    /// Held while claiming, so that this process does not race against itself.
    warned: Mutex<bool>,
}

impl SharedRate {
    pub(crate) fn new(store: SharedStore) -> Self {
        Self { store, warned: Mutex::new(false) }
    }

    async fn claim(&self, host: &str, interval: Duration) -> Result<Duration, Error> {
        let key = format!("rates/{}.bin", hex_digest([host]));
        loop {
            let stored = self.store.get(&key).await?.map(|entry| entry.value);
            let free = stored.as_deref().and_then(|text| str::from_utf8(text).ok()?.parse().ok());
            let free = Duration::from_micros(free.unwrap_or(0));
            let now = since_epoch();
            // A moment beyond the entry's own life was set by a wrong clock.
            let slot = if free > now + KEEP { now } else { free.max(now) };
            let next = Entry::new(slot.saturating_add(interval).as_micros().to_string());
            let next = Some(next.keep_for(KEEP));
            if self.store.compare_and_swap(&key, stored.as_deref(), next).await? {
                return Ok(slot);
            }
            tokio::time::sleep(Duration::from_millis(fastrand::u64(1..20))).await;
        }
    }
}

fn since_epoch() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

#[async_trait]
impl Pacer for SharedRate {
    async fn wait(&self, host: &str, interval: Duration) {
        if interval.is_zero() {
            return;
        }
        let mut warned = self.warned.lock().await;
        let claimed = self.claim(host, interval).await;
        if let Err(error) = &claimed
            && !*warned
        {
            tracing::warn!(
                "the rate cannot be shared, so only this process's limit holds: {error}"
            );
        }
        *warned = claimed.is_err();
        drop(warned);
        tokio::time::sleep(claimed.unwrap_or_default().saturating_sub(since_epoch())).await;
    }
}
