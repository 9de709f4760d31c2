//! A download that counts towards its run, and reports to it.

use scraped_fetch::{Download, FetchEvent, Recognise};
use tokio::sync::Notify;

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
    let over_budget = || Error::at(ErrorKind::Skipped, url, "the budget of requests is used up");
    if !run.spend_request() {
        return Err(over_budget());
    }
    let no_retry_left = Notify::new();
    let on_event = |event: FetchEvent| {
        if matches!(event, FetchEvent::Retry { .. }) && !run.spend_request() {
            no_retry_left.notify_one();
        } else {
            report(run, url, event);
        }
    };
    tokio::select! {
        biased;
        () = no_retry_left.notified() => Err(over_budget()),
        outcome = run.client.shared.downloader.download(request, recognise, &on_event) => Ok(outcome?),
    }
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
