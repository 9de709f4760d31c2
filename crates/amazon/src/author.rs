//! An author's page on Amazon.

use std::sync::LazyLock;

use schemars::JsonSchema;
use scraped_fetch::scraper::Html;
use scraped_fetch::{Regions, Select, css, text_of};
use scraped_model::{
    Error, ImageRule, ModelSettings, Page, ParseError, Request, ScrapedModel, Url, Verdict,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::input::{AuthorIdentity, AuthorInput};
use crate::marketplace::Marketplace;
use crate::shop::{self, Target, decoded, html_text, photo_url};

const TARGET: Target = Target::AmazonAuthor;
const NAME: &str = "h1[class*='AuthorSubHeader'], #ap-author-name";
const PHOTO: &str = "img.ap-author-image, meta[property='og:image']";
const BIOGRAPHY: &str = "#author_biography, [class*='AuthorBio__author-bio__author-biography']";

/// An author's page on Amazon: the name, photo and biography.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct AmazonAuthor(AuthorInput);

/// What an author's page on Amazon says.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct AmazonAuthorData {
    /// The author's name.
    pub name: String,
    /// The photo, uncropped. It may be a stock silhouette.
    pub image_url: Option<String>,
    /// The biography as plain text, paragraphs kept.
    pub description: Option<String>,
}

impl AmazonAuthor {
    /// Reads an author's URL, or an id in `default_marketplace`.
    ///
    /// # Errors
    ///
    /// `invalid_input` if it is neither.
    pub fn parse_input(text: &str, default_marketplace: Marketplace) -> Result<AuthorInput, Error> {
        AuthorInput::from_url_or_id(text, default_marketplace)
    }

    /// Reads the URL of an author's page in any marketplace.
    ///
    /// # Errors
    ///
    /// `invalid_input` for any other kind of URL. The message says what it is.
    ///
    /// ```
    /// # use scraped_amazon::AmazonAuthor;
    /// let input = AmazonAuthor::parse_url("amazon.de/Ada-Marsh/e/B0AUTHOR01")?;
    /// assert_eq!((input.tld.tld(), input.author_id.as_str()), ("de", "B0AUTHOR01"));
    /// # Ok::<(), scraped_model::Error>(())
    /// ```
    pub fn parse_url(url: &str) -> Result<AuthorInput, Error> {
        AuthorInput::from_url(url)
    }

    /// Whether [`parse_url`](Self::parse_url) accepts this.
    pub fn is_amazon_author_url(url: &str) -> bool {
        Self::parse_url(url).is_ok()
    }
}

impl ScrapedModel for AmazonAuthor {
    type Input = AuthorInput;
    type Identity = AuthorIdentity;
    type Data = AmazonAuthorData;

    const PARSER_VERSION: u32 = 2;
    const IMAGES: Option<ImageRule> = Some(ImageRule::always("amazon-authors/"));

    fn from_input(input: AuthorInput) -> Self {
        Self(input)
    }

    fn identity(&self) -> AuthorIdentity {
        AuthorIdentity { author_id: self.0.author_id, tld: self.0.tld }
    }

    fn cache_key(&self) -> String {
        format!("{}_{}_{}", Self::name(), self.0.tld, self.0.author_id)
    }

    fn url(&self) -> Url {
        self.0.url()
    }

    fn parse_html(&self, page: &Page) -> Result<AmazonAuthorData, ParseError> {
        shop::refuse_unless_page(self.recognise(page))?;
        read(&REGIONS.document(page)?)
    }

    fn name() -> &'static str {
        "amazon_author"
    }

    fn request(&self, _: &ModelSettings) -> Request {
        Target::request(self.0.request_url(), self.0.tld)
    }

    fn former_url(&self) -> Option<Url> {
        Some(self.url())
    }

    fn recognise(&self, page: &Page) -> Verdict {
        TARGET.recognise(page, || {
            REGIONS
                .document(page)
                .is_ok_and(|document| marked_name(&document, &Widgets::of(&document)).is_some())
        })
    }

    fn is_usable(data: &AmazonAuthorData) -> bool {
        !shop::is_wall_heading(&data.name)
    }

    fn image_url(data: &AmazonAuthorData) -> Option<Url> {
        data.image_url.as_deref()?.parse().ok()
    }

    fn is_stock_image(url: &Url) -> bool {
        shop::is_stock_image(url)
    }

    fn usual_fields(_: &AmazonAuthorData) -> &'static [&'static str] {
        &["name", "image_url"]
    }

    fn recover_input(key_or_url: &str) -> Option<AuthorInput> {
        let from_key = || TARGET.recover(Self::name(), key_or_url);
        let from_url = Self::parse_url(key_or_url).ok();
        from_url.or_else(|| from_key().map(|(tld, id)| AuthorInput::new(tld, id)))
    }
}

