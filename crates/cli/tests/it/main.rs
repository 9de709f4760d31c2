//! The real binary, against servers on loopback.

#[cfg(all(feature = "browser-install", target_os = "linux", target_arch = "x86_64"))]
mod browser;
mod cache;
mod catalog;
mod changes;
mod endings;
mod environment;
mod harness;
mod help;
mod jobs;
mod keys;
mod links;
mod lists;
mod model_files;
mod needs_scraperator;
mod needs_shared;
mod nightly;
mod output;
mod own_models;
mod page;
mod queue_needs_moto;
mod released;
mod released_stores;
mod scraping;
mod secrets;
#[cfg(feature = "server")]
mod serve;
mod settings;
mod sharing;
mod tables;
#[cfg(target_os = "linux")]
mod terminal;
mod trying;
