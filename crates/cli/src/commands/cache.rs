//! `scraped cache`.

use std::time::Duration;

use clap::{Args, Subcommand, ValueEnum};
use scraped::upkeep::{CacheKind, Selection, Upkeep};
use scraped::{Client, Source, UrlPattern};
use serde::Serialize;
use serde_json::json;

use super::run_and_close;
use crate::args::{Apply, ClientOptions, values};
use crate::console;
use crate::failure::{Failure, Outcome, Status};
use crate::model::{Model, ModelName, with_model};
use crate::output::ReportOptions;
use crate::signals::Signals;

pub(super) const EXAMPLES: &str = "\
Examples:
  scraped cache stats
  scraped cache show B06VX22V89
  scraped cache clear --model audible-author --older-than 90d --dry-run
  scraped cache warm --budget 500 --cache dynamodb://products
  scraped cache import data/ghostscraper";

const ENTRY_COLUMNS: &str = "cache key model url fetched_at fresh bytes plain_bytes problem";
const STATS_COLUMNS: &str = "model cache entries fresh bytes plain_bytes compression oldest newest";

#[derive(Subcommand)]
pub(crate) enum Cache {
    /// Summarise entries, bytes, compression and ages, by model
    #[command(after_help = "Examples:\n  scraped cache stats --format csv")]
    Stats(CacheArgs<Filter>),
    /// List the entries
    #[command(after_help = "Examples:\n  scraped cache list --kind records --pattern audible.de")]
    List(CacheArgs<Filter>),
    /// Print one entry as it is stored
    #[command(after_help = "\
Examples:
  scraped cache show B06VX22V89
  scraped cache show audible-author B000AQ0842
  scraped cache show audible_product_com_B06VX22V89")]
    Show(CacheArgs<ItemArgs>),
    /// Show how an item's fields changed, over the versions that --history has kept
    #[command(after_help = "Examples:\n  scraped cache history B06VX22V89")]
    History(CacheArgs<ItemArgs>),
    /// Delete entries
    #[command(after_help = "\
Examples:
  scraped cache clear --model product --older-than 90d --dry-run
  scraped cache clear --all")]
    Clear(CacheArgs<Clear>),
    /// Delete expired entries and reclaim their space
    #[command(after_help = "Examples:\n  scraped cache sweep --cache sqlite://cache.db")]
    Sweep(CacheArgs<NoArgs>),
    /// Rebuild records from the stored pages, with no request, and count what changed
    #[command(after_help = "Examples:\n  scraped cache reparse --model product")]
    Reparse(CacheArgs<Filter>),
    /// Fetch what has used up 80% of its lifetime, oldest first
    #[command(after_help = "Examples:\n  scraped cache warm --budget 500 --ttl 7d")]
    Warm(CacheArgs<Warm>),
    /// Import the pages that ghostscraper has cached
    #[command(after_help = "\
Examples:
  scraped cache import data/ghostscraper
  scraped cache import dynamodb://old-pages --page-cache s3://pages")]
    Import(CacheArgs<Import>),
}

/// A subcommand's own arguments, and those that all have.
#[derive(Args)]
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
    model: Option<ModelName>,
    /// Only entries whose URL or key contains this, in which * stands for anything
    #[arg(long)]
    pattern: Option<UrlPattern>,
    /// Only entries fetched at least this long ago
    #[arg(long, value_name = "TIME", value_parser = values::duration)]
    older_than: Option<Duration>,
    /// Only one kind of entry; unreadable is a page that could not be parsed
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
    /// A key, a URL or an id; an id is a product's unless a model comes before it
    #[arg(value_name = "[MODEL] KEY|URL|ID", required = true, num_args = 1..=2)]
    words: Vec<String>,
    /// The marketplace for a bare id
    #[arg(long, default_value = "com")]
    tld: String,
}

#[derive(Args)]
pub(crate) struct Clear {
    #[command(flatten)]
    filter: Filter,
    /// Every record and page, if nothing narrows it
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
    /// The most requests to make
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
    pub(super) async fn run(&self, signals: &Signals) -> Outcome {
        match self {
            Self::Stats(args) => args.run(signals, stats).await,
            Self::List(args) => {
                args.run(signals, async |args, upkeep| {
                    list(&args.specific, &args.output, upkeep).await
                })
                .await
            }
            Self::Show(args) => args.run(signals, show).await,
            Self::History(args) => args.run(signals, history).await,
            Self::Clear(args) => args.run(signals, clear).await,
            Self::Sweep(args) => args.run(signals, sweep).await,
            Self::Reparse(args) => args.run(signals, reparse).await,
            Self::Warm(args) => args.run(signals, warm).await,
            Self::Import(args) => args.run(signals, import).await,
        }
    }
}

