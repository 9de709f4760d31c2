//! An author's page on Audible.

use std::sync::LazyLock;

use schemars::JsonSchema;
use scraped_amazon::shop::{self, Select, Target, html_text, line, one_line, photo_url};
use scraped_amazon::{AuthorIdentity, Marketplace, css};
use scraped_fetch::scraper::{ElementRef, Html};
use scraped_fetch::{Regions, json_ld_of, text_of};
use scraped_model::{
    Error, ImageRule, ModelSettings, Page, ParseError, Request, ScrapedModel, Url, Verdict,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::fields::{Links, mentions};
use crate::params::page_request;
use crate::product::facts::distinct;
use crate::{AuthorInput, LinkedEntity, json};

const TARGET: Target = Target::AudibleAuthor;
const BOOK: &str = "li.productListItem, adbl-product-row";
/// How the listing that stands in for an unknown author names its scope.
const ALL_CATEGORIES: [&str; 8] = [
    "all categories",
    "alle kategorien",
    "allen kategorien",
    "toutes les catégories",
    "tutte le categorie",
    "todas las categorías",
    "todas as categorias",
    "すべてのカテゴリ",
];

/// An author's page on Audible: the name, photo, biography and first page of audiobooks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct AudibleAuthor(AuthorInput);

/// What an author's page on Audible says.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct AudibleAuthorData {
    /// The author's name.
    pub name: String,
    /// The photo, uncropped. It may be a stock silhouette.
    pub image_url: Option<String>,
    /// The biography as plain text, paragraphs kept.
    pub description: Option<String>,
    /// The audiobooks that the page lists, in its order.
    pub audiobooks: Option<Vec<LinkedEntity>>,
}

impl AudibleAuthor {
    /// Reads an author's URL, or an id in `default_store`.
    pub fn parse_input(text: &str, default_store: Marketplace) -> Result<AuthorInput, Error> {
        TARGET.parse_input(text, default_store).map(Into::into)
    }

    /// Reads the URL of an author's page in any store. The error says what else the URL is.
    pub fn parse_url(url: &str) -> Result<AuthorInput, Error> {
        TARGET.parse_url(url).map(Into::into)
    }

    /// Whether [`parse_url`](Self::parse_url) accepts this.
    pub fn is_audible_author_url(url: &str) -> bool {
        Self::parse_url(url).is_ok()
    }
}

impl ScrapedModel for AudibleAuthor {
    type Input = AuthorInput;
    type Identity = AuthorIdentity;
    type Data = AudibleAuthorData;

    const IMAGES: Option<ImageRule> = Some(ImageRule::always("audible-authors/"));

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
        TARGET.url(self.0.tld, self.0.author_id)
    }

    fn parse_html(&self, page: &Page) -> Result<AudibleAuthorData, ParseError> {
        let profile = Profile::of(&PROFILE.document(page)?);
        shop::refuse_unless_page(profile.judge(page))?;
        profile.into_data(self.0.tld, || BOOKS.document(page).ok())
    }

    fn name() -> &'static str {
        "audible_author"
    }

    fn request(&self, settings: &ModelSettings) -> Request {
        page_request(self.url(), self.0.tld, settings)
    }

    fn recognise(&self, page: &Page) -> Verdict {
        // Markup that is too deep is for the parser to refuse, in its own words.
        PROFILE.document(page).map_or(Verdict::Page, |it| Profile::of(&it).judge(page))
    }

    fn is_usable(data: &AudibleAuthorData) -> bool {
        !shop::is_wall_heading(&data.name) && !mentions(&data.name, &ALL_CATEGORIES)
    }

    fn image_url(data: &AudibleAuthorData) -> Option<Url> {
        data.image_url.as_deref()?.parse().ok()
    }

    fn is_stock_image(url: &Url) -> bool {
        shop::is_stock_image(url)
    }

    fn usual_fields(_: &AudibleAuthorData) -> &'static [&'static str] {
        &["name", "audiobooks"]
    }

    fn recover_input(key_or_url: &str) -> Option<AuthorInput> {
        TARGET.recover(Self::name(), key_or_url).map(Into::into)
    }
}

static PROFILE: LazyLock<Regions> = LazyLock::new(|| {
    let wanted = "h1, img.author-image-outline, div.bc-expander-content, \
                  meta[property='og:image'], script[type*='ld+json']";
    let regions = Regions::new(wanted).and_then(|all| all.except(BOOK));
    regions.expect("simple selectors")
});
static BOOKS: LazyLock<Regions> = LazyLock::new(|| Regions::new(BOOK).expect("simple selectors"));

/// What the page says above its list of books, and its JSON-LD.
struct Profile {
    heading: Option<String>,
    declared_name: Option<String>,
    photo: Option<String>,
    has_portrait: bool,
    biography: Option<String>,
    objects: Vec<Value>,
}

