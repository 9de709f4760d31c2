//! The ways in which tests set up workers and look at a queue.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use scraped_model::{Client, ClientBuilder, Error, Record};
use scraped_queue::{Queue, Report, Status, Worker};
use scraped_testkit::services::{moto, unique_name};
use scraped_testkit::site::Site;
use tokio::task::JoinHandle;

pub(crate) use crate::book::*;

/// Long enough for a loaded machine; only a failing test waits it out.
pub(crate) const PATIENCE: Duration = Duration::from_secs(120);

pub(crate) fn builder(site: &Site) -> ClientBuilder {
    let builder = Client::builder().cache("memory:").page_cache("none").mirror(site.url());
    builder.rate(0.0).max_retries(0).timeout(PATIENCE)
}

pub(crate) async fn client(site: &Site) -> Client {
    builder(site).build().await.unwrap()
}

pub(crate) async fn new_queue() -> Queue {
    Queue::builder(&unique_name("books")).endpoint(moto()).create(true).open().await.unwrap()
}

pub(crate) async fn queue_of(inputs: Vec<Book>) -> Queue {
    let queue = new_queue().await;
    queue.send::<Book>(inputs).await.unwrap();
    queue
}

/// The SDK itself, as a program in another language would use it.
pub(crate) async fn sdk() -> aws_sdk_sqs::Client {
    aws_sdk_sqs::Client::new(&scraped_store::aws::load_config(None, Some(&moto())).await.unwrap())
}

pub(crate) async fn send_by_hand(queue: &Queue, bodies: &[&str]) {
    let sdk = sdk().await;
    for body in bodies {
        sdk.send_message().queue_url(queue.url()).message_body(*body).send().await.unwrap();
    }
}

/// Up to ten messages of the queue with this URL, which stay there.
pub(crate) async fn peek(url: &str) -> Vec<aws_sdk_sqs::types::Message> {
    let call = sdk().await.receive_message().queue_url(url).max_number_of_messages(10);
    let reply = call.message_attribute_names("All").visibility_timeout(0).send().await.unwrap();
    reply.messages.unwrap_or_default()
}

/// Waiting, in flight, delayed and dead.
pub(crate) async fn counts(queue: &Queue) -> [u64; 4] {
    let Status { waiting, in_flight, delayed, dead, .. } = queue.status().await.unwrap();
    [waiting, in_flight, delayed, dead]
}

pub(crate) async fn until(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let waiting = async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    tokio::time::timeout(PATIENCE, waiting).await.unwrap_or_else(|_| panic!("never: {what}"));
}

/// What the handlers of one or more workers were given.
#[derive(Clone, Default)]
pub(crate) struct Output {
    pub(crate) records: Arc<Mutex<Vec<Record<Book>>>>,
    failures: Arc<Mutex<Vec<Error>>>,
}

impl Output {
    /// A worker that ends with the queue, and tries again without delay.
    pub(crate) fn worker(&self, queue: &Queue, client: &Client) -> Worker {
        let Self { records, failures } = self.clone();
        Worker::new(queue, client)
            .handle(move |record| {
                records.lock().unwrap().push(record);
                async { Ok(()) }
            })
            .on_failure(move |error| {
                failures.lock().unwrap().push(error);
                async {}
            })
            .backoff(Duration::ZERO)
            .until_empty(true)
    }

    pub(crate) fn codes(&self) -> Vec<String> {
        let records = self.records.lock().unwrap();
        let mut codes: Vec<_> = records.iter().map(|r| r.identity.code.0.clone()).collect();
        codes.sort();
        codes
    }

    pub(crate) fn failures(&self) -> Vec<Error> {
        self.failures.lock().unwrap().clone()
    }
}

pub(crate) type Running = JoinHandle<Result<Report, scraped_queue::Error>>;

pub(crate) fn start(worker: Worker) -> Running {
    tokio::spawn(worker.run())
}

pub(crate) async fn ending(running: Running) -> Result<Report, scraped_queue::Error> {
    tokio::time::timeout(PATIENCE, running).await.expect("the worker never ended").unwrap()
}

pub(crate) async fn run(worker: Worker) -> Report {
    ending(start(worker)).await.unwrap()
}

/// Done, retried, dead and returned.
pub(crate) fn fates(report: &Report) -> [u64; 4] {
    [report.done, report.retried, report.dead, report.returned]
}
