//! Why an item has no record.

use std::fmt;
use std::sync::Arc;

use scraped_util::{redact, unquoted_cause};
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Value, json};
use url::Url;

use crate::util::identity::identity_fields;

/// The kinds of [`Error`]. Each serialises and displays as its name in snake case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// A CAPTCHA, a challenge, a sign-in wall, or status 401, 403 or 407.
    Blocked,
    /// Status 429.
    RateLimited,
    /// Status 5xx, or the site's own error page.
    Server,
    /// No complete answer in time.
    Timeout,
    /// No connection, or a broken answer.
    Network,
    /// Another page than the one asked for.
    WrongPage,
    /// The right page, which the model could not read.
    Parse,
    /// An id, URL or setting that cannot be used.
    InvalidInput,
    /// The client is offline, and neither cache has the item.
    NotCached,
    /// Not tried: it failed too often, or its batch had stopped.
    Skipped,
    /// Past a limit on size or nesting.
    TooLarge,
    /// Forbidden by robots.txt or by the address guard.
    Disallowed,
    /// The browser is missing or failed.
    Browser,
    /// A store failed, or holds an entry that this version cannot read.
    Store,
    /// A stream ended early. This error is its last item, and belongs to no input.
    Stopped,
}

impl ErrorKind {
    /// Whether the same scrape may succeed later with nothing changed on this side.
    pub fn is_transient(self) -> bool {
        use ErrorKind::*;
        !matches!(self, WrongPage | Parse | InvalidInput | NotCached | TooLarge | Disallowed)
    }

    /// An alias of [`is_transient`](Self::is_transient).
    pub fn may_pass(self) -> bool {
        self.is_transient()
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// A failed scrape, or a setting that cannot be used.
///
/// It displays as one line with the URL or input, the cause and the remedy. It serialises as the
/// line that stands for a failed item among records.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    item: Option<(Value, Url)>,
    item_key: Option<u128>,
    model: Option<String>,
    input: Option<String>,
    line: Option<u64>,
    response_code: Option<u16>,
    scrape_attempts: u32,
    /// For an error that was stored, and has lost its source.
    was_refusal: bool,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// An error of any kind. Control characters in the message become spaces.
    pub fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.to_string().replace(char::is_control, " "),
            item: None,
            item_key: None,
            model: None,
            input: None,
            line: None,
            response_code: None,
            scrape_attempts: 0,
            was_refusal: false,
            source: None,
        }))
    }

    /// An error for text that is no valid input. The reason follows the quoted text and a colon.
    pub fn invalid_input(input: impl AsRef<str>, reason: impl fmt::Display) -> Self {
        let input = shown_input(input.as_ref());
        let mut error = Self::new(ErrorKind::InvalidInput, format!("{input:?}: {reason}"));
        error.0.input = Some(input);
        error
    }

    /// Says which line of a list the input stood on.
    #[must_use]
    pub fn at_line(mut self, line: u64) -> Self {
        self.0.message = format!("line {line}: {}", self.0.message);
        self.0.line = Some(line);
        self
    }

    /// Records the underlying error.
    #[must_use]
    pub fn with_source(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(Arc::new(source));
        self
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The identity of the item that failed, as JSON.
    pub fn identity(&self) -> Option<&Value> {
        self.0.item.as_ref().map(|(identity, _)| identity)
    }

    /// The URL of the item that failed.
    pub fn url(&self) -> Option<&Url> {
        self.0.item.as_ref().map(|(_, url)| url)
    }

    /// The [name](crate::ScrapedModel::name) of the model whose item failed.
    pub fn model(&self) -> Option<&str> {
        self.0.model.as_deref()
    }

    /// The text that was no valid input.
    pub fn input(&self) -> Option<&str> {
        self.0.input.as_deref()
    }

    /// The HTTP status, if the site answered.
    pub fn response_code(&self) -> Option<u16> {
        self.0.response_code
    }

    /// How many scrapes of this item have failed in a row with this client.
    pub fn scrape_attempts(&self) -> u32 {
        self.0.scrape_attempts
    }

    /// Whether the site refused the request: a block, status 429 or 503, or its own error page.
    pub fn is_refusal(&self) -> bool {
        self.0.was_refusal || self.find_cause().is_some_and(scraped_fetch::Error::is_refusal)
    }

    /// Whether every request of the client had by then been refused or unanswered, for so long that
    /// the next item will fail too.
    pub fn is_outage(&self) -> bool {
        self.find_cause().is_some_and(scraped_fetch::Error::is_outage)
    }

    /// The underlying error of type `T`, such as a store's, if there is one.
    ///
    /// Use it instead of [`source`](std::error::Error::source), which leaves out the causes that
    /// this error's message already quotes.
    pub fn find_cause<T: std::error::Error + 'static>(&self) -> Option<&T> {
        let first = self.0.source.as_deref().map(|source| source as &dyn std::error::Error);
        std::iter::successors(first, |cause| cause.source()).find_map(|cause| cause.downcast_ref())
    }

    pub(crate) fn at(kind: ErrorKind, url: &Url, problem: impl fmt::Display) -> Self {
        Self::new(kind, format!("{url}: {problem}"))
    }

    pub(crate) fn with_remark(mut self, remark: &str) -> Self {
        self.0.message.extend(["; ", remark]);
        self
    }

    pub(crate) fn with_item(mut self, identity: Value, url: Url) -> Self {
        self.0.item = Some((identity, url));
        self
    }

    pub(crate) fn item_key(&self) -> Option<u128> {
        self.0.item_key
    }

    pub(crate) fn with_item_key(mut self, key: u128) -> Self {
        self.0.item_key = Some(key);
        self
    }

    pub(crate) fn with_model(mut self, model: &str) -> Self {
        self.0.model = Some(model.to_owned());
        self
    }

    pub(crate) fn line(&self) -> Option<u64> {
        self.0.line
    }

    pub(crate) fn with_input(mut self, input: Option<String>, line: Option<u64>) -> Self {
        self.0.input = input;
        self.0.line = line;
        self
    }

    pub(crate) fn with_refusal(mut self, was_refusal: bool) -> Self {
        self.0.was_refusal = was_refusal;
        self
    }

    pub(crate) fn with_response_code(mut self, code: Option<u16>) -> Self {
        self.0.response_code = code;
        self
    }

    pub(crate) fn with_scrape_attempts(mut self, attempts: u32) -> Self {
        self.0.scrape_attempts = attempts;
        self
    }
}

