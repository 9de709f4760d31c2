//! What a run tells of itself: events as it goes, and counts at the end.

mod event;
mod health;
mod latency;
mod listener;
mod summary;

pub use self::event::{Event, EventKind};
pub use self::health::FieldCounts;
pub(crate) use self::health::{Fill, Floor};
pub use self::latency::Latency;
pub(crate) use self::listener::Listener;
pub use self::summary::Summary;
pub(crate) use self::summary::{Count, Tally};
