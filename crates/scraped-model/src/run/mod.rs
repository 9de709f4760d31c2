//! Taking a stream to a file or a handler, so that success means whole and plausible output.

mod deliver;
mod drive;
mod error;
mod journal;
mod labels;
mod open;
mod settings;
mod sink;

use std::path::PathBuf;

use derive_where::derive_where;
use futures::future::BoxFuture;
use futures::{FutureExt, TryFutureExt};
use scraped_output::Output;
use serde_json::Value;

use self::drive::{drive, not_started};
pub use self::error::{RunError, RunErrorKind, RunReport};
use self::labels::Labels;
use self::settings::Settings;
use self::sink::{Destination, Line};
use crate::job::Floor;
use crate::ops::Work;
use crate::util::setters::setters;
use crate::{AnyStream, Changed, Error, ErrorKind, Record, ScrapeStream, ScrapedModel, Threshold};

/// One pass over a list of inputs, which may take several attempts.
///
/// It succeeds only if the output is whole and its checks hold. However an attempt ends, the same
/// call continues the run, and a file then has each record once.
///
/// ```no_run
/// # use scraped_model::{Client, Error, Run, ScrapedModel};
/// # async fn example<Recipe: ScrapedModel<Input = u32>>(client: &Client) -> Result<(), Error> {
/// let recipes = Recipe::scrape_stream(&client.with_refresh(true), 1..=1000);
/// let run = Run::new().job("nightly").id("2026-12-24").min_found(900).floor("title", 0.99);
/// let report = run.write(recipes, "recipes.jsonl").await?;
/// println!("{}", report.summary);
/// # Ok(()) }
/// ```
#[derive(Default)]
#[derive_where(Debug)]
#[must_use]
pub struct Run {
    settings: Settings,
    #[derive_where(skip)]
    until: Option<BoxFuture<'static, ()>>,
}

/// What a [handler](Run::handle) is given.
#[derive(Debug)]
#[non_exhaustive]
pub enum Delivery<M: ScrapedModel> {
    /// A record, in a run without [changes](Run::changes).
    Record(Record<M>),
    /// A record that differs from the last run.
    Change(Changed<M>),
    /// The `gone` line of an item that is [no longer listed](Run::report_unlisted).
    Unlisted(Value),
    /// An item that failed, unless the run has an [errors file](Run::errors).
    Failure(Error),
}

impl Run {
    /// A run that stores nothing, and fails if any item does.
    pub fn new() -> Self {
        Self::default()
    }

