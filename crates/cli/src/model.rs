//! The built-in models, and what the command line needs to know of each.

use std::str::FromStr;

use clap::ValueEnum;
use schemars::JsonSchema;
use scraped::amazon::{self, AmazonAuthor, Asin, Marketplace};
use scraped::audible::{self, AudibleAuthor, AudibleChapters, AudibleProduct};
use scraped::{Error, Record, ScrapedModel};

/// The countries whose codes are not the ending of their store's domain.
const COUNTRIES: [(&str, &str); 10] = [
    ("us", "com"),
    ("uk", "co.uk"),
    ("gb", "co.uk"),
    ("au", "com.au"),
    ("jp", "co.jp"),
    ("br", "com.br"),
    ("mx", "com.mx"),
    ("tr", "com.tr"),
    ("be", "com.be"),
    ("za", "co.za"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum ModelName {
    /// Audible's products
    #[value(aliases = ["audible_product", "audible-product"])]
    Product,
    /// Audible's authors
    #[value(alias = "audible_author")]
    AudibleAuthor,
    /// Amazon's authors
    #[value(alias = "amazon_author")]
    AmazonAuthor,
    /// The chapters of Audible's products
    #[value(aliases = ["audible_chapters", "audible-chapters"])]
    Chapters,
}

/// Evaluates an expression with a type name standing for the model that a [`ModelName`] names.
macro_rules! with_model {
    ($name:expr, $M:ident => $body:expr) => {
        match $name {
            $crate::model::ModelName::Product => {
                type $M = scraped::audible::AudibleProduct;
                $body
            }
            $crate::model::ModelName::AudibleAuthor => {
                type $M = scraped::audible::AudibleAuthor;
                $body
            }
            $crate::model::ModelName::AmazonAuthor => {
                type $M = scraped::amazon::AmazonAuthor;
                $body
            }
            $crate::model::ModelName::Chapters => {
                type $M = scraped::audible::AudibleChapters;
                $body
            }
        }
    };
}
pub(crate) use with_model;

impl ModelName {
    /// The library's name for the model.
    pub(crate) fn key(self) -> &'static str {
        with_model!(self, M => M::name())
    }
}

impl FromStr for ModelName {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        <Self as ValueEnum>::from_str(text.trim(), true)
            .map_err(|_| "not a model; use product, audible-author, amazon-author or chapters")
    }
}

pub(crate) trait Model: ScrapedModel<Identity: JsonSchema, Data: JsonSchema> {
    /// The headings of a column of ids, likeliest first, in lower case and with letters alone.
    const ID_COLUMNS: &[&str] = &["authorid", "authorasin", "asin", "id"];
    const URL_COLUMNS: &[&str] = &["authorurl", "authorlink", "url", "link", "pageurl"];
    /// Parts of a URL that show the id in it to be that of something else.
    const OTHER_PAGES: &[&str] = &["/pd/", "/dp/", "/series/"];
    /// The fields added since release 0.1.0. Their columns go last, as a loader may read a table
    /// by position.
    const ADDED_FIELDS: &[&str] = &[];

    /// Reads a URL, or an id in `store`.
    fn read(text: &str, store: Marketplace) -> Result<Self::Input, Error>;

    fn id(input: &Self::Input) -> Asin;

    fn store_of(input: &Self::Input) -> Marketplace;

    fn has_store(store: Marketplace) -> bool {
        store.has_audible()
    }

    /// The store that `co.uk`, `UK` or `audible.co.uk` names.
    fn find_store(text: &str) -> Option<Marketplace> {
        let text: String = text.chars().map(half_width).collect();
        let text = text.trim().trim_end_matches('.').to_ascii_lowercase();
        let ending = ["www.", "audible.", "amazon.", "."]
            .iter()
            .fold(text.as_str(), |rest, prefix| rest.strip_prefix(prefix).unwrap_or(rest));
        let tld = COUNTRIES.iter().find(|(code, _)| *code == ending).map_or(ending, |(_, tld)| tld);
        Marketplace::all().find(|&store| store.tld() == tld && Self::has_store(store))
    }

