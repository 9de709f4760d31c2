//! The options of a run: its job, its checks and its changes.

use std::path::{Path, PathBuf};

use scraped::{Client, Run, Threshold};

use super::{Apply, values};

#[derive(clap::Args)]
#[command(next_help_heading = "Run")]
pub(crate) struct RunOptions {
    /// Save checkpoints, so that a stopped run can resume
    ///
    /// Run the same command again to resume. Without --run, -o appends.
    #[arg(long, value_name = "NAME", value_parser = values::name)]
    pub(crate) job: Option<String>,
    /// Name this run of the job, such as by its date
    ///
    /// The same id continues the run, or retries its failed items. Another id starts from the
    /// beginning and replaces the -o file.
    #[arg(long = "run", value_name = "ID", value_parser = values::name, requires = "job")]
    pub(crate) run_id: Option<String>,
    /// Print only what changed since the last run with this name
    ///
    /// With --run, that is the last run that finished.
    #[arg(long, value_name = "NAME", value_parser = values::name)]
    pub(crate) changes: Option<String>,
    /// With --changes, count only these fields or paths as a change, such as price.amount,title
    #[arg(
        long,
        value_name = "FIELDS",
        value_delimiter = ',',
        requires = "changes",
        hide_short_help = true
    )]
    watch: Vec<String>,
    /// With --changes and --run, report an item of the last run as gone if it is not listed now
    #[arg(long, requires = "changes", requires = "run_id", hide_short_help = true)]
    pub(crate) report_unlisted: bool,
    /// Skip items that had a fresh cached record before the run began
    ///
    /// Without --job, a second try also skips what the first has cached.
    #[arg(long, hide_short_help = true)]
    skip_fresh: bool,
    /// Print results in input order
    ///
    /// By default, cached results come first, and the others as they finish.
    #[arg(long, hide_short_help = true)]
    ordered: bool,
    /// Stop at the first failure
    #[arg(long, hide_short_help = true)]
    fail_fast: bool,
    /// Fail the run if a field or path is present in fewer records than this, such as title=90%
    #[arg(long, value_name = "FIELD=SHARE", value_parser = values::field_fraction, hide_short_help = true)]
    floor: Vec<(String, f64)>,
    /// Fail the run if fewer items are found: a count, or a share of the inputs such as 95%
    #[arg(long, value_name = "N", value_parser = values::threshold, hide_short_help = true)]
    min_found: Option<Threshold>,
    /// Fail the run only if more items fail: a count, or a share of the inputs such as 1% [default: 0]
    #[arg(long, value_name = "N", value_parser = values::threshold, hide_short_help = true)]
    pub(crate) max_failed: Option<Threshold>,
    /// Write the lines of failed items to this file, as JSON Lines, instead of the output
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    errors: Option<PathBuf>,
    /// Stop after this many refused or unanswered requests in a row; 0 never stops
    #[arg(long, value_name = "N", default_value_t = scraped::defaults::MAX_BLOCKS, hide_short_help = true)]
    max_blocks: u32,
}

impl RunOptions {
    pub(crate) fn configure(&self, client: &Client) -> Client {
        client
            .with_ordered(self.ordered)
            .with_fail_fast(self.fail_fast)
            .with_max_blocks(self.max_blocks)
            .with_duplicate_window(usize::MAX)
    }

    pub(crate) fn to_run(&self) -> Run {
        Run::new()
            .apply(&self.job, Run::job)
            .apply(&self.run_id, Run::id)
            .apply(&self.changes, Run::changes)
            .watch(self.watched())
            .report_unlisted(self.report_unlisted)
            .skip_fresh(self.skip_fresh)
            .apply(&self.floor, |run, (field, share)| run.floor(field, *share))
            .apply(self.min_found, Run::min_found)
            .apply(self.max_failed, Run::max_failed)
            .apply(&self.errors, Run::errors)
    }

    pub(crate) fn watched(&self) -> impl Iterator<Item = &str> {
        self.watch.iter().map(|field| field.trim())
    }

    pub(crate) fn floor_fields(&self) -> impl Iterator<Item = &str> {
        self.floor.iter().map(|(field, _)| field.as_str())
    }

    pub(crate) fn errors_file(&self) -> Option<&Path> {
        self.errors.as_deref()
    }
}