impl<T: Args> CacheArgs<T> {
    async fn run(
        &self,
        signals: &Signals,
        work: impl AsyncFn(&Self, &Upkeep) -> Outcome,
    ) -> Outcome {
        let client = self.client.client().await?;
        run_and_close(&client, signals, work(self, &upkeep(&client))).await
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

fn upkeep(client: &Client) -> Upkeep {
    let add = |upkeep: Upkeep, name: &ModelName| with_model!(name, M => upkeep.model::<M>());
    client.upkeep().apply(ModelName::value_variants(), add)
}

impl Filter {
    fn selection(&self) -> Selection {
        let kind = self.kind.map(|kind| match kind {
            KindArg::Records => CacheKind::Records,
            KindArg::Pages => CacheKind::Pages,
            KindArg::History => CacheKind::History,
            KindArg::Unreadable => CacheKind::Unreadable,
        });
        Selection::all()
            .apply(self.model.map(ModelName::key), Selection::model)
            .apply(self.pattern.clone(), Selection::pattern)
            .apply(self.older_than, Selection::older_than)
            .apply(kind, Selection::kind)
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
    fn model(&self) -> Result<ModelName, Failure> {
        if let [name, _] = &self.words[..] {
            return name.parse().map_err(|problem| Failure::Usage(format!("{name:?}: {problem}")));
        }
        let reads = |name: &&ModelName| with_model!(name, M => self.input::<M>().is_ok());
        Ok(*ModelName::value_variants().iter().find(reads).unwrap_or(&ModelName::Product))
    }

    fn input<M: Model>(&self) -> Result<M::Input, scraped::Error> {
        M::recover_input(self.text()).map_or_else(|| M::read(self.text(), M::store(&self.tld)?), Ok)
    }

    fn key<M: Model>(&self, source: Source) -> Result<String, scraped::Error> {
        let item = M::from_input(self.input::<M>()?);
        let catalog = M::catalog().filter(|_| source == Source::Catalog);
        Ok(catalog.map_or_else(|| item.cache_key(), |catalog| catalog.cache_key(&item)))
    }
}

async fn stats(args: &CacheArgs<Filter>, upkeep: &Upkeep) -> Outcome {
    let stats = upkeep.stats(&args.specific.selection()).await?;
    if stats.is_empty() {
        console::note("there are no such entries");
    }
    args.print_rows(STATS_COLUMNS, stats)
}

async fn list(filter: &Filter, output: &ReportOptions, upkeep: &Upkeep) -> Outcome {
    let mut output = output.destination().create(|| column_names(ENTRY_COLUMNS))?;
    output.push_all(upkeep.list(&filter.selection())).await?;
    output.finish().map(|()| Status::Success)
}

async fn show(args: &CacheArgs<ItemArgs>, upkeep: &Upkeep) -> Outcome {
    let item = &args.specific;
    if let Some(page) = upkeep.stored_page(item.text()).await? {
        let (url, status) = (page.url(), page.status());
        return args.report(&json!({"url": url, "response_code": status, "html": page.html()}));
    }
    let of_item = with_model!(item.model()?, M => item.key::<M>(args.client.network.source));
    let key = of_item.unwrap_or_else(|_| item.text().to_owned());
    for key in [item.text(), &key] {
        if let Some(record) = upkeep.stored_record(key).await? {
            return args.report(&record);
        }
    }
    Err(Failure::Runtime(format!(
        "nothing is cached as {key:?}; `scraped cache list` shows the keys"
    )))
}

async fn history(args: &CacheArgs<ItemArgs>, upkeep: &Upkeep) -> Outcome {
    with_model!(args.specific.model()?, M => history_of::<M>(args, upkeep).await)
}

async fn history_of<M: Model>(args: &CacheArgs<ItemArgs>, upkeep: &Upkeep) -> Outcome {
    let versions = upkeep.history::<M>(args.specific.input::<M>()?).await?;
    if versions.is_empty() {
        return Err(Failure::Runtime(format!("no page of {} is cached", args.specific.text())));
    }
    let lines = versions.iter().map(|version| {
        let (at, changes) = (version.fetched_at, &version.changes);
        match &version.record {
            Ok(record) => json!({"fetched_at": at, "changes": changes, "record": record}),
            Err(error) => json!({"fetched_at": at, "error": {"kind": error.kind(), "message": error.to_string()}}),
        }
    });
    args.print_rows("fetched_at changes error_kind error_message", lines)
}

async fn clear(args: &CacheArgs<Clear>, upkeep: &Upkeep) -> Outcome {
    let Clear { filter, all, dry_run } = &args.specific;
    if *dry_run {
        console::note("a dry run: the entries listed would be deleted");
        return list(filter, &args.output, upkeep).await;
    }
    if filter.is_empty() && !all {
        let remedy = "--model, --pattern, --older-than or --kind, or --all for everything";
        return Err(Failure::Usage(format!("say what to clear: {remedy}")));
    }
    args.report(&json!({"cleared": upkeep.clear(&filter.selection()).await?}))
}

async fn sweep(args: &CacheArgs<NoArgs>, upkeep: &Upkeep) -> Outcome {
    args.report(&json!({"swept": upkeep.sweep().await?}))
}

async fn reparse(args: &CacheArgs<Filter>, upkeep: &Upkeep) -> Outcome {
    let report = upkeep.reparse(&args.specific.selection()).await?;
    args.report(&report).map(|_| Status::failed_if(!report.failed.is_empty()))
}

async fn warm(args: &CacheArgs<Warm>, upkeep: &Upkeep) -> Outcome {
    let report = upkeep.warm(&args.specific.filter.selection(), args.specific.budget).await?;
    args.report(&report).map(|_| Status::failed_if(!report.failed.is_empty()))
}

async fn import(args: &CacheArgs<Import>, upkeep: &Upkeep) -> Outcome {
    args.report(&upkeep.import(&args.specific.from).await?)
}
