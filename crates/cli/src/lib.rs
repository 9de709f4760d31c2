//! The command line of `scraped`, for models of your own.
//!
//! An [`App`] gives each model id lists, output formats, resumable jobs, fixtures, cache upkeep
//! and queues. The `scraped` binary is an `App` too.
//!
//! ```no_run
//! use scraped::audible::AudibleProduct;
//!
//! fn main() -> std::process::ExitCode {
//!     scraped_cli::App::new("books").model::<AudibleProduct>("book").run()
//! }
//! ```
//!
//! | For | See |
//! | --- | --- |
//! | A model's help, aliases and examples | [`ModelCommand`] |
//! | Ids that need more than `FromStr` | [`ids`] |
//! | Subcommands of your own | [`command`] |
//!
//! # Cargo features
//!
//! All are on by default: `browser`, `browser-install`, `webdriver`, `readable`, `queue`, `server`,
//! `spreadsheets`, `dynamodb`, `s3`, `redis`, `sqlite`, `postgres` and `mysql`. Without them it builds
//! much faster, with HTTP and local files only.

mod app;
mod args;
pub mod command;
mod commands;
mod console;
mod context;
mod definition;
mod failure;
pub mod ids;
mod list;
#[cfg(doctest)]
#[doc = include_str!("../../../docs/app.md")]
mod manual {}
mod model;
mod output;
mod progress;
mod settings;
mod signals;

pub use app::App;
pub use clap;
pub use model::{CliModel, ModelCommand};
