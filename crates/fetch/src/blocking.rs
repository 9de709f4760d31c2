//! Heavy work, off the async threads.

use std::fmt;
use std::num::NonZero;
use std::sync::LazyLock;

use tokio::sync::Semaphore;
use tokio::task::JoinError;

use crate::{Error, ErrorKind};

// The cores belong to the process, so every client shares one bound.
static CORES: LazyLock<Semaphore> =
    LazyLock::new(|| Semaphore::new(std::thread::available_parallelism().map_or(1, NonZero::get)));

/// Runs CPU-bound work on tokio's blocking threads, at most one job a core at a time.
///
/// Work that is still waiting for a core is dropped with the future.
pub async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Panicked> {
    let core = CORES.acquire().await;
    tokio::task::spawn_blocking(move || {
        let _core = core;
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
        Error::new(ErrorKind::WrongPage, format!("the answer could not be read ({cause})"))
    })?
}

impl fmt::Display for Panicked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Panicked {}
