//! `scraped search`, `similar`, `series` and `author-books`.

use clap::Args;
use futures::StreamExt;
use scraped::audible::{
    self, AudibleAuthor, AudibleProduct, Coverage, Date, Similarity, SortOrder,
};
use scraped::{Client, Error, Record};
use scraped_cli::command::{
    Apply, ClientOptions, Command, Context, Failure, Outcome, Output, OutputOptions, Status,
    at_least_one, hide_unused, note, warning,
};
use scraped_cli::ids::ShopIds;

/// Search Audible's catalog, through its unofficial API
#[derive(Args)]
#[command(after_help = "\
Examples:
  scraped search project hail mary --limit 5
  scraped search --category 18580606011 --released-after 2025-01-31 --sort newest --all
  scraped search --narrator 'Ray Porter' --sort newest | scraped product -i -")]
pub(crate) struct Search {
    /// Words to look for in any field
    words: Vec<String>,
    /// Words to look for in the title
    #[arg(long, value_name = "WORDS")]
    title: Option<String>,
    /// An author to look for
    #[arg(long, value_name = "NAME")]
    author: Option<String>,
    /// A narrator to look for
    #[arg(long, value_name = "NAME")]
    narrator: Option<String>,
    /// A publisher to look for
    #[arg(long, value_name = "NAME")]
    publisher: Option<String>,
    /// relevance, best-sellers, rating, newest, oldest, title, shortest or longest
    #[arg(long, value_name = "ORDER", default_value = "relevance")]
    sort: SortOrder,
    /// Get past the cap of about 500 results, by repeating the search in each category and order
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    filters: Filters,
    #[command(flatten)]
    common: ListingArgs,
}

/// List all of an author's books, newest first, from Audible's unofficial API
#[derive(Args)]
#[command(
    after_help = "Examples:\n  scraped author-books B000AP9A6K --audiobooks-only --format csv"
)]
pub(crate) struct AuthorBooks {
    /// An Audible author's id or URL
    #[arg(value_name = "ID|URL")]
    author: String,
    #[command(flatten)]
    filters: Filters,
    #[command(flatten)]
    common: ListingArgs,
}

#[derive(Args)]
struct Filters {
    /// Only this category and those in it; `scraped categories` lists the ids
    #[arg(long, value_name = "ID", value_parser = category_id)]
    category: Option<String>,
    /// Leave out podcasts
    #[arg(long)]
    audiobooks_only: bool,
    /// Only titles released after this day, such as 2025-01-31
    #[arg(long, value_name = "DATE", value_parser = date)]
    released_after: Option<Date>,
}

impl Filters {
    fn narrow(&self, search: audible::Search) -> audible::Search {
        search
            .apply(&self.category, audible::Search::category)
            .audiobooks_only(self.audiobooks_only)
            .apply(self.released_after, audible::Search::released_after)
    }
}

/// List similar titles, from Audible's unofficial API
#[derive(Args)]
#[command(after_help = "\
Examples:
  scraped similar B06VX22V89 --limit 10
  scraped similar B06VX22V89 --by same-narrator | scraped product -i -")]
pub(crate) struct Similar {
    /// A product's id or URL
    #[arg(value_name = "ID|URL")]
    product: String,
    /// related, same-series, next-in-series, same-author or same-narrator
    #[arg(long, value_name = "LIKENESS", default_value = "related")]
    by: Similarity,
    #[command(flatten)]
    common: ListingArgs,
}

/// List the books of a series in order, from Audible's unofficial API
#[derive(Args)]
#[command(after_help = "Examples:\n  scraped series B009F1KOPG --format csv")]
pub(crate) struct Series {
    /// The id or URL of the series, or of a book in it
    #[arg(value_name = "ID|URL")]
    series: String,
    #[command(flatten)]
    common: ListingArgs,
}

#[derive(Args)]
#[command(mut_args = hide_unused(&["Images", "Browser"]))]
struct ListingArgs {
    /// Stop after this many products
    #[arg(long, value_name = "N", value_parser = at_least_one)]
    limit: Option<usize>,
    /// The marketplace, such as com, co.uk or de
    #[arg(long, default_value = "com")]
    tld: String,
    /// Listings are always in order
    #[arg(long = "ordered", hide = true)]
    _ordered: bool,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    client: ClientOptions,
}

