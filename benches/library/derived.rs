//! A derived model that reads ten fields from a product page.

use std::time::Duration;

use scraped::{Extract, Url};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize, Extract)]
#[extract(model = Book, id = String, url = "https://www.audible.com/pd/{id}")]
pub(crate) struct BookData {
    #[extract(css = "h1", schema = "Audiobook.name")]
    title: String,
    #[extract(schema = "Audiobook.author", css = "li.authorLabel a")]
    authors: Vec<String>,
    #[extract(css = "li.narratorLabel a", schema = "Audiobook.readBy")]
    narrators: Vec<String>,
    #[extract(schema = "Audiobook.publisher")]
    publisher: String,
    #[extract(schema = "Audiobook.description", meta = "description")]
    summary: String,
    #[extract(schema = "Audiobook.duration")]
    length: Duration,
    #[extract(schema = "Audiobook.aggregateRating.ratingValue")]
    rating: Option<f64>,
    #[extract(schema = "Audiobook.aggregateRating.ratingCount")]
    num_ratings: Option<u32>,
    #[extract(meta = "og:image")]
    image_url: Url,
    #[extract(css = "link[rel=canonical]", attr = "href", regex = r"/(\w{10})$")]
    asin: String,
}
