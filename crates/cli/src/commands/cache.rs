//! The `cache` subcommands.

use std::time::Duration;

use clap::{Args, Subcommand, ValueEnum};
use scraped::upkeep::{AnyVersion, CacheKind, Compacted, Selection, Upkeep};
use scraped::{AnyItem, Source, UrlPattern};
use serde::Serialize;
use serde_json::{Value, json};

use super::export::Export;
use crate::args::{Apply, ClientOptions, hide_from_short_help, values};
use crate::console;
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
use crate::model::ModelCommand;
use crate::output::{ReportOptions, table};
use crate::progress::Progress;

pub(super) const EXAMPLES: &str = "\
Examples:
  {program} cache stats
  {program} cache show {id}
  {program} cache clear --model {model} --older-than 90d --dry-run
  {program} cache warm --budget 500 --cache dynamodb://records
  {program} cache import data/ghostscraper";

const ENTRY_COLUMNS: &str = "cache key model url fetched_at fresh bytes plain_bytes problem";
const STATS_COLUMNS: &str = "model cache entries fresh bytes plain_bytes compression oldest newest";

#[derive(Subcommand)]
pub(crate) enum Cache {
    /// Summarise entries, bytes, compression and ages, by model
    #[command(after_help = "Examples:\n  {program} cache stats --format csv")]
    Stats(CacheArgs<Filter>),
    /// List the entries
    #[command(
        after_help = "Examples:\n  {program} cache list --kind records --pattern example.com"
    )]
    List(CacheArgs<Filter>),
    /// Print one entry as it is stored
    #[command(after_help = "\
Examples:
  {program} cache show {id}
  {program} cache show {model} {id}")]
    Show(CacheArgs<ItemArgs>),
    /// Show how an item's fields changed, over the versions that --history has kept
    #[command(after_help = "Examples:\n  {program} cache history {id}")]
    History(CacheArgs<ItemArgs>),
    /// Write every stored record of a model, with no request
    #[command(
        after_help = "Examples:\n  {program} cache export {model} --format parquet -o {model}.parquet"
    )]
    Export(Export),
    /// Delete entries
    #[command(after_help = "\
Examples:
  {program} cache clear --model {model} --older-than 90d --dry-run
  {program} cache clear --all")]
    Clear(CacheArgs<Clear>),
    /// Delete entries older than --keep-records or --keep-pages, and reclaim their space
    #[command(after_help = "Examples:\n  {program} cache sweep --cache sqlite://cache.db")]
    Sweep(CacheArgs<NoArgs>),
    /// Shrink the stored pages with shared dictionaries, which new pages then use too
    #[command(after_help = "Examples:\n  {program} cache compact --model {model}")]
    Compact(CacheArgs<Filter>),
    /// Rebuild records from the stored pages, with no request, and count what changed
    #[command(after_help = "Examples:\n  {program} cache reparse --model {model}")]
    Reparse(CacheArgs<Filter>),
    /// Refresh entries that are past 80% of their lifetime, oldest first
    #[command(after_help = "Examples:\n  {program} cache warm --budget 500 --ttl 7d")]
    Warm(CacheArgs<Warm>),
    /// Import the pages that ghostscraper has cached
    #[command(after_help = "\
Examples:
  {program} cache import data/ghostscraper
  {program} cache import dynamodb://old-pages --page-cache s3://pages")]
    Import(CacheArgs<Import>),
}

/// A subcommand's own arguments, and those that all have.
#[derive(Args)]
#[command(mut_args = hide_from_short_help(&["Freshness", "Fetching", "Images"]))]
pub(crate) struct CacheArgs<T: Args> {
    #[command(flatten)]
    specific: T,
    #[command(flatten)]
    output: ReportOptions,
    #[command(flatten)]
    client: ClientOptions,
}

#[derive(Args)]
pub(crate) struct NoArgs;

#[derive(Args)]
pub(crate) struct Filter {
    /// Only this model's entries
    #[arg(long)]
    model: Option<String>,
    /// Only entries whose URL or key contains this; * is a wildcard
    #[arg(long)]
    pattern: Option<UrlPattern>,
    /// Only entries fetched at least this long ago
    #[arg(long, value_name = "TIME", value_parser = values::duration)]
    older_than: Option<Duration>,
    /// Only one kind of entry
    ///
    /// An unreadable entry is a page that could not be parsed.
    #[arg(long)]
    kind: Option<KindArg>,
}

#[derive(Clone, Copy, ValueEnum)]
enum KindArg {
    Records,
    Pages,
    History,
    Unreadable,
}

