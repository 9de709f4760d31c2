//! Managing the caches: listing, clearing, compacting, rebuilding, warming and importing.
//!
//! Start from [`Client::upkeep`]. Here a store's failure is always an error.

pub(crate) mod changes;
mod compact;
mod entries;
mod export;
mod history;
mod import;
mod reclaim;
mod reparse;
mod stats;
mod warm;

use std::sync::Arc;

use derive_where::derive_where;
use scraped_store::TierStats;

pub use self::changes::Change;
pub use self::compact::Compacted;
pub use self::entries::{CacheEntry, CacheKind, Selection};
pub use self::history::{AnyVersion, Version};
pub use self::import::{Imported, Skipped};
pub use self::reparse::Reparsed;
pub use self::stats::Stats;
pub use self::warm::Warmed;
use crate::engine::pipeline::Pipeline;
use crate::model::item::Item;
use crate::{AnyModel, Client, Error, ScrapedModel};

/// Works on all that a client's caches hold.
///
/// Rebuilding, warming and importing need to know the models, so name them first.
///
/// ```no_run
/// # use scraped_model::{Client, ScrapedModel, upkeep::Selection};
/// # async fn example<Recipe>(client: &Client) -> Result<(), scraped_model::Error>
/// # where Recipe: ScrapedModel<Input = u32, Identity = u32> {
/// let upkeep = client.upkeep().model::<Recipe>();
/// let warmed = upkeep.warm(&Selection::all(), 500).await?;
/// println!("{} of {} renewed", warmed.renewed, warmed.due);
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[derive_where(Debug)]
#[must_use]
pub struct Upkeep {
    client: Client,
    #[derive_where(skip)]
    pipeline: Arc<Pipeline>,
    models: Vec<AnyModel>,
}

impl Client {
    /// Lists, clears, rebuilds and warms the caches.
    pub fn upkeep(&self) -> Upkeep {
        let client = self.with_strict(true).with_refresh(false).with_caches(true);
        Upkeep { pipeline: Arc::new(client.pipeline()), client, models: Vec::new() }
    }
}

impl Upkeep {
    /// Adds a model whose entries are to be understood.
    pub fn model<M: ScrapedModel<Input: From<M::Identity>>>(self) -> Self {
        self.any_model(AnyModel::of::<M>())
    }

    /// [`model`](Self::model) for a model without its type.
    pub fn any_model(mut self, model: AnyModel) -> Self {
        self.models.push(model);
        self
    }

    /// The hits, misses and evictions of each tier of a cache whose store has tiers.
    pub fn tier_stats(&self, cache: CacheKind) -> Vec<TierStats> {
        self.store(cache).map(|store| store.tier_stats()).unwrap_or_default()
    }

    /// Deletes unused dictionaries and the entries that are no longer to be kept, and returns how
    /// many there were. An entry that is only past its lifetime stays.
    ///
    /// # Errors
    ///
    /// Fails if a store does.
    pub async fn sweep(&self) -> Result<u64, Error> {
        let stores = self.client.stores();
        let mut swept = 0;
        for store in stores.records.iter().chain(&stores.pages).chain([&stores.jobs]) {
            swept += store.sweep().await?;
        }
        Ok(swept + self.reclaim_dictionaries().await?)
    }

    fn model_named(&self, name: &str) -> Option<&AnyModel> {
        self.models.iter().find(|model| model.name() == name)
    }

    /// The item behind a cache key or URL, if one of the models knows it.
    fn recover(&self, key_or_url: &str) -> Option<Arc<Item>> {
        self.models.iter().find_map(|model| model.recover(key_or_url)).map(Item::from_page)
    }
}

/// How many pages are worked on at once: enough to keep every core and the store busy.
fn pages_at_once() -> usize {
    std::thread::available_parallelism().map_or(1, std::num::NonZero::get) * 4
}
