//! An invented shop and service helpers for scraped's tests.
//!
//! A test that needs something from outside Rust is `#[ignore = "needs …"]`, and has its need in its
//! path, as in `needs_redis`. `scripts/test` runs each group whose need is met and names the rest.

pub mod expected;
pub mod http;
pub mod memory;
pub mod relay;
pub mod services;
pub mod shared;
pub mod shop;
pub mod variants;

pub use scraped_testing as site;
