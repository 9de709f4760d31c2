//! The records that scraperator 0.2 to 0.3 makes from the catalog.

use scraped_model::ParseError;
use serde::Deserialize;
use serde_json::Value;

use crate::api::product::{is_series, steps};
use crate::data::{ProductData, ProductSource, SeriesEntry};
use crate::draft::ProductDraft;
use crate::fields::{self, Links};
use crate::json;

/// Its records of pages never have this field.
pub(super) fn is_from_catalog(record: &Value) -> bool {
    record.get("is_vvab").is_some()
}

pub(super) fn read(record: &Value, links: &Links) -> Result<ProductData, ParseError> {
    if is_series(record) {
        return Err(ParseError::new("this id is a series"));
    }
    // The fields that have our names.
    let stored = ProductData::deserialize(record)?;
    let credits = |people: Option<Vec<crate::Contributor>>| {
        let people = people.into_iter().flatten();
        people.map(|person| links.contributor(&person.name, person.url.as_deref())).collect()
    };
    let position = json::text(&record["series_sequence"]);
    let series =
        stored.series.map(|series| SeriesEntry { name: series.name, url: series.url, position });
    let ladders: Vec<_> = json::items(&record["category_ladders"])
        .iter()
        .map(|ladder| steps(ladder, links))
        .collect();
    let path = |ladder: &Vec<_>| ladder.iter().cloned().filter_map(Links::category).collect();
    let kind = stored.content_delivery_type;
    let draft = ProductDraft {
        title: Some(stored.title),
        subtitle: stored.subtitle,
        authors: credits(stored.authors),
        narrators: credits(stored.narrators),
        series: series.into_iter().collect(),
        category_paths: ladders.iter().map(path).collect(),
        category_ladder: ladders.into_iter().next().unwrap_or_default(),
        released_on: stored.release_date.as_deref().and_then(fields::iso_date),
        release_date: stored.release_date,
        rating: stored.rating,
        num_ratings: stored.num_ratings,
        length_minutes: stored.length_minutes,
        publisher: stored.publisher,
        // It never asks for the full summary.
        short_summary: stored.publisher_summary.clone(),
        summary: stored.publisher_summary,
        language: stored.language,
        format: stored.format,
        is_podcast: kind.as_ref().map(|kind| kind.starts_with("Podcast")),
        is_virtual_voice: json::flag(&record["is_vvab"]),
        image_url: stored.image_url,
        content_delivery_type: kind,
        has_children: stored.has_children,
        spotlight_tags: stored.spotlight_tags.unwrap_or_default(),
        ..ProductDraft::default()
    };
    Ok(ProductData { tags: stored.tags, ..draft.into_data(ProductSource::Catalog, "catalog")? })
}
