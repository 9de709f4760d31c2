//! Audible's catalog API, which its apps use. It is unofficial, and may change without notice.

pub(crate) mod product;

use scraped_amazon::Marketplace;
use scraped_amazon::shop::Target;
use scraped_model::{ParseError, Request, Url};
use serde_json::Value;

use crate::json;

/// The most products that one request may ask for.
pub(crate) const PAGE_SIZE: usize = 50;
/// Fields come only when their group is asked for.
pub(crate) const PRODUCT_FIELDS: &str = "response_groups=contributors,media,product_attrs,product_desc,\
    product_extended_attrs,rating,series,category_ladders,price&image_sizes=500";

pub(crate) fn endpoint(marketplace: Marketplace, path: &str, query: &str) -> Url {
    let url = format!("https://api.audible.{marketplace}/1.0/catalog/products{path}?{query}");
    Url::parse(&url).expect("a known host")
}

pub(crate) fn request(url: Url, marketplace: Marketplace) -> Request {
    Target::request(url, marketplace).bytes()
}

/// The products of any kind of reply.
pub(crate) fn products(reply: &Value) -> Result<&[Value], ParseError> {
    let found = ["products", "similar_products", "product"].iter().find_map(|key| reply.get(key));
    found.map(json::items).ok_or_else(|| {
        let said = reply["message"].as_str().unwrap_or("its format may have changed");
        ParseError::new(format!("the catalog's reply lists no products: {said}"))
    })
}
