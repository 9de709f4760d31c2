//! Fetching, against servers on loopback.

mod guards;
mod http;
#[cfg(feature = "browser")]
mod needs_chromium;
mod outcomes;
mod politeness;
mod routes;
mod support;
