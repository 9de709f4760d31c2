//! Audible's catalog API, which its apps use. It is unofficial, and may change without notice.

mod options;
pub(crate) mod product;

use scraped_amazon::Marketplace;
use scraped_amazon::shop::Target;
use scraped_model::{ParseError, Request, Url};
use serde_json::Value;

pub use self::options::CatalogOptions;
use crate::json;

/// The most products that one request may ask for.
pub(crate) const PAGE_SIZE: usize = 50;

/// The URL of a path and query such as `catalog/products?asins=…`.
pub(crate) fn endpoint(marketplace: Marketplace, path: &str) -> Url {
    Url::parse(&format!("https://api.audible.{marketplace}/1.0/{path}")).expect("a known host")
}

pub(crate) fn request(url: Url, marketplace: Marketplace) -> Request {
    Target::request(url, marketplace).bytes()
}

/// The products of any kind of reply.
pub(crate) fn products(reply: &Value) -> Result<&[Value], ParseError> {
    let list = ["products", "similar_products", "product"].iter().find_map(|key| reply.get(key));
    // An empty list may be left out.
    let is_empty_list = reply.get("message").is_none()
        && ["total_results", "response_groups"].iter().any(|key| reply.get(key).is_some());
    match list {
        Some(list) => Ok(json::items(list)),
        None if is_empty_list => Ok(&[]),
        None => Err(lacks("products", reply)),
    }
}

/// The error for a reply without what was asked for, with the API's explanation if it gives one.
pub(crate) fn lacks(what: &str, reply: &Value) -> ParseError {
    let reason = reply["message"].as_str().unwrap_or("its format may have changed");
    ParseError::new(format!("the catalog's reply lists no {what}: {reason}"))
}
