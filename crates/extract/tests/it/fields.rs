use std::net::Ipv4Addr;
use std::time::Duration;

use jiff::civil::Date;
use scraped_extract::Extract;
use scraped_extract::internal::{ModelPlan, explain};
use scraped_model::Url;
use serde_json::json;

use crate::{json_ld, page};

#[test]
fn sources_are_tried_in_the_order_written() {
    #[derive(Extract)]
    struct Book {
        #[extract(schema = "Book.name", css = "h1")]
        #[extract(meta = "og:title")]
        title: String,
    }
    let sources = [
        json_ld(json!({"@type": "Book", "name": "JSON-LD"})),
        "<p itemscope itemtype=https://schema.org/Book><b itemprop=name>microdata</b></p>".into(),
        "<h1> </h1><h1>css</h1>".into(),
        "<meta property=OG:title content=meta>".into(),
    ];
    for (skipped, expected) in ["JSON-LD", "microdata", "css", "meta"].into_iter().enumerate() {
        let html: String = sources[skipped..].iter().rev().map(String::as_str).collect();
        let blank = json_ld(json!({"@type": "Book", "name": "<p>&nbsp;</p>", "isbn": "1"}));
        let html = if skipped == 0 { html } else { blank + &html };
        assert_eq!(Book::extract(&page(&html)).unwrap().title, expected);
    }
}

#[test]
fn the_type_decides_how_a_field_is_read() {
    #[derive(Debug, PartialEq, Extract)]
    struct Book {
        #[extract(css = "h1")]
        r#type: String,
        #[extract(css = ".ratings", regex = r"([\d,]+) ratings")]
        ratings: u32,
        #[extract(css = ".ratings", regex = r"[\d.]+")]
        rating: Option<f32>,
        #[extract(css = "time", attr = "datetime")]
        released: Date,
        #[extract(css = "a", attr = "href")]
        links: Vec<Url>,
        #[extract(meta = "keywords", regex = "[^,]+")]
        keywords: Option<Vec<String>>,
        #[extract(css = "h1", html)]
        markup: String,
        #[extract(css = "code", with = str::parse)]
        server: Ipv4Addr,
        #[extract(css = "a", with = str::len)]
        lengths: Vec<usize>,
        #[extract(css = "a", with = text)]
        second_half: Option<String>,
        #[extract(css = "html", attr = "lang")]
        language: String,
        #[extract(css = ".absent")]
        absent: Option<Vec<bool>>,
        #[extract(skip)]
        notes: Vec<u8>,
    }
    fn text(name: &str) -> Option<String> {
        name.strip_prefix("Th").map(str::to_owned)
    }
    let html = "<html lang=en><base href=/shop/><meta name=keywords content='sea, salt'>\
        <h1>Salt &amp;\n <i>Ash</i></h1><p class=ratings>4.5 from 1,204 ratings</p>\
        <time datetime=2024-03-05T23:00Z></time><a href=ida>Ida</a><a>Thea</a>\
        <a href='//b.example/?a&amp;b'></a><code>192.0.2.1</code>";
    let links = ["https://books.example/shop/ida", "https://b.example/?a&b"];
    let expected = Book {
        r#type: "Salt & Ash".into(),
        ratings: 1204,
        rating: Some(4.5),
        released: jiff::civil::date(2024, 3, 5),
        links: links.map(|url| url.parse().unwrap()).into(),
        keywords: Some(vec!["sea".into(), "salt".into()]),
        markup: "Salt &amp;\n <i>Ash</i>".into(),
        server: Ipv4Addr::new(192, 0, 2, 1),
        lengths: vec![3, 4],
        second_half: Some("ea".into()),
        language: "en".into(),
        absent: None,
        notes: Vec::new(),
    };
    assert_eq!(Book::extract(&page(html)).unwrap(), expected);
}

