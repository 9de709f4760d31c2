//! The ids of Audible and Amazon.

use scraped::Error;
use scraped::amazon::{self, AmazonAuthor, Asin, Marketplace};
use scraped::audible::{self, AudibleAuthor, AudibleProduct};

use super::reader::marketplace;
use super::{Id, IdFormat, ListHints, owned};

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

/// How Audible's API, and the files made from its replies, name the marketplaces.
const AUDIBLE_MARKETPLACE_IDS: [(&str, &str); 11] = [
    ("AF2M0KC94RCEA", "com"),
    ("A2I9A3Q2GNFNGQ", "co.uk"),
    ("A2CQZ5RBY40XE", "ca"),
    ("AN7EY7DTAW63G", "com.au"),
    ("AJO3FBRUE6J4S", "in"),
    ("AN7V1F1VY261K", "de"),
    ("A2728XDNODOQ8T", "fr"),
    ("A2N7FU2W2BU2ZC", "it"),
    ("ALMIKO4SZCSAR", "es"),
    ("A1QAP3MOU4173J", "co.jp"),
    ("A10J1VAYUDTYRN", "com.br"),
];

/// The [`IdFormat`] of the built-in models: an ASIN in a marketplace, or a shop's URL.
#[derive(Debug)]
pub struct ShopIds<I> {
    parse: fn(&str, Marketplace) -> Result<I, Error>,
    parts: fn(&I) -> (Asin, Marketplace),
    has_marketplace: fn(Marketplace) -> bool,
    hints: fn() -> ListHints,
}

impl ShopIds<audible::ProductInput> {
    /// The ids of Audible's products.
    pub fn products() -> Self {
        Self {
            parse: AudibleProduct::parse_input,
            parts: |input| (input.asin, input.tld),
            has_marketplace: Marketplace::has_audible,
            hints: product_hints,
        }
    }
}

impl ShopIds<audible::AuthorInput> {
    /// The ids of Audible's authors.
    pub fn audible_authors() -> Self {
        Self {
            parse: AudibleAuthor::parse_input,
            parts: |input| (input.author_id, input.tld),
            has_marketplace: Marketplace::has_audible,
            hints: audible_author_hints,
        }
    }
}

impl ShopIds<amazon::AuthorInput> {
    /// The ids of Amazon's authors.
    pub fn amazon_authors() -> Self {
        Self {
            parse: AmazonAuthor::parse_input,
            parts: |input| (input.author_id, input.tld),
            has_marketplace: |_| true,
            hints: amazon_author_hints,
        }
    }
}

impl<I: Send + 'static> ShopIds<I> {
    /// The marketplace that `co.uk`, `UK` or `audible.co.uk` names.
    ///
    /// # Errors
    ///
    /// Fails if this shop has no such marketplace.
    pub fn marketplace(&self, text: &str) -> Result<Marketplace, Error> {
        marketplace(self, text)?.parse()
    }

    fn all(&self) -> impl Iterator<Item = &'static str> {
        Marketplace::all().filter(|&it| (self.has_marketplace)(it)).map(Marketplace::tld)
    }
}

impl<I: Send + 'static> IdFormat for ShopIds<I> {
    type Input = I;

    fn read(&self, text: &str, marketplace: Option<&str>) -> Result<Id<I>, Error> {
        let marketplace = marketplace.map(str::parse).transpose()?.unwrap_or_default();
        let input = (self.parse)(text, marketplace)?;
        let (asin, marketplace) = (self.parts)(&input);
        Ok(Id::new(input, asin.to_string(), Some(marketplace.tld())))
    }

    fn hints(&self) -> ListHints {
        (self.hints)()
    }

    fn is_unmistakable(&self, id: &str) -> bool {
        // `Battle2000` has the form of an ASIN too.
        if id.starts_with('B') { id.starts_with("B0") } else { has_isbn_check_digit(id) }
    }

    fn marketplaces(&self) -> Vec<&'static str> {
        self.all().collect()
    }

    fn find_marketplace(&self, text: &str) -> Option<&'static str> {
        let text: String = text.chars().map(half_width).collect();
        let text = text.trim().trim_end_matches('.').to_ascii_lowercase();
        let ending = ["www.", "audible.", "amazon.", "."]
            .iter()
            .fold(text.as_str(), |rest, prefix| rest.strip_prefix(prefix).unwrap_or(rest));
        let mut aliases = COUNTRIES.iter().chain(&AUDIBLE_MARKETPLACE_IDS);
        let alias = aliases.find(|(alias, _)| alias.eq_ignore_ascii_case(ending));
        let tld = alias.map_or(ending, |(_, tld)| tld);
        self.all().find(|known| *known == tld)
    }
}

fn product_hints() -> ListHints {
    ListHints {
        certain_columns: owned(&["audiobookasin", "audioasin", "asin", "productasin", "bookasin"]),
        id_columns: owned(&["productid", "bookid", "isbn10", "isbn", "id"]),
        url_columns: owned(&["producturl", "productlink", "url", "link", "pageurl"]),
        site_names: owned(&["audible", "amazon"]),
        other_things: owned(&[
            "author",
            "narrator",
            "contributor",
            "series",
            "parent",
            "relationship",
            "related",
            "similar",
            "category",
            "categories",
            "genre",
            "tag",
            "kindle",
            "ebook",
        ]),
        other_pages: owned(&["/author/", "/series/"]),
        is_distinctive: true,
    }
}

fn audible_author_hints() -> ListHints {
    ListHints {
        certain_columns: owned(&["authorid", "authorasin", "asin"]),
        id_columns: owned(&["id"]),
        url_columns: owned(&["authorurl", "authorlink", "url", "link", "pageurl"]),
        site_names: owned(&["audible", "amazon"]),
        other_things: owned(&["book", "audiobook", "product", "series", "narrator", "genre"]),
        other_pages: owned(&["/pd/", "/dp/", "/series/"]),
        is_distinctive: true,
    }
}

fn amazon_author_hints() -> ListHints {
    ListHints { site_names: owned(&["amazon", "audible"]), ..audible_author_hints() }
}

fn has_isbn_check_digit(id: &str) -> bool {
    let weighted = id.chars().zip(1..).map(|(c, weight)| c.to_digit(10).unwrap_or(10) * weight);
    weighted.sum::<u32>() % 11 == 0
}

/// A Japanese keyboard types `ｊｐ`.
fn half_width(c: char) -> char {
    match c {
        '！'..='～' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        _ => c,
    }
}

#[cfg(test)]
mod tests;
