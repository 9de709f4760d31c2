//! The derive and model files as their users meet them.

// The generated code names `scraped::extract`, and the facade is far more to compile.
extern crate self as scraped;
pub use scraped_extract as extract;

mod both;
mod errors;
mod fields;
mod file_errors;
mod file_models;
mod find;
mod hostile;
mod links;
mod model;
mod needs_shared;
mod regions;

use scraped_extract::{FileModel, ModelFiles};
use scraped_model::Page;
use serde_json::Value;

/// The first model of a file.
fn load(toml: &str) -> FileModel {
    let models = ModelFiles::new().text("books.toml", toml).load();
    models.unwrap_or_else(|error| panic!("{error} in {toml}")).remove(0)
}

/// What these lines of a model's `fields` read from a page, or the error's message.
fn read(fields: &str, page: &Page) -> Result<Value, String> {
    let item = load(&format!("[book.fields]\n{fields}")).item(page.url().as_str()).unwrap();
    let data = item.parse_html(page).map_err(|error| error.to_string())?;
    Ok(data.to_value().unwrap())
}

fn page(html: &str) -> Page {
    Page::new("https://books.example/books/1".parse().unwrap(), html.to_owned())
}

fn json_ld(json: serde_json::Value) -> String {
    format!("<script type=application/ld+json>{json}</script>")
}
