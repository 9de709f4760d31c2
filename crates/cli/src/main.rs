//! The `scraped` command: arguments and id lists in, records out.

mod args;
mod clean;
mod commands;
mod console;
mod failure;
mod list;
mod model;
mod output;
mod progress;
mod signals;

use std::num::NonZero;
use std::process::ExitCode;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};

use crate::failure::{Failure, Outcome};
use crate::signals::Signals;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// How long the end waits for blocking work that was abandoned, such as a name lookup.
const LAST_WAIT: Duration = Duration::from_secs(2);
/// Blocking threads for files and name lookups, beside two a core for parsing.
const IO_THREADS: usize = 4;

fn main() -> ExitCode {
    run().map_or_else(Failure::report, ExitCode::from)
}

fn run() -> Outcome {
    let cli = args::parse()?;
    console::set_up(cli.console);
    let cannot_start = |cause| Failure::Fault(format!("cannot start: {cause}"));
    let runtime = runtime().map_err(cannot_start)?;
    let outcome = runtime.block_on(async {
        let signals = Signals::watch().map_err(cannot_start)?;
        cli.command.run(&signals).await
    });
    runtime.shutdown_timeout(LAST_WAIT);
    outcome
}

/// The allocator keeps memory for each thread that has held a page, so threads are few.
fn runtime() -> std::io::Result<Runtime> {
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    Builder::new_multi_thread().max_blocking_threads(2 * cores + IO_THREADS).enable_all().build()
}
