//! Reading an author's page.

use std::sync::LazyLock;

use scraped_amazon::Marketplace;
use scraped_amazon::shop::{self, Target, html_text, photo_url};
use scraped_fetch::scraper::{ElementRef, Html};
use scraped_fetch::{Regions, Select, css, json_ld_of, line_of, one_line, text_of};
use scraped_model::{Page, ParseError, Verdict};
use serde_json::Value;

use crate::data::{AudibleAuthorData, LinkedEntity, ProductSource};
use crate::fields::{Links, distinct, mentions};
use crate::json;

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

static PROFILE: LazyLock<Regions> = LazyLock::new(|| {
    let wanted = "h1, img.author-image-outline, div.bc-expander-content, \
                  meta[property='og:image'], script[type*='ld+json']";
    let regions = Regions::new(wanted).and_then(|all| all.except(BOOK));
    regions.expect("simple selectors")
});
static BOOKS: LazyLock<Regions> = LazyLock::new(|| Regions::new(BOOK).expect("simple selectors"));

pub(super) fn parse(
    page: &Page,
    marketplace: Marketplace,
) -> Result<AudibleAuthorData, ParseError> {
    let profile = Profile::of(&PROFILE.document(page)?);
    shop::refuse_unless_page(profile.verdict(page))?;
    profile.into_data(marketplace, || BOOKS.document(page).ok())
}

pub(super) fn recognise(page: &Page) -> Verdict {
    // The parser reports markup that is nested too deeply.
    PROFILE.document(page).map_or(Verdict::Page, |document| Profile::of(&document).verdict(page))
}

pub(super) fn mentions_all_categories(text: &str) -> bool {
    mentions(text, &ALL_CATEGORIES)
}

/// What the page says above its list of books, and its JSON-LD.
struct Profile {
    heading: Option<String>,
    json_ld_name: Option<String>,
    photo: Option<String>,
    has_portrait: bool,
    biography: Option<String>,
    json_ld: Vec<Value>,
}

impl Profile {
    fn of(document: &Html) -> Self {
        let objects = json_ld_of(document);
        let declared = |key: &'static str| {
            let people =
                objects.iter().filter(|object| json::is_a(object, &["Person", "MusicGroup"]));
            people.filter_map(move |person| person[key].as_str())
        };
        let portrait = document.first(css!("img.author-image-outline"));
        let shared = document.first(css!("meta[property='og:image']"));
        let mut photos = declared("image")
            .chain(portrait.and_then(|image| image.attr("src")))
            .chain(shared.and_then(|meta| meta.attr("content")));
        // Later headings belong to widgets, such as quotations, so an empty first one stays empty.
        let heading = document.first(css!("h1.bc-heading")).or_else(|| document.first(css!("h1")));
        let mut expanders = document.all(css!("div.bc-expander-content"));
        let shown_biography = expanders.find(|expander| !is_in_book(*expander)).and_then(biography);
        Self {
            heading: heading.and_then(line_of).filter(|text| !mentions_all_categories(text)),
            json_ld_name: declared("name").find_map(shop::decoded),
            photo: photos.find_map(photo_url),
            has_portrait: portrait.is_some(),
            biography: shown_biography.or_else(|| declared("description").find_map(html_text)),
            json_ld: objects.clone(),
        }
    }

    fn verdict(&self, page: &Page) -> Verdict {
        let is_author =
            self.json_ld_name.is_some() || (self.has_portrait && self.heading.is_some());
        let is_nameless = self.heading.is_none() && self.json_ld_name.is_none();
        let verdict = TARGET.recognise(page, || is_author);
        let may_be_listing = match &verdict {
            Verdict::Page => true,
            // The listing may give itself no URL, or that of a search.
            Verdict::WrongPage(_) => TARGET.may_be_listing(page),
            _ => false,
        };
        let is_bare = is_nameless && self.biography.is_none();
        let is_listing = || page.text().is_ok_and(|text| mentions_all_categories(&text));
        if may_be_listing && is_bare && is_listing() {
            return Verdict::NotFound;
        }
        verdict
    }

    fn into_data(
        self,
        marketplace: Marketplace,
        book_list: impl FnOnce() -> Option<Html>,
    ) -> Result<AudibleAuthorData, ParseError> {
        let links = Links::new(marketplace);
        let books = self.json_ld.iter().filter(|object| json::is_a(object, &["Audiobook"]));
        let declared =
            books.filter_map(|book| Some(links.entity(json::name(book)?, book["url"].as_str())));
        let listed = || {
            let document = book_list()?;
            let items = document.all(css!(BOOK));
            distinct(items.filter_map(|item| listed_book(item, &links)).collect())
        };
        Ok(AudibleAuthorData {
            audiobooks: distinct(declared.collect()).or_else(listed),
            name: self.json_ld_name.or(self.heading).ok_or_else(|| ParseError::missing("name"))?,
            image_url: self.photo,
            description: self.biography,
            source: Some(ProductSource::Page),
        })
    }
}

fn is_in_book(element: ElementRef<'_>) -> bool {
    let mut around = element.ancestors().filter_map(ElementRef::wrap);
    around.any(|ancestor| css!(BOOK).matches(&ancestor))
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
    let name = heading.and_then(line_of).or_else(|| one_line(item.attr("aria-label")?));
    Some(links.entity(name.or_else(|| line_of(link?))?, link.and_then(|link| link.attr("href"))))
}

#[cfg(test)]
mod needs_shared {
    use scraped_testkit::variants;

    use super::*;

    #[test]
    #[ignore = "needs ../shared"]
    fn the_fast_path_reads_what_a_full_document_does() {
        let marketplace = Marketplace::default();
        let url = TARGET.home(marketplace);
        let slowly = |page: &Page| {
            let document = page.document().unwrap();
            Profile::of(&document).into_data(marketplace, || Some(document)).unwrap()
        };
        let original = variants::real_page("audible-author-com-B000AQ0842");
        let record = slowly(&Page::new(url.clone(), original.clone()));
        for (variant, html) in variants::of_markup(&original) {
            let page = Page::new(url.clone(), html);
            assert_eq!(parse(&page, marketplace).unwrap(), record, "{variant}");
            assert_eq!(slowly(&page), record, "{variant}, as a full document");
        }
    }
}