#[derive(Args)]
pub(crate) struct ItemArgs {
    /// A key, a URL or an id; an id is the first model's unless a model comes before it
    #[arg(value_name = "[MODEL] KEY|URL|ID", required = true, num_args = 1..=2)]
    words: Vec<String>,
    /// The marketplace for a bare id [default: com]
    #[arg(long)]
    tld: Option<String>,
}

#[derive(Args)]
pub(crate) struct Clear {
    #[command(flatten)]
    filter: Filter,
    /// Delete every record and page that the filters allow
    #[arg(long)]
    all: bool,
    /// List what would be deleted, and delete nothing
    #[arg(long)]
    dry_run: bool,
}

#[derive(Args)]
pub(crate) struct Warm {
    #[command(flatten)]
    filter: Filter,
    /// Maximum number of requests
    #[arg(long, value_name = "N", default_value = "1000")]
    budget: u64,
}

#[derive(Args)]
pub(crate) struct Import {
    /// ghostscraper's folder, the project that holds it, or dynamodb://TABLE
    #[arg(value_name = "LOC", default_value = ".")]
    from: String,
}

impl Cache {
    pub(super) async fn run(&self, context: &Context) -> Outcome {
        match self {
            Self::Stats(args) => args.run(context, stats).await,
            Self::List(args) => {
                args.run(context, async |args, upkeep, context| {
                    list(&args.specific, &args.output, upkeep, context).await
                })
                .await
            }
            Self::Show(args) => args.run(context, show).await,
            Self::History(args) => args.run(context, history).await,
            Self::Export(export) => export.run(context).await,
            Self::Clear(args) => args.run(context, clear).await,
            Self::Sweep(args) => args.run(context, sweep).await,
            Self::Compact(args) => args.run(context, compact).await,
            Self::Reparse(args) => args.run(context, reparse).await,
            Self::Warm(args) => args.run(context, warm).await,
            Self::Import(args) => args.run(context, import).await,
        }
    }
}

impl<T: Args> CacheArgs<T> {
    async fn run(
        &self,
        context: &Context,
        work: impl AsyncFn(&Self, &Upkeep, &Context) -> Outcome,
    ) -> Outcome {
        let client = self.client.client(context).await?;
        let add = |upkeep: Upkeep, model: &ModelCommand| upkeep.any_model(model.erased.clone());
        let upkeep = client.upkeep().apply(context.models.iter(), add);
        context.run_and_close(&client, work(self, &upkeep, context)).await
    }

    fn report(&self, report: &impl Serialize) -> Outcome {
        self.output.print(report).map(|()| Status::Success)
    }

    fn print_rows(&self, columns: &str, rows: impl IntoIterator<Item = impl Serialize>) -> Outcome {
        let mut output = self.output.destination().create(|| column_names(columns))?;
        rows.into_iter().try_for_each(|row| output.push(&row))?;
        output.finish().map(|()| Status::Success)
    }
}

fn column_names(columns: &str) -> Vec<String> {
    columns.split(' ').map(String::from).collect()
}

impl Filter {
    fn selection(&self, context: &Context) -> Result<Selection, Failure> {
        let model = self.model.as_ref().map(|name| context.models.find(name)).transpose()?;
        let kind = self.kind.map(|kind| match kind {
            KindArg::Records => CacheKind::Records,
            KindArg::Pages => CacheKind::Pages,
            KindArg::History => CacheKind::History,
            KindArg::Unreadable => CacheKind::Unreadable,
        });
        Ok(Selection::all()
            .apply(model.map(|model| model.erased.name()), Selection::model)
            .apply(self.pattern.clone(), Selection::pattern)
            .apply(self.older_than, Selection::older_than)
            .apply(kind, Selection::kind))
    }

    fn is_empty(&self) -> bool {
        matches!(self, Self { model: None, pattern: None, older_than: None, kind: None })
    }
}

impl ItemArgs {
    fn text(&self) -> &str {
        self.words.last().map_or("", String::as_str)
    }

    /// The model that is named, or else the first that can read the text.
    fn model<'a>(&self, context: &'a Context) -> Result<&'a ModelCommand, Failure> {
        if let [name, _] = &self.words[..] {
            return context.models.find(name);
        }
        let reader = context.models.iter().find(|model| self.input(model).is_ok());
        Ok(reader.or(context.models.iter().next()).expect("a program has a model"))
    }

    fn input(&self, model: &ModelCommand) -> Result<AnyItem, scraped::Error> {
        match model.erased.recover(self.text()) {
            Some(input) => Ok(input),
            None => Ok(model.id_reader(self.tld.as_deref())?.read(self.text())?.input),
        }
    }
}

