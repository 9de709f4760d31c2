//! Fetching, against servers on loopback.

mod bombs;
mod guards;
mod http;
mod middleware;
#[cfg(feature = "browser")]
mod needs_chromium;
mod outcomes;
mod politeness;
mod routes;
mod support;
