//! A download that counts towards its run, and reports to it.

use scraped_fetch::{Download, FetchEvent, Recognise};
use tokio::sync::mpsc;

use super::Run;
use crate::report::Count;
use crate::{Error, ErrorKind, EventKind, Request, Url};

/// Downloads `request`. Its events carry `url`.
pub(crate) async fn download(
    run: &Run,
    url: &Url,
    request: &Request,
    recognise: Recognise,
) -> Result<Download, Error> {
    if !run.budget.spend_request() {
        return Err(Error::at(ErrorKind::Skipped, url, "the budget of requests is used up"));
    }
    let (give_up, mut given_up) = mpsc::channel(1);
    let on_event = |event: FetchEvent| match event {
        FetchEvent::Retry { reason, status, .. } if !run.budget.spend_retry() => {
            let _ = give_up.try_send(not_retried(url, &reason, status));
        }
        event => report(run, url, event),
    };
    tokio::select! {
        biased;
        Some(error) = given_up.recv() => Err(error),
        outcome = run.client.shared.downloader.download(request, recognise, &on_event) => Ok(outcome?),
    }
}

fn not_retried(url: &Url, reason: &str, status: Option<u16>) -> Error {
    let kind = match status {
        Some(429) => ErrorKind::RateLimited,
        Some(_) => ErrorKind::Server,
        None => ErrorKind::Network,
    };
    Error::at(kind, url, format!("{reason}; the budget has no request to spare for a retry"))
        .with_response_code(status)
}

fn report(run: &Run, url: &Url, event: FetchEvent) {
    match event {
        FetchEvent::Request { .. } => run.count(Count::Request),
        FetchEvent::Response { bytes, elapsed, .. } => {
            run.count(Count::Response { bytes, elapsed })
        }
        FetchEvent::Retry { attempt, max_retries, reason, status: status_code, .. } => {
            run.count(Count::Retry);
            run.emit(|| EventKind::Retry {
                url: url.clone(),
                attempt,
                max_retries,
                reason,
                status_code,
            });
        }
        FetchEvent::BrowserReady { browser, .. } => {
            run.emit(|| EventKind::BrowserReady { browser })
        }
        FetchEvent::LoadingStrategy { strategy, attempt, max_retries, timeout, .. } => {
            let (url, strategy) = (url.clone(), strategy.to_owned());
            let timeout = timeout.as_millis().try_into().unwrap_or(u64::MAX);
            run.emit(|| EventKind::LoadingStrategy {
                url,
                strategy,
                attempt,
                max_retries,
                timeout,
            });
        }
        _ => {}
    }
}
