//! A product's page: which parts are read, and which source wins for each field.

use std::sync::LazyLock;

use scraped_amazon::Marketplace;
use scraped_amazon::shop::Target;
use scraped_fetch::scraper::Html;
use scraped_fetch::{Regions, Select, Seo, css, json_ld_of, one_line};
use scraped_model::{Page, ParseError};

use super::{buy_box, components, extras, linked_data, list};
use crate::data::{ProductData, ProductSource};
use crate::draft::ProductDraft;
use crate::fields::Links;

const TARGET: Target = Target::AudibleProduct;
/// What shows other products, or text that is not the product's, in the same markup.
const UNRELATED: &str = "adbl-product-carousel, adbl-product-grid-item, adbl-review-tile, \
    adbl-product-row, adbl-nav-header, li.productListItem, div[id^='carousel-'], \
    div.bc-carousel, div.bc-popover, div.bc-review-stars, svg, style";
/// The components' buy box is tens of kilobytes, so only its prices are cut out, in a second pass.
const BUY_BOX: &str = "div[slot='buybox']";

static REGIONS: LazyLock<Regions> = LazyLock::new(|| {
    let wanted = [
        Seo::REGIONS,
        linked_data::REGIONS,
        components::REGIONS,
        list::REGIONS,
        buy_box::REGIONS,
        extras::REGIONS,
    ];
    Regions::new(&wanted.join(","))
        .and_then(|all| all.except(UNRELATED)?.except(BUY_BOX))
        .expect("simple selectors")
});
static BUY_BOX_REGIONS: LazyLock<Regions> = LazyLock::new(|| {
    let regions = Regions::new(buy_box::REGIONS).and_then(|all| all.except(UNRELATED));
    regions.and_then(|all| all.until("adbl-product-details")).expect("simple selectors")
});

pub(super) fn parse(page: &Page, marketplace: Marketplace) -> Result<ProductData, ParseError> {
    read(page, REGIONS.document(page)?, marketplace)
}

/// Whether the page has what only a product's page has.
pub(super) fn has_product(page: &Page) -> bool {
    // Markup that is too deep is reported by the parser.
    REGIONS.document(page).map_or(true, |document| is_product(&document, &json_ld_of(&document)))
}

fn is_product(document: &Html, objects: &[serde_json::Value]) -> bool {
    components::is_used(document) || list::is_used(document) || linked_data::is_used(objects)
}

fn read(
    page: &Page,
    mut document: Html,
    marketplace: Marketplace,
) -> Result<ProductData, ParseError> {
    prune(&mut document);
    let seo = Seo::of(&document).without_lists();
    // A carousel that lacks an end tag takes what follows it along.
    let objects = Some(json_ld_of(&document)).filter(|objects| linked_data::is_used(objects));
    let objects = objects.unwrap_or_else(|| page.json_ld());
    let own_url = seo.canonical.as_ref().or(seo.og.get("url"));
    let own_url = own_url.and_then(|href| page.final_url().join(href).ok());
    let named = own_url.as_ref().and_then(|url| TARGET.locate(url));
    if named.is_none() && !is_product(&document, &objects) {
        return Err(ParseError::missing("title"));
    }
    // Scripts with data come last in a page, and the end tags after them are optional.
    let ends_with_data =
        linked_data::is_used(&objects) && page.html().trim_end().ends_with("</script>");
    if !ends_with_data && is_cut_off(page.html()) {
        return Err(ParseError::new("the page is truncated; fetch or save it again"));
    }

    // A saved page knows its marketplace better than whoever hands it in.
    let links = Links::new(named.map_or(marketplace, |(marketplace, _)| marketplace));
    let asin = named.map(|(_, asin)| asin);
    let mut from_layout = components::read(&document, &links);
    let has_exact_rating = from_layout.rating.is_some();
    from_layout = from_layout.or(components::read_rendered(&document, &links));
    let mut layout = "components";
    if !components::is_used(&document) {
        from_layout = from_layout.or(list::read(&document, &links));
        layout = if from_layout.release_date.is_some() { "list" } else { "older list" };
    }
    let currency = linked_data::currency(&objects);
    let prices = |document: &Html| buy_box::read(document, currency, links.marketplace);
    from_layout = from_layout.or(prices(&document)).or(extras::read(&document, page.html(), asin));
    if from_layout.price.is_none() {
        from_layout = from_layout.or(prices(&BUY_BOX_REGIONS.document(page)?));
    }
    let mut from_json_ld = linked_data::read(&objects, asin, &links, from_layout.summary.is_none());
    // Where the page shows a value rounded, ambiguous or resized, the structured data goes first.
    let exact = ProductDraft {
        title: from_json_ld.title.take_if(|_| layout != "components"),
        released_on: from_json_ld.released_on.take(),
        rating: from_json_ld.rating.take_if(|_| !has_exact_rating),
        image_url: from_json_ld.image_url.take(),
        is_podcast: own_url.is_some_and(|url| url.path().contains("/podcast/")).then_some(true),
        asin,
        ..ProductDraft::default()
    };
    let from_open_graph = ProductDraft {
        title: seo.og.get("title").and_then(|title| one_line(title)),
        ..ProductDraft::default()
    };

    let mut data = exact
        .or(from_layout)
        .or(from_json_ld)
        .or(from_open_graph)
        .into_data(ProductSource::Page, layout)?;
    let regions =
        seo.hreflang.iter().filter_map(|(tag, urls)| Some((tag.clone(), urls.last()?.clone())));
    data.available_regions = (!seo.hreflang.is_empty()).then(|| regions.collect());
    data.seo = (seo != Seo::default()).then_some(seo);
    Ok(data)
}

/// Removes what is unrelated, and the buttons that a browser saves inside a text block or a chip.
fn prune(document: &mut Html) {
    const CONTROLS: &str = "adbl-text-block > template, adbl-chip > template";
    let unwanted = document.all(css!(&[UNRELATED, BUY_BOX, CONTROLS].join(",")));
    let unwanted: Vec<_> = unwanted.map(|element| element.id()).collect();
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
        let marketplace = Marketplace::default();
        let page = |html| Page::new(TARGET.home(marketplace), html);
        let slowly = |page: &Page| read(page, page.document().unwrap(), marketplace).unwrap();
        for name in expected::pages("product-") {
            let original = variants::real_page(&name);
            let record = slowly(&page(original.clone()));
            for (variant, html) in variants::of_markup(&original) {
                let page = page(html);
                assert_eq!(parse(&page, marketplace).unwrap(), record, "{name}, {variant}");
                assert_eq!(slowly(&page), record, "{name}, {variant}, as a full document");
            }
        }
    }
}