impl Command for Search {
    async fn run(self, context: &Context) -> Outcome {
        let blank =
            audible::Search::new().marketplace(ShopIds::products().marketplace(&self.common.tld)?);
        let search = blank
            .clone()
            .words(self.words.join(" "))
            .apply(&self.title, audible::Search::title)
            .apply(&self.author, audible::Search::author)
            .apply(&self.narrator, audible::Search::narrator)
            .apply(&self.publisher, audible::Search::publisher);
        if search == blank && self.filters.category.is_none() {
            let remedy = "give words, or --title, --author, --narrator, --publisher or --category";
            return Err(Failure::Usage(format!("there is nothing to search for; {remedy}")));
        }
        let search = self.filters.narrow(search).sort(self.sort);
        let print = async |client: &Client, listing: &mut Listing| {
            listing.print_search(client, search, self.all).await
        };
        self.common.list(context, print).await
    }
}

impl Command for Similar {
    async fn run(self, context: &Context) -> Outcome {
        let store = ShopIds::products().marketplace(&self.common.tld)?;
        let print = async |client: &Client, listing: &mut Listing| {
            let similar = async {
                let product = AudibleProduct::parse_input(&self.product, store)?;
                AudibleProduct::similar(client, product, self.by).await
            };
            match similar.await {
                Ok(records) => listing.print(records.into_iter().map(Ok)),
                Err(error) => listing.print([Err(error)]),
            }
        };
        self.common.list(context, print).await
    }
}

impl Command for Series {
    async fn run(self, context: &Context) -> Outcome {
        let store = ShopIds::products().marketplace(&self.common.tld)?;
        let print = async |client: &Client, listing: &mut Listing| {
            let books = async {
                AudibleProduct::series(client, AudibleProduct::parse_series(&self.series, store)?)
                    .await
            };
            listing.print(books.await.unwrap_or_else(|error| vec![Err(error)]))
        };
        self.common.list(context, print).await
    }
}

impl Command for AuthorBooks {
    async fn run(self, context: &Context) -> Outcome {
        let marketplace = ShopIds::audible_authors().marketplace(&self.common.tld)?;
        let print = async |client: &Client, listing: &mut Listing| {
            let search = async {
                AudibleAuthor::books(client, AudibleAuthor::parse_input(&self.author, marketplace)?)
                    .await
            };
            match search.await {
                Ok(search) => listing.print_search(client, self.filters.narrow(search), true).await,
                Err(error) => listing.print([Err(error)]),
            }
        };
        self.common.list(context, print).await
    }
}

impl ListingArgs {
    async fn list(
        &self,
        context: &Context,
        print: impl AsyncFnOnce(&Client, &mut Listing) -> Result<(), Failure>,
    ) -> Outcome {
        let client = self.client.client(context).await?;
        let output = self.output.create_for(context, "product")?;
        let limit = self.limit.unwrap_or(usize::MAX);
        let mut listing = Listing { output, limit, listed: 0, failed: 0 };
        let work = async {
            print(&client, &mut listing).await?;
            listing.output.finish()?;
            note(format_args!("{} listed, {} failed", listing.listed, listing.failed));
            client.summary().warnings.iter().for_each(warning);
            Ok(Status::failed_if(listing.failed > 0))
        };
        context.run_and_close(&client, work).await
    }
}

struct Listing {
    output: Output,
    limit: usize,
    listed: usize,
    failed: usize,
}

impl Listing {
    /// Prints the results, and how many of the total they are if that is in doubt.
    async fn print_search(
        &mut self,
        client: &Client,
        search: audible::Search,
        all: bool,
    ) -> Result<(), Failure> {
        let mut pages = search.all(all).limit(self.limit).results(client).ready_chunks(50);
        while let Some(results) = pages.next().await {
            self.print(results)?;
        }
        match pages.get_ref().coverage() {
            Some(coverage @ Coverage { is_short: true, .. }) => {
                let advice = if all { "" } else { "; --all may reach more" };
                warning(format_args!("the search {coverage}{advice}"));
            }
            Some(coverage) if all => note(format_args!("the search {coverage}")),
            _ => {}
        }
        Ok(())
    }

    fn print(
        &mut self,
        results: impl IntoIterator<Item = Result<Record<AudibleProduct>, Error>>,
    ) -> Result<(), Failure> {
        for result in results {
            if self.listed == self.limit {
                break;
            }
            self.output.push_result(&result)?;
            *if result.is_ok() { &mut self.listed } else { &mut self.failed } += 1;
        }
        self.output.flush()
    }
}

fn date(text: &str) -> Result<Date, String> {
    text.trim().parse().map_err(|_| "give a date as YEAR-MONTH-DAY, such as 2025-01-31".into())
}

fn category_id(text: &str) -> Result<String, String> {
    let id = text.trim();
    let is_number = !id.is_empty() && id.bytes().all(|byte| byte.is_ascii_digit());
    let problem = "give a category's id, which is a number; `scraped categories` lists them";
    if is_number { Ok(id.to_owned()) } else { Err(problem.into()) }
}
