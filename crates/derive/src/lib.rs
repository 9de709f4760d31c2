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
mod source;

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
/// | `label = "Price"` | A source: the value that stands beside that label |
/// | `json = "$.book.title"` | A source: a JSON path, in a JSON body or in the page's scripts |
/// | `script = "#state"` | After a `json`: the scripts to look in |
/// | `from(css = "p", regex = "…")` | A source with a regex of its own |
/// | `regex = r"(\d+) min"` | Keeps the first group that matched, or else the whole match |
/// | `map("One" = 1, "Two" = 2)` | The value that each text stands for |
/// | `default = 0` | The value when no source gives one |
/// | `format = "%d/%m/%Y"` | The form of a date |
/// | `currency = "USD"` | The currency of a `Money` whose page leaves it open |
/// | `lenient` | Leaves out a value or a list's row that cannot be read, with a warning |
/// | `follow = "author"` | The model that its values are inputs of |
/// | `with = path` | Converts the text with a `fn(&str)` that returns `T`, `Option<T>` or `Result<T, impl Display>` |
/// | `skip` | Leaves the field at its `Default` |
///
/// | On the struct | Meaning |
/// | --- | --- |
/// | `model = Recipe, id = u32, url = "https://recipes.example/{id}"` | Generates the model `Recipe`, whose input is the id |
/// | `model = Recipe, url = "https://{site}.example/{path*}"` | The same for other names. The input is a `PageId` |
/// | `model = Recipe`, with `hosts = ["recipes.example"]` or not | The same for any URL |
/// | `matches = [r"/r/(?<id>\d+)"]` | Regexes for other spellings of the URL |
/// | `blocked = "#captcha"`, `not_found = ".gone"` | Selectors that mark the site's block page and its "not found" page |
/// | `lifetime = "12h"` | How long a record is fresh |
/// | `browser`, `wait_for = "#reviews"` | Loads each page in the browser, and waits for these selectors |
/// | `about = "…"` | The model's line in a program's help |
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
