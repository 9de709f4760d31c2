//! The derive as its users meet it.

// The generated code names `scraped::extract`, and the facade is far more to compile.
extern crate self as scraped;
pub use scraped_extract as extract;

mod errors;
mod fields;
mod model;
mod regions;

use scraped_model::Page;

fn page(html: &str) -> Page {
    Page::new("https://books.example/books/1".parse().unwrap(), html.to_owned())
}

fn json_ld(json: serde_json::Value) -> String {
    format!("<script type=application/ld+json>{json}</script>")
}
