//! What to search the catalog for.

use jiff::civil::Date;
use scraped_amazon::{Asin, Marketplace};
use scraped_model::{Error, ErrorKind, Url};

use crate::api::{PAGE_SIZE, endpoint};
use crate::data::{Contributor, ProductData};
use crate::fields::folded;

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
    pub(super) marketplace: Marketplace,
    terms: Vec<(&'static str, String)>,
    pub(super) category: Option<String>,
    pub(super) sort: SortOrder,
    pub(super) limit: Option<usize>,
    pub(super) all: bool,
    audiobooks_only: bool,
    pub(super) released_after: Option<Date>,
    /// The id and name of an author whom each result must credit.
    credited: Option<(Asin, String)>,
}

impl Search {
    /// A search of the `com` marketplace, by relevance and with no limit. It needs a term or a
    /// category.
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

    /// Looks only in the category with this id, and in those below it.
    /// [`CategoryTree::fetch`](crate::CategoryTree::fetch) lists them.
    pub fn category(mut self, id: impl AsRef<str>) -> Self {
        self.category = Some(id.as_ref().trim().to_owned());
        self
    }

    /// Leaves out podcasts and their episodes. Off by default.
    pub fn audiobooks_only(mut self, only: bool) -> Self {
        self.audiobooks_only = only;
        self
    }

    /// Leaves out what was released on or before this day, and what has no date.
    ///
    /// The results are filtered after they arrive, so sort by [`SortOrder::Newest`]: the search
    /// then ends when it has passed the day.
    pub fn released_after(mut self, day: Date) -> Self {
        self.released_after = Some(day);
        self
    }

    /// Gets past the catalog's cap of about 500 results, by repeating the search in each category
    /// and in other orders. Only the first 500 are then in order. Off by default.
    ///
    /// It can take hundreds of requests, and may still miss some:
    /// [`SearchResults::coverage`](crate::SearchResults::coverage) says how many it reached.
    pub fn all(mut self, all: bool) -> Self {
        self.all = all;
        self
    }

    /// Sets the order of the results.
    pub fn sort(mut self, order: SortOrder) -> Self {
        self.sort = order;
        self
    }

    /// Stops after this many results. The catalog itself stops at about 500; see
    /// [`all`](Self::all).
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

    /// Looks for an author's name, and leaves out the books of namesakes.
    pub(super) fn by_author(mut self, id: Asin, name: &str) -> Self {
        self.credited = Some((id, name.to_owned()));
        self.author(name)
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        match &self.category {
            Some(id) if id.is_empty() || !id.bytes().all(|byte| byte.is_ascii_digit()) => {
                Err(Error::invalid_input(id, "not a category's id, which is a number"))
            }
            None if self.terms.is_empty() => {
                let problem = "a search needs words, a title, an author, a narrator, a publisher \
                    or a category";
                Err(Error::new(ErrorKind::InvalidInput, problem))
            }
            _ => Ok(()),
        }
    }

    /// Whether a result passes the filters that the catalog cannot apply.
    pub(super) fn accepts(&self, product: &ProductData) -> bool {
        let mut authors = product.authors.iter().flatten();
        (product.is_audiobook || !self.audiobooks_only)
            && self.released_after.is_none_or(|day| product.released_on > Some(day))
            && self
                .credited
                .as_ref()
                .is_none_or(|(id, name)| authors.any(|author| is_author(author, *id, name)))
    }

    /// The URL of one page of this search, in a category and an order.
    pub(super) fn url(&self, category: Option<&str>, order: SortOrder, page: usize) -> Url {
        let order = order.code();
        let size = self.page_size();
        let path =
            format!("catalog/products?products_sort_by={order}&num_results={size}&page={page}");
        let mut url = endpoint(self.marketplace, &path);
        url.query_pairs_mut()
            .extend_pairs(&self.terms)
            .extend_pairs(category.map(|id| ("category_id", id)));
        url
    }

    pub(super) fn page_size(&self) -> usize {
        let is_filtered =
            self.audiobooks_only || self.released_after.is_some() || self.credited.is_some();
        match self.limit {
            Some(limit) if !is_filtered => limit.min(PAGE_SIZE),
            _ => PAGE_SIZE,
        }
    }
}

/// Many credits have no id, and then only the name can tell.
fn is_author(credit: &Contributor, id: Asin, name: &str) -> bool {
    let letters = |name| folded(name).replace(|c: char| !c.is_alphanumeric(), "");
    credit.id.map_or_else(|| letters(&credit.name) == letters(name), |credited| credited == id)
}
