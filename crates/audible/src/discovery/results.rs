//! Running a search, page by page.

use std::collections::HashSet;
use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};

use futures::stream::{BoxStream, Stream, StreamExt};
use scraped_model::{Client, Error, ErrorKind, Record, ScrapedModel, Url};

use super::categories::CategoryTree;
use super::listing::Listing;
use super::plan::Plan;
use super::reply::Subject;
use super::search::{Search, SortOrder};
use crate::author::AudibleAuthor;
use crate::input::AuthorInput;
use crate::json::id_of;
use crate::product::AudibleProduct;

/// How often a page is asked for again when it is empty although more results are due.
const EMPTY_PAGE_RETRIES: usize = 2;
/// A query ends after this many pages in a row that stayed empty.
const MAX_EMPTY_PAGES: usize = 2;

type SearchResult = Result<Record<AudibleProduct>, Error>;

/// The stream of a search's results, which can then say how many of them it reached.
///
/// ```no_run
/// use futures::TryStreamExt;
/// use scraped_audible::Search;
///
/// # async fn example(client: &scraped_model::Client) -> Result<(), scraped_model::Error> {
/// let mut results = Search::new().narrator("Ben Reed").all(true).results(client);
/// while let Some(record) = results.try_next().await? {
///     println!("{}", record.url);
/// }
/// if let Some(coverage) = results.coverage().filter(|coverage| coverage.is_short) {
///     eprintln!("{coverage}");
/// }
/// # Ok(()) }
/// ```
#[must_use = "a search makes no request until it is polled"]
pub struct SearchResults {
    records: BoxStream<'static, SearchResult>,
    coverage: Arc<OnceLock<Coverage>>,
}

impl SearchResults {
    /// How much of the search was reached. `None` until the stream has ended without an error.
    pub fn coverage(&self) -> Option<Coverage> {
        self.coverage.get().copied()
    }
}

impl Stream for SearchResults {
    type Item = SearchResult;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.records.poll_next_unpin(context)
    }
}

impl fmt::Debug for SearchResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SearchResults").field("coverage", &self.coverage()).finish_non_exhaustive()
    }
}

/// How much of a search was reached. It displays as `reached 500 of 4501 results`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coverage {
    /// How many different products the catalog listed, before any filter.
    pub reached: usize,
    /// How many it says there are.
    pub total: Option<usize>,
    /// Whether results may be missing. Ending at the search's limit or date does not count.
    pub is_short: bool,
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.total {
            Some(total) => write!(f, "reached {} of {total} results", self.reached),
            None => write!(f, "reached {} results", self.reached),
        }
    }
}

impl Search {
    /// The results, each once. A page is asked for when the one before has been taken, and is
    /// cached for 15 minutes. An error is the stream's last item.
    pub fn results(&self, client: &Client) -> SearchResults {
        let coverage = Arc::default();
        let records = run(self.clone(), client.clone(), Arc::clone(&coverage)).boxed();
        SearchResults { records, coverage }
    }

    /// The same as [`results`](Self::results), with a warning in the log if the search ends short
    /// of its total.
    pub fn stream(
        &self,
        client: &Client,
    ) -> BoxStream<'static, Result<Record<AudibleProduct>, Error>> {
        let mut results = self.results(client);
        Box::pin(async_stream::stream! {
            while let Some(result) = results.next().await {
                yield result;
            }
            if let Some(coverage) = results.coverage().filter(|coverage| coverage.is_short) {
                tracing::warn!("the search {coverage}");
            }
        })
    }
}

impl AudibleAuthor {
    /// A search for all of an author's books, newest first. It can be narrowed before it is run.
    ///
    /// The author is scraped for their name. The search then keeps the books that credit their
    /// id, or that credit their name without an id.
    ///
    /// ```no_run
    /// # use scraped_audible::AudibleAuthor;
    /// # async fn example(client: &scraped_model::Client) -> Result<(), scraped_model::Error> {
    /// let search = AudibleAuthor::books(client, "B000AP9A6K".parse()?).await?;
    /// let results = search.audiobooks_only(true).results(client);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `invalid_input` if there is no such author, and otherwise as for a scrape.
    pub async fn books(client: &Client, author: AuthorInput) -> Result<Search, Error> {
        let AuthorInput { tld, author_id } = author;
        let data = Self::scrape(client, author).await?.data.ok_or_else(|| {
            Error::invalid_input(author_id, format!("no such author on audible.{tld}"))
        })?;
        let search = Search::new().marketplace(tld).by_author(author_id, &data.name);
        Ok(search.sort(SortOrder::Newest).all(true))
    }
}

