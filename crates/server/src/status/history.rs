//! Samples of what the server, and the jobs that share its job store, have done.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Once, Weak};
use std::time::Duration;

use futures::future::try_join_all;
use parking_lot::Mutex;
use scraped_model::{Activity, Client, Error, JobStatus};
use tokio::time::{Instant, MissedTickBehavior, timeout};

use super::notices::Notices;
use crate::state::State;

pub(super) const INTERVAL: Duration = Duration::from_secs(5);
/// An hour's worth.
const MAX_SAMPLES: usize = 720;
const MAX_JOBS: usize = 8;
/// The job store is left alone once nobody has looked for this long.
const AUDIENCE_TIMEOUT: Duration = Duration::from_hours(1);
/// Listing jobs may scan a whole table, so it gets at most one part in this many of the time.
const LISTING_SHARE: u32 = 100;
const PAGE_PATIENCE: Duration = Duration::from_secs(2);

/// What happened in one interval.
#[derive(Clone, Copy, Default)]
pub(super) struct Sample {
    pub(super) requests: u64,
    pub(super) refusals: u64,
}

#[derive(Clone, Default)]
pub(super) struct View {
    pub(super) samples: VecDeque<Sample>,
    /// The latest first.
    pub(super) jobs: Vec<JobStatus>,
    pub(super) jobs_error: Option<String>,
}

pub(super) struct History {
    state: Weak<State>,
    sampling: Once,
    view: Mutex<View>,
    pub(super) notices: Mutex<Notices>,
    last_viewed: Mutex<Option<Instant>>,
    next_listing: tokio::sync::Mutex<Instant>,
}

impl History {
    pub(super) fn new(state: &Arc<State>) -> Arc<Self> {
        let (view, notices, last_viewed) = Default::default();
        let (state, next_listing) = (Arc::downgrade(state), Instant::now().into());
        let history = Arc::new(Self {
            state,
            sampling: Once::new(),
            view,
            notices,
            last_viewed,
            next_listing,
        });
        // A router may be built before there is a runtime.
        if tokio::runtime::Handle::try_current().is_ok() {
            history.start();
        }
        history
    }

    fn start(self: &Arc<Self>) {
        self.sampling.call_once(|| drop(tokio::spawn(keep_sampling(Arc::downgrade(self)))));
    }

    pub(super) async fn view(self: &Arc<Self>, state: &State) -> View {
        self.start();
        *self.last_viewed.lock() = Some(Instant::now());
        let _ = timeout(PAGE_PATIENCE, self.update_jobs(&state.client)).await;
        self.view.lock().clone()
    }

    /// It runs as a task, so that a slow listing ends although nobody waits that long.
    async fn update_jobs(self: &Arc<Self>, client: &Client) {
        let (this, client) = (Arc::clone(self), client.clone());
        let update = async move {
            let Ok(mut next_listing) = this.next_listing.try_lock() else { return };
            let jobs = this.read_jobs(&client, &mut next_listing).await;
            let mut view = this.view.lock();
            view.jobs_error = jobs.as_ref().err().map(Error::to_string);
            if let Ok(mut jobs) = jobs {
                jobs.sort_by_key(|job| std::cmp::Reverse(job.progress.updated_at));
                jobs.truncate(MAX_JOBS);
                view.jobs = jobs;
            }
        };
        let _ = tokio::spawn(update).await;
    }

    async fn read_jobs(
        &self,
        client: &Client,
        next: &mut Instant,
    ) -> Result<Vec<JobStatus>, Error> {
        let started = Instant::now();
        if started >= *next {
            let jobs = client.jobs().await;
            *next = started + started.elapsed() * if jobs.is_ok() { LISTING_SHARE } else { 1 };
            return jobs;
        }
        let known = self.view.lock().jobs.clone();
        let jobs =
            try_join_all(known.iter().map(|job| client.job_status(&job.progress.name))).await?;
        Ok(jobs.into_iter().flatten().collect())
    }
}

async fn keep_sampling(history: Weak<History>) {
    let mut ticks = tokio::time::interval(INTERVAL);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    // By job, and for the server itself under `None`.
    let mut before: HashMap<Option<String>, Activity> = HashMap::new();
    loop {
        ticks.tick().await;
        let Some(history) = history.upgrade() else { return };
        let Some(state) = history.state.upgrade() else { return };
        history.notices.lock().observe(&state.summary().warnings, Instant::now());
        let is_watched =
            history.last_viewed.lock().is_some_and(|it| it.elapsed() < AUDIENCE_TIMEOUT);
        if is_watched {
            let _ = timeout(PAGE_PATIENCE, history.update_jobs(&state.client)).await;
        }
        let mut view = history.view.lock();
        let jobs = view.jobs.iter().filter(|_| is_watched);
        let jobs = jobs.map(|job| (Some(job.progress.name.clone()), job.activity.clone()));
        let now: HashMap<_, _> = jobs.chain([(None, (&state.summary()).into())]).collect();
        let mut sample = Sample::default();
        for (old, new) in now.iter().filter_map(|(source, new)| Some((before.get(source)?, new))) {
            sample.requests += new.requests.saturating_sub(old.requests);
            sample.refusals += new.refusals.saturating_sub(old.refusals);
        }
        if view.samples.len() == MAX_SAMPLES {
            view.samples.pop_front();
        }
        view.samples.push_back(sample);
        before = now;
    }
}
