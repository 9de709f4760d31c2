//! The layout of web components, whose values are JSON.

use scraped_fetch::scraper::{ElementRef, Html};
use scraped_fetch::{Select, css, line_of, text_of};
use serde_json::Value;

use super::labelled::{self, Field};
use crate::draft::ProductDraft;
use crate::fields::{self, Links};
use crate::json;

pub(super) const REGIONS: &str = "adbl-product-hero, adbl-product-details, adbl-title-lockup, h1, \
    h2[slot='subtitle'], adbl-product-metadata, adbl-text-block[slot='summary'], \
    .product-topictag-impression";

pub(super) fn is_used(document: &Html) -> bool {
    document.first_line(css!("h1[slot=title]")).is_some()
}

pub(super) fn read(document: &Html, links: &Links) -> ProductDraft {
    let summary = document.first(css!("adbl-text-block[slot=summary]")).map(text_of);
    let (summary, copyright) = fields::split_copyright(&summary.unwrap_or_default());
    let topics = document
        .all(css!(".product-topictag-impression adbl-chip"))
        .filter_map(|chip| Some(links.entity(line_of(chip)?, chip.attr("href"))));
    let cover = document.first(css!("adbl-product-hero adbl-product-image img"));
    let around = ProductDraft {
        title: document.first_line(css!("h1[slot=title]")),
        subtitle: document.first_line(css!("h2[slot=subtitle]")),
        image_url: cover.and_then(labelled::image_source),
        topics: topics.collect(),
        summary,
        copyright,
        ..ProductDraft::default()
    };

    let blocks = metadata_blocks(document).into_iter();
    let scripts = blocks.flat_map(|block| block.all(css!("script")));
    let values =
        scripts.filter_map(|script| serde_json::from_str(&script.text().collect::<String>()).ok());
    values.map(|value| from_json(&value, links)).fold(around, ProductDraft::or)
}

/// The lines that a browser rendered from the JSON, which may be all that it saved.
pub(super) fn read_rendered(document: &Html, links: &Links) -> ProductDraft {
    let blocks = metadata_blocks(document);
    let stars = blocks.iter().find_map(|block| block.first(css!("adbl-star-rating[value]")));
    let rating = ProductDraft {
        rating: stars.and_then(|stars| stars.attr("value")?.trim().parse().ok()),
        num_ratings: stars.and_then(|stars| fields::count(stars.attr("count")?)),
        ..ProductDraft::default()
    };
    let lines = blocks.iter().flat_map(|block| block.all(css!(".line[key]")));
    let read = |line: ElementRef<'_>| match line.attr("key").and_then(Field::named) {
        Some(field) => field.read(line, links),
        None => people_by_link(line, links),
    };
    lines.map(read).fold(rating, ProductDraft::or)
}

/// One line may credit both authors and narrators, and then only their links tell them apart.
fn people_by_link(credits: ElementRef<'_>, links: &Links) -> ProductDraft {
    let people = |selector| {
        let person = |link| Some(links.contributor(&line_of(link)?, link.attr("href")));
        credits.all(selector).filter_map(person).collect()
    };
    ProductDraft {
        authors: people(css!("a[href*='/author/'], a[href*='searchAuthor=']")),
        narrators: people(css!("a[href*='searchNarrator='], a[href*='/virtual-voice']")),
        ..ProductDraft::default()
    }
}

/// The product's own blocks: one beside the cover and one beside the summary.
fn metadata_blocks(document: &Html) -> Vec<ElementRef<'_>> {
    let frames = [css!("adbl-product-hero"), css!("adbl-product-details")];
    let frames = frames.into_iter().filter_map(|frame| document.first(frame));
    let framed: Vec<_> =
        frames.flat_map(|frame| frame.all(css!("adbl-product-metadata"))).collect();
    if framed.len() >= 2 {
        return framed;
    }
    document.all(css!("adbl-product-metadata")).take(2).collect()
}

fn from_json(values: &Value, links: &Links) -> ProductDraft {
    let named = |key| {
        let items = json::items(&values[key]).iter();
        items.filter_map(|item| Some((json::name(item)?, item["url"].as_str(), item)))
    };
    let people = |key| named(key).map(|(name, url, _)| links.contributor(&name, url)).collect();
    let entities = |key| named(key).map(|(name, url, _)| links.entity(name, url));
    let series = named("series").map(|(name, url, item)| {
        links.series(name, url, &json::text(&item["part"]).unwrap_or_default())
    });
    let release_date = json::text(&values["releaseDate"]);
    ProductDraft {
        authors: people("authors"),
        narrators: people("narrators"),
        series: series.collect(),
        shown_categories: entities("categories").collect(),
        publisher: entities("publisher").next(),
        rating: json::number(&values["rating"]["value"]),
        num_ratings: json::count(&values["rating"]["count"]),
        length_minutes: values["duration"].as_str().and_then(fields::minutes),
        released_on: release_date.as_ref().and_then(|shown| fields::date(shown, links.marketplace)),
        release_date,
        language: json::name(&values["language"]),
        format: json::name(&values["format"]),
        ..ProductDraft::default()
    }
}
