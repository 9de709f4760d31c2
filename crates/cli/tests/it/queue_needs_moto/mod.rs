//! `scraped queue`, with real worker processes.
#![cfg(all(unix, feature = "queue", feature = "dynamodb", feature = "s3"))]

mod calls;
mod following;
mod output;
mod sending;
mod working;

use scraped_testkit::relay;
use scraped_testkit::services::{moto, unique_name};
use scraped_testkit::site::{Hit, Reply};
use serde_json::{Value, json};

use crate::harness::{Project, Running, logbooks};

/// A project whose settings name a queue of its own.
struct Fleet {
    project: Project,
    queue: String,
}

impl Fleet {
    fn new(script: impl Fn(&Hit) -> Reply + Send + Sync + 'static) -> Self {
        moto();
        let (project, queue) = (Project::with_site(script), unique_name("books"));
        project.write("scraped.toml", format!("queue = '{queue}'"));
        Self { project, queue }
    }

    fn send(&self, ids: &[String]) {
        self.project.run_with_input("queue send product -i -", ids.join("\n")).exits(0);
    }

    fn with_logbooks(count: usize, script: impl Fn(&Hit) -> Reply + Send + Sync + 'static) -> Self {
        let fleet = Self::new(script);
        fleet.send(&logbooks(count));
        fleet
    }

    /// Sends a message as a program in another language would.
    fn send_by_hand(&self, body: &str) {
        let url = format!("{}/123456789012/{}", moto(), self.queue);
        let input = json!({"QueueUrl": url, "MessageBody": body});
        let target = [("x-amz-target", "AmazonSQS.SendMessage")];
        relay::request("sqs", "POST", "/", &target, &input.to_string());
    }

    fn worker(&self, options: &str) -> Running {
        self.project.start(&format!("queue work {options}"))
    }

    /// Waiting, in flight, delayed and dead.
    fn counts(&self) -> [u64; 4] {
        let status: Value = self.project.run("queue status").exits(0).only_line();
        ["waiting", "in_flight", "delayed", "dead"].map(|name| status[name].as_u64().unwrap())
    }

    fn requests(&self) -> usize {
        self.project.site.hits().len()
    }
}
