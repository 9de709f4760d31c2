//! The stores, through their public API.

mod breaker;
#[cfg(feature = "dynamodb")]
mod dynamodb;
#[cfg(unix)]
mod faults;
mod lease;
mod local;
mod location;
mod memory;
#[cfg(feature = "mysql")]
mod mysql;
#[cfg(feature = "redis")]
mod redis;
#[cfg(feature = "s3")]
mod s3;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
mod sql;
mod support;
mod tiered;
mod typed;