/// The input, cut to a readable length and without the credentials of a URL in it.
fn shown_input(input: &str) -> String {
    const MAX_CHARS: usize = 300;
    let input = redact::text(input);
    match input.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => format!("{}…", &input[..end]),
        None => input,
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        unquoted_cause(&self.0.message, self.0.source.as_deref()?)
    }
}

impl Serialize for Error {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let details = &self.0;
        let mut map = serializer.serialize_map(None)?;
        if let Some((identity, url)) = &details.item {
            for (name, value) in identity_fields(identity).filter(|(name, _)| *name != "url") {
                map.serialize_entry(name, value)?;
            }
            map.serialize_entry("url", url)?;
        }
        if let Some(input) = &details.input {
            map.serialize_entry("input", input)?;
        }
        if let Some(line) = details.line {
            map.serialize_entry("line", &line)?;
        }
        map.serialize_entry("error", &json!({"kind": details.kind, "message": details.message}))?;
        if let Some(code) = details.response_code {
            map.serialize_entry("response_code", &code)?;
        }
        if details.scrape_attempts > 0 {
            map.serialize_entry("scrape_attempts", &details.scrape_attempts)?;
        }
        map.end()
    }
}

impl From<scraped_fetch::Error> for Error {
    fn from(error: scraped_fetch::Error) -> Self {
        use scraped_fetch::ErrorKind as Fetch;
        let kind = match error.kind() {
            Fetch::Blocked => ErrorKind::Blocked,
            Fetch::RateLimited => ErrorKind::RateLimited,
            Fetch::Server => ErrorKind::Server,
            Fetch::Timeout => ErrorKind::Timeout,
            Fetch::WrongPage => ErrorKind::WrongPage,
            Fetch::TooLarge => ErrorKind::TooLarge,
            Fetch::Disallowed => ErrorKind::Disallowed,
            Fetch::Browser => ErrorKind::Browser,
            Fetch::InvalidInput => ErrorKind::InvalidInput,
            _ => ErrorKind::Network,
        };
        Self::new(kind, &error).with_response_code(error.status()).with_source(error)
    }
}

impl From<scraped_store::Error> for Error {
    fn from(error: scraped_store::Error) -> Self {
        let kind = match error.kind() {
            scraped_store::ErrorKind::InvalidLocation => ErrorKind::InvalidInput,
            _ => ErrorKind::Store,
        };
        Self::new(kind, &error).with_source(error)
    }
}

impl From<scraped_output::Error> for Error {
    fn from(error: scraped_output::Error) -> Self {
        let kind = match error.kind() {
            scraped_output::ErrorKind::Unusable => ErrorKind::InvalidInput,
            _ => ErrorKind::Stopped,
        };
        Self::new(kind, &error).with_source(error)
    }
}

impl From<scraped_fetch::Panicked> for Error {
    fn from(panicked: scraped_fetch::Panicked) -> Self {
        Self::new(ErrorKind::Parse, format!("reading it failed: {panicked}"))
    }
}

/// A parser's refusal of a page.
#[derive(Debug, Clone)]
pub struct ParseError {
    kind: ErrorKind,
    message: String,
}

impl ParseError {
    /// A refusal in your own words. The URL is added for you.
    pub fn new(message: impl fmt::Display) -> Self {
        Self { kind: ErrorKind::Parse, message: message.to_string() }
    }

    /// The page lacks a field without which there is no record.
    pub fn missing(field: &str) -> Self {
        Self::new(format!("no {field} can be read from the page; its layout may have changed"))
    }

    pub(crate) fn at(self, url: &Url, status: u16) -> Error {
        Error::at(self.kind, url, &self.message).with_response_code(Some(status))
    }
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for ParseError {}

impl From<scraped_fetch::HtmlError> for ParseError {
    fn from(error: scraped_fetch::HtmlError) -> Self {
        let kind = if error.is_too_large() { ErrorKind::TooLarge } else { ErrorKind::Parse };
        Self { kind, message: error.to_string() }
    }
}

impl From<scraped_fetch::scraper::error::SelectorErrorKind> for ParseError {
    fn from(error: scraped_fetch::scraper::error::SelectorErrorKind) -> Self {
        Self::new(format!("a selector of the model is not valid: {error}"))
    }
}

impl From<serde_json::Error> for ParseError {
    fn from(error: serde_json::Error) -> Self {
        Self::new(format!("the JSON cannot be read: {error}"))
    }
}
