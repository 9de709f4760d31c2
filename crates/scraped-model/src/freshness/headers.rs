//! What a response says of its own freshness.

use std::time::{Duration, SystemTime};

use http::header::{CACHE_CONTROL, EXPIRES};
use http_cache_semantics::{CacheOptions, CachePolicy};
use jiff::Timestamp;
use scraped_fetch::HeaderMap;

/// The lifetime that `Cache-Control` or `Expires` gives, if either gives one.
pub(crate) fn declared_lifetime(headers: &HeaderMap, fetched_at: Timestamp) -> Option<Duration> {
    let declared = ["max-age", "no-cache", "no-store"].iter().any(|name| has(headers, name));
    if !declared && !headers.contains_key(EXPIRES) {
        return None;
    }
    let mut response = http::Response::new(());
    response.headers_mut().clone_from(headers);
    let options = CacheOptions { shared: false, cache_heuristic: 0.0, ..CacheOptions::default() };
    let at = SystemTime::UNIX_EPOCH + Duration::try_from(fetched_at.as_duration()).ok()?;
    Some(CachePolicy::new_options(&http::Request::new(()), &response, at, options).time_to_live(at))
}

fn has(headers: &HeaderMap, directive: &str) -> bool {
    headers
        .get_all(CACHE_CONTROL)
        .iter()
        .filter_map(|value| value.to_str().ok())
        .flat_map(|value| value.split([',', '=']))
        .any(|word| word.trim().eq_ignore_ascii_case(directive))
}
