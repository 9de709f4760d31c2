//! Searching the catalog.

use std::collections::HashSet;

use futures::stream::BoxStream;
use scraped_amazon::Marketplace;
use scraped_model::{Client, Error, ErrorKind, Record, Url};

use super::listing::Listing;
use crate::api::{PAGE_SIZE, PRODUCT_FIELDS, endpoint};
use crate::json::id_of;
use crate::product::AudibleProduct;

choices! {
    /// The order of a search's results.
    #[derive(Default)]
    SortOrder, "a sort order" {
        /// The best match first.
        #[default]
        Relevance = "relevance" => "Relevance",
        /// The best seller first.
        BestSellers = "best-sellers" => "BestSellers",
        /// The best rated first.
        Rating = "rating" => "AvgRating",
        /// The latest release first.
        Newest = "newest" => "-ReleaseDate",
        /// The earliest release first.
        Oldest = "oldest" => "ReleaseDate",
        /// By title, from A.
        Title = "title" => "Title",
        /// The shortest first.
        Shortest = "shortest" => "RuntimeLength",
        /// The longest first.
        Longest = "longest" => "-RuntimeLength",
    }
}

/// A search of one marketplace's catalog, through Audible's unofficial API.
///
/// ```no_run
/// use futures::TryStreamExt;
/// use scraped_audible::{Search, SortOrder};
///
/// # async fn example(client: &scraped_model::Client) -> Result<(), scraped_model::Error> {
/// let search = Search::new().author("Ada Marsh").sort(SortOrder::Newest).limit(120);
/// let mut results = search.stream(client);
/// while let Some(record) = results.try_next().await? {
///     println!("{}", record.to_json()?);
/// }
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct Search {
    marketplace: Marketplace,
    terms: Vec<(&'static str, String)>,
    sort: SortOrder,
    limit: Option<usize>,
}

impl Search {
    /// A search of the `com` marketplace, by relevance and with no limit. It needs at least one term.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the marketplace to search.
    pub fn marketplace(mut self, marketplace: Marketplace) -> Self {
        self.marketplace = marketplace;
        self
    }

    /// Looks for these words in any field.
    pub fn words(self, words: impl Into<String>) -> Self {
        self.term("keywords", words.into())
    }

    /// Looks for these words in the title.
    pub fn title(self, title: impl Into<String>) -> Self {
        self.term("title", title.into())
    }

    /// Looks for this author.
    pub fn author(self, name: impl Into<String>) -> Self {
        self.term("author", name.into())
    }

    /// Looks for this narrator.
    pub fn narrator(self, name: impl Into<String>) -> Self {
        self.term("narrator", name.into())
    }

    /// Looks for this publisher.
    pub fn publisher(self, name: impl Into<String>) -> Self {
        self.term("publisher", name.into())
    }

    /// Sets the order of the results.
    pub fn sort(mut self, order: SortOrder) -> Self {
        self.sort = order;
        self
    }

    /// Stops after this many results. The catalog itself stops at about 500.
    pub fn limit(mut self, results: usize) -> Self {
        self.limit = Some(results);
        self
    }

    fn term(mut self, field: &'static str, text: String) -> Self {
        self.terms.retain(|(known, _)| *known != field);
        if !text.trim().is_empty() {
            self.terms.push((field, text));
        }
        self
    }

    /// The results, each once. A page is asked for when the one before has been taken, and is
    /// cached for 15 minutes. An error is the stream's last item.
    pub fn stream(
        &self,
        client: &Client,
    ) -> BoxStream<'static, Result<Record<AudibleProduct>, Error>> {
        let (search, client) = (self.clone(), client.clone());
        Box::pin(async_stream::try_stream! {
            if search.terms.is_empty() {
                let remedy = "a search needs words, a title, an author, a narrator or a publisher";
                Err(Error::new(ErrorKind::InvalidInput, remedy))?;
            }
            let limit = search.limit.unwrap_or(usize::MAX);
            let size = limit.min(PAGE_SIZE);
            let (mut given, mut page) = (HashSet::new(), 0);
            let mut listed = HashSet::new();
            while given.len() < limit {
                let url = search.url(page, size);
                let listing = Listing::fetch(&client, search.marketplace, url.clone()).await?;
                if listing.is_missing() && page == 0 {
                    let problem = format!("{url}: the catalog has no search at this address");
                    Err(Error::new(ErrorKind::WrongPage, problem))?;
                }
                for record in listing.records() {
                    if given.len() < limit && given.insert(record.identity) {
                        yield record;
                    }
                }
                let listed_before = listed.len();
                listed.extend(listing.products().iter().filter_map(id_of));
                page += 1;
                let is_last = listing.total_results().is_some_and(|total| total <= listed.len());
                // Past its own limit, the catalog sends the last page again and again.
                if is_last || listed.len() == listed_before {
                    break;
                }
            }
        })
    }

    fn url(&self, page: usize, size: usize) -> Url {
        let order = self.sort.code();
        let query =
            format!("{PRODUCT_FIELDS}&products_sort_by={order}&num_results={size}&page={page}");
        let mut url = endpoint(self.marketplace, "", &query);
        url.query_pairs_mut().extend_pairs(&self.terms);
        url
    }
}
