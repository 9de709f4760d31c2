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
        let person =
            |it: &Value| Some(Person { asin: text(&it["asin"]), name: text(&it["name"])? });
        let (series_primary, series_secondary) = series(product);
        let day = field("release_date").or_else(|| field("issue_date"));
        Self {
            asin,
            title: field("title").unwrap_or_default(),
            subtitle: field("subtitle"),
            region,
            authors: items(&product["authors"]).filter_map(person).collect(),
            narrators: items(&product["narrators"]).filter_map(person).collect(),
            description: field("merchandising_summary")
                .and_then(|it| html_text(&it))
                .unwrap_or_default(),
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
            // The catalog's way of saying that there is no date.
            release_date: day.filter(|day| day != "2200-01-01").map(|day| day + "T00:00:00.000Z"),
            runtime_length_min: product["runtime_length_min"].as_u64().unwrap_or(0),
            series_primary,
            series_secondary,
        }
    }
}

fn copyright_year(notice: &str) -> Option<u16> {
    let (_, after) = notice.split_once('©')?;
    after.split(|c: char| !c.is_ascii_digit()).find(|digits| digits.len() == 4)?.parse().ok()
}

fn genres(product: &Value) -> Vec<Genre> {
    let category = |step: &Value| Some((text(&step["id"])?, text(&step["name"])?));
    let path = |it: &Value| items(&it["ladder"]).filter_map(category).collect();
    let (genres, tags) = genres_and_tags(items(&product["category_ladders"]).map(path).collect());
    let typed = |kind| move |(asin, name)| Genre { asin, name, r#type: kind };
    genres.into_iter().map(typed("genre")).chain(tags.into_iter().map(typed("tag"))).collect()
}

/// Without its size, the address gives the original.
fn cover(by_width: &Value) -> Option<String> {
    let url = text(&by_width["1024"]).or_else(|| text(&by_width["500"]))?;
    let size =
        url.rsplit_once("_SL").and_then(|(start, rest)| Some((start, rest.split_once("_.")?.1)));
    Some(size.map_or_else(|| url.clone(), |(start, extension)| format!("{start}{extension}")))
}

fn series(product: &Value) -> (Option<BookSeries>, Option<BookSeries>) {
    let entry = |it: &Value| {
        let (asin, position) = (text(&it["asin"]), text(&it["sequence"]));
        Some(BookSeries { asin, name: text(&it["title"])?, position })
    };
    let mut all: Vec<_> = items(&product["series"]).filter_map(entry).collect();
    let named = text(&product["publication_name"]);
    // Clients read only the primary one, so if none is named it is the first.
    all.sort_by_key(|series| Some(&series.name) != named.as_ref());
    let mut all = all.into_iter();
    (all.next(), all.next())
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
    let [five, four, three, two, one] = ["five", "four", "three", "two", "one"]
        .map(|stars| distribution[format!("num_{stars}_star_ratings")].as_u64());
    Some(Stars { five: five?, four: four?, three: three?, two: two?, one: one? })
}
