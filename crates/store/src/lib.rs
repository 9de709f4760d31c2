//! Keys to bytes, kept for a time, on disk, in memory or in a shared service.
//!
//! Every backend is a [`Store`], and a [`Location`] names one as text.
//!
//! ```
//! use std::time::Duration;
//! use scraped_store::{Entry, Location, OpenOptions};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), scraped_store::Error> {
//! let store = "memory:".parse::<Location>()?.open(&OpenOptions::default()).await?;
//! store.put("greeting", Entry::new("hello").keep_for(Duration::from_secs(60))).await?;
//! assert_eq!(store.get("greeting").await?.unwrap().value, "hello");
//! # Ok(())
//! # }
//! ```
//!
//! [`LocalStore`] and [`MemoryStore`] are always there. The cargo features `dynamodb`, `s3`,
//! `redis`, `sqlite`, `postgres` and `mysql` add the other backends, and `conformance` adds the test suite
//! for one of your own. [`Tiered`], [`Prefixed`] and [`Breaker`] wrap any store, and [`Lease`] and
//! [`TypedCache`] are built on any store.

#[cfg(test)]
mod arbitrary;
#[cfg(feature = "aws")]
pub mod aws;
mod breaker;
#[cfg(feature = "conformance")]
pub mod conformance;
#[cfg(feature = "dynamodb")]
mod dynamodb;
mod entry;
mod error;
#[cfg(any(feature = "s3", feature = "sqlite", feature = "postgres"))]
mod escape;
mod lease;
mod limits;
mod local;
mod location;
mod memory;
#[cfg(feature = "mysql")]
mod mysql;
mod none;
mod prefixed;
#[cfg(feature = "redis")]
mod redis;
#[cfg(feature = "s3")]
mod s3;
#[cfg(any(feature = "sqlite", feature = "postgres"))]
mod sql;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
mod sql_common;
mod store;
mod tiered;
mod token;
mod typed;

pub use async_trait::async_trait;
pub use bytes::Bytes;

#[cfg(feature = "redis")]
pub use self::redis::RedisStore;
pub use breaker::Breaker;
#[cfg(feature = "dynamodb")]
pub use dynamodb::{DynamoDbBuilder, DynamoDbStore};
pub use entry::Entry;
pub use error::{Error, ErrorKind};
pub use lease::Lease;
pub use local::LocalStore;
pub use location::{Location, OpenOptions};
pub use memory::MemoryStore;
#[cfg(feature = "mysql")]
pub use mysql::MySqlStore;
pub use none::NoStore;
pub use prefixed::Prefixed;
#[cfg(feature = "s3")]
pub use s3::{S3Builder, S3Store};
#[cfg(any(feature = "sqlite", feature = "postgres"))]
pub use sql::SqlStore;
pub use store::{
    Listing, PINNED_SUFFIX, Persistence, SharedStore, Store, TierStats, keys, sweep_every,
};
pub use tiered::Tiered;
pub use typed::{Cached, Codec, CodecError, Json, Memoized, TypedCache};
