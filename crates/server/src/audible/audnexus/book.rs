//! A catalog product as audnexus gives it.

use schemars::JsonSchema;
use scraped_amazon::shop::html_text;
use scraped_audible::Asin;
use serde::Serialize;
use serde_json::Value;

use super::values::{Person, items, text};
use crate::audible::genres_and_tags;

/// Clients index the plain fields without looking, so those are empty where they are unknown.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Book {
    asin: Asin,
    title: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    subtitle: Option<String>,
    region: &'static str,
    authors: Vec<Person>,
    narrators: Vec<Person>,
    description: String,
    /// HTML.
    summary: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    copyright: Option<u16>,
    format_type: String,
    language: String,
    genres: Vec<Genre>,
    #[serde(skip_serializing_if = "Option::is_none")]
    image: Option<String>,
    is_adult: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    isbn: Option<String>,
    publisher_name: String,
    rating: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    ratings: Option<BookRatings>,
    #[serde(skip_serializing_if = "Option::is_none")]
    release_date: Option<String>,
    runtime_length_min: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    series_primary: Option<BookSeries>,
    #[serde(skip_serializing_if = "Option::is_none")]
    series_secondary: Option<BookSeries>,
}

#[derive(Serialize, JsonSchema)]
struct Genre {
    asin: String,
    name: String,
    /// `genre` or `tag`.
    r#type: &'static str,
}

#[derive(Serialize, JsonSchema)]
struct BookSeries {
    #[serde(skip_serializing_if = "Option::is_none")]
    asin: Option<String>,
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    position: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct BookRatings {
    value: String,
    num_ratings: u64,
    num_reviews: u64,
    distribution: Stars,
    #[serde(skip_serializing_if = "Option::is_none")]
    performance_distribution: Option<Stars>,
    #[serde(skip_serializing_if = "Option::is_none")]
    story_distribution: Option<Stars>,
}

#[derive(Serialize, JsonSchema)]
struct Stars {
    five: u64,
    four: u64,
    three: u64,
    two: u64,
    one: u64,
}

impl Book {
    pub(super) fn new(asin: Asin, region: &'static str, product: &Value) -> Self {
        let field = |name| text(&product[name]);
        let (series_primary, series_secondary) = series(product);
        let short_summary = field("merchandising_summary");
        Self {
            asin,
            title: field("title").unwrap_or_default(),
            subtitle: field("subtitle"),
            region,
            authors: people(&product["authors"]),
            narrators: people(&product["narrators"]),
            description: short_summary.as_deref().and_then(html_text).unwrap_or_default(),
            summary: product["publisher_summary"].as_str().unwrap_or_default().to_owned(),
            copyright: field("copyright").as_deref().and_then(copyright_year),
            format_type: field("format_type").unwrap_or_default(),
            language: field("language").unwrap_or_default(),
            genres: genres(product),
            image: cover(&product["product_images"]),
            is_adult: product["is_adult_product"] == true,
            isbn: field("isbn"),
            publisher_name: field("publisher_name").unwrap_or_default(),
            rating: average(&product["rating"]["overall_distribution"]),
            ratings: ratings(&product["rating"]),
            release_date: release_date(product),
            runtime_length_min: product["runtime_length_min"].as_u64().unwrap_or(0),
            series_primary,
            series_secondary,
        }
    }
}

fn people(credits: &Value) -> Vec<Person> {
    let person = |credit: &Value| {
        let name = text(&credit["name"])?;
        Some(Person { asin: text(&credit["asin"]), name })
    };
    items(credits).filter_map(person).collect()
}

fn release_date(product: &Value) -> Option<String> {
    let day = text(&product["release_date"]).or_else(|| text(&product["issue_date"]))?;
    // The catalog's way of saying that there is no date.
    if day == "2200-01-01" {
        return None;
    }
    Some(format!("{day}T00:00:00.000Z"))
}

fn copyright_year(notice: &str) -> Option<u16> {
    let (_, after) = notice.split_once('©')?;
    let mut numbers = after.split(|letter: char| !letter.is_ascii_digit());
    let year = numbers.find(|digits| digits.len() == 4)?;
    year.parse().ok()
}

fn genres(product: &Value) -> Vec<Genre> {
    let mut paths = Vec::new();
    for path in items(&product["category_ladders"]) {
        paths.push(items(&path["ladder"]).filter_map(id_and_name).collect());
    }
    let (genres, tags) = genres_and_tags(paths);

    let mut all = Vec::new();
    for (kind, categories) in [("genre", genres), ("tag", tags)] {
        for (asin, name) in categories {
            all.push(Genre { asin, name, r#type: kind });
        }
    }
    all
}

fn id_and_name(category: &Value) -> Option<(String, String)> {
    let id = text(&category["id"])?;
    let name = text(&category["name"])?;
    Some((id, name))
}

fn cover(by_width: &Value) -> Option<String> {
    let url = text(&by_width["1024"]).or_else(|| text(&by_width["500"]))?;
    Some(without_size(&url).unwrap_or(url))
}

/// Without its size, as in `._SL500_.jpg`, the address gives the original.
fn without_size(url: &str) -> Option<String> {
    let (start, rest) = url.rsplit_once("_SL")?;
    let (_, extension) = rest.split_once("_.")?;
    Some(format!("{start}{extension}"))
}

/// The primary series and the secondary one.
fn series(product: &Value) -> (Option<BookSeries>, Option<BookSeries>) {
    let mut all: Vec<_> = items(&product["series"]).filter_map(series_entry).collect();
    let named = text(&product["publication_name"]);
    // Clients read only the primary one, so if none is named it is the first.
    all.sort_by_key(|series| Some(&series.name) != named.as_ref());
    let mut all = all.into_iter();
    (all.next(), all.next())
}

fn series_entry(entry: &Value) -> Option<BookSeries> {
    let name = text(&entry["title"])?;
    Some(BookSeries { asin: text(&entry["asin"]), name, position: text(&entry["sequence"]) })
}

fn average(distribution: &Value) -> String {
    let rounded = || format!("{:.1}", distribution["average_rating"].as_f64().unwrap_or(0.0));
    text(&distribution["display_average_rating"]).unwrap_or_else(rounded)
}

fn ratings(rating: &Value) -> Option<BookRatings> {
    let overall = &rating["overall_distribution"];
    Some(BookRatings {
        value: average(overall),
        num_ratings: overall["num_ratings"].as_u64().unwrap_or(0),
        num_reviews: rating["num_reviews"].as_u64().unwrap_or(0),
        distribution: stars(overall)?,
        performance_distribution: stars(&rating["performance_distribution"]),
        story_distribution: stars(&rating["story_distribution"]),
    })
}

fn stars(distribution: &Value) -> Option<Stars> {
    let count = |stars: &str| distribution[format!("num_{stars}_star_ratings")].as_u64();
    Some(Stars {
        five: count("five")?,
        four: count("four")?,
        three: count("three")?,
        two: count("two")?,
        one: count("one")?,
    })
}
