//! The core: from an item to its saved record. Nothing here is generic over the model.
//!
//! [`batch`] runs many items through the [`pipeline`], which takes each through the [`cache`], the
//! [`download`] and its [`images`]. Start reading in `pipeline/scrape.rs`.

pub(crate) mod batch;
pub(crate) mod cache;
pub(crate) mod coordination;
pub(crate) mod download;
pub(crate) mod format;
pub(crate) mod images;
pub(crate) mod pipeline;
pub(crate) mod report;
