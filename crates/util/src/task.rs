//! Tasks that belong to their caller.

use tokio_util::task::AbortOnDropHandle;
use tracing::Instrument;

/// Runs `work` as a task in the current span. Dropping the future aborts it, and a panic in it
/// reaches the caller.
pub fn spawn_scoped<T: Send + 'static>(
    work: impl Future<Output = T> + Send + 'static,
) -> impl Future<Output = T> {
    let task = AbortOnDropHandle::new(tokio::spawn(work.in_current_span()));
    async {
        match task.await.map_err(tokio::task::JoinError::try_into_panic) {
            Ok(output) => output,
            Err(Ok(panic)) => std::panic::resume_unwind(panic),
            // The runtime is shutting down, and is about to drop this future too.
            Err(Err(_)) => std::future::pending().await,
        }
    }
}
