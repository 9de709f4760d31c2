//! The object-safe description of a model, its items and its catalog.

use std::any::Any;
use std::sync::Arc;

use bytes::Bytes;
use serde_json::Value;

use crate::{
    AnyValue, Error, ImageRule, Lifetime, ModelSettings, Page, ParseError, Request, StoredData,
    Url, Verdict,
};

/// A model that is made at run time. [`AnyModel::new`](crate::AnyModel::new) makes it usable.
///
/// Each method has the meaning and the default of its namesake in
/// [`ScrapedModel`](crate::ScrapedModel), which is the trait for a model that is a Rust type.
///
/// ```
/// use std::sync::Arc;
/// use scraped_model::{AnyModel, AnyValue, DynItem, DynModel, Error, Page, ParseError, Url};
/// use serde_json::{Value, json};
///
/// struct Titles {
///     name: String,
/// }
///
/// struct Title(Url);
///
/// impl DynModel for Titles {
///     fn name(&self) -> &str {
///         &self.name
///     }
///     fn item(&self, identity: &Value) -> Result<Arc<dyn DynItem>, Error> {
///         let text = identity.as_str().unwrap_or_default();
///         let url = text.parse().map_err(|cause| Error::invalid_input(text, cause))?;
///         Ok(Arc::new(Title(url)))
///     }
/// }
///
/// impl DynItem for Title {
///     fn identity(&self) -> AnyValue {
///         AnyValue::new(self.0.clone())
///     }
///     fn cache_key(&self) -> String {
///         format!("title_{}", self.0)
///     }
///     fn url(&self) -> Url {
///         self.0.clone()
///     }
///     fn parse_html(&self, page: &Page) -> Result<AnyValue, ParseError> {
///         Ok(AnyValue::new(json!({"title": page.seo().title})))
///     }
/// }
///
/// # async fn example(client: &scraped_model::Client) -> Result<(), Error> {
/// let model = AnyModel::new(Titles { name: "title".into() });
/// let record = model.item(&json!("https://shop.example/"))?.scrape(client).await?;
/// println!("{}", record.to_json()?);
/// # Ok(()) }
/// ```
pub trait DynModel: Any + Send + Sync {
    /// The model's name in stored entries, settings and reports.
    fn name(&self) -> &str;

    /// The item that has this identity.
    ///
    /// # Errors
    ///
    /// Fail with [`InvalidInput`](crate::ErrorKind::InvalidInput) if no item can have it.
    fn item(&self, identity: &Value) -> Result<Arc<dyn DynItem>, Error>;

    /// The item behind a cache key or a page's URL.
    fn recover(&self, _key_or_url: &str) -> Option<Arc<dyn DynItem>> {
        None
    }

    /// The item whose request this is, for a model whose items carry headers or other options that
    /// their identity leaves out. A queue then sends the request along.
    fn item_from_request(&self, _request: Request) -> Option<Arc<dyn DynItem>> {
        None
    }

    /// Records of an older version are rebuilt from their stored pages.
    fn parser_version(&self) -> u32 {
        1
    }

    /// A hash of the parser's rules. A record that was stored under any other is never served.
    fn parser_fingerprint(&self) -> Option<u64> {
        None
    }

    /// How long a record is fresh, unless the client says otherwise. `None` is 30 days.
    fn lifetime(&self) -> Option<Lifetime> {
        None
    }

    /// When, and under which prefix, the image at [`image_url`](Self::image_url) is kept.
    fn images(&self) -> Option<ImageRule> {
        None
    }

    /// Whether records are cached. If not, each is parsed again from its cached page.
    fn caches_records(&self) -> bool {
        true
    }

    /// Reads stored data as the type that [`DynItem::parse_html`] gives: by default a [`Value`].
    ///
    /// # Errors
    ///
    /// Fail if the data does not fit. The record is then a cache miss.
    fn read_data(&self, stored: StoredData<'_>) -> serde_json::Result<AnyValue> {
        stored.read::<Value>().map(AnyValue::new)
    }

