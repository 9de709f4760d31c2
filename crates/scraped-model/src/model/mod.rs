//! What a model is: the trait that a user implements, and the same without its type.

pub(crate) mod catalog;
pub(crate) mod erased;
pub(crate) mod item;
pub(crate) mod web_page;

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::fmt::Debug;
use std::sync::Arc;

use futures::{Stream, StreamExt};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::ops::{self, ScrapeStream};
use crate::{Catalog, Client, Error, Lifetime, Page, ParseError, Record, Request, Url, Verdict};

/// One kind of page, and the record that it becomes.
///
/// Write the five required functions; scraping, caching, retries and batches come with the trait.
///
/// ```
/// use scraped_model::{Page, ParseError, ScrapedModel, Url};
///
/// struct Recipe(u32);
///
/// impl ScrapedModel for Recipe {
///     type Input = u32;
///     type Identity = u32;
///     type Data = String;
///
///     fn from_input(id: u32) -> Self {
///         Self(id)
///     }
///     fn identity(&self) -> u32 {
///         self.0
///     }
///     fn cache_key(&self) -> String {
///         format!("recipe_{}", self.0)
///     }
///     fn url(&self) -> Url {
///         format!("https://recipes.example/{}", self.0).parse().expect("a valid URL")
///     }
///     fn parse_html(&self, page: &Page) -> Result<String, ParseError> {
///         page.seo().title.ok_or_else(|| ParseError::missing("title"))
///     }
/// }
/// ```
pub trait ScrapedModel: Sized + Send + Sync + 'static {
    /// What a caller asks for.
    type Input: Send + 'static;
    /// What names an item in its record. The fields of a struct become fields of the record;
    /// any other value goes under `id`.
    type Identity: Serialize + DeserializeOwned + Clone + Debug + Send + Sync + 'static;
    /// What is read from the page. The fields of a struct become fields of the record; any other
    /// value goes under `data`.
    type Data: Serialize + DeserializeOwned + Clone + Debug + Send + Sync + 'static;

    /// Raise it when [`parse_html`](Self::parse_html) changes: older records are then rebuilt from
    /// their stored pages.
    const PARSER_VERSION: u32 = 1;
    /// A hash of the parser's rules, such as the `FINGERPRINT` of a struct that derives `Extract`.
    /// A record that was stored under any other is never served: it is rebuilt from its stored
    /// page, or fetched again.
    const PARSER_FINGERPRINT: Option<u64> = None;
    /// How long a record is fresh, unless the client says otherwise. `None` is 30 days.
    const LIFETIME: Option<Lifetime> = None;
    /// When, and under which prefix, the image at [`image_url`](Self::image_url) is kept.
    const IMAGES: Option<ImageRule> = None;
    /// Whether records are cached. If not, each is parsed again from its cached page.
    const CACHE_RECORDS: bool = true;

    /// The item that this input names.
    fn from_input(input: Self::Input) -> Self;

    /// What names this item in its record.
    fn identity(&self) -> Self::Identity;

    /// The key of this item's record. Two inputs with one key are one item, so it must differ
    /// between models too.
    fn cache_key(&self) -> String;

    /// The address of this item's page.
    fn url(&self) -> Url;

    /// Reads the page, or refuses it. It runs off the async threads.
    ///
    /// # Errors
    ///
    /// Fail if the page lacks its data. The item is then an error, and no record is stored.
    fn parse_html(&self, page: &Page) -> Result<Self::Data, ParseError>;

    /// The model's name in stored entries, settings and reports: by default, that of its type.
    /// Set it if the type may be renamed, since upkeep, jobs and queues know a model by it.
    fn name() -> &'static str {
        let path = std::any::type_name::<Self>();
        let path = path.split('<').next().unwrap_or(path);
        path.rsplit("::").next().unwrap_or(path)
    }

    /// What to fetch, when that is more than [`url`](Self::url).
    fn request(&self, _settings: &ModelSettings) -> Request {
        Request::new(self.url())
    }

    /// The URL that an earlier version of the model fetched, if its [`request`](Self::request) has
    /// changed since. A page that was stored under it is still read.
    fn former_url(&self) -> Option<Url> {
        None
    }

    /// Tells the page from a block, an error or another page. Every response passes through it,
    /// so keep it cheap.
    fn recognise(&self, page: &Page) -> Verdict {
        Verdict::of(page)
    }

    /// Whether stored data may be served. If not, its record is a miss.
    fn is_usable(_data: &Self::Data) -> bool {
        true
    }

    /// The image to keep, for a model with [`IMAGES`](Self::IMAGES).
    fn image_url(_data: &Self::Data) -> Option<Url> {
        None
    }

    /// Whether the URL alone shows an image to be a placeholder.
    fn is_stock_image(_url: &Url) -> bool {
        false
    }

    /// The layout of the page that this data came from, by which filled fields are counted.
    fn layout(_data: &Self::Data) -> Option<&'static str> {
        None
    }

    /// The fields that a record like this one nearly always has; a run warns when they go missing.
    /// With none named, the run learns them from its own records.
    fn usual_fields(_data: &Self::Data) -> &'static [&'static str] {
        &[]
    }

    /// The input behind a cache key or a page's URL, for entries that do not store their identity.
    fn recover_input(_key_or_url: &str) -> Option<Self::Input> {
        None
    }

    /// The input whose [`request`](Self::request) this is, for a model whose inputs carry headers
    /// or other options that its identity leaves out. A queue then sends the request along.
    fn input_from_request(_request: Request) -> Option<Self::Input> {
        None
    }

    /// A source that answers many inputs with one request.
    fn catalog() -> Option<&'static dyn Catalog<Self>> {
        None
    }

    /// What a derived model was made from, for the command line to show.
    #[doc(hidden)]
    fn plan() -> Option<&'static (dyn Any + Send + Sync)> {
        None
    }

    /// Scrapes one item. A page that does not exist is a record without data, not an error.
    ///
    /// # Errors
    ///
    /// Fails if the page cannot be fetched or parsed. [`Error::kind`] gives the cause.
    fn scrape(
        client: &Client,
        input: Self::Input,
    ) -> impl Future<Output = Result<Record<Self>, Error>> + Send {
        ops::scrape::<Self>(client, input)
    }

    /// Scrapes a list, and returns one result for each distinct input, in input order. It is
    /// never a [`Job`](crate::Job): to resume, use a stream.
    fn scrape_many(
        client: &Client,
        inputs: impl IntoIterator<Item = Self::Input>,
    ) -> impl Future<Output = Vec<Result<Record<Self>, Error>>> + Send {
        ops::scrape_many::<Self>(client, inputs.into_iter().collect())
    }

    /// Scrapes a list of any length: the cached items first, in input order, then the others as
    /// they finish. Only a window of records is held, so a slow consumer slows the fetching.
    fn scrape_stream<I>(client: &Client, inputs: I) -> ScrapeStream<Self>
    where
        I: IntoIterator<Item = Self::Input, IntoIter: Send + 'static>,
    {
        ScrapeStream::from_list(client, futures::stream::iter(inputs).map(Ok))
    }

    /// Scrapes inputs as they arrive, from a stream that need never end.
    fn scrape_feed(
        client: &Client,
        inputs: impl Stream<Item = Self::Input> + Send + 'static,
    ) -> ScrapeStream<Self> {
        ScrapeStream::from_feed(client, inputs.map(Ok))
    }

    /// Passes on the inputs that have no fresh record. It makes no request.
    fn uncached(
        client: &Client,
        inputs: impl Stream<Item = Self::Input> + Send + 'static,
    ) -> impl Stream<Item = Self::Input> + Send + 'static
    where
        Self::Input: Clone,
    {
        ops::uncached::<Self>(client.clone(), inputs)
    }

    /// An alias of [`uncached`](Self::uncached).
    fn missing(
        client: &Client,
        inputs: impl Stream<Item = Self::Input> + Send + 'static,
    ) -> impl Stream<Item = Self::Input> + Send + 'static
    where
        Self::Input: Clone,
    {
        Self::uncached(client, inputs)
    }

    /// Reads this item's stored record. One that has expired comes with `stale` set.
    ///
    /// # Errors
    ///
    /// Fails if the store does, or the record is in a newer format.
    fn load_cache(
        client: &Client,
        input: Self::Input,
    ) -> impl Future<Output = Result<Option<Record<Self>>, Error>> + Send {
        ops::load::<Self>(client, input)
    }

    /// Stores a record as this item's. It is as fresh as its `cached_at`.
    ///
    /// # Errors
    ///
    /// Fails if the record cannot be written as JSON, or the store fails.
    fn save_cache(
        client: &Client,
        input: Self::Input,
        record: &Record<Self>,
    ) -> impl Future<Output = Result<(), Error>> + Send {
        ops::save(client, input, record)
    }

    /// Deletes this item's record and page, so that its next scrape fetches it.
    ///
    /// # Errors
    ///
    /// Fails if the store does.
    fn clear_cache(
        client: &Client,
        input: Self::Input,
    ) -> impl Future<Output = Result<(), Error>> + Send {
        ops::clear::<Self>(client, input)
    }
}

/// When a model's images are stored, and under which prefix unless the client sets another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ImageRule {
    pub(crate) prefix: &'static str,
    pub(crate) by_default: bool,
}

impl ImageRule {
    /// Whenever the client has an image store.
    pub const fn always(prefix: &'static str) -> Self {
        Self { prefix, by_default: true }
    }

    /// Only for a client [`with_images`](Client::with_images).
    pub const fn on_request(prefix: &'static str) -> Self {
        Self { prefix, by_default: false }
    }
}

/// The settings that belong to single models, by type.
///
/// They are set with [`ClientBuilder::model_setting`](crate::ClientBuilder::model_setting).
#[derive(Debug, Clone, Default)]
pub struct ModelSettings(Arc<HashMap<TypeId, Arc<dyn Any + Send + Sync>>>);

impl ModelSettings {
    /// The setting of this type, if there is one.
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.get(&TypeId::of::<T>())?.downcast_ref()
    }

    /// Adds a setting, in place of any other of its type.
    pub fn insert<T: Any + Send + Sync>(&mut self, setting: T) {
        Arc::make_mut(&mut self.0).insert(TypeId::of::<T>(), Arc::new(setting));
    }
}