    fn store(text: &str) -> Result<Marketplace, Error> {
        Self::find_store(text).ok_or_else(|| {
            let known = Marketplace::all().filter(|&store| Self::has_store(store));
            let known = known.map(Marketplace::tld).collect::<Vec<_>>().join(", ");
            Error::invalid_input(text, format!("not a store of this shop; use one of {known}"))
        })
    }

    /// The fields of a record, in order.
    fn fields() -> Vec<String> {
        let schema = Record::<Self>::schema();
        schema["properties"].as_object().into_iter().flat_map(|all| all.keys().cloned()).collect()
    }

    /// The columns of a table of records and failures.
    fn columns() -> Vec<String> {
        let added = Self::ADDED_FIELDS.iter().copied().map(String::from);
        Self::original_columns().into_iter().chain(added).collect()
    }

    /// The columns without those of [`ADDED_FIELDS`](Self::ADDED_FIELDS).
    fn original_columns() -> Vec<String> {
        let of_failures = ["error_kind", "error_message", "input", "line"];
        let fields = Self::fields().into_iter().filter(|it| !Self::ADDED_FIELDS.contains(&&**it));
        fields.chain(of_failures.map(String::from)).collect()
    }
}

/// A Japanese keyboard types `ｊｐ`.
fn half_width(c: char) -> char {
    match c {
        '！'..='～' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        _ => c,
    }
}

impl Model for AudibleProduct {
    const ID_COLUMNS: &[&str] =
        &["asin", "productasin", "bookasin", "productid", "bookid", "isbn10", "isbn", "id"];
    const URL_COLUMNS: &[&str] = &["producturl", "productlink", "url", "link", "pageurl"];
    const OTHER_PAGES: &[&str] = &["/author/", "/series/"];
    const ADDED_FIELDS: &[&str] = &[
        "list_price",
        "isbn",
        "sku",
        "is_adult",
        "num_reviews",
        "rating_distribution",
        "category_paths",
        "short_summary",
        "sample_url",
        "content_delivery_type",
        "has_children",
        "spotlight_tags",
    ];

    fn read(text: &str, store: Marketplace) -> Result<audible::ProductInput, Error> {
        Self::parse_input(text, store)
    }

    fn id(input: &audible::ProductInput) -> Asin {
        input.asin
    }

    fn store_of(input: &audible::ProductInput) -> Marketplace {
        input.tld
    }
}

impl Model for AudibleChapters {
    const ID_COLUMNS: &[&str] = AudibleProduct::ID_COLUMNS;
    const URL_COLUMNS: &[&str] = AudibleProduct::URL_COLUMNS;
    const OTHER_PAGES: &[&str] = AudibleProduct::OTHER_PAGES;

    fn read(text: &str, marketplace: Marketplace) -> Result<audible::ProductInput, Error> {
        AudibleProduct::read(text, marketplace)
    }

    fn id(input: &audible::ProductInput) -> Asin {
        input.asin
    }

    fn store_of(input: &audible::ProductInput) -> Marketplace {
        input.tld
    }
}

impl Model for AudibleAuthor {
    const ADDED_FIELDS: &[&str] = &["source"];

    fn read(text: &str, store: Marketplace) -> Result<audible::AuthorInput, Error> {
        Self::parse_input(text, store)
    }

    fn id(input: &audible::AuthorInput) -> Asin {
        input.author_id
    }

    fn store_of(input: &audible::AuthorInput) -> Marketplace {
        input.tld
    }
}

impl Model for AmazonAuthor {
    fn read(text: &str, store: Marketplace) -> Result<amazon::AuthorInput, Error> {
        Self::parse_input(text, store)
    }

    fn id(input: &amazon::AuthorInput) -> Asin {
        input.author_id
    }

    fn store_of(input: &amazon::AuthorInput) -> Marketplace {
        input.tld
    }

    fn has_store(_: Marketplace) -> bool {
        true
    }
}
