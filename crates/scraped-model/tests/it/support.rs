//! A small shop of invented books, and its model.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::Bytes;
use scraped_fetch::scraper::Selector;
use scraped_model::{
    Catalog, Client, ClientBuilder, Clock, Error, ErrorKind, ImageRule, ModelSettings, Page,
    ParseError, Record, Request, ScrapeStream, ScrapedModel, Source, Url, Verdict,
};
use scraped_store::{MemoryStore, SharedStore};
use scraped_testkit::site::{Hit, Reply, Site};
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(crate) const DAY: Duration = Duration::from_hours(24);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct BookId {
    pub(crate) number: u32,
}

impl From<BookId> for u32 {
    fn from(id: BookId) -> u32 {
        id.number
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct BookData {
    pub(crate) title: String,
    pub(crate) narrator: Option<String>,
    pub(crate) cover: Option<Url>,
}

/// Version 2 of the parser shouts its titles, and version 3 alone can also read an `h2`.
#[derive(Debug)]
pub(crate) struct Parser<const VERSION: u32>(u32);
pub(crate) type Book = Parser<1>;

impl<const VERSION: u32> ScrapedModel for Parser<VERSION> {
    type Input = u32;
    type Identity = BookId;
    type Data = BookData;

    const PARSER_VERSION: u32 = VERSION;
    const IMAGES: Option<ImageRule> = Some(ImageRule::always("covers/"));

    fn from_input(number: u32) -> Self {
        Self(number)
    }

    fn identity(&self) -> BookId {
        BookId { number: self.0 }
    }

    fn cache_key(&self) -> String {
        format!("book_{}", self.0)
    }

    fn url(&self) -> Url {
        format!("https://books.example/book/{}", self.0).parse().unwrap()
    }

    fn parse_html(&self, page: &Page) -> Result<BookData, ParseError> {
        assert!(!page.html().contains("<blink>"), "a bug in the parser");
        let document = page.document()?;
        let first = |css: &str| document.select(&Selector::parse(css).unwrap()).next();
        let text = |css: &str| Some(first(css)?.text().collect::<String>());
        let title = text(if VERSION == 3 { "h1, h2" } else { "h1" });
        let title = title.ok_or_else(|| ParseError::missing("title"))?;
        Ok(BookData {
            title: if VERSION == 2 { title.to_uppercase() } else { title },
            narrator: text("p"),
            cover: first("img").and_then(|image| image.attr("src")?.parse().ok()),
        })
    }

    fn name() -> &'static str {
        "book"
    }

    fn recognise(&self, page: &Page) -> Verdict {
        match page.html() {
            html if html.contains("<form id=captcha>") => Verdict::Blocked("a CAPTCHA".into()),
            html if html.contains("<main id=gone>") => Verdict::NotFound,
            _ => Verdict::Page,
        }
    }

    fn is_usable(data: &BookData) -> bool {
        data.title != "Robot check"
    }

    fn image_url(data: &BookData) -> Option<Url> {
        data.cover.clone()
    }

    fn is_stock_image(url: &Url) -> bool {
        url.path() == "/stock.png"
    }

    fn usual_fields(_: &BookData) -> &'static [&'static str] {
        if VERSION == 1 { &["title", "narrator"] } else { &[] }
    }

    fn recover_input(text: &str) -> Option<u32> {
        text.strip_prefix("book_")
            .or(text.strip_prefix("https://books.example/book/"))?
            .parse()
            .ok()
    }

    fn catalog() -> Option<&'static dyn Catalog<Self>> {
        Some(&Shelf)
    }
}

/// Answers `?ids=1,2` with one `id=title` a line.
struct Shelf;

/// A host of its own for the catalog, which then has a rate limit of its own.
pub(crate) struct ShelfHost(pub(crate) &'static str);

impl<const VERSION: u32> Catalog<Parser<VERSION>> for Shelf {
    fn batch_size(&self) -> usize {
        50
    }

    fn cache_key(&self, book: &Parser<VERSION>) -> String {
        format!("shelf_{}", book.0)
    }

    fn group(&self, _: &Parser<VERSION>) -> String {
        String::new()
    }

    fn request(&self, books: &[&Parser<VERSION>], settings: &ModelSettings) -> Request {
        let host = settings.get::<ShelfHost>().map_or("books.example", |host| host.0);
        let ids: Vec<_> = books.iter().map(|book| book.0.to_string()).collect();
        format!("https://{host}/shelf?ids={}", ids.join(",")).parse::<Request>().unwrap().bytes()
    }

    fn split(
        &self,
        books: &[&Parser<VERSION>],
        reply: &Page,
    ) -> Result<Vec<Option<Bytes>>, ParseError> {
        let title =
            |id: u32| reply.html().lines().find_map(|line| line.strip_prefix(&format!("{id}=")));
        Ok(books.iter().map(|book| Some(title(book.0)?.to_owned().into())).collect())
    }

    fn shared_fields(&self) -> &'static [&'static str] {
        &["title", "narrator"]
    }

    fn read_scraperator(
        &self,
        _: &Parser<VERSION>,
        record: &Value,
    ) -> Option<Result<BookData, ParseError>> {
        let title = record["shelf_title"].as_str()?.to_owned();
        Some(Ok(BookData { title, narrator: None, cover: None }))
    }

    fn parse(&self, _: &Parser<VERSION>, part: &Page) -> Result<Option<BookData>, ParseError> {
        let title = Some(part.html().to_owned()).filter(|title| !title.is_empty());
        Ok(title.map(|title| BookData { title, narrator: None, cover: None }))
    }
}

