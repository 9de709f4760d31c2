//! The `scraped` command: arguments and id lists in, records out.

mod args;
mod clean;
mod cli;
mod commands;
mod console;
mod failure;
mod list;
mod model;
mod output;
mod progress;
mod settings;
mod signals;

use std::process::ExitCode;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};

use crate::cli::Cli;
use crate::failure::{Failure, Outcome};
use crate::signals::Signals;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// How long to wait at exit for abandoned blocking work, such as a name lookup.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(2);
/// Blocking threads for files and name lookups, on top of those for CPU-bound jobs.
const IO_THREADS: usize = 5;

fn main() -> ExitCode {
    run().map_or_else(Failure::report, ExitCode::from)
}

fn run() -> Outcome {
    let cli = Cli::load()?;
    let cannot_start = |cause| Failure::Runtime(format!("cannot start: {cause}"));
    let runtime = runtime().map_err(cannot_start)?;
    let outcome = runtime.block_on(async {
        let signals = Signals::watch().map_err(cannot_start)?;
        cli.run(&signals).await
    });
    runtime.shutdown_timeout(SHUTDOWN_TIMEOUT);
    outcome
}

/// The allocator keeps memory for each thread that has held a page, so threads are few.
fn runtime() -> std::io::Result<Runtime> {
    let threads = scraped_util::max_cpu_jobs() + IO_THREADS;
    Builder::new_multi_thread().max_blocking_threads(threads).enable_all().build()
}
