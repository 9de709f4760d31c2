//! A scriptable web site on loopback, for testing a model with no network.
//!
//! Give [`Site::url`] to a client as its mirror. `https://HOST/PATH` then arrives as `/HOST/PATH`.
//!
//! ```
//! use scraped_testing::{Reply, Site};
//!
//! let site = Site::start(|hit| match (hit.path.as_str(), hit.nth) {
//!     ("/recipes.example/7", 0) => Reply::status(503),
//!     ("/recipes.example/7", _) => Reply::html("<h1>Flatbread</h1>"),
//!     _ => Reply::status(404),
//! });
//! assert!(site.url().starts_with("http://127.0.0.1:"));
//! ```

mod site;

pub use site::{Hit, Reply, Site};