#[test]
fn try_shows_what_a_function_gave_or_else_its_text() {
    #[derive(Debug, Clone, Default)]
    struct Opaque;
    #[derive(Debug, Clone, serde::Serialize, serde::Deserialize, Extract)]
    #[extract(model = Book)]
    struct BookData {
        #[extract(css = "h1", with = str::len)]
        length: usize,
        #[extract(css = "h1", with = opaque)]
        #[serde(skip)]
        #[expect(dead_code, reason = "only its plan is read")]
        opaque: Opaque,
    }
    fn opaque(_: &str) -> Opaque {
        Opaque
    }
    let reports = explain(ModelPlan::of::<Book>().unwrap(), &page("<h1>Salt")).unwrap();
    let values: Vec<_> = reports.into_iter().map(|report| report.value.unwrap()).collect();
    assert_eq!(values, [json!(4), json!("Salt")]);
}

#[test]
fn a_recipe_is_read_as_sites_write_it() {
    #[derive(Extract)]
    struct Recipe {
        #[extract(schema = "Recipe.author")]
        author: String,
        #[extract(schema = "Recipe.image")]
        image: Url,
        #[extract(schema = "Recipe.recipeYield")]
        servings: u8,
        #[extract(schema = "Recipe.totalTime")]
        total: Duration,
        #[extract(schema = "Recipe.cookTime")]
        cooking: Option<Duration>,
        #[extract(schema = "Recipe.recipeInstructions")]
        steps: Vec<String>,
        #[extract(schema = "Recipe.recipeInstructions")]
        sections: Vec<Section>,
    }
    #[derive(Extract)]
    struct Section {
        #[extract(schema = "name")]
        name: String,
        #[extract(schema = "itemListElement")]
        steps: Vec<String>,
    }
    let html = json_ld(json!({"@graph": [
        {"@type": "Person", "@id": "#ida", "name": "Ida O&#039;Marsh"},
        {"@type": ["Recipe", "NewsArticle"], "author": [{"@id": "#ida"}],
         "image": {"@type": "ImageObject", "url": "/loaf.jpg"}, "recipeYield": ["4", "4 loaves"],
         "totalTime": "P0DT1H20M", "cookTime": "PT",
         "recipeInstructions": {"@type": "HowToSection", "name": "Dough", "itemListElement": [
            {"@type": "HowToStep", "text": "<p>Mix.</p>"},
            {"@type": "HowToStep", "text": "", "url": "#step-2", "image": "/2.jpg"},
            {"@type": "HowToStep", "text": "Bake."},
         ]}},
    ]}));
    let recipe = Recipe::extract(&page(&html)).unwrap();
    assert_eq!((recipe.author.as_str(), recipe.servings), ("Ida O'Marsh", 4));
    assert_eq!(recipe.image.as_str(), "https://books.example/loaf.jpg");
    assert_eq!((recipe.total, recipe.cooking), (Duration::from_mins(80), None));
    assert_eq!(recipe.steps, ["Mix.", "Bake."]);
    let [section] = &recipe.sections[..] else { panic!("one section") };
    assert_eq!((section.name.as_str(), &section.steps), ("Dough", &recipe.steps));
}

#[test]
fn a_nested_struct_is_read_inside_each_match() {
    #[derive(Extract)]
    struct Book {
        #[extract(schema = "Book.author", css = "a.author")]
        authors: Vec<Author>,
    }
    #[derive(Extract)]
    struct Author {
        #[extract(schema = "Person.name", css = "b")]
        name: String,
        #[extract(schema = "url", css = ":scope", attr = "href")]
        url: Option<Url>,
    }
    let ida = json!({"@type": "Person", "name": "Ida", "url": "/ida"});
    for html in [
        json_ld(json!({"@type": "Book", "author": [ida, "Tom"]})),
        "<b>x</b><a class=author href=/ida><b>Ida</b></a><a class=author><b>Tom</b></a>".into(),
        "<a class=author itemscope itemtype=urn:Person href=/ida><i itemprop=name>Ida</i></a>\
         <a class=author itemscope itemtype=urn:Person><i itemprop=name>Tom</i></a>"
            .into(),
    ] {
        let authors = Book::extract(&page(&html)).unwrap().authors;
        let read: Vec<_> =
            authors.iter().map(|it| (it.name.as_str(), it.url.as_ref().map(Url::path))).collect();
        assert_eq!(read, [("Ida", Some("/ida")), ("Tom", None)], "{html}");
    }
}
