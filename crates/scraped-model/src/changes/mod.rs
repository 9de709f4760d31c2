//! What differs from the last run under a name.

mod difference;
mod feed;
mod lease;
mod snapshot;
mod stages;
mod state;
mod tracker;

pub use self::difference::ChangeKind;
pub(crate) use self::difference::Difference;
pub(crate) use self::feed::{Comparison, Feed, Gone};
pub(crate) use self::lease::{Feeds, HeldFeed};
pub(crate) use self::stages::Place;
pub use self::tracker::{ChangeTracker, Changed, Uncommitted};

pub(crate) const PREFIX: &str = "changes/";
