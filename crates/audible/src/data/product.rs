//! A product's record.

use std::collections::BTreeMap;

use jiff::civil::Date;
use schemars::JsonSchema;
use scraped_amazon::Asin;
use scraped_fetch::Seo;
use serde::{Deserialize, Serialize};

use super::values::{
    Category, Contributor, LinkedEntity, Price, ProductSource, RatingDistribution, SeriesEntry,
    SpotlightTag,
};

/// What Audible says of an audiobook or a podcast. An unknown value is `None`, never empty or zero.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ProductData {
    /// The title.
    pub title: String,
    /// The subtitle.
    pub subtitle: Option<String>,
    /// The authors, with any translators, editors and the like.
    pub authors: Option<Vec<Contributor>>,
    /// The narrators.
    pub narrators: Option<Vec<Contributor>>,
    /// The first of `all_series`.
    pub series: Option<LinkedEntity>,
    /// Every series that it is in; empty for none.
    pub all_series: Option<Vec<SeriesEntry>>,
    /// The categories shown beside it, then its topics.
    pub tags: Option<Vec<LinkedEntity>>,
    /// Its categories, from broad to narrow.
    pub categories: Option<Vec<LinkedEntity>>,
    /// The release date as shown, in the marketplace's own order.
    pub release_date: Option<String>,
    /// The release date.
    #[schemars(with = "Option<String>", extend("format" = "date"))]
    pub released_on: Option<Date>,
    /// The average rating, up to 5.
    pub rating: Option<f64>,
    /// How many ratings that is the average of.
    pub num_ratings: Option<u64>,
    /// The running time in minutes.
    pub length_minutes: Option<u32>,
    /// The publisher.
    pub publisher: Option<LinkedEntity>,
    /// The summary as plain text, paragraphs kept.
    pub publisher_summary: Option<String>,
    /// The copyright notice.
    pub copyright: Option<String>,
    /// The language, as shown.
    pub language: Option<String>,
    /// The format, as shown.
    pub format: Option<String>,
    /// Whether the text is abridged.
    pub abridged: Option<bool>,
    /// Whether it is an audiobook rather than a podcast.
    #[serde(default)]
    pub is_audiobook: bool,
    /// Whether it is an Audible Original.
    #[serde(default)]
    pub is_audible_original: bool,
    /// Whether it is a podcast or an episode of one.
    pub is_podcast: Option<bool>,
    /// Whether a synthetic voice reads it.
    pub is_virtual_voice: Option<bool>,
    /// What it costs to buy. It is never the membership fee.
    pub price: Option<Price>,
    /// The cover.
    pub image_url: Option<String>,
    /// Its URL in other marketplaces, by language tag.
    pub available_regions: Option<BTreeMap<String, String>>,
    /// The page's SEO tags.
    pub seo: Option<Seo>,
    /// The id that the page gives itself, which may differ from the one asked for.
    pub page_asin: Option<Asin>,
    /// What the record was made from.
    pub source: Option<ProductSource>,
    /// The price before any discount.
    pub list_price: Option<Price>,
    /// The ISBN of the audio edition.
    pub isbn: Option<String>,
    /// Audible's own code for the recording, such as `BK_ADBL_051843`.
    pub sku: Option<String>,
    /// Whether Audible marks it as for adults only.
    pub is_adult: Option<bool>,
    /// How many written reviews it has.
    pub num_reviews: Option<u64>,
    /// The overall, performance and story ratings.
    pub rating_distribution: Option<RatingDistribution>,
    /// Its category paths, each from broad to narrow. The catalog has all, and a page only one.
    pub category_paths: Option<Vec<Vec<Category>>>,
    /// The short summary that listings show, as plain text.
    pub short_summary: Option<String>,
    /// The audio sample.
    pub sample_url: Option<String>,
    /// Audible's word for its kind, such as `SinglePartBook` or `PodcastParent`.
    pub content_delivery_type: Option<String>,
    /// Whether it consists of parts or episodes with ids of their own.
    pub has_children: Option<bool>,
    /// The tags that Audible highlights, in its order.
    pub spotlight_tags: Option<Vec<SpotlightTag>>,
    #[serde(skip)]
    pub(crate) layout: Layout,
}

impl ProductData {
    /// The first author.
    pub fn author(&self) -> Option<&Contributor> {
        self.authors.as_ref()?.first()
    }

    /// The first narrator.
    pub fn narrator(&self) -> Option<&Contributor> {
        self.narrators.as_ref()?.first()
    }
}

/// The layout that fresh data was read from. It is not stored, so it is no part of equality.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Layout(pub(crate) Option<&'static str>);

impl PartialEq for Layout {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