impl Profile {
    fn of(document: &Html) -> Self {
        let objects = json_ld_of(document);
        let declared = |key: &'static str| {
            let people = objects.iter().filter(|it| json::is_a(it, &["Person", "MusicGroup"]));
            people.filter_map(move |person| person[key].as_str())
        };
        let portrait = document.first(css!("img.author-image-outline"));
        let shared = document.first(css!("meta[property='og:image']"));
        let mut photos = (declared("image").chain(portrait.and_then(|it| it.attr("src"))))
            .chain(shared.and_then(|it| it.attr("content")));
        // Later headings belong to widgets, such as quotations, so an empty first one stays empty.
        let heading = document.first(css!("h1.bc-heading")).or_else(|| document.first(css!("h1")));
        let mut expanders = document.all(css!("div.bc-expander-content"));
        let shown_biography = expanders.find(|it| !is_in_book(*it)).and_then(biography);
        Self {
            heading: heading.and_then(line).filter(|it| !mentions(it, &ALL_CATEGORIES)),
            declared_name: declared("name").find_map(shop::decoded),
            photo: photos.find_map(photo_url),
            has_portrait: portrait.is_some(),
            biography: shown_biography.or_else(|| declared("description").find_map(html_text)),
            objects: objects.clone(),
        }
    }

    fn judge(&self, page: &Page) -> Verdict {
        let is_author =
            self.declared_name.is_some() || (self.has_portrait && self.heading.is_some());
        let is_nameless = self.heading.is_none() && self.declared_name.is_none();
        let verdict = TARGET.recognise(page, || is_author);
        let may_be_listing = match &verdict {
            Verdict::Page => true,
            // The listing may give itself no URL, or that of a search.
            Verdict::WrongPage(_) => TARGET.may_be_listing(page),
            _ => false,
        };
        let is_bare = is_nameless && self.biography.is_none();
        let is_listing = || page.text().is_ok_and(|text| mentions(&text, &ALL_CATEGORIES));
        if may_be_listing && is_bare && is_listing() {
            return Verdict::NotFound;
        }
        verdict
    }

    fn into_data(
        self,
        store: Marketplace,
        book_list: impl FnOnce() -> Option<Html>,
    ) -> Result<AudibleAuthorData, ParseError> {
        let links = Links::new(store);
        let books = self.objects.iter().filter(|object| json::is_a(object, &["Audiobook"]));
        let declared =
            books.filter_map(|it| Some(links.entity(json::name(it)?, it["url"].as_str())));
        let listed = || {
            let document = book_list()?;
            let items = document.all(css!(BOOK));
            distinct(items.filter_map(|item| listed_book(item, &links)).collect())
        };
        Ok(AudibleAuthorData {
            audiobooks: distinct(declared.collect()).or_else(listed),
            name: self.declared_name.or(self.heading).ok_or_else(|| ParseError::missing("name"))?,
            image_url: self.photo,
            description: self.biography,
        })
    }
}

fn is_in_book(element: ElementRef<'_>) -> bool {
    let mut around = element.ancestors().filter_map(ElementRef::wrap);
    around.any(|it| css!(BOOK).matches(&it))
}

fn biography(expander: ElementRef<'_>) -> Option<String> {
    if expander.first(css!(".bc-chip-text, li")).is_some() {
        return None;
    }
    if expander.first(css!("p, br")).is_some() {
        return Some(text_of(expander)).filter(|text| !text.is_empty());
    }
    // Without tags, blank lines in the source are the only sign of its paragraphs.
    let source = expander.text().collect::<String>().replace('\r', "");
    let paragraphs: Vec<_> = source.split("\n\n").filter_map(one_line).collect();
    (!paragraphs.is_empty()).then(|| paragraphs.join("\n\n"))
}

fn listed_book(item: ElementRef<'_>, links: &Links) -> Option<LinkedEntity> {
    let titled = item.first(css!("h3 a[href], h2 a[href]"));
    let link = titled.or_else(|| item.first(css!("a[href*='/pd/'], a[href*='/podcast/']")));
    let heading = titled.or_else(|| item.first(css!("h3[slot=title]")));
    let name = heading.and_then(line).or_else(|| one_line(item.attr("aria-label")?));
    Some(links.entity(name.or_else(|| line(link?))?, link.and_then(|link| link.attr("href"))))
}

#[cfg(test)]
mod needs_shared {
    use scraped_testkit::variants;

    use super::*;

    #[test]
    #[ignore = "needs ../shared"]
    fn the_fast_path_reads_what_a_full_document_does() {
        let author = AudibleAuthor("B000AQ0842".parse().unwrap());
        let slowly = |page: &Page| {
            let document = page.document().unwrap();
            Profile::of(&document).into_data(author.0.tld, || Some(document)).unwrap()
        };
        let original = variants::real_page("audible-author-com-B000AQ0842");
        let record = slowly(&Page::new(author.url(), original.clone()));
        for (variant, html) in variants::of_markup(&original) {
            let page = Page::new(author.url(), html);
            assert_eq!(author.parse_html(&page).unwrap(), record, "{variant}");
            assert_eq!(slowly(&page), record, "{variant}, as a full document");
        }
    }
}
