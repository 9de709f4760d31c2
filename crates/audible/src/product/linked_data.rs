//! The JSON-LD that every layout has.

use scraped_amazon::Asin;
use scraped_amazon::shop::html_text;
use serde_json::Value;

use crate::data::{LinkedEntity, Price};
use crate::draft::ProductDraft;
use crate::fields::{self, Links};
use crate::json;

pub(super) const REGIONS: &str = "script[type*='ld+json']";
const PODCASTS: [&str; 3] = ["PodcastSeries", "PodcastSeason", "PodcastEpisode"];

fn is_work(object: &Value) -> bool {
    json::is_a(object, &["Audiobook", "Book"]) || json::is_a(object, &PODCASTS)
}

/// Whether a product is described, rather than listed with a link as on an author's page.
pub(super) fn is_used(objects: &[Value]) -> bool {
    let mut works = objects.iter().filter(|object| is_work(object));
    works.any(|work| work.get("url").is_none() || work.get("description").is_some())
}

/// The description is only read `with_summary`, as it costs a second parse.
pub(super) fn read(
    objects: &[Value],
    asin: Option<Asin>,
    links: &Links,
    with_summary: bool,
) -> ProductDraft {
    let is_own = |object: &&Value| {
        let linked = object["url"].as_str().and_then(|url| links.product_id(url));
        linked.is_none() || asin.is_none() || linked == asin
    };
    let work = objects.iter().filter(is_own).find(|object| is_work(object));
    let product = objects.iter().filter(is_own).find(|object| json::is_a(object, &["Product"]));
    let breadcrumbs = objects.iter().find(|object| json::is_a(object, &["BreadcrumbList"]));
    let category_ladder = breadcrumbs.map(|list| categories(list, links)).unwrap_or_default();
    let ladder = ProductDraft {
        category_paths: vec![category_ladder.iter().cloned().filter_map(Links::category).collect()],
        category_ladder,
        ..ProductDraft::default()
    };
    let described = work.into_iter().chain(product);
    described.fold(ladder, |draft, object| draft.or(describe(object, links, with_summary)))
}

fn describe(object: &Value, links: &Links, with_summary: bool) -> ProductDraft {
    let people = |key| {
        let names = json::items(&object[key]).iter().filter_map(json::name);
        names.map(|name| links.contributor(&name, None)).collect()
    };
    let publisher = json::name(&object["publisher"]).or_else(|| json::name(&object["brand"]));
    let image =
        json::items(&object["image"]).first().map(|image| image.get("url").unwrap_or(image));
    let description = object["description"].as_str().filter(|_| with_summary).and_then(html_text);
    let (summary, copyright) = fields::split_copyright(&description.unwrap_or_default());
    ProductDraft {
        title: json::text(&object["name"]),
        authors: people("author"),
        narrators: people("readBy"),
        released_on: object["datePublished"].as_str().and_then(fields::iso_date),
        rating: json::number(&object["aggregateRating"]["ratingValue"]),
        num_ratings: json::count(&object["aggregateRating"]["ratingCount"]),
        length_minutes: object["duration"].as_str().and_then(fields::minutes),
        publisher: publisher.map(|name| links.entity(name, None)),
        summary,
        copyright,
        language: json::name(&object["inLanguage"]).map(|name| fields::capitalised(&name)),
        abridged: json::flag(&object["abridged"]),
        is_podcast: json::is_a(object, &PODCASTS).then_some(true),
        price: high_price(&object["offers"]),
        sku: json::text(&object["sku"]),
        isbn: json::text(&object["isbn"]),
        image_url: image.and_then(json::text).filter(|url| url.starts_with("http")),
        asin: object["productID"].as_str().and_then(|id| id.parse().ok()),
        ..ProductDraft::default()
    }
}

/// The currency of the page's offers.
pub(super) fn currency(objects: &[Value]) -> Option<&str> {
    let mut offers = objects.iter().flat_map(|object| json::items(&object["offers"]));
    offers.find_map(|offer| offer["priceCurrency"].as_str().filter(|code| code.len() == 3))
}

/// Only `highPrice` is surely the title's: `price` and `lowPrice` may be the membership fee.
fn high_price(offers: &Value) -> Option<Price> {
    json::items(offers).iter().find_map(|offer| {
        Price::new(json::number(&offer["highPrice"])?, &json::text(&offer["priceCurrency"])?)
    })
}

/// The steps between the home page and the product.
fn categories(breadcrumbs: &Value, links: &Links) -> Vec<LinkedEntity> {
    let steps = json::items(&breadcrumbs["itemListElement"]).iter().filter_map(|step| {
        let item = &step["item"];
        let href =
            item.get("@id").unwrap_or(item).as_str().filter(|href| href.contains("/cat/"))?;
        let name = json::text(&item["name"]).or_else(|| json::text(&step["name"]))?;
        Some(links.entity(name, Some(href)))
    });
    steps.collect()
}
