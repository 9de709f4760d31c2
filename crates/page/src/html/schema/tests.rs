use serde_json::{Value, json};

use super::{SchemaGraph, SchemaValue};
use crate::html::test_page;

fn graph(objects: Value) -> SchemaGraph {
    let page = test_page(&format!("<script type=application/ld+json>{objects}</script>"));
    SchemaGraph::from_json_ld(&page.json_ld(), page.final_url())
}

fn texts(values: Vec<SchemaValue<'_>>) -> Vec<String> {
    SchemaValue::flatten(values).into_iter().filter_map(SchemaValue::text).collect()
}

#[test]
fn a_type_is_found_however_it_is_written() {
    for object in [
        json!({"@type": "Book", "name": "Salt"}),
        json!({"@type": ["Product", "http://schema.org/Book"], "name": ["Salt", "", null]}),
        json!({"@type": "schema:Book", "schema:name": {"@value": "Salt", "@language": "en"}}),
        json!({"type": "book", "https://schema.org/name": {"@list": [["Salt"]]}}),
        json!({"@graph": [{"@type": "WebPage", "mainEntity": {"@type": "Book", "name": "Salt"}}]}),
    ] {
        assert_eq!(texts(graph(object.clone()).select("Book.name")), ["Salt"], "{object}");
    }
}

#[test]
fn references_are_followed_even_in_a_cycle() {
    let graph = graph(json!([
        {"@type": "WebPage", "@id": "#book", "name": "Shop", "isbn": "0"},
        {"@type": "Book", "@id": "#book", "name": "Salt", "editor": "#ida",
         "author": {"@id": "https://shop.example/books/1#ida", "name": "I. Marsh"}},
        {"@type": "Person", "@id": "#ida", "name": "Ida", "url": "/ida", "knows": {"@id": "#ida"}},
        {"@type": "ItemList", "@id": "#list", "itemListElement": ["a", {"@id": "#list"}]},
    ]));
    assert_eq!(texts(graph.select("Book.author")), ["I. Marsh"]);
    assert_eq!(texts(graph.select("Book.editor.knows.knows")), ["Ida"]);
    assert_eq!(graph.select("Book.author")[0].url().as_deref(), Some("/ida"));
    assert_eq!(texts(graph.select("ItemList")), ["a"]);
    assert!(graph.select("Book.isbn").is_empty());
}

#[test]
fn an_item_stands_for_its_text_and_a_text_for_its_item() {
    let graph = graph(json!({
        "@type": "Recipe", "author": "Ida", "recipeYield": 4, "ingredients": "Salt",
        "image": [{"@type": "ImageObject", "name": "x", "url": "/a.jpg"}, "/b.jpg", {"url": "/c.jpg"}],
        "recipeInstructions": [
            "Heat &amp; wait.",
            {"@type": "HowToSection", "name": "Dough", "itemListElement": [
                {"@type": "HowToStep", "name": "x", "text": "<p>Mix.</p>"},
                {"@type": "HowToStep", "itemListElement": {"@type": "HowToDirection", "text": ["Rest", "well."]}},
            ]},
        ],
    }));
    let steps = ["Heat & wait.", "Mix.", "Rest well."];
    assert_eq!(texts(graph.select("Recipe.recipeInstructions")), steps);
    let steps = ["Heat & wait.", "Mix.", "Rest", "well."];
    assert_eq!(texts(graph.select("Recipe.recipeInstructions.text")), steps);
    assert_eq!(texts(graph.select("Recipe.recipeIngredient")), ["Salt"]);
    assert_eq!(texts(graph.select("Recipe.image")), ["/a.jpg", "/b.jpg", "/c.jpg"]);
    assert_eq!(texts(graph.select("Recipe.image.url")), ["/a.jpg", "/b.jpg", "/c.jpg"]);
    assert_eq!(texts(graph.select("Recipe.author.name")), ["Ida"]);
    assert!(graph.select("Recipe.author.url").is_empty());
    assert_eq!(texts(graph.select("Recipe.recipeYield")), ["4"]);
}

#[test]
fn related_items_are_not_mixed_into_the_main_one() {
    let salt = json!({"@type": "Book", "name": "Salt", "genre": ["Sea", "Fantasy"], "isbn": "1",
        "inLanguage": "en", "review": [
            {"@type": "Review", "reviewBody": "Good"}, {"@type": "Review", "reviewBody": "Good"}]});
    let graph = graph(json!([
        {"@type": "Book", "name": "Teaser", "bookEdition": "2"},
        salt, salt,
        {"@type": "Book", "name": "Ash", "genre": "Crime", "isbn": "2", "abridged": true},
        {"@type": "Book", "name": "Salt", "numberOfPages": 320},
    ]));
    assert_eq!(texts(graph.select("Book.name")), ["Salt"]);
    assert_eq!(texts(graph.select_all("Book.genre")), ["Sea", "Fantasy"]);
    assert_eq!(texts(graph.select("Book.numberOfPages")), ["320"]);
    assert!(
        graph.select("Book.bookEdition").is_empty() && graph.select("Book.abridged").is_empty()
    );
    assert_eq!(texts(graph.select_all("Book.isbn")), ["1", "2"]);
    assert_eq!(texts(graph.select_all("Book.review")), ["Good", "Good"]);
    assert_eq!(texts(graph.select_all("Review.reviewBody")), ["Good", "Good"]);
}

#[test]
fn microdata_is_read_by_the_same_paths() {
    let page = test_page(
        "<div itemscope itemtype=http://schema.org/Book><b itemprop=name>Salt</b>\
         <p itemprop=author itemscope itemtype=http://schema.org/Person><b itemprop=name>Ida</b>\
         <p itemprop=author itemscope itemtype=http://schema.org/Person>Tom",
    );
    let graph = SchemaGraph::from_microdata(&page.microdata().unwrap());
    assert_eq!(texts(graph.select("Book.author.name")), ["Ida", "Tom"]);
}
