//! The options of a run: its job, its checks and its changes.

use std::path::{Path, PathBuf};

use scraped::{Client, Run, Threshold};

use super::{Apply, values};
use crate::failure::Failure;
use crate::model::{ModelCommand, check_path, check_path_in_any};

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
    ///
    /// With --follow, it applies to each model that has the field, or names one, as in book.price=90%.
    #[arg(long, value_name = "FIELD=SHARE", value_parser = values::field_fraction, hide_short_help = true)]
    floor: Vec<(String, f64)>,
    /// Fail the run if fewer items are found: a count, or a share of the inputs such as 95%
    ///
    /// With --follow, it applies to each model, or names one, as in book=900.
    #[arg(long, value_name = "N", value_parser = values::model_threshold, hide_short_help = true)]
    min_found: Vec<(Option<String>, Threshold)>,
    /// Fail the run only if more items fail: a count, or a share of the inputs such as 1% [default: 0]
    ///
    /// With --follow, it applies to each model, or names one, as in book=1%.
    #[arg(long, value_name = "N", value_parser = values::model_threshold, hide_short_help = true)]
    pub(crate) max_failed: Vec<(Option<String>, Threshold)>,
    /// Write the lines of failed items to this file, as JSON Lines, instead of the output
    #[arg(id = "errors_file", long = "errors", value_name = "FILE", hide_short_help = true)]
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

    /// The run of these models. The first is that of the inputs, and links lead to the others.
    pub(crate) fn to_run(&self, models: &[&ModelCommand]) -> Result<Run, Failure> {
        let watched = self.watch.iter().map(|path| path.trim());
        let mut run = Run::new()
            .apply(&self.job, Run::job)
            .apply(&self.run_id, Run::id)
            .apply(&self.changes, Run::changes)
            .watch(watched.clone())
            .report_unlisted(self.report_unlisted)
            .skip_fresh(self.skip_fresh)
            .apply(&self.errors, Run::errors);
        for (path, share) in &self.floor {
            run = run.apply(floor_paths(path, models)?, |run, path| run.floor(path, *share));
        }
        for path in watched {
            check_path_in_any("--watch", path, models)?;
        }
        for (name, least) in &self.min_found {
            run = match name {
                Some(name) => run.min_found_of(named("--min-found", name, models)?, *least),
                None => run.min_found(*least),
            };
        }
        for (name, most) in &self.max_failed {
            run = match name {
                Some(name) => run.max_failed_of(named("--max-failed", name, models)?, *most),
                None => run.max_failed(*most),
            };
        }
        Ok(run)
    }

    pub(crate) fn errors_file(&self) -> Option<&Path> {
        self.errors.as_deref()
    }
}

/// A floor's path for each model that it applies to. In a run of several, each names its model.
fn floor_paths(path: &str, models: &[&ModelCommand]) -> Result<Vec<String>, Failure> {
    let with_name = |model: &ModelCommand, path: &str| match models {
        [_] => path.to_owned(),
        _ => format!("{}.{path}", model.name),
    };
    let is_path_of_only_model = matches!(models, [model] if model.has_path(path));
    if !is_path_of_only_model
        && let Some((name, rest)) = path.split_once('.')
        && let Some(model) = models.iter().find(|model| model.name == name)
    {
        check_path("--floor", rest, &model.schema())?;
        return Ok(vec![with_name(model, rest)]);
    }
    check_path_in_any("--floor", path, models)?;
    let owners = models.iter().filter(|model| model.has_path(path));
    Ok(owners.map(|model| with_name(model, path)).collect())
}

/// The library's name for the model of the run that an option names.
fn named(option: &str, name: &str, models: &[&ModelCommand]) -> Result<&'static str, Failure> {
    if let Some(model) = models.iter().find(|model| model.name == name) {
        return Ok(model.erased.name());
    }
    let known: Vec<_> = models.iter().map(|model| model.name).collect();
    Err(Failure::Usage(format!(
        "{option}: {name:?} is no model of this run; use {}",
        known.join(", ")
    )))
}