async fn stats(args: &CacheArgs<Filter>, upkeep: &Upkeep, context: &Context) -> Outcome {
    let stats = upkeep.stats(&args.specific.selection(context)?).await?;
    if stats.is_empty() {
        console::note("no entries match");
    }
    if args.output.is_for_terminal() {
        return table::print_rows(&column_names(STATS_COLUMNS), &stats).map(|()| Status::Success);
    }
    args.print_rows(STATS_COLUMNS, stats)
}

async fn list(
    filter: &Filter,
    output: &ReportOptions,
    upkeep: &Upkeep,
    context: &Context,
) -> Outcome {
    let mut output = output.destination().create(|| column_names(ENTRY_COLUMNS))?;
    output.push_all(upkeep.list(&filter.selection(context)?)).await?;
    output.finish().map(|()| Status::Success)
}

async fn show(args: &CacheArgs<ItemArgs>, upkeep: &Upkeep, context: &Context) -> Outcome {
    let item = &args.specific;
    if let Some(page) = upkeep.stored_page(item.text()).await? {
        let url = page.url();
        let status = page.status();
        return args.report(&json!({"url": url, "response_code": status, "html": page.html()}));
    }
    let model = item.model(context)?;
    let key = match item.input(model) {
        Ok(input) => record_key(&input, args.client.network.source),
        Err(_) => item.text().to_owned(),
    };
    for key in [item.text(), &key] {
        if let Some(record) = upkeep.stored_record(key).await? {
            return args.report(&record);
        }
    }
    Err(Failure::Runtime(format!(
        "nothing is cached as {key:?}; `{} cache list` shows the keys",
        context.program
    )))
}

fn record_key(item: &AnyItem, source: Source) -> String {
    match item.model().catalog() {
        Some(catalog) if source == Source::Catalog => catalog.cache_key(&**item),
        _ => item.cache_key(),
    }
}

async fn history(args: &CacheArgs<ItemArgs>, upkeep: &Upkeep, context: &Context) -> Outcome {
    let model = args.specific.model(context)?;
    let versions = upkeep.any_history(args.specific.input(model)?).await?;
    if versions.is_empty() {
        return Err(Failure::Runtime(format!("no page of {} is cached", args.specific.text())));
    }
    args.print_rows(
        "fetched_at changes error_kind error_message",
        versions.iter().map(history_line).collect::<Vec<_>>(),
    )
}

fn history_line(version: &AnyVersion) -> Value {
    let AnyVersion { fetched_at, record, changes, .. } = version;
    match record {
        Ok(record) => json!({"fetched_at": fetched_at, "changes": changes, "record": record}),
        Err(error) => {
            let error = json!({"kind": error.kind(), "message": error.to_string()});
            json!({"fetched_at": fetched_at, "error": error})
        }
    }
}

async fn clear(args: &CacheArgs<Clear>, upkeep: &Upkeep, context: &Context) -> Outcome {
    let Clear { filter, all, dry_run } = &args.specific;
    if *dry_run {
        console::note("dry run: the listed entries would be deleted");
        return list(filter, &args.output, upkeep, context).await;
    }
    if filter.is_empty() && !all {
        let remedy = "--model, --pattern, --older-than or --kind, or --all for everything";
        return Err(Failure::Usage(format!("say what to clear: {remedy}")));
    }
    args.report(&json!({"cleared": upkeep.clear(&filter.selection(context)?).await?}))
}

async fn sweep(args: &CacheArgs<NoArgs>, upkeep: &Upkeep, _: &Context) -> Outcome {
    args.report(&json!({"swept": upkeep.sweep().await?}))
}

async fn compact(args: &CacheArgs<Filter>, upkeep: &Upkeep, context: &Context) -> Outcome {
    let mut progress = Progress::new();
    let show = |so_far: &Compacted| {
        let failed = so_far.failed.len() as u64;
        progress.show(so_far.compacted + so_far.unchanged + failed, failed, None, None);
    };
    let report = upkeep.compact(&args.specific.selection(context)?, show).await?;
    drop(progress);
    args.report(&report).map(|_| Status::failed_if(!report.failed.is_empty()))
}

async fn reparse(args: &CacheArgs<Filter>, upkeep: &Upkeep, context: &Context) -> Outcome {
    let report = upkeep.reparse(&args.specific.selection(context)?).await?;
    args.report(&report).map(|_| Status::failed_if(!report.failed.is_empty()))
}

async fn warm(args: &CacheArgs<Warm>, upkeep: &Upkeep, context: &Context) -> Outcome {
    let report =
        upkeep.warm(&args.specific.filter.selection(context)?, args.specific.budget).await?;
    args.report(&report).map(|_| Status::failed_if(!report.failed.is_empty()))
}

async fn import(args: &CacheArgs<Import>, upkeep: &Upkeep, _: &Context) -> Outcome {
    args.report(&upkeep.import(&args.specific.from).await?)
}
