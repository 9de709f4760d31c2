//! What a call reports: events as it goes, and counts at the end.

mod activity;
mod event;
mod health;
mod latency;
mod listener;
mod reporter;
mod summary;
mod wait;

pub use self::activity::Activity;
pub use self::event::{Event, EventKind};
pub use self::health::FieldCounts;
pub use self::latency::Latency;
pub(crate) use self::listener::Listener;
pub(crate) use self::reporter::Reporter;
pub use self::summary::Summary;
pub(crate) use self::summary::{Count, Counters};
pub use self::wait::Wait;
