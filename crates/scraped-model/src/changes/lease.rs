//! One process at a time uses a feed.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use scraped_store::{Lease, Persistence};
use tokio::sync::Mutex;

use super::Feed;
use super::feed::{Comparison, Unlisted};
use super::stages::{Place, Stages};
use crate::job::{Jobs, release};
use crate::record::AnyRecord;
use crate::{Error, ErrorKind};

/// A stream that was dropped frees its feed in the background, so a refusal is tried again.
const TRIES: u32 = 10;
const PAUSE: Duration = Duration::from_millis(50);

/// A client's change feeds.
#[derive(Debug)]
pub(crate) struct Feeds {
    jobs: Arc<Jobs>,
    /// By the feed's name. Several streams of one client may share a feed.
    shared_leases: Mutex<HashMap<String, Weak<Option<Lease>>>>,
}

impl Feeds {
    pub(crate) fn new(jobs: Arc<Jobs>) -> Self {
        Self { jobs, shared_leases: Mutex::default() }
    }

    pub(crate) fn named(&self, name: String) -> Feed {
        Feed::new(Arc::clone(&self.jobs), name)
    }

    async fn lease(&self, feed: &Feed) -> Result<Option<Lease>, Error> {
        let key = feed.key("lease");
        let refusal = format!("the changes {:?} are in use by a run elsewhere", feed.name);
        for _ in 1..TRIES {
            match self.jobs.lease(&key, &refusal).await {
                Err(error) if error.kind() == ErrorKind::Stopped => tokio::time::sleep(PAUSE).await,
                result => return result,
            }
        }
        self.jobs.lease(&key, &refusal).await
    }

    pub(super) async fn share_lease(&self, feed: &Feed) -> Result<Arc<Option<Lease>>, Error> {
        let mut leases = self.shared_leases.lock().await;
        leases.retain(|_, lease| lease.strong_count() > 0);
        if let Some(lease) = leases.get(&feed.name).and_then(Weak::upgrade) {
            return Ok(lease);
        }
        let lease = Arc::new(self.lease(feed).await?);
        leases.insert(feed.name.clone(), Arc::downgrade(&lease));
        Ok(lease)
    }

    /// What to say if the feed will not outlive this process.
    pub(crate) fn memory_warning(&self, feed: &Feed) -> Option<String> {
        (self.jobs.store.persistence() == Persistence::Process).then(|| {
            format!(
                "the changes {:?} are kept in memory, so every item is new to the next process; set \
                 a job store (--job-store)",
                feed.name
            )
        })
    }

    /// Takes the feed for one run.
    pub(crate) async fn take(self: &Arc<Self>, feed: Feed) -> Result<HeldFeed, Error> {
        let lease = self.lease(&feed).await?;
        match feed.read_stages().await {
            Ok(stages) => Ok(HeldFeed { feeds: Arc::clone(self), feed, lease, stages }),
            Err(error) => {
                release(lease).await;
                Err(error)
            }
        }
    }
}

/// A feed that one run has to itself.
pub(crate) struct HeldFeed {
    feeds: Arc<Feeds>,
    pub(crate) feed: Feed,
    lease: Option<Lease>,
    stages: Stages,
}

impl HeldFeed {
    /// Whether the changes that a run has stored, last under this stage, still count.
    pub(crate) fn can_continue(&self, pass: u64, stage: u64) -> bool {
        self.stages.can_continue(pass, stage)
    }

    /// Begins an attempt of a run with an id, and returns its stage. What the attempt before it
    /// stored from `void_from` on no longer counts.
    pub(crate) async fn begin_stage(
        &mut self,
        pass: u64,
        void_from: Option<Place>,
    ) -> Result<u64, Error> {
        if let Some(place) = void_from {
            self.stages.void_from(place);
        }
        let stage = self.stages.begin(pass);
        self.feed.write_stages(&self.stages).await?;
        Ok(stage)
    }

    /// Begins a run without an id, after which no unfinished one can be continued.
    pub(crate) async fn begin_unstaged(&mut self) -> Result<(), Error> {
        let before = self.stages.clone();
        self.stages.abandon();
        if self.stages != before {
            self.feed.write_stages(&self.stages).await?;
        }
        Ok(())
    }

    /// Makes the open run's changes the baseline.
    pub(crate) async fn finish_stages(&mut self) -> Result<(), Error> {
        self.hold().await?;
        self.stages.finish();
        self.feed.write_stages(&self.stages).await
    }

    pub(crate) async fn compare(
        &mut self,
        records: &[&AnyRecord],
        place: Option<Place>,
    ) -> Result<Vec<Comparison>, Error> {
        self.hold().await?;
        self.feed.compare(records, &self.stages, place).await
    }

    pub(crate) async fn unlisted(
        &mut self,
        keys: &[u128],
        models: &[&'static str],
        place: Option<Place>,
    ) -> Result<Unlisted, Error> {
        self.hold().await?;
        self.feed.unlisted(keys, models, &self.stages, place).await
    }

    /// Takes a lease that ran out again, unless another run has begun a stage meanwhile.
    async fn hold(&mut self) -> Result<(), Error> {
        let Some(lapsed) = self.lease.take_if(|lease| lease.is_lost()) else { return Ok(()) };
        release(Some(lapsed)).await;
        self.lease = self.feeds.lease(&self.feed).await?;
        if !self.feed.read_stages().await?.is_same_as(&self.stages) {
            let name = &self.feed.name;
            let problem =
                format!("the lease on the changes {name:?} expired, and another run had them");
            return Err(Error::new(ErrorKind::Stopped, problem));
        }
        Ok(())
    }

    pub(crate) async fn release(self) {
        release(self.lease).await;
    }
}
