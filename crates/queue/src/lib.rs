//! Spreads scraping over many machines, through Amazon SQS.
//!
//! A [`Queue`] holds one small message for each item. Any number of [`Worker`]s take them, run the
//! usual pipeline, and delete each message once its record is stored and handed on.
//!
//! ```no_run
//! use scraped_model::{Client, Record, WebPage};
//! use scraped_queue::{Queue, Worker};
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let queue = Queue::builder("pages").create(true).open().await?;
//! queue.send::<WebPage>(["https://shop.example/about".parse()?]).await?;
//!
//! let client = Client::builder().page_cache("s3://pages").build().await?;
//! let report = Worker::new(&queue, &client)
//!     .handle(|record: Record<WebPage>| async move {
//!         println!("{} {}", record.response_code, record.url);
//!         Ok(())
//!     })
//!     .until_empty(true)
//!     .run()
//!     .await?;
//! eprintln!("{report}");
//! # Ok(()) }
//! ```

mod address;
mod dead_letters;
mod error;
mod message;
mod open;
mod queue;
mod redrive;
mod report;
mod request_options;
mod send;
mod sqs;
mod sqs_message;
mod worker;

pub use error::{Error, ErrorKind};
pub use open::QueueBuilder;
pub use queue::{Queue, Status};
pub use report::Report;
pub use send::Sender;
pub use worker::{HandlerError, Receipt, Stopper, Worker};
