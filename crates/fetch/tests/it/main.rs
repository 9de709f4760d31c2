//! Fetching, against servers on loopback.

mod bombs;
mod guards;
mod http;
#[cfg(target_os = "linux")]
mod http2;
mod middleware;
mod moved;
#[cfg(feature = "browser")]
mod needs_chromium;
mod outcomes;
mod politeness;
mod post;
#[cfg(all(feature = "browser", target_os = "linux"))]
mod processes;
mod responses;
mod robots;
mod routes;
mod support;
#[cfg(all(feature = "webdriver", target_os = "linux"))]
mod webdriver;
