//! What any layout may have far from the title: the sample, the ratings and the analytics data.

use memchr::memmem;
use scraped_amazon::Asin;
use scraped_fetch::scraper::Html;
use scraped_fetch::{Select, css, line_of};
use serde_json::Value;

use crate::data::Ratings;
use crate::draft::ProductDraft;
use crate::{fields, json};

pub(super) const REGIONS: &str = "[data-mp3], adbl-rating-summary, span.histogram-text";

pub(super) fn read(document: &Html, html: &str, asin: Option<Asin>) -> ProductDraft {
    let is_own =
        |id: Option<&str>| id.is_none() || asin.is_none() || id == asin.as_ref().map(Asin::as_str);
    let mut players = document.all(css!("[data-mp3^=http]"));
    let player =
        players.find(|player| is_own(player.attr("sample-asin").or(player.attr("data-asin"))));
    let summary = document.first(css!("adbl-rating-summary"));
    let average = |name| Ratings::new(summary?.attr(name)?.parse().ok()?, None, None);
    let [overall, performance, story] = histograms(document).unwrap_or_default();
    let analytics = analytics(html).filter(|data| is_own(data["productID"].as_str()));
    let analytics = analytics.unwrap_or_default();
    ProductDraft {
        sample_url: player.and_then(|player| player.attr("data-mp3")).map(str::to_owned),
        overall_ratings: overall,
        performance_ratings: performance.or_else(|| average("performance-value")),
        story_ratings: story.or_else(|| average("story-value")),
        sku: json::text(&analytics["sku"]),
        is_adult: json::flag(&analytics["isAdultProduct"]),
        content_delivery_type: json::text(&analytics["contentDeliveryType"]),
        ..ProductDraft::default()
    }
}

/// The list layouts' three bar charts: overall, performance and story, each from five stars down.
fn histograms(document: &Html) -> Option<[Option<Ratings>; 3]> {
    let counts =
        document.all(css!("span.histogram-text")).map(|label| fields::count(&line_of(label)?));
    let counts: Vec<u64> = counts.collect::<Option<_>>()?;
    let (&[overall, performance, story], []) = counts.as_chunks::<5>() else { return None };
    Some([overall, performance, story].map(|mut stars| {
        stars.reverse();
        let total = stars.iter().try_fold(0_u64, |total, &count| total.checked_add(count))?;
        let points: f64 =
            stars.iter().zip(1..).map(|(&count, n)| count as f64 * f64::from(n)).sum();
        Ratings::new(points / total as f64, Some(total), Some(stars))
    }))
}

/// The product as the page's last script describes it for analytics.
fn analytics(html: &str) -> Option<Value> {
    const KEY: &str = "\"productInfo\":";
    let start = memmem::rfind(html.as_bytes(), KEY.as_bytes())? + KEY.len();
    serde_json::Deserializer::from_str(&html[start..]).into_iter().next()?.ok()
}
