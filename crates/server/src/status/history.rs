//! What the page remembers: the traffic, the jobs as they were last read, and the notices.

use std::sync::{Arc, Once, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use scraped_model::{Client, Error, Summary};
use tokio::time::{Instant, MissedTickBehavior, timeout};

use super::job_list::JobList;
use super::notices::Notices;
use super::traffic::{INTERVAL, Reading, Sample, Traffic};
use crate::state::State;

/// The job store is left alone once nobody has looked for this long.
const AUDIENCE_TIMEOUT: Duration = Duration::from_hours(1);
/// Listing jobs may scan a whole table, so it gets at most one part in this many of the time.
const LISTING_SHARE: u32 = 100;
const PAGE_PATIENCE: Duration = Duration::from_secs(2);

pub(super) struct View {
    pub(super) samples: Vec<Sample>,
    pub(super) jobs: JobList,
}

pub(super) struct History {
    state: Weak<State>,
    sampling: Once,
    traffic: Mutex<Traffic>,
    jobs: Mutex<JobList>,
    pub(super) notices: Mutex<Notices>,
    last_viewed: Mutex<Option<Instant>>,
    /// Held by the one task that reads the jobs.
    next_listing: tokio::sync::Mutex<Instant>,
}

impl History {
    pub(super) fn new(state: &Arc<State>) -> Arc<Self> {
        let now = Instant::now();
        let history = Arc::new(Self {
            state: Arc::downgrade(state),
            sampling: Once::new(),
            traffic: Mutex::new(Traffic::new(own_total(&state.summary()), now)),
            jobs: Mutex::default(),
            notices: Mutex::default(),
            last_viewed: Mutex::new(None),
            next_listing: tokio::sync::Mutex::new(now),
        });
        // A router may be built before there is a runtime.
        if tokio::runtime::Handle::try_current().is_ok() {
            history.start();
        }
        history
    }

    pub(super) async fn view(self: &Arc<Self>, state: &State) -> View {
        self.start();
        *self.last_viewed.lock() = Some(Instant::now());
        self.update_jobs(&state.client).await;
        self.count_own(state);
        let samples = self.traffic.lock().samples(Instant::now());
        View { samples, jobs: self.jobs.lock().clone() }
    }

    fn start(self: &Arc<Self>) {
        self.sampling.call_once(|| {
            tokio::spawn(keep_sampling(Arc::downgrade(self)));
        });
    }

    async fn sample(self: &Arc<Self>, state: &State) {
        self.count_own(state);
        self.notices.lock().observe(&state.summary().warnings, Instant::now());

        let last_viewed = *self.last_viewed.lock();
        if last_viewed.is_some_and(|viewed_at| viewed_at.elapsed() < AUDIENCE_TIMEOUT) {
            self.update_jobs(&state.client).await;
        }
    }

    fn count_own(&self, state: &State) {
        // Locked first, so that the totals arrive in the order in which they were read.
        let mut traffic = self.traffic.lock();
        traffic.count_own(own_total(&state.summary()), Instant::now());
    }

    /// It runs as a task, so that a slow listing ends although nobody waits that long.
    async fn update_jobs(self: &Arc<Self>, client: &Client) {
        let history = Arc::clone(self);
        let client = client.clone();
        let update = tokio::spawn(async move {
            let Ok(mut next_listing) = history.next_listing.try_lock() else { return };
            match history.read_jobs(&client, &mut next_listing).await {
                Ok(jobs) => *history.jobs.lock() = jobs,
                Err(error) => history.jobs.lock().error = Some(error.to_string()),
            }
        });
        let _ = timeout(PAGE_PATIENCE, update).await;
    }

    async fn read_jobs(
        &self,
        client: &Client,
        next_listing: &mut Instant,
    ) -> Result<JobList, Error> {
        let shown = self.jobs.lock().clone();
        let started = Instant::now();
        if started < *next_listing {
            let statuses = shown.read_again(client).await?;
            for status in &statuses {
                self.traffic.lock().count_job(status.into(), Instant::now());
            }
            return shown.next(client, statuses, shown.left_out).await;
        }

        let statuses = client.jobs().await?;
        *next_listing = started + started.elapsed() * LISTING_SHARE;
        let readings = statuses.iter().map(Reading::from).collect();
        self.traffic.lock().count_listing(readings, Instant::now());
        shown.next(client, statuses, 0).await
    }
}

fn own_total(summary: &Summary) -> Sample {
    Sample::new(summary.requests, summary.refusals)
}

async fn keep_sampling(history: Weak<History>) {
    let mut ticks = tokio::time::interval(INTERVAL);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
    loop {
        ticks.tick().await;
        let Some(history) = history.upgrade() else { return };
        let Some(state) = history.state.upgrade() else { return };
        history.sample(&state).await;
    }
}
