//! The measurements that need the library rather than the command line.
//!
//! `benches/run` calls each, checks the records that it prints, and sets it beside its peers.

mod cached;
mod derived;
mod parse;
mod stream;

use std::time::Duration;

use scraped::audible::AudibleProduct;
use serde_json::{Value, json};

/// The allocator of the command line.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

#[tokio::main]
async fn main() -> Result {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["parse", rounds, ref files @ ..] => parse::run::<AudibleProduct>(rounds.parse()?, files),
        ["derived", rounds, ref files @ ..] => parse::run::<derived::Book>(rounds.parse()?, files),
        ["file", rounds, ref files @ ..] => parse::run_model_file(rounds.parse()?, files),
        ["cached", directory, list] => cached::run(directory, list).await,
        ["stream", kind, count, mirror] => stream::run(kind, count.parse()?, mirror).await,
        _ => {
            eprintln!("Nothing was measured. The benchmarks are run by benches/run.");
            Ok(())
        }
    }
}

fn report(time: Duration, records: &[Value]) {
    println!("{}", json!({ "seconds": time.as_secs_f64(), "records": records }));
}
