//! Serves a [`Client`](scraped_model::Client)'s records over HTTP, with a status page.
//!
//! Programs in any language can then share one cache and one polite rate. Run a [`Server`] by
//! itself, or mount its [router](Server::router) in an [`axum`] application.
//!
//! ```no_run
//! use scraped_audible::AudibleProduct;
//! use scraped_model::Client;
//! use scraped_server::Server;
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let client = Client::new().await?;
//! let listener = tokio::net::TcpListener::bind("127.0.0.1:8080").await?;
//! let server = Server::new(&client).model::<AudibleProduct>("product");
//! server.serve(listener, async { _ = tokio::signal::ctrl_c().await }).await?;
//! # Ok(()) }
//! ```

mod access;
mod audible;
mod connections;
mod health;
mod monitoring;
mod openapi;
mod params;
mod problem;
mod records;
mod route;
mod server;
mod state;
mod status;

pub use axum;

pub use self::records::ServedModel;
pub use self::server::Server;
