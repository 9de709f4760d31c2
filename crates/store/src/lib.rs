//! Keys to bytes, kept for a time, on disk, in memory or in a shared service.

mod breaker;
mod entry;
mod error;
mod lease;
mod limits;
mod local;
mod location;
mod memory;
mod none;
mod prefixed;
mod store;
mod token;

pub use async_trait::async_trait;
pub use bytes::Bytes;

pub use breaker::Breaker;
pub use entry::Entry;
pub use error::{Error, ErrorKind};
pub use lease::Lease;
pub use local::LocalStore;
pub use location::{Location, OpenOptions};
pub use memory::MemoryStore;
pub use none::NoStore;
pub use prefixed::Prefixed;
pub use store::{Listing, SharedStore, Store, TierStats, keys};
