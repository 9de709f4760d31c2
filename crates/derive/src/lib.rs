//! The `Extract` derive macro of `scraped`. Use it as `scraped::Extract`.
//!
//! It checks the attributes and writes a table of the fields. The code that reads a page by that
//! table is in `scraped-extract`.
//!
//! ```text
//! #[derive(scraped::Extract)]
//! struct Book {
//!     #[extract(schema = "Book.name", css = "h1")]
//!     title: String,
//! }
//! ```

mod check;
mod expand;
mod field;
mod fingerprint;
mod input;
mod model;

use proc_macro::TokenStream;

/// Reads a struct from a page, and can generate its `ScrapedModel`.
///
/// A field of type `T` is required, `Option<T>` is optional and `Vec<T>` takes all matches. Its
/// sources are tried in the order written.
///
/// | On a field | Meaning |
/// | --- | --- |
/// | `css = "h1"` | A source: the text of the elements that match |
/// | `attr = "href"`, `html` | After a `css`: an attribute or the inner HTML, in place of the text |
/// | `schema = "Recipe.author.name"` | A source: a schema.org type and path, in JSON-LD and then in microdata |
/// | `meta = "og:title"` | A source: the `content` of the `<meta>` tags with that `name`, `property` or `itemprop` |
/// | `regex = r"(\d+) min"` | Keeps the first group that matched, or else the whole match |
/// | `with = path` | Converts the text with a `fn(&str)` that returns `T`, `Option<T>` or `Result<T, impl Display>` |
/// | `skip` | Leaves the field at its `Default` |
///
/// | On the struct | Meaning |
/// | --- | --- |
/// | `model = Recipe, id = u32, url = "https://recipes.example/{id}"` | Generates the model `Recipe`, whose input is the id |
/// | `name = "recipe"` | The model's name in caches and reports. By default its type's name in snake case |
/// | `recognise = path` | The model's `recognise`, as a `fn(&Page) -> Verdict` |
/// | `version = 2` | Change it when the body of a `with` function changes, to rebuild stored records |
///
/// The struct also gets `extract(page)` and `FINGERPRINT` as its own items, so that they can be
/// used without importing the trait.
#[proc_macro_derive(Extract, attributes(extract))]
pub fn derive_extract(input: TokenStream) -> TokenStream {
    let input = syn::parse_macro_input!(input as syn::DeriveInput);
    match input::Input::parse(&input) {
        Ok(input) => expand::expand(&input).into(),
        Err(error) => error.into_compile_error().into(),
    }
}
