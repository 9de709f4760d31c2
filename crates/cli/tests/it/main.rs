//! The real binary, against servers on loopback.

mod cache;
mod catalog;
mod changes;
mod endings;
mod environment;
mod harness;
mod help;
mod jobs;
mod lists;
mod needs_shared;
mod output;
mod own_models;
mod page;
mod queue_needs_moto;
mod released;
mod scraping;
mod secrets;
#[cfg(feature = "server")]
mod serve;
mod settings;
mod sharing;