fn run(
    search: Search,
    client: Client,
    coverage: Arc<OnceLock<Coverage>>,
) -> impl Stream<Item = SearchResult> {
    async_stream::try_stream! {
        search.validate()?;
        let limit = search.limit.unwrap_or(usize::MAX);
        let mut plan = Plan::new(search.category.clone(), search.sort);
        let mut yielded = HashSet::new();
        let mut genres = None;
        while let Some(query) = plan.next_query() && yielded.len() < limit {
            let mut listed = HashSet::new();
            let mut empty_pages = 0;
            for page in 0.. {
                let url = search.url(plan.category(query), query.order, page);
                let listing = fetch_page(&search, &client, url, page, plan.total(query)).await?;
                let ids: Vec<_> = listing.products().iter().filter_map(id_of).collect();
                plan.record(query, listing.total_results(), &ids);
                let records: Vec<_> = listing.records().collect();
                if query.order == SortOrder::Newest && are_too_old(&search, &records) {
                    plan.close(query);
                }
                for record in records {
                    let is_wanted = record.data.as_ref().is_some_and(|book| search.accepts(book));
                    if is_wanted && yielded.len() < limit && yielded.insert(record.identity) {
                        yield record;
                    }
                }

                let has_more = if ids.is_empty() {
                    empty_pages += 1;
                    empty_pages < MAX_EMPTY_PAGES && is_due(&search, page + 1, plan.total(query))
                } else {
                    empty_pages = 0;
                    let before = listed.len();
                    listed.extend(ids);
                    // Past its cap, the catalog sends the last page again and again.
                    listed.len() > before
                };
                if !has_more || plan.is_complete(query) || yielded.len() == limit {
                    break;
                }
            }
            if search.all && yielded.len() < limit && plan.needs_split(query) {
                if genres.is_none() {
                    genres = Some(fetch_genres(&search, &client).await?);
                }
                plan.split(query, genres.as_deref().unwrap_or_default());
            }
        }
        let (reached, total, is_closed) = plan.progress();
        let is_short = total.is_some_and(|total| reached < total) && !is_closed && yielded.len() < limit;
        coverage.get_or_init(|| Coverage { reached, total, is_short });
    }
}

/// One page of results. An empty one that should not be is asked for again, past the cache.
async fn fetch_page(
    search: &Search,
    client: &Client,
    url: Url,
    page: usize,
    known_total: Option<usize>,
) -> Result<Listing, Error> {
    let fetch = |client| Listing::fetch(client, search.marketplace, url.clone(), Subject::Products);
    let refreshing = client.with_refresh(true);
    let mut listing = fetch(client).await?;
    if listing.is_missing() && page == 0 {
        let problem = format!("{url}: the catalog has no search at this address");
        return Err(Error::new(ErrorKind::WrongPage, problem));
    }
    for _ in 0..EMPTY_PAGE_RETRIES {
        let total = known_total.max(listing.total_results());
        if !listing.products().is_empty() || !is_due(search, page, total) {
            break;
        }
        listing = match fetch(&refreshing).await {
            Err(offline) if offline.kind() == ErrorKind::NotCached => break,
            result => result?,
        };
    }
    Ok(listing)
}

/// Whether a query with this many results reaches this page.
fn is_due(search: &Search, page: usize, total: Option<usize>) -> bool {
    total.is_some_and(|total| page * search.page_size() < total)
}

/// Whether a page has dates, and none after the search's day.
fn are_too_old(search: &Search, records: &[Record<AudibleProduct>]) -> bool {
    let latest = records.iter().filter_map(|record| record.data.as_ref()?.released_on).max();
    match (latest, search.released_after) {
        (Some(latest), Some(day)) => latest <= day,
        _ => false,
    }
}

async fn fetch_genres(search: &Search, client: &Client) -> Result<Vec<CategoryTree>, Error> {
    match CategoryTree::fetch(client, search.marketplace).await {
        Err(error) if error.kind() == ErrorKind::WrongPage => {
            tracing::warn!("splitting the search by sort order only: {error}");
            Ok(Vec::new())
        }
        result => result,
    }
}
