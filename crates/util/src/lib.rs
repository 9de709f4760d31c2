//! Small helpers that the `scraped` crates share, so that each rule is written once.
//!
//! The `scraped` crate does not re-export them. Depend on this crate if your own store, fetcher or
//! model should follow the same rules.
//!
//! ```
//! use std::time::Duration;
//!
//! use scraped_util::{Backoff, parse_duration, redact};
//!
//! assert_eq!(redact::text("no reply from redis://:pw@host"), "no reply from redis://***@host");
//!
//! let backoff = Backoff::new(Duration::from_secs(1), parse_duration("5m").unwrap());
//! assert_eq!(backoff.delay(3), Duration::from_secs(8));
//! ```

mod backoff;
mod cause;
mod cpu;
mod digest;
mod duration;
mod path;
pub mod redact;
mod seen;
mod single_flight;
mod task;

pub use backoff::Backoff;
pub use cause::unquoted_cause;
pub use cpu::max_cpu_jobs;
pub use digest::{digest, hex_digest};
pub use duration::parse_duration;
pub use path::value_at;
pub use seen::Seen;
pub use single_flight::SingleFlight;
pub use task::spawn_scoped;
