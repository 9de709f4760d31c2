#![expect(dead_code, reason = "no extraction here succeeds")]

use scraped_extract::Extract;
use scraped_model::Url;
use serde_json::json;

use crate::{json_ld, page};

fn error<T: Extract>(html: &str) -> String {
    T::extract(&page(html)).err().expect("an error").to_string()
}

#[derive(Extract)]
struct Length {
    #[extract(schema = "Book.numberOfPages", css = "p", attr = "title", meta = "pages")]
    #[extract(regex = r"\S+(?: pages)")]
    pages: u32,
}

#[test]
fn a_missing_field_names_each_source_and_why_it_failed() {
    assert_eq!(
        error::<Length>("<p>x</p><meta name=pages content=long>"),
        "field `pages` is missing; tried schema `Book.numberOfPages` (no match), \
         then css `p` attr `title` (matched, but has no value), \
         then meta `pages` (regex `\\S+(?: pages)` does not match \"long\")"
    );
}

#[test]
fn a_bad_value_is_an_error_even_in_an_optional_field_with_another_source() {
    #[derive(Extract)]
    struct Book {
        #[extract(css = "b", css = "i")]
        pages: Option<u32>,
    }
    assert_eq!(
        error::<Book>("<b>many</b><i>320</i>"),
        "field `pages`: cannot read \"many\" from css `b`: expected a whole number that fits u32; \
         narrow the text with `regex`, or convert it with `with`"
    );
}

#[test]
fn a_nested_error_has_its_path() {
    #[derive(Extract)]
    struct Shelf {
        #[extract(css = "li")]
        books: Vec<Book>,
    }
    #[derive(Extract)]
    struct Book {
        #[extract(css = "b", with = str::parse)]
        grade: char,
    }
    assert_eq!(
        error::<Shelf>("<li><b>A</b><li>B"),
        "field `books[1].grade` is missing; tried css `b` (no match)"
    );
    let message = error::<Shelf>("<li><b>AB</b>");
    assert!(
        message.starts_with("field `books[0].grade`: cannot read \"AB\" from css `b`: too many")
    );
}

#[test]
fn a_schema_value_of_another_kind_is_an_error() {
    #[derive(Extract)]
    struct Book {
        #[extract(schema = "Book.offers")]
        price: Option<f64>,
        #[extract(schema = "Book.author")]
        author: Option<Url>,
        #[extract(schema = "name")]
        title: Option<String>,
    }
    for (book, expected) in [
        (json!({"@type": "Book", "offers": {"price": 5}}), "properties to the path: price"),
        (json!({"@type": "Book", "author": "I. Marsh"}), "\"I. Marsh\" from schema `Book.author`"),
        (json!({"@type": "Book", "name": "Salt"}), "schema `name` must start with a type"),
    ] {
        let message = error::<Book>(&json_ld(book));
        assert!(message.contains(expected), "{message}");
    }
}
