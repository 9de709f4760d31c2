//! A product's page: which parts are read, and which source wins for each field.

use std::sync::LazyLock;

use scraped_amazon::shop::{Select, one_line};
use scraped_amazon::{Marketplace, css};
use scraped_fetch::scraper::Html;
use scraped_fetch::{Regions, Seo, json_ld_of};
use scraped_model::{Page, ParseError};

use super::facts::Facts;
use super::{TARGET, components, linked_data, list};
use crate::fields::Links;
use crate::{ProductData, ProductSource};

/// What shows other products, or text that is not the product's, in the same markup.
const FOREIGN: &str = "adbl-product-carousel, adbl-product-grid-item, adbl-review-tile, \
    adbl-product-row, adbl-nav-header, li.productListItem, div[id^='carousel-'], \
    div.bc-carousel, div.bc-popover, div[slot='buybox'], div.bc-review-stars, svg, style";

static REGIONS: LazyLock<Regions> = LazyLock::new(|| {
    let wanted = [Seo::REGIONS, linked_data::REGIONS, components::REGIONS, list::REGIONS];
    Regions::new(&wanted.join(",")).and_then(|all| all.except(FOREIGN)).expect("simple selectors")
});

pub(super) fn parse(page: &Page, store: Marketplace) -> Result<ProductData, ParseError> {
    read(page, REGIONS.document(page)?, store)
}

/// Whether the page has what only a product's page has.
pub(super) fn has_product(page: &Page) -> bool {
    // Markup that is too deep is for the parser to refuse, in its own words.
    REGIONS.document(page).map_or(true, |it| is_product(&it, &json_ld_of(&it)))
}

fn is_product(document: &Html, objects: &[serde_json::Value]) -> bool {
    components::is_used(document) || list::is_used(document) || linked_data::is_used(objects)
}

fn read(page: &Page, mut document: Html, store: Marketplace) -> Result<ProductData, ParseError> {
    prune(&mut document);
    let seo = Seo::of(&document);
    // A carousel that lacks an end tag takes what follows it along.
    let objects = Some(json_ld_of(&document)).filter(|objects| linked_data::is_used(objects));
    let objects = objects.unwrap_or_else(|| page.json_ld());
    let own_url = seo.canonical.as_ref().or(seo.og.get("url"));
    let own_url = own_url.and_then(|href| page.final_url().join(href).ok());
    let named = own_url.as_ref().and_then(|url| TARGET.locate(url));
    if named.is_none() && !is_product(&document, &objects) {
        return Err(ParseError::missing("title"));
    }
    // The structured data comes last in a page.
    if !linked_data::is_used(&objects) && is_cut_off(page.html()) {
        return Err(ParseError::new("the page breaks off before its end; fetch or save it again"));
    }

    // A saved page knows its store better than whoever hands it in.
    let links = Links::new(named.map_or(store, |(store, _)| store));
    let asin = named.map(|(_, asin)| asin);
    let mut shown = components::read(&document, &links);
    let has_exact_rating = shown.rating.is_some();
    shown = shown.or(components::read_drawn(&document, &links));
    let mut layout = "components";
    if !components::is_used(&document) {
        shown = shown.or(list::read(&document, &links));
        layout = if shown.release_date.is_some() { "list" } else { "older list" };
    }
    let mut declared = linked_data::read(&objects, asin, &links, shown.summary.is_none());
    // Where the page shows a value rounded, ambiguous or resized, the structured data goes first.
    let exact = Facts {
        title: declared.title.take_if(|_| layout != "components"),
        released_on: declared.released_on.take(),
        rating: declared.rating.take_if(|_| !has_exact_rating),
        image_url: declared.image_url.take(),
        is_podcast: own_url.is_some_and(|url| url.path().contains("/podcast/")).then_some(true),
        asin,
        ..Facts::default()
    };
    let shared =
        Facts { title: seo.og.get("title").and_then(|it| one_line(it)), ..Facts::default() };

    let mut data =
        exact.or(shown).or(declared).or(shared).into_data(ProductSource::Page, layout)?;
    let regions =
        seo.hreflang.iter().filter_map(|(tag, urls)| Some((tag.clone(), urls.last()?.clone())));
    data.available_regions = (!seo.hreflang.is_empty()).then(|| regions.collect());
    data.seo = (seo != Seo::default()).then_some(seo);
    Ok(data)
}

/// Removes what is foreign, and the buttons that a browser saves inside a text block or a chip.
fn prune(document: &mut Html) {
    let controls = document.all(css!("adbl-text-block > template, adbl-chip > template"));
    let unwanted: Vec<_> = document.all(css!(FOREIGN)).chain(controls).map(|it| it.id()).collect();
    for id in unwanted {
        if let Some(mut node) = document.tree.get_mut(id) {
            node.detach();
        }
    }
}

fn is_cut_off(html: &str) -> bool {
    let has = |tag: &str| html.rfind(tag).or_else(|| html.rfind(&tag.to_uppercase())).is_some();
    !has("</html") && !has("</body") && (has("<head>") || has("<head "))
}

#[cfg(test)]
mod needs_shared {
    use scraped_testkit::{expected, variants};

    use super::*;

    #[test]
    #[ignore = "needs ../shared"]
    fn the_fast_path_reads_what_a_full_document_does() {
        let store = Marketplace::default();
        let page = |html| Page::new(TARGET.home(store), html);
        let slowly = |page: &Page| read(page, page.document().unwrap(), store).unwrap();
        for name in expected::pages("product-") {
            let original = variants::real_page(&name);
            let record = slowly(&page(original.clone()));
            for (variant, html) in variants::of_markup(&original) {
                let page = page(html);
                assert_eq!(parse(&page, store).unwrap(), record, "{name}, {variant}");
                assert_eq!(slowly(&page), record, "{name}, {variant}, as a full document");
            }
        }
    }
}
