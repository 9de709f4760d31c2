//! An invented shop and service helpers for scraped's tests.
//!
//! A test that needs something from outside Rust is `#[ignore = "needs …"]` and has
//! `needs_moto`, `needs_redis`, `needs_postgres`, `needs_chromium`, `needs_python` or
//! `needs_shared` in its path. `scripts/test` runs each group whose need is met and names the rest.

pub mod expected;
pub mod http;
pub mod memory;
pub mod relay;
pub mod services;
pub mod shared;
pub mod shop;
pub mod variants;

pub use scraped_testing as site;
