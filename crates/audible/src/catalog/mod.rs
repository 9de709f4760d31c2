//! Audible's catalog API, which its apps use. It is unofficial, and may change without notice.

/// An enum whose variants each have a name for users and a code for the API.
macro_rules! choices {
    ($(#[$meta:meta])* $choice:ident, $noun:literal {
        $($(#[$about:meta])* $variant:ident = $name:literal => $code:literal,)*
    }) => {
        $(#[$meta])*
        ///
        /// It parses from, and displays as, the name in each variant's description.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $choice {
            $(#[doc = concat!("`", $name, "`:")] $(#[$about])* $variant,)*
        }

        impl $choice {
            /// The name of each choice.
            pub const NAMES: &[&str] = &[$($name),*];

            fn code(self) -> &'static str {
                match self {
                    $(Self::$variant => $code,)*
                }
            }
        }

        impl std::str::FromStr for $choice {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                let is = |known: &str| known.eq_ignore_ascii_case(text.trim());
                $(if is($name) || is($code) {
                    return Ok(Self::$variant);
                })*
                let known = Self::NAMES.join(", ");
                Err(Error::invalid_input(text, format!("not {}; use one of {known}", $noun)))
            }
        }

        impl std::fmt::Display for $choice {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $name,)*
                })
            }
        }
    };
}

mod listing;
mod product;
mod related;
mod search;

use bytes::Bytes;
use scraped_amazon::shop::Target;
use scraped_amazon::{Asin, Marketplace};
use scraped_model::{Catalog, ModelSettings, Page, ParseError, Request, Url};
use serde_json::Value;

pub use related::Similarity;
pub use search::{Search, SortOrder};

use crate::fields::Links;
use crate::{AudibleProduct, ProductData, json};

/// The most products that one request may ask for.
const PAGE_SIZE: usize = 50;
/// Fields come only when their group is asked for.
const PRODUCT_FIELDS: &str = "response_groups=contributors,media,product_attrs,product_desc,\
    product_extended_attrs,rating,series,category_ladders,price&image_sizes=500";

fn endpoint(store: Marketplace, path: &str, query: &str) -> Url {
    let url = format!("https://api.audible.{store}/1.0/catalog/products{path}?{query}");
    Url::parse(&url).expect("a known host")
}

fn request(url: Url, store: Marketplace) -> Request {
    Target::request(url, store).bytes()
}

/// The products of any kind of reply.
fn products(reply: &Value) -> Result<&[Value], ParseError> {
    let found = ["products", "similar_products", "product"].iter().find_map(|key| reply.get(key));
    found.map(json::items).ok_or_else(|| {
        let said = reply["message"].as_str().unwrap_or("its format may have changed");
        ParseError::new(format!("the catalog's reply lists no products: {said}"))
    })
}

fn id_of(product: &Value) -> Option<Asin> {
    product["asin"].as_str()?.parse().ok()
}

/// Products by their ids, fifty a request.
pub(crate) struct ProductCatalog;

impl ProductCatalog {
    pub(crate) const NAME: &str = "audible_catalog";
}

impl Catalog<AudibleProduct> for ProductCatalog {
    fn batch_size(&self) -> usize {
        PAGE_SIZE
    }

    fn cache_key(&self, item: &AudibleProduct) -> String {
        format!("{}_{}_{}", Self::NAME, item.0.tld, item.0.asin)
    }

    fn group(&self, item: &AudibleProduct) -> String {
        item.0.tld.to_string()
    }

    fn request(&self, items: &[&AudibleProduct], _: &ModelSettings) -> Request {
        let store = items.first().map(|item| item.0.tld).unwrap_or_default();
        let ids: Vec<_> = items.iter().map(|item| item.0.asin.as_str()).collect();
        request(endpoint(store, "", &format!("asins={}&{PRODUCT_FIELDS}", ids.join(","))), store)
    }

    fn split(
        &self,
        items: &[&AudibleProduct],
        reply: &Page,
    ) -> Result<Vec<Option<Bytes>>, ParseError> {
        let reply = serde_json::from_str(reply.html())?;
        let by_id: Vec<_> = products(&reply)?.iter().map(|it| (id_of(it), it)).collect();
        let part = |item: &&AudibleProduct| {
            let (_, product) = by_id.iter().find(|(id, _)| *id == Some(item.0.asin))?;
            Some(product.to_string().into())
        };
        Ok(items.iter().map(part).collect())
    }

    fn parse(&self, item: &AudibleProduct, part: &Page) -> Result<Option<ProductData>, ParseError> {
        product::read(&serde_json::from_slice(part.bytes())?, &Links::new(item.0.tld))
    }
}