pub(crate) fn number(hit: &Hit) -> u32 {
    hit.path.rsplit('/').next().unwrap().parse().unwrap()
}

/// The book's page, whose title tells how often it has been asked for.
pub(crate) fn book(hit: &Hit) -> Reply {
    Reply::html(format!("<h1>Book {}, printing {}</h1><p>Ines Varga</p>", number(hit), hit.nth + 1))
}

pub(crate) fn captcha() -> Reply {
    Reply::html("<h1>Robot check</h1><form id=captcha></form>")
}

/// A site, and caches and a clock that outlive the clients made for it.
pub(crate) struct Shop {
    pub(crate) site: Site,
    pub(crate) records: SharedStore,
    pub(crate) pages: SharedStore,
    pub(crate) clock: Clock,
}

impl Shop {
    pub(crate) fn new(script: impl Fn(&Hit) -> Reply + Send + Sync + 'static) -> Self {
        let store = || Arc::new(MemoryStore::new());
        Self {
            site: Site::start(script),
            records: store(),
            pages: store(),
            clock: Clock::default(),
        }
    }

    pub(crate) fn builder(&self) -> ClientBuilder {
        let builder = Client::builder().cache(self.records.clone()).page_cache(self.pages.clone());
        // Most scripts know no catalog.
        let builder = builder.source(Source::Page);
        builder.mirror(self.site.url()).clock(self.clock.clone()).rate(0.0).max_retries(0)
    }

    pub(crate) async fn client(&self) -> Client {
        self.builder().build().await.unwrap()
    }

    pub(crate) fn requests(&self) -> usize {
        self.site.hits().len()
    }
}

/// A shop without sockets, for tests on tokio's paused clock. Book `n` takes `delay(n)`.
#[derive(Debug, Clone)]
pub(crate) struct Simulated {
    delay: fn(u32) -> Duration,
    status: fn(u32) -> u16,
    pub(crate) started: Arc<AtomicU32>,
    pub(crate) finished: Arc<AtomicU32>,
}

impl Simulated {
    pub(crate) fn new(delay: fn(u32) -> Duration, status: fn(u32) -> u16) -> Self {
        Self { delay, status, started: Arc::default(), finished: Arc::default() }
    }

    pub(crate) async fn client(&self) -> Client {
        let builder = Client::builder().cache("memory:").source(Source::Page).fetcher(self.clone());
        builder.rate(0.0).max_retries(0).build().await.unwrap()
    }

    pub(crate) fn started(&self) -> u32 {
        self.started.load(Ordering::SeqCst)
    }
}

#[async_trait::async_trait]
impl scraped_fetch::Fetcher for Simulated {
    async fn fetch(&self, request: &Request) -> Result<Page, scraped_fetch::Error> {
        let number = request.url().path().rsplit('/').next().unwrap().parse().unwrap();
        self.started.fetch_add(1, Ordering::SeqCst);
        tokio::time::sleep((self.delay)(number)).await;
        self.finished.fetch_add(1, Ordering::SeqCst);
        let page =
            Page::new(request.url().clone(), format!("<h1>Book {number}</h1><p>Ines Varga</p>"));
        Ok(page.with_status((self.status)(number)))
    }
}

pub(crate) fn title<const V: u32>(result: Result<Record<Parser<V>>, Error>) -> String {
    result.unwrap().data.unwrap().title
}

pub(crate) fn kind<T: std::fmt::Debug>(result: Result<T, Error>) -> ErrorKind {
    result.unwrap_err().kind()
}

/// Each result as its book's number, or its kind of error.
pub(crate) async fn drain(stream: &mut ScrapeStream<Book>) -> Vec<Result<u32, ErrorKind>> {
    let mut results = Vec::new();
    while let Some(result) = stream.next().await {
        results.push(result.map(|record| record.identity.number).map_err(|error| error.kind()));
    }
    results
}

/// The events of a client, as JSON.
#[derive(Clone, Default)]
pub(crate) struct Events(Arc<Mutex<Vec<Value>>>);

impl Events {
    pub(crate) fn of(client: &Client) -> (Client, Self) {
        let events = Self::default();
        let sink = events.clone();
        (client.with_progress(move |event| sink.push(serde_json::to_value(event).unwrap())), events)
    }

    pub(crate) fn push(&self, event: Value) {
        self.0.lock().unwrap().push(event);
    }

    pub(crate) fn named(&self, name: &str) -> Vec<Value> {
        self.0.lock().unwrap().iter().filter(|event| event["event"] == name).cloned().collect()
    }

    pub(crate) fn take_names(&self) -> Vec<String> {
        self.0.lock().unwrap().drain(..).map(|e| e["event"].as_str().unwrap().to_owned()).collect()
    }
}

pub(crate) async fn keys(store: &SharedStore) -> Vec<String> {
    let mut keys = store.list("", None).await.unwrap().keys;
    keys.sort();
    keys
}

/// A client with no waits and a cache in memory.
pub(crate) fn quick() -> ClientBuilder {
    Client::builder().cache("memory:").rate(0.0).backoff_factor(0.0)
}
