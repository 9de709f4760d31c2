//! Sending a request again while DynamoDB throttles it.

use std::time::Duration;

use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};
use scraped_util::Backoff;

use super::table::Failure;
use crate::aws;
use crate::breaker::without_timeout;

pub(super) const MAX_STALLED_ROUNDS: u32 = 10;
const BACKOFF: Backoff =
    Backoff::new(Duration::from_millis(40), Duration::from_secs(3)).jitter(0.5..=1.0);

pub(super) fn is_throttled<T, E: Failure>(reply: &Result<T, SdkError<E>>) -> bool {
    reply.as_ref().is_err_and(|error| error.code().is_some_and(aws::is_throttling))
}

/// The wait does not count towards a breaker's timeout: a table that throttles is slow, not down.
pub(super) async fn pause(stalled_rounds: u32) {
    without_timeout(tokio::time::sleep(BACKOFF.delay(stalled_rounds))).await;
}

/// The first reply that is not throttled, or else the last.
pub(super) async fn retry_throttled<T, E: Failure, F>(
    send: impl Fn() -> F,
) -> Result<T, SdkError<E>>
where
    F: Future<Output = Result<T, SdkError<E>>>,
{
    for round in 1..MAX_STALLED_ROUNDS {
        let reply = Box::pin(send()).await;
        if !is_throttled(&reply) {
            return reply;
        }
        pause(round).await;
    }
    Box::pin(send()).await
}
