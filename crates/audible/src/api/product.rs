//! One product of a catalog reply.

use scraped_amazon::Asin;
use scraped_amazon::shop::html_text;
use scraped_model::ParseError;
use serde_json::Value;

use super::options::CatalogOptions;
use crate::data::{
    Contributor, LinkedEntity, Price, ProductData, ProductSource, Ratings, SpotlightTag,
};
use crate::draft::ProductDraft;
use crate::fields::{self, Links};
use crate::json;

pub(crate) fn is_series(product: &Value) -> bool {
    product["content_delivery_type"] == "BookSeries"
}

/// `None` for an unknown id, which the catalog answers with a product that has no title.
pub(crate) fn read(
    product: &Value,
    links: &Links,
    options: &CatalogOptions,
) -> Result<Option<ProductData>, ParseError> {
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
    let rating = &product["rating"];
    let overall = &rating["overall_distribution"];
    let summaries = ["publisher_summary", "extended_product_description", "merchandising_summary"];
    let series = json::items(&product["series"]).iter().filter_map(|series| {
        let place = json::text(&series["sequence"]).unwrap_or_default();
        // The reply links to a series as if it were a product.
        let url = series["url"].as_str().map(|url| url.replacen("/pd/", "/series/", 1));
        let url = json::id_of(series).map(|id| format!("/series/{id}")).or(url);
        Some(links.series(json::text(&series["title"])?, url.as_deref(), &place))
    });
    let ladders: Vec<_> = json::items(&product["category_ladders"])
        .iter()
        .map(|entry| steps(&entry["ladder"], links))
        .collect();
    let categories = ladders.concat();
    // A topic has no link here, so one that repeats a category would add nothing.
    let topics = by_rank(&product["tags"]).filter_map(|tag| json::text(&tag["display_text"]));
    let topics = topics.filter(|name| categories.iter().all(|category| category.name != *name));
    let path = |ladder: &Vec<_>| ladder.iter().cloned().filter_map(Links::category).collect();
    let price = |key| price(&product["price"][key]);
    let draft = ProductDraft {
        title,
        subtitle: text("subtitle"),
        authors: people(&product["authors"], "searchAuthor", links),
        narrators: people(&product["narrators"], "searchNarrator", links),
        series: series.collect(),
        topics: topics.map(|name| links.entity(name, None)).collect(),
        shown_categories: categories,
        category_paths: ladders.iter().map(path).collect(),
        category_ladder: ladders.into_iter().next().unwrap_or_default(),
        released_on: release_date.as_deref().and_then(fields::iso_date),
        release_date,
        rating: json::number(&overall["average_rating"]),
        num_ratings: json::count(&overall["num_ratings"]),
        length_minutes: json::count(&product["runtime_length_min"])
            .and_then(|minutes| minutes.try_into().ok()),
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
        price: price("lowest_price").or_else(|| price("list_price")),
        list_price: price("list_price"),
        image_url: cover(&product["product_images"], options.cover_width()),
        asin: json::id_of(product),
        isbn: text("isbn"),
        sku: text("sku"),
        is_adult: json::flag(&product["is_adult_product"]),
        num_reviews: json::count(&rating["num_reviews"]),
        overall_ratings: ratings(overall),
        performance_ratings: ratings(&rating["performance_distribution"]),
        story_ratings: ratings(&rating["story_distribution"]),
        short_summary: product["merchandising_summary"].as_str().and_then(html_text),
        sample_url: text("sample_url"),
        content_delivery_type: text("content_delivery_type"),
        has_children: json::flag(&product["has_children"]),
        spotlight_tags: by_rank(&product["spotlight_tags"]).filter_map(spotlight_tag).collect(),
        abridged: None,
    };
    let mut data = draft.into_data(ProductSource::Catalog, "catalog")?;
    // An empty list would say that the book is in no series.
    data.all_series.take_if(|series| series.is_empty() && !options.has_group("series"));
    Ok(Some(data))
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

/// The categories of one path, from broad to narrow.
pub(crate) fn steps(ladder: &Value, links: &Links) -> Vec<LinkedEntity> {
    let category = |step: &Value| {
        let href = json::text(&step["id"]).map(|id| format!("/cat/{id}"));
        Some(links.entity(json::name(step)?, href.as_deref()))
    };
    json::items(ladder).iter().filter_map(category).collect()
}

fn price(price: &Value) -> Option<Price> {
    Price::new(json::number(&price["base"])?, &json::text(&price["currency_code"])?)
}

fn ratings(distribution: &Value) -> Option<Ratings> {
    let count = |stars| json::count(&distribution[format!("num_{stars}_star_ratings")]);
    let stars =
        || Some([count("one")?, count("two")?, count("three")?, count("four")?, count("five")?]);
    let average = json::number(&distribution["average_rating"])?;
    Ratings::new(average, json::count(&distribution["num_ratings"]), stars())
}

fn by_rank(tags: &Value) -> impl Iterator<Item = &Value> {
    let mut tags: Vec<_> = json::items(tags).iter().collect();
    tags.sort_by_key(|tag| json::count(&tag["rank"]).unwrap_or(u64::MAX));
    tags.into_iter()
}

fn spotlight_tag(tag: &Value) -> Option<SpotlightTag> {
    let name = json::text(&tag["display_text"])?;
    Some(SpotlightTag { name, kind: json::text(&tag["type"]), id: json::text(&tag["id"]) })
}

fn cover(by_width: &Value, wanted: u32) -> Option<String> {
    let distance =
        |width: &str| width.parse().map_or(u32::MAX, |pixels: u32| pixels.abs_diff(wanted));
    let (_, url) = by_width.as_object()?.iter().min_by_key(|(width, _)| distance(width))?;
    json::text(url)
}
