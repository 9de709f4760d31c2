//! Fetching, against servers on loopback.

mod bombs;
mod guards;
mod http;
#[cfg(target_os = "linux")]
mod http2;
mod middleware;
#[cfg(feature = "browser")]
mod needs_chromium;
mod outcomes;
mod politeness;
mod responses;
mod robots;
mod routes;
mod support;
mod views;
