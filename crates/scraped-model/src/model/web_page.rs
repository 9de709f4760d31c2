//! Any page, with no model of its own.

use scraped_util::{hex_digest, redact};

use crate::{ModelSettings, Page, ParseError, Request, ScrapedModel, Url, Verdict, normalise_url};

/// The model whose data is the [`Page`] itself, for any URL.
///
/// Pages go through the page cache, events and politeness like any other model's. A request
/// marked as [`bytes`](Request::bytes) gets an image or any other file.
///
/// ```no_run
/// # use scraped_model::{Client, ScrapedModel, WebPage};
/// # async fn example(client: &Client) -> Result<(), Box<dyn std::error::Error>> {
/// let record = WebPage::scrape(client, "https://shop.example/about".parse()?).await?;
/// if let Some(page) = record.data {
///     println!("{}", page.text()?);
/// }
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
pub struct WebPage(Request);

impl ScrapedModel for WebPage {
    type Input = Request;
    type Identity = Url;
    type Data = Page;

    const CACHE_RECORDS: bool = false;

    fn from_input(request: Request) -> Self {
        Self(request)
    }

    fn identity(&self) -> Url {
        redact::url(self.0.url())
    }

    /// Requests for one URL are different items if their fragments, bodies, headers or options differ.
    fn cache_key(&self) -> String {
        let Self(request) = self;
        let mut url = normalise_url(request.url());
        let language = request.accept_language();
        url += &request.url()[url::Position::AfterQuery..];
        let options = (request.is_bytes(), request.is_untrusted(), request.size_limit(), language);
        if options == (false, false, None, None)
            && request.headers().is_empty()
            && request.is_plain_get()
        {
            return url;
        }
        let options = format!("{options:?}");
        let headers =
            request.headers().iter().flat_map(|(name, it)| [name.as_ref(), it.as_bytes()]);
        let body = request.body().map_or(&[][..], |body| body);
        let sent = (!request.is_plain_get()).then(|| [request.method().as_str().as_bytes(), body]);
        format!(
            "{url}#{}",
            hex_digest(headers.chain([options.as_bytes()]).chain(sent.into_iter().flatten()))
        )
    }

    fn url(&self) -> Url {
        self.0.url().clone()
    }

    fn parse_html(&self, page: &Page) -> Result<Page, ParseError> {
        Ok(page.clone())
    }

    fn name() -> &'static str {
        "page"
    }

    fn request(&self, _: &ModelSettings) -> Request {
        self.0.clone()
    }

    fn input_from_request(request: Request) -> Option<Request> {
        Some(request)
    }

    fn recognise(&self, page: &Page) -> Verdict {
        match Verdict::of(page) {
            Verdict::NeedsBrowser if self.0.is_bytes() => Verdict::Page,
            verdict => verdict,
        }
    }
}