static REGIONS: LazyLock<Regions> = LazyLock::new(|| {
    Regions::new(&["h1, script", NAME, PHOTO, BIOGRAPHY].join(",")).expect("simple selectors")
});

fn read(document: &Html) -> Result<AmazonAuthorData, ParseError> {
    let widgets = Widgets::of(document);
    let name = marked_name(document, &widgets).or_else(|| document.first_line(css!("h1")));
    let shown_photos =
        document.all(css!(PHOTO)).filter_map(|photo| photo.attr("src").or(photo.attr("content")));
    let mut photos = widgets
        .texts("AuthorBio", "/content/image")
        .chain(shown_photos)
        .chain(widgets.texts("Author", "/pageContext/brandLogo/image"));
    let mut biographies = [
        paragraphs(widgets.texts("AuthorBio", "/content/biography")),
        paragraphs(strings(
            widgets.about_tile().and_then(|tile| tile.pointer("/content/biography")),
        )),
    ]
    .into_iter()
    .chain(document.all(css!(BIOGRAPHY)).map(text_of));
    Ok(AmazonAuthorData {
        name: name.ok_or_else(|| ParseError::missing("name"))?,
        image_url: photos.find_map(photo_url),
        description: biographies.find(|text| !text.is_empty()),
    })
}

/// The name, from the places that only an author's page has.
fn marked_name(document: &Html, widgets: &Widgets) -> Option<String> {
    document.first_line(css!(NAME)).or_else(|| {
        widgets
            .texts("AuthorSubHeader", "/content/authorName")
            .chain(widgets.texts("Author", "/pageContext/brandName"))
            .find_map(decoded)
    })
}

/// The `var config = {…}` of each of the page's widgets.
struct Widgets(Vec<Value>);

impl Widgets {
    fn of(document: &Html) -> Self {
        let scripts = document.all(css!("script")).flat_map(|script| script.text());
        let configs = scripts.flat_map(|script| script.split("var config").skip(1));
        let values = configs.filter_map(|rest| {
            let json = rest.trim_start().strip_prefix('=')?;
            serde_json::Deserializer::from_str(json).into_iter().next()?.ok()
        });
        Self(values.collect())
    }

    fn of_type(&self, prefix: &str) -> impl Iterator<Item = &Value> {
        let has_prefix = move |kind: &str| kind.starts_with(prefix);
        self.0.iter().filter(move |widget| widget["widgetType"].as_str().is_some_and(has_prefix))
    }

    /// The text or texts at `pointer` in the first widget of this type that has it.
    fn texts(&self, prefix: &str, pointer: &str) -> impl Iterator<Item = &str> {
        strings(self.of_type(prefix).find_map(|widget| widget.pointer(pointer)))
    }

    /// The tile with the biography, which the main page has in place of the `AuthorBio` widget.
    fn about_tile(&self) -> Option<&Value> {
        fn find(value: &Value) -> Option<&Value> {
            match value {
                Value::Object(_) if value["type"] == "aboutAuthor" => Some(value),
                Value::Object(fields) => fields.values().find_map(find),
                Value::Array(items) => items.iter().find_map(find),
                _ => None,
            }
        }
        self.of_type("EditorialRow").find_map(find)
    }
}

/// A string, or the strings of an array.
fn strings(value: Option<&Value>) -> impl Iterator<Item = &str> {
    let values = match value {
        Some(Value::Array(several)) => several.as_slice(),
        one => one.map(std::slice::from_ref).unwrap_or_default(),
    };
    values.iter().filter_map(Value::as_str)
}

fn paragraphs<'a>(html: impl Iterator<Item = &'a str>) -> String {
    html.filter_map(html_text).collect::<Vec<_>>().join("\n\n")
}

#[cfg(test)]
mod needs_shared {
    use scraped_testkit::variants;

    use super::*;

    #[test]
    #[ignore = "needs ../shared"]
    fn the_fast_path_reads_what_a_full_document_does() {
        let expected = |page: &Page| read(&page.document().unwrap()).unwrap();
        let page = |html| Page::new(TARGET.home(Marketplace::default()), html);
        let original = variants::real_page("amazon-author-com-B001KDF9NY");
        let record = expected(&page(original.clone()));
        for (variant, html) in variants::of_markup(&original) {
            let page = page(html);
            assert_eq!(expected(&page), record, "{variant}");
            assert_eq!(read(&REGIONS.document(&page).unwrap()).unwrap(), record, "{variant}");
        }
    }
}
