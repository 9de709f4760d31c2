//! Heavy work, off the async threads.

use std::fmt;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use scraped_util::max_cpu_jobs;
use tokio::runtime;
use tokio::sync::Semaphore;
use tokio::task::JoinError;

use crate::{Error, ErrorKind};

/// The bound that every client on this runtime shares. Runtimes do not share one, so that one
/// which is not being driven, or whose clock is paused, neither stalls nor waits for another.
fn slots() -> Arc<Semaphore> {
    static BOUNDS: Mutex<Vec<(runtime::Id, Weak<Semaphore>)>> = Mutex::new(Vec::new());

    let runtime = runtime::Handle::current().id();
    let mut bounds = BOUNDS.lock();
    bounds.retain(|(_, bound)| bound.strong_count() > 0);
    let in_use =
        bounds.iter().filter(|(id, _)| *id == runtime).find_map(|(_, bound)| bound.upgrade());
    in_use.unwrap_or_else(|| {
        let bound = Arc::new(Semaphore::new(max_cpu_jobs()));
        bounds.push((runtime, Arc::downgrade(&bound)));
        bound
    })
}

/// Runs CPU-bound work on tokio's blocking threads, at most three jobs for every two cores.
///
/// Work that is still waiting for its turn is dropped with the future. Downloads use the same
/// limit for decompression, so use this for parsing in order not to oversubscribe the cores.
///
/// # Errors
///
/// Fails if `work` panics, or if the runtime shuts down before it runs.
///
/// # Panics
///
/// Panics outside a Tokio runtime.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), scraped_fetch::Panicked> {
/// let words = scraped_fetch::run_blocking(|| "Salt and Ash".split(' ').count()).await?;
/// assert_eq!(words, 3);
/// # Ok(()) }
/// ```
pub async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Panicked> {
    let slot = slots().acquire_owned().await;
    tokio::task::spawn_blocking(move || {
        let _slot = slot;
        work()
    })
    .await
    .map_err(Panicked::from_join)
}

/// The work given to [`run_blocking`] panicked, or the runtime shut down before it ran.
#[derive(Debug, Clone)]
pub struct Panicked(String);

impl Panicked {
    fn from_join(error: JoinError) -> Self {
        let Ok(payload) = error.try_into_panic() else {
            return Self("the runtime is shutting down".to_owned());
        };
        let message = (payload.downcast_ref::<&str>().copied())
            .or_else(|| payload.downcast_ref::<String>().map(String::as_str));
        Self(format!("panicked: {}", message.unwrap_or("no message")))
    }
}

/// [`run_blocking`] for a step of a download, which a panic fails.
pub(crate) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    run_blocking(work).await.map_err(|cause| {
        Error::new(ErrorKind::WrongPage, format!("the response could not be read ({cause})"))
    })?
}

impl fmt::Display for Panicked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Panicked {}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    #[tokio::test]
    async fn no_more_jobs_run_than_there_are_slots() {
        let slots = slots().available_permits();
        let running = Arc::new(AtomicUsize::new(0));
        let jobs = (0..slots * 4).map(|_| {
            let running = Arc::clone(&running);
            run_blocking(move || {
                running.fetch_add(1, SeqCst);
                std::thread::sleep(std::time::Duration::from_millis(5));
                running.fetch_sub(1, SeqCst)
            })
        });
        assert!(
            futures::future::try_join_all(jobs)
                .await
                .unwrap()
                .iter()
                .all(|&at_once| at_once <= slots)
        );
    }
}