    /// Whether stored data may be served. If not, its record is a miss.
    fn is_usable(&self, _data: &AnyValue) -> bool {
        true
    }

    /// The image to keep, for a model with [`images`](Self::images).
    fn image_url(&self, _data: &AnyValue) -> Option<Url> {
        None
    }

    /// Whether the URL alone shows an image to be a placeholder.
    fn is_stock_image(&self, _url: &Url) -> bool {
        false
    }

    /// The layout of the page that this data came from, by which filled fields are counted.
    fn layout(&self, _data: &AnyValue) -> Option<&'static str> {
        None
    }

    /// The fields that a record like this one nearly always has. With none, a run learns them.
    fn usual_fields(&self, _data: &AnyValue) -> &'static [&'static str] {
        &[]
    }

    /// A source that answers many items with one request. It is asked for once.
    fn catalog(&self) -> Option<Arc<dyn DynCatalog>> {
        None
    }
}

/// One item of a [`DynModel`].
pub trait DynItem: Any + Send + Sync {
    /// What names this item in its record.
    fn identity(&self) -> AnyValue;

    /// The key of this item's record. It must differ between models too.
    fn cache_key(&self) -> String;

    /// The address of this item's page.
    fn url(&self) -> Url;

    /// Reads the page, or refuses it. It runs off the async threads.
    ///
    /// # Errors
    ///
    /// Fail if the page lacks its data. The item is then an error, and no record is stored.
    fn parse_html(&self, page: &Page) -> Result<AnyValue, ParseError>;

    /// What to fetch, when that is more than [`url`](Self::url).
    fn request(&self, _settings: &ModelSettings) -> Request {
        Request::new(self.url())
    }

    /// The URL that an earlier version of the model fetched.
    fn former_url(&self) -> Option<Url> {
        None
    }

    /// Tells the page from a block, an error or another page.
    fn recognise(&self, page: &Page) -> Verdict {
        Verdict::of(page)
    }
}

/// The [`Catalog`](crate::Catalog) of a [`DynModel`]. It is given only that model's items.
pub trait DynCatalog: Send + Sync {
    /// The most items that one request may name.
    fn batch_size(&self) -> usize;

    /// The key of the item's record from this source. It must differ from the page's.
    fn cache_key(&self, item: &dyn DynItem) -> String;

    /// Only items of one group share a request.
    fn group(&self, item: &dyn DynItem) -> String;

    /// The request for these items, of which there is at least one.
    fn request(&self, items: &[&dyn DynItem], settings: &ModelSettings) -> Request;

    /// Each item's own part of the reply, in order. An item with `None` is asked for again.
    ///
    /// # Errors
    ///
    /// Fail if the reply cannot be read. That fails every item in it.
    fn split(&self, items: &[&dyn DynItem], reply: &Page)
    -> Result<Vec<Option<Bytes>>, ParseError>;

    /// Reads one part. `None` means that the item does not exist.
    ///
    /// # Errors
    ///
    /// Fail if the part lacks the item's data.
    fn parse(&self, item: &dyn DynItem, part: &Page) -> Result<Option<AnyValue>, ParseError>;

    /// The URL that the key of the item's cached part is made from.
    fn part_key_url(&self, item: &dyn DynItem, settings: &ModelSettings) -> Url {
        self.request(&[item], settings).url().clone()
    }

    /// Tells a reply from a block or an error page.
    fn recognise(&self, reply: &Page) -> Verdict {
        Verdict::of(reply)
    }

    /// Whether the catalog has every item that exists.
    fn is_complete(&self) -> bool {
        true
    }

    /// The fields that have the same value as on the item's page, wherever both have one.
    fn shared_fields(&self) -> &'static [&'static str] {
        &[]
    }

    /// Reads a stored record that scraperator made from this catalog.
    fn read_scraperator(
        &self,
        _item: &dyn DynItem,
        _record: &Value,
    ) -> Option<Result<AnyValue, ParseError>> {
        None
    }
}
