//! The shop's pages, in the real shops' layouts.

use serde_json::{Value, json};

use super::{
    AUTHOR, AUTHOR_NAME, BIOGRAPHY, Book, NARRATOR, NOTICE, PHOTO, PRODUCTS, PUBLISHER, SERIES,
    SERIES_NAME, SUMMARY,
};

pub(super) const CAPTCHA: &str = "<!doctype html><title>Shop</title>\
    <form action='/errors/validateCaptcha'><input name=answer></form>";
pub(super) const NOT_FOUND: &str =
    "<!doctype html><title>Shop</title><img src='/images/error/icn-pagenotfound.svg'>";
const CATEGORY: &str = "/cat/Fantasy-Audiobooks/1001";
const BUY_BUTTON: &str = "<span id=adbl-buy-now-login-button>Buy for $24.95</span>";

fn document(title: &str, url: &str, body: &str, linked_data: &Value) -> String {
    format!(
        "<!doctype html><html><head><meta charset=utf-8><title>{title}</title>\
         <link rel=canonical href='{url}'></head><body>{body}\
         <script type='application/ld+json'>{linked_data}</script></body></html>"
    )
}

pub(super) fn product(book: &Book, tld: &str) -> String {
    let date = match tld {
        "com" => "03-14-24",
        "ca" | "co.jp" => "2024-03-14",
        _ => "14-03-24",
    };
    let body = match PRODUCTS.iter().position(|asin| *asin == book.asin) {
        Some(1) => list(book, Some(date)),
        Some(2) => list(book, None),
        _ => components(book, date),
    };
    let linked_data = json!([
        {
            "@type": "Audiobook", "name": book.title, "description": SUMMARY, "image": book.cover("500"),
            "author": [{"name": AUTHOR_NAME}], "readBy": [{"name": NARRATOR}], "abridged": "false",
            "publisher": PUBLISHER, "datePublished": "2024-03-14", "inLanguage": "english",
            "duration": "PT9H56M", "aggregateRating": {"ratingValue": "4.5", "ratingCount": "1204"},
            // The price here is the membership fee.
            "sku": book.sku(), "offers": {"price": "14.9499999999999992", "priceCurrency": "USD"},
        },
        {"@type": "BreadcrumbList", "itemListElement": [{"item": {"@id": CATEGORY, "name": "Fantasy"}}]},
    ]);
    let url = format!("https://www.audible.{tld}/pd/{}", book.asin);
    document(&book.title, &url, &body, &linked_data)
}

fn components(book: &Book, date: &str) -> String {
    let credits = json!({
        "rating": {"count": 1204, "value": 4.5},
        "authors": [{"name": AUTHOR_NAME, "url": format!("/author/Ada-Marsh/{AUTHOR}?ref=a")}],
        "narrators": [{"name": NARRATOR, "url": "/search?searchNarrator=Ben+Reed&ref=a"}],
    });
    let series = book.part.map(|part| {
        json!([{"name": SERIES_NAME, "url": format!("/series/{SERIES}"), "part": format!("Book {part}")}])
    });
    let details = json!({
        "duration": "9 hrs and 56 mins", "releaseDate": date, "series": series,
        "format": "Unabridged Audiobook", "language": "English",
        "publisher": {"name": PUBLISHER, "url": "/search?searchProvider=Harbour+Audio"},
        "categories": [{"name": "Fantasy", "url": CATEGORY}],
    });
    format!(
        "<adbl-product-hero><h1 slot=title>{}</h1><adbl-product-metadata>\
         <script type='application/json'>{credits}</script></adbl-product-metadata>\
         <div slot=buybox>{BUY_BUTTON}</div></adbl-product-hero><adbl-product-details>\
         <adbl-text-block slot=summary>{SUMMARY}{NOTICE}</adbl-text-block><adbl-product-metadata>\
         <script type='application/json'>{details}</script></adbl-product-metadata>\
         <adbl-chip-group class=product-topictag-impression><adbl-chip href='/tag/sea'>Sea\
         </adbl-chip></adbl-chip-group></adbl-product-details>",
        book.title
    )
}

/// The older list has no date, language or publisher.
fn list(book: &Book, date: Option<&str>) -> String {
    let series = book.part.map_or_else(String::new, |part| {
        format!(
            "<li class=seriesLabel>Series: <a href='/series/{SERIES}'>{SERIES_NAME}</a>, Book {part}</li>"
        )
    });
    let newer = date.map_or_else(String::new, |date| {
        format!(
            "<li class=releaseDateLabel>Release date: {date}</li>\
             <li class=languageLabel>Language: English</li><li class=publisherLabel>Publisher: \
             <a href='/search?searchProvider=Harbour+Audio'>{PUBLISHER}</a></li>"
        )
    });
    format!(
        "<ul><li><h1 class=bc-heading>{}</h1></li>\
         <li class=authorLabel>By: <a href='/author/Ada-Marsh/{AUTHOR}'>{AUTHOR_NAME}</a></li>\
         <li class=narratorLabel>Narrated by: <a href='/search?searchNarrator=Ben+Reed'>{NARRATOR}</a></li>\
         {series}<li class=runtimeLabel>Length: 9 hrs and 56 mins</li>\
         <li class=format>Unabridged Audiobook</li>{newer}\
         <li class=categoriesLabel>Categories: <a href='{CATEGORY}'>Fantasy</a></li></ul>{BUY_BUTTON}\
         <div class=productPublisherSummary><h2>Summary</h2><div>{SUMMARY}</div><div>{NOTICE}</div></div>\
         <a href='/tag/sea'><span class=bc-chip-text>Sea</span></a>",
        book.title
    )
}

pub(super) fn audible_author(tld: &str) -> String {
    let body = format!(
        "<img class=author-image-outline src='{PHOTO}.__01_SX120_CR0,0,120,120__.png'>\
         <h1 class=bc-heading>{AUTHOR_NAME}</h1><div class=bc-expander-content>{BIOGRAPHY}</div>"
    );
    let books = Book::all().map(|book| {
        let url = format!("https://www.audible.{tld}/pd/{}", book.asin);
        json!({"@type": "Audiobook", "name": book.title, "url": url})
    });
    let url = format!("https://www.audible.{tld}/author/Ada-Marsh/{AUTHOR}");
    document(AUTHOR_NAME, &url, &body, &books.collect())
}

pub(super) fn amazon_author(tld: &str) -> String {
    let content = json!({"image": format!("{PHOTO}.png"), "biography": [BIOGRAPHY]});
    let config = json!({"widgetType": "AuthorBio", "content": content});
    let body = format!(
        "<h1 class=AuthorSubHeader__name>{AUTHOR_NAME}</h1><script>var config = {config};</script>"
    );
    let url = format!("https://www.amazon.{tld}/stores/author/{AUTHOR}");
    document(AUTHOR_NAME, &url, &body, &json!([]))
}
