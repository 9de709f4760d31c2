//! The real binary, against servers on loopback.

mod cache;
mod catalog;
mod endings;
mod harness;
mod help;
mod jobs;
mod lists;
mod needs_shared;
mod output;
mod page;
mod scraping;
mod secrets;
mod settings;
