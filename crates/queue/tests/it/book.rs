//! A small model, and its site.

use bytes::Bytes;
use scraped_model::{Catalog, ModelSettings, Page, ParseError, Request, ScrapedModel, Url};
use scraped_testkit::site::{Hit, Reply};
use serde::{Deserialize, Serialize};

pub(crate) const SHELF_SIZE: usize = 25;

/// An id of letters and digits, kept in upper case.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Code(pub(crate) String);

impl TryFrom<String> for Code {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let is_valid = !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric());
        is_valid.then(|| Self(text.to_uppercase())).ok_or("a code is letters and digits")
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct BookId {
    pub(crate) code: Code,
}

/// Like an author at Amazon, a book remembers the URL that it was given.
#[derive(Debug, Clone)]
pub(crate) struct Book {
    id: BookId,
    given: Option<Url>,
}

impl From<BookId> for Book {
    fn from(id: BookId) -> Self {
        Self { id, given: None }
    }
}

pub(crate) fn book(code: &str) -> Book {
    BookId { code: Code(code.to_owned()) }.into()
}

pub(crate) fn codes(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("B{number:04}")).collect()
}

pub(crate) fn books(count: usize) -> Vec<Book> {
    codes(count).iter().map(|code| book(code)).collect()
}

impl ScrapedModel for Book {
    type Input = Self;
    type Identity = BookId;
    type Data = String;

    fn from_input(book: Self) -> Self {
        book
    }

    fn identity(&self) -> BookId {
        self.id.clone()
    }

    fn cache_key(&self) -> String {
        assert_ne!(self.id.code.0, "PANIC");
        format!("book_{}", self.id.code.0)
    }

    fn url(&self) -> Url {
        let plain = || format!("https://books.example/b/{}", self.id.code.0).parse().unwrap();
        self.given.clone().unwrap_or_else(plain)
    }

    fn parse_html(&self, page: &Page) -> Result<String, ParseError> {
        page.seo().title.ok_or_else(|| ParseError::missing("title"))
    }

    fn name() -> &'static str {
        "book"
    }

    fn recover_input(url: &str) -> Option<Self> {
        let code = url.strip_prefix("https://books.example/")?.rsplit('/').next()?;
        Some(Self { given: url.parse().ok(), ..book(code) })
    }

    fn catalog() -> Option<&'static dyn Catalog<Self>> {
        Some(&Shelf)
    }
}

struct Shelf;

impl Catalog<Book> for Shelf {
    fn batch_size(&self) -> usize {
        SHELF_SIZE
    }

    fn cache_key(&self, item: &Book) -> String {
        format!("shelf_{}", item.id.code.0)
    }

    fn group(&self, _: &Book) -> String {
        String::new()
    }

    fn request(&self, items: &[&Book], _: &ModelSettings) -> Request {
        let codes: Vec<_> = items.iter().map(|item| &*item.id.code.0).collect();
        format!("https://books.example/shelf?{}", codes.join("+")).parse().unwrap()
    }

    fn split(&self, _: &[&Book], reply: &Page) -> Result<Vec<Option<Bytes>>, ParseError> {
        let titles: Vec<String> = serde_json::from_slice(reply.bytes())?;
        Ok(titles.into_iter().map(|title| Some(title.into())).collect())
    }

    fn parse(&self, _: &Book, part: &Page) -> Result<Option<String>, ParseError> {
        Ok(Some(String::from_utf8_lossy(part.bytes()).into_owned()))
    }
}

/// Every code is a book, but for a few that say what goes wrong with them.
pub(crate) fn bookshop(hit: &Hit) -> Reply {
    let text = "<p>An invented book about a lighthouse and its keeper.</p>".repeat(20);
    match hit.path.rsplit('/').next().unwrap_or_default() {
        "robots.txt" | "GONE" => Reply::status(404),
        "BROKEN" => Reply::status(500),
        "FLAKY" if hit.nth < 2 => Reply::status(502),
        "HANGS" => Reply::hang(),
        "UNTITLED" => Reply::html(text),
        "shelf" => {
            let titles: Vec<_> = hit.query.split('+').map(|code| format!("Title {code}")).collect();
            Reply::bytes("application/json", serde_json::to_vec(&titles).unwrap())
        }
        code => Reply::html(format!("<title>Title {code}</title>{text}")),
    }
}
