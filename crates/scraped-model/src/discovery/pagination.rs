//! Listings that continue over several pages.

use async_stream::stream;
use futures::StreamExt;
use futures::stream::BoxStream;
use scraped_util::{Seen, redact};

use crate::{AnyItem, AnyRecord, Client, Error, ErrorKind, Record, ScrapedModel, Url};

/// A model whose page says which input comes next.
///
/// ```no_run
/// # use scraped_model::{Client, Page, Paginated, ParseError, ScrapedModel, Url};
/// # #[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
/// # struct ShelfData { titles: Vec<String>, has_more: bool }
/// # struct Shelf(u32);
/// # impl ScrapedModel for Shelf {
/// #     type Input = u32;
/// #     type Identity = u32;
/// #     type Data = ShelfData;
/// #     fn from_input(page: u32) -> Self { Self(page) }
/// #     fn identity(&self) -> u32 { self.0 }
/// #     fn cache_key(&self) -> String { format!("shelf_{}", self.0) }
/// #     fn url(&self) -> Url { format!("https://books.example/{}", self.0).parse().unwrap() }
/// #     fn parse_html(&self, _: &Page) -> Result<ShelfData, ParseError> { Err(ParseError::missing("titles")) }
/// # }
/// use futures::StreamExt;
///
/// impl Paginated for Shelf {
///     fn next_input(page: &u32, data: &ShelfData) -> Option<u32> {
///         data.has_more.then_some(page + 1)
///     }
/// }
///
/// # async fn example(client: &Client) -> Result<(), scraped_model::Error> {
/// let mut pages = Shelf::scrape_pages(client, 1, 100);
/// while let Some(record) = pages.next().await {
///     println!("{}", record?.to_json()?);
/// }
/// # Ok(()) }
/// ```
pub trait Paginated: ScrapedModel {
    /// The input of the page after this one, or `None` if this is the last.
    fn next_input(identity: &Self::Identity, data: &Self::Data) -> Option<Self::Input>;

    /// Scrapes `first` and the pages after it, in order and through the caches. A page is fetched
    /// only when it is asked for, so `take(n)` gives the first few.
    ///
    /// The stream ends after the last page, or with a warning after one that is not found. If it ends earlier,
    /// its last item is an error:
    ///
    /// - that of a page which failed;
    /// - [`Stopped`](ErrorKind::Stopped), if more than `max_pages` remain, a page leads back to
    ///   an earlier one, or a page has the same data as the one before;
    /// - [`Disallowed`](ErrorKind::Disallowed), if the next page is on another host or port and
    ///   the model's [`request`](ScrapedModel::request) is not
    ///   [untrusted](crate::Request::untrusted).
    fn scrape_pages(
        client: &Client,
        first: Self::Input,
        max_pages: usize,
    ) -> BoxStream<'static, Result<Record<Self>, Error>> {
        let client = client.clone();
        let mut next = Some(AnyItem::of::<Self>(first));
        let pages = stream! {
            let mut visited = Visited::new(max_pages);
            while let Some(item) = next.take() {
                if let Err(error) = visited.admit(&client, &item) {
                    yield Err(item.blame(error));
                    return;
                }
                let result = item.scrape(&client).await.map(AnyRecord::into_typed::<Self>);
                let result = result.and_then(|record| visited.refuse_repeat(record));
                if let Ok(Record { identity, data: Some(data), .. }) = &result {
                    next = Self::next_input(identity, data).map(AnyItem::of::<Self>);
                }
                if let Ok(record) = &result && record.not_found() && visited.count > 1 {
                    let url = &record.url;
                    tracing::warn!("the listing ends early: its next page, {url}, does not exist");
                }
                yield result;
            }
        };
        pages.fuse().boxed()
    }
}

struct Visited {
    max_pages: usize,
    count: usize,
    keys: Seen,
    first_url: Option<Url>,
    last_data: Option<String>,
}

impl Visited {
    fn new(max_pages: usize) -> Self {
        let keys = Seen::within(usize::MAX);
        Self { max_pages, count: 0, keys, first_url: None, last_data: None }
    }

    fn admit(&mut self, client: &Client, item: &AnyItem) -> Result<(), Error> {
        let request = item.request(&client.pipeline().cache.model_settings);
        let url = request.url();
        let first = self.first_url.get_or_insert(request.url().clone());
        let is_elsewhere = (url.host(), url.port()) != (first.host(), first.port());
        let (kind, problem) = if !self.keys.is_new(&item.cache_key()) {
            (ErrorKind::Stopped, "the listing loops back to this page".to_owned())
        } else if self.count == self.max_pages {
            (ErrorKind::Stopped, format!("the listing has more than {} pages", self.max_pages))
        } else if is_elsewhere && !request.is_untrusted() {
            let remedy = "to follow it, make the model's request untrusted";
            (ErrorKind::Disallowed, format!("the listing continues on another host; {remedy}"))
        } else {
            self.count += 1;
            return Ok(());
        };
        Err(Error::at(kind, &redact::url(url), problem))
    }

    /// Many sites answer every page number past the end with the last page.
    fn refuse_repeat<M: ScrapedModel>(&mut self, record: Record<M>) -> Result<Record<M>, Error> {
        let data = serde_json::to_string(&record.data).map_err(|cause| record.unwritable(cause))?;
        if record.data.is_some() && self.last_data.as_ref() == Some(&data) {
            let problem = "the listing repeats its previous page";
            return Err(Error::at(ErrorKind::Stopped, &record.url, problem));
        }
        self.last_data = Some(data);
        Ok(record)
    }
}
