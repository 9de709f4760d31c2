//! How much CPU-bound work runs at once.

use std::num::NonZero;
use std::sync::LazyLock;

/// The most CPU-bound jobs that run at once on a runtime: three for every two cores.
///
/// A runtime with few blocking threads needs this many, plus some for files and name lookups.
pub fn max_cpu_jobs() -> usize {
    // With one job a core, each core would idle while its next job is handed over.
    static JOBS: LazyLock<usize> = LazyLock::new(|| {
        (std::thread::available_parallelism().map_or(1, NonZero::get) * 3).div_ceil(2)
    });
    *JOBS
}
