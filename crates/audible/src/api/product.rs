//! One product of a catalog reply.

use scraped_amazon::Asin;
use scraped_amazon::shop::html_text;
use scraped_model::ParseError;
use serde_json::Value;

use crate::data::{Contributor, LinkedEntity, Price, ProductData, ProductSource};
use crate::draft::ProductDraft;
use crate::fields::{self, Links};
use crate::json;

/// The width of the cover on a product's page.
const COVER_WIDTH: u32 = 500;

pub(crate) fn is_series(product: &Value) -> bool {
    product["content_delivery_type"] == "BookSeries"
}

/// `None` for an unknown id, which the catalog answers with a product that has no title.
pub(crate) fn read(product: &Value, links: &Links) -> Result<Option<ProductData>, ParseError> {
    let title = match &product["title"] {
        Value::Null => return Ok(None),
        Value::String(title) if title.trim().is_empty() => return Ok(None),
        title => json::text(title),
    };
    if is_series(product) {
        return Err(ParseError::new("this id is a series, not a product; ask for its books"));
    }
    let text = |key| json::text(&product[key]);
    let is_podcast = ["content_delivery_type", "content_type"]
        .iter()
        .any(|key| product[key].as_str().is_some_and(|kind| kind.starts_with("Podcast")));
    let release_date = text("release_date").or_else(|| text("issue_date"));
    let ratings = &product["rating"]["overall_distribution"];
    let summaries = ["publisher_summary", "extended_product_description", "merchandising_summary"];
    let series = json::items(&product["series"]).iter().filter_map(|series| {
        let place = json::text(&series["sequence"]).unwrap_or_default();
        Some(links.series(json::text(&series["title"])?, series["url"].as_str(), &place))
    });
    let ladders: Vec<_> =
        json::items(&product["category_ladders"]).iter().map(|it| ladder(it, links)).collect();
    let draft = ProductDraft {
        title,
        subtitle: text("subtitle"),
        authors: people(&product["authors"], "searchAuthor", links),
        narrators: people(&product["narrators"], "searchNarrator", links),
        series: series.collect(),
        shown_categories: ladders.concat(),
        category_ladder: ladders.into_iter().next().unwrap_or_default(),
        released_on: release_date.as_deref().and_then(fields::iso_date),
        release_date,
        rating: json::number(&ratings["average_rating"]),
        num_ratings: json::count(&ratings["num_ratings"]),
        length_minutes: json::count(&product["runtime_length_min"])
            .and_then(|it| it.try_into().ok()),
        publisher: text("publisher_name")
            .map(|name| LinkedEntity { url: Some(links.search("searchProvider", &name)), name }),
        summary: summaries.iter().find_map(|key| html_text(product[key].as_str()?)),
        copyright: text("copyright"),
        language: text("language").map(|name| worded(&name)),
        // The English marketplaces' pages word it so.
        format: match text("format_type") {
            _ if is_podcast => Some("Podcast".to_owned()),
            kind => kind.map(|kind| format!("{} Audiobook", worded(&kind))),
        },
        is_podcast: Some(is_podcast),
        is_virtual_voice: json::flag(&product["is_vvab"]),
        price: lowest_price(&product["price"]),
        image_url: cover(&product["product_images"]),
        asin: json::id_of(product),
        topics: Vec::new(),
        abridged: None,
    };
    draft.into_data(ProductSource::Catalog, "catalog").map(Some)
}

/// `original_recording` as `Original Recording`.
fn worded(code: &str) -> String {
    code.split('_').map(fields::capitalised).collect::<Vec<_>>().join(" ")
}

fn people(credits: &Value, search_field: &str, links: &Links) -> Vec<Contributor> {
    let person = |credit: &Value| {
        let name = json::name(credit)?;
        let page = |id: Asin| format!("/author/{id}");
        let href = json::id_of(credit).map_or_else(|| links.search(search_field, &name), page);
        Some(links.contributor(&name, Some(&href)))
    };
    json::items(credits).iter().filter_map(person).collect()
}

fn ladder(ladder: &Value, links: &Links) -> Vec<LinkedEntity> {
    let category = |step: &Value| {
        let href = json::text(&step["id"]).map(|id| format!("/cat/{id}"));
        Some(links.entity(json::name(step)?, href.as_deref()))
    };
    json::items(&ladder["ladder"]).iter().filter_map(category).collect()
}

fn lowest_price(prices: &Value) -> Option<Price> {
    Price::lowest(["lowest_price", "list_price"].iter().filter_map(|key| {
        Some((json::number(&prices[key]["base"])?, json::text(&prices[key]["currency_code"])?))
    }))
}

fn cover(by_width: &Value) -> Option<String> {
    let distance = |width: &str| width.parse().map_or(u32::MAX, |it: u32| it.abs_diff(COVER_WIDTH));
    let (_, url) = by_width.as_object()?.iter().min_by_key(|(width, _)| distance(width))?;
    json::text(url)
}
