//! What one source says of a product, and how several sources make one record.

use jiff::civil::Date;
use scraped_amazon::Asin;
use scraped_model::ParseError;

use crate::data::{
    Category, Contributor, Layout, LinkedEntity, Price, ProductData, ProductSource,
    RatingDistribution, Ratings, SeriesEntry, SpotlightTag,
};
use crate::fields::{distinct, mentions};

/// The shop's date for "none".
const NO_YEAR: i16 = 2200;
const ORIGINAL_FORMATS: [&str; 7] = [
    "original recording",
    "audible original",
    "originalaufnahme",
    "enregistrement original",
    "registrazione originale",
    "grabación original",
    "gravação original",
];
const VIRTUAL_VOICES: [&str; 6] = [
    "virtual voice",
    "virtuelle stimme",
    "voix virtuelle",
    "voce virtuale",
    "voz virtual",
    "デジタルボイス",
];

macro_rules! draft {
    (one { $($one:ident: $kind:ty,)* } many { $($many:ident: $item:ty,)* }) => {
        /// The fields that one source has: a layout, the JSON-LD or the catalog.
        #[derive(Default)]
        pub(crate) struct ProductDraft {
            $(pub(crate) $one: Option<$kind>,)*
            $(pub(crate) $many: Vec<$item>,)*
        }

        impl ProductDraft {
            /// This draft, with each gap filled from `fallback`.
            pub(crate) fn or(self, fallback: Self) -> Self {
                Self {
                    $($one: self.$one.or(fallback.$one),)*
                    $($many: if self.$many.is_empty() { fallback.$many } else { self.$many },)*
                }
            }
        }
    };
}

draft! {
    one {
        title: String,
        subtitle: String,
        release_date: String,
        released_on: Date,
        rating: f64,
        num_ratings: u64,
        length_minutes: u32,
        publisher: LinkedEntity,
        summary: String,
        copyright: String,
        language: String,
        format: String,
        abridged: bool,
        is_podcast: bool,
        is_virtual_voice: bool,
        price: Price,
        image_url: String,
        asin: Asin,
        list_price: Price,
        isbn: String,
        sku: String,
        is_adult: bool,
        num_reviews: u64,
        overall_ratings: Ratings,
        performance_ratings: Ratings,
        story_ratings: Ratings,
        short_summary: String,
        sample_url: String,
        content_delivery_type: String,
        has_children: bool,
    }
    many {
        authors: Contributor,
        narrators: Contributor,
        series: SeriesEntry,
        shown_categories: LinkedEntity,
        category_ladder: LinkedEntity,
        topics: LinkedEntity,
        category_paths: Vec<Category>,
        spotlight_tags: SpotlightTag,
    }
}

impl ProductDraft {
    pub(crate) fn into_data(
        self,
        source: ProductSource,
        layout: &'static str,
    ) -> Result<ProductData, ParseError> {
        let format = self.format.as_deref().unwrap_or_default();
        let is_podcast =
            self.is_podcast == Some(true) || mentions(format, &["podcast", "ポッドキャスト"]);
        let publisher = self.publisher.as_ref().map_or("", |publisher| &publisher.name);
        let is_audible_original = mentions(publisher, &["audible original"])
            || (!is_podcast && mentions(format, &ORIGINAL_FORMATS));
        let is_virtual_voice =
            self.is_virtual_voice == Some(true) || self.narrators.iter().any(is_virtual_voice);
        let abridged = self.abridged.or_else(|| abridged(format));
        let is_rated = self.num_ratings != Some(0);
        let overall = self.rating.and_then(|rating| Ratings::new(rating, self.num_ratings, None));
        let distribution = RatingDistribution {
            overall: self.overall_ratings.or_else(|| overall.clone()),
            performance: self.performance_ratings,
            story: self.story_ratings,
        };
        let has_date = self.released_on.is_none_or(|date| date.year() < NO_YEAR);
        let shown = self.shown_categories;
        let ladder = self.category_ladder;
        let mut tags = if shown.is_empty() { ladder.clone() } else { shown.clone() };
        tags.extend(self.topics);
        let first_series = self.series.first().cloned();

        Ok(ProductData {
            title: self.title.ok_or_else(|| ParseError::missing("title"))?,
            subtitle: self.subtitle,
            authors: distinct(self.authors),
            narrators: distinct(self.narrators),
            series: first_series.map(|SeriesEntry { name, url, .. }| LinkedEntity { name, url }),
            all_series: Some(distinct(self.series).unwrap_or_default()),
            tags: distinct(tags),
            categories: distinct(ladder).or_else(|| distinct(shown)),
            release_date: self.release_date.filter(|_| has_date),
            released_on: self.released_on.filter(|_| has_date),
            rating: overall.map(|overall| overall.rating),
            num_ratings: self.num_ratings.filter(|_| is_rated),
            length_minutes: self.length_minutes.filter(|&minutes| minutes > 0),
            publisher: self.publisher,
            publisher_summary: self.summary,
            copyright: self.copyright,
            language: self.language,
            format: self.format,
            abridged,
            is_audiobook: !is_podcast,
            is_audible_original,
            is_podcast: Some(is_podcast),
            is_virtual_voice: Some(is_virtual_voice),
            price: self.price,
            image_url: self.image_url,
            available_regions: None,
            seo: None,
            page_asin: self.asin,
            source: Some(source),
            list_price: self.list_price,
            isbn: self.isbn,
            sku: self.sku,
            is_adult: self.is_adult,
            num_reviews: self.num_reviews,
            rating_distribution: Some(distribution)
                .filter(|stars| *stars != RatingDistribution::default()),
            category_paths: distinct(
                self.category_paths.into_iter().filter(|path| !path.is_empty()).collect(),
            ),
            short_summary: self.short_summary,
            sample_url: self.sample_url,
            content_delivery_type: self.content_delivery_type,
            has_children: self.has_children,
            spotlight_tags: distinct(self.spotlight_tags),
            layout: Layout(Some(layout)),
        })
    }
}

fn is_virtual_voice(narrator: &Contributor) -> bool {
    mentions(&narrator.name, &VIRTUAL_VOICES)
        || narrator.url.as_ref().is_some_and(|url| url.ends_with("/virtual-voice"))
}

fn abridged(format: &str) -> Option<bool> {
    const WHOLE: [&str; 7] =
        ["unabridged", "ungekürzt", "intégral", "integral", "íntegra", "complet", "完全版"];
    const SHORTENED: [&str; 7] =
        ["abridged", "gekürzt", "abrégé", "ridott", "abreviad", "resumid", "要約"];
    if mentions(format, &WHOLE) {
        Some(false)
    } else {
        mentions(format, &SHORTENED).then_some(true)
    }
}
