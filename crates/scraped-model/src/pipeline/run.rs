//! What the items of one call share: its client, its counts and its events.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::time::SystemTime;

use super::{Answer, Budget, Item};
use crate::freshness::{Age, Facts, State};
use crate::report::{Count, Tally};
use crate::{Client, Error, ErrorKind, Event, EventKind, Record, ScrapedModel, Summary, Url};

/// A store that is down fails for every item; the log needs only so many reminders.
const WARN_EVERY: u64 = 1000;

pub(crate) struct Run {
    pub(crate) client: Client,
    /// The call's own counts, beside the client's. A single scrape has no use for them.
    tally: Option<Tally>,
    pub(crate) pages_wanted: AtomicU64,
    pub(super) pages_loaded: AtomicU64,
    pub(super) budget: Budget,
    refusals_in_a_row: AtomicU32,
}

impl Run {
    pub(crate) fn single(client: Client) -> Arc<Self> {
        Self::new(client, None, Budget::unlimited())
    }

    pub(crate) fn batch(client: Client) -> Arc<Self> {
        Self::within_budget(client, Budget::unlimited())
    }

    pub(crate) fn within_budget(client: Client, budget: Budget) -> Arc<Self> {
        Self::new(client, Some(Tally::new()), budget)
    }

    fn new(client: Client, tally: Option<Tally>, budget: Budget) -> Arc<Self> {
        Arc::new(Self {
            client,
            tally,
            pages_wanted: AtomicU64::new(0),
            pages_loaded: AtomicU64::new(0),
            budget,
            refusals_in_a_row: AtomicU32::new(0),
        })
    }

    pub(crate) fn tally(&self) -> &Tally {
        self.tally.as_ref().unwrap_or(&self.client.shared.tally)
    }

    pub(crate) fn summary(&self) -> Summary {
        self.tally().summary()
    }

    pub(crate) fn count(&self, count: Count<'_>) {
        count.publish();
        self.client.shared.tally.add(count);
        self.tally.iter().for_each(|tally| tally.add(count));
    }

    /// Notes how the download of a page or a catalog's reply ended.
    pub(super) fn note_download<T>(&self, outcome: &Result<T, Error>) {
        match outcome {
            Ok(_) => self.refusals_in_a_row.store(0, Ordering::Relaxed),
            Err(error) => {
                self.refusals_in_a_row.fetch_add(error.is_refusal().into(), Ordering::Relaxed);
            }
        }
    }

    pub(crate) fn refusals_in_a_row(&self) -> u32 {
        self.refusals_in_a_row.load(Ordering::Relaxed)
    }

    pub(crate) fn emit(&self, kind: impl FnOnce() -> EventKind) {
        let listener = self.client.call.listener.as_ref();
        if listener.is_none() && !tracing::enabled!(tracing::Level::DEBUG) {
            return;
        }
        let ts = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let event = Event { kind: kind(), ts };
        tracing::debug!("{}", serde_json::to_string(&event.kind).unwrap_or_default());
        if let Some(listener) = listener {
            listener.send(event);
        }
    }

    pub(crate) async fn flush_events(&self) {
        if let Some(listener) = &self.client.call.listener {
            listener.flush().await;
        }
    }

    /// Reports a store's failure, which is an error only in strict mode.
    pub(crate) fn store_failed(
        &self,
        url: Option<&Url>,
        consequence: &str,
        cause: scraped_store::Error,
    ) -> Result<(), Error> {
        let message = format!("{consequence}: {cause}");
        if self.client.shared.tally.store_failures().is_multiple_of(WARN_EVERY) {
            tracing::warn!("{message}");
        }
        self.count(Count::StoreFailure(&message));
        self.emit(|| EventKind::StoreFailed { url: url.cloned(), message: message.clone() });
        match url {
            _ if !self.client.call.strict => Ok(()),
            Some(url) => Err(Error::at(ErrorKind::Store, url, message).with_source(cause)),
            None => Err(Error::new(ErrorKind::Store, message).with_source(cause)),
        }
    }

    pub(crate) fn facts<'a, M: ScrapedModel>(&self, item: &'a Item<M>, age: Age) -> Facts<'a> {
        let call_lifetime = self.client.call.lifetime;
        Facts {
            model: M::name(),
            model_lifetime: M::LIFETIME,
            call_lifetime,
            url: Some(&item.url),
            age,
        }
    }

    pub(crate) fn state<M: ScrapedModel>(&self, item: &Item<M>, age: Age) -> State {
        let settings = &self.client.shared.settings;
        settings.freshness.state(&self.facts(item, age), settings.clock.now())
    }

    /// Whether an entry in this state answers without a fetch.
    pub(crate) fn may_serve(&self, state: State) -> bool {
        let call = &self.client.call;
        let stale_is_fine = self.client.shared.settings.freshness.stale_while_refresh;
        !call.renew
            && (state.is_fresh() || call.offline || (state == State::Expired && stale_is_fine))
    }

    /// Counts a result as it is handed to the caller.
    pub(crate) fn settle<M: ScrapedModel>(
        &self,
        result: Result<Answer<M>, Error>,
    ) -> Result<Record<M>, Error> {
        let model = M::name();
        let Answer { mut record, fill, hit, .. } =
            result.inspect_err(|error| self.count(Count::Failed { model, kind: error.kind() }))?;
        let (found, stale) = (record.data.is_some(), record.stale);
        self.count(Count::Record { model, found, stale, fill: fill.as_ref() });
        if let Some(hit) = hit {
            record.cache_hit = true;
            self.count(Count::CacheHit { cache: hit.cache, tier: hit.tier.unwrap_or("store") });
            self.emit(|| EventKind::CacheHit { url: record.url.clone() });
        }
        Ok(record)
    }
}