    setters! { self:
        /// Stores the run's state under this name, so that it can be continued. The default is the
        /// client's [job](crate::Client::with_job), if it has one.
        ///
        /// Without an [`id`](Self::id), a file is appended to, and the job starts from the
        /// beginning only once it has finished.
        fn job(name: impl Into<String>) { self.settings.job = Some(name.into()) }
        /// Names this run of the job, for example by its date.
        ///
        /// The same id continues the run, or tries its failed items again. Another id starts from
        /// the beginning, and replaces the file.
        fn id(id: impl Into<String>) { self.settings.id = Some(id.into()) }
        /// Delivers only what differs from the last run under this name. With an
        /// [`id`](Self::id), that is the last run that finished.
        fn changes(name: impl Into<String>) { self.settings.changes = Some(name.into()) }
        /// Counts only these fields, or paths such as `price.amount`, as a change. By default all do.
        fn watch(fields: impl IntoIterator<Item = impl Into<String>>) {
            self.settings.watched.extend(fields.into_iter().map(Into::into))
        }
        /// Reports an item of the last run as gone if it is not among this one's inputs, once they
        /// have all been read. It needs [`changes`](Self::changes) and an [`id`](Self::id).
        fn report_unlisted(report: bool) { self.settings.report_unlisted = report }
        /// Leaves out the records that were fresh in the cache before the run began. It does not
        /// apply to [`changes`](Self::changes).
        fn skip_fresh(skip: bool) { self.settings.skip_fresh = skip }
        /// Fails the run if less than this share of its records, from 0 to 1, has the field or path.
        ///
        /// In a run that follows links, each check applies to each model. A floor can name one, as in
        /// `book.price`.
        fn floor(field: impl Into<String>, share: f64) {
            self.settings.floors.push(Floor { field: field.into(), share })
        }
        /// Fails the run if fewer items were found: 0 by default.
        fn min_found(least: impl Into<Threshold>) { self.settings.min_found = least.into() }
        /// Fails the run only if more items failed: 0 by default.
        fn max_failed(most: impl Into<Threshold>) { self.settings.max_failed = most.into() }
        /// Sets [`min_found`](Self::min_found) for one of the models that links lead to.
        fn min_found_of(model: impl Into<String>, least: impl Into<Threshold>) {
            self.settings.min_found_by_model.push((model.into(), least.into()))
        }
        /// Sets [`max_failed`](Self::max_failed) for one of them.
        fn max_failed_of(model: impl Into<String>, most: impl Into<Threshold>) {
            self.settings.max_failed_by_model.push((model.into(), most.into()))
        }
        /// Writes the lines of failed items to this file, as JSON Lines, instead of the output.
        /// Each attempt replaces it.
        fn errors(path: impl Into<PathBuf>) { self.settings.errors = Some(path.into()) }
        /// Ends the attempt cleanly when `signal` completes, as on Ctrl-C.
        fn until(signal: impl Future<Output = ()> + Send + 'static) { self.until = Some(signal.boxed()) }
        /// [Closes](crate::Client::close) the client before the run is stored as finished, for a
        /// program that exits next. It is off by default.
        fn close_client(close: bool) { self.settings.close_client = close }
    }

    /// Writes the results to a file or to standard output. A path alone gives JSON Lines.
    ///
    /// On standard output, an attempt that follows a kill may repeat up to 100 records.
    ///
    /// # Errors
    ///
    /// Fails unless the run has finished: see [`RunErrorKind`]. `results` must not have been polled.
    pub async fn write<M: ScrapedModel>(
        self,
        results: ScrapeStream<M>,
        output: impl Into<Output>,
    ) -> Result<RunReport, RunError> {
        self.write_any(results.into(), output).await
    }

    /// [`write`](Self::write) for a stream without its model's type. If it
    /// [follows links](AnyStream::follow), each line starts with `model`.
    ///
    /// # Errors
    ///
    /// Fails as [`write`](Self::write) does.
    pub async fn write_any(
        self,
        results: AnyStream,
        output: impl Into<Output>,
    ) -> Result<RunReport, RunError> {
        self.start(work_of(results)?, Destination::Output(Box::new(output.into()))).await
    }

    /// Writes the results of each model to an output of its own. `output_of` is given the name that
    /// the model has in the stream's [`Links`](crate::Links), or else its own.
    ///
    /// # Errors
    ///
    /// Fails as [`write`](Self::write) does.
    pub async fn write_each(
        self,
        results: AnyStream,
        mut output_of: impl FnMut(&str) -> Output,
    ) -> Result<RunReport, RunError> {
        let work = work_of(results)?;
        let outputs = Labels::of(&work).iter().map(|(_, label)| output_of(label)).collect();
        self.start(work, Destination::Files(outputs)).await
    }

    /// Awaits `handler` for each result in turn. An item is done once its handler has succeeded.
    ///
    /// An attempt that follows a kill may repeat up to 50 items, so the handler must accept a repeat.
    ///
    /// # Errors
    ///
    /// Fails as [`write`](Self::write) does, and stops at the handler's first error.
    pub async fn handle<'a, M, F, E>(
        self,
        results: ScrapeStream<M>,
        mut handler: impl FnMut(Delivery<M>) -> F + Send + 'a,
    ) -> Result<RunReport, RunError>
    where
        M: ScrapedModel,
        F: Future<Output = Result<(), E>> + Send + 'a,
        E: std::fmt::Display + 'a,
    {
        let failed =
            |cause: E| Error::new(ErrorKind::Stopped, format!("the handler failed: {cause}"));
        let handler = move |line| handler(Delivery::of(line)).map_err(failed).boxed();
        self.start(work_of(results.into())?, Destination::Handler(Box::new(handler))).await
    }

    async fn start(self, work: Work, destination: Destination<'_>) -> Result<RunReport, RunError> {
        let until = self.until.unwrap_or_else(|| std::future::pending().boxed());
        Box::pin(drive(self.settings, until, work, destination)).await
    }
}

fn work_of(results: AnyStream) -> Result<Work, RunError> {
    let problem = "a run needs a stream that has not been polled";
    results.into_work().ok_or_else(|| not_started(Error::new(ErrorKind::InvalidInput, problem)))
}

impl<M: ScrapedModel> Delivery<M> {
    fn of(line: Line) -> Self {
        match line {
            Line::Record(record, difference) => {
                let record = record.into_typed();
                match difference {
                    Some(difference) => Self::Change(Changed::new(record, difference)),
                    None => Self::Record(record),
                }
            }
            Line::Unlisted(line, _) => Self::Unlisted(line),
            Line::Failure(error) => Self::Failure(error),
        }
    }
}
