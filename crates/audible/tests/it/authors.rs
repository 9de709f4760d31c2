//! Invented authors' pages.

use scraped_audible::AudibleAuthor;
use scraped_model::{ErrorKind, ScrapedModel, Source};
use scraped_testkit::shop;
use scraped_testkit::site::{Reply, Site};
use serde_json::json;

use crate::{assert_fields, author, builder, client, json, read};

const OWN_URL: &str = "<link rel=canonical href=https://www.audible.com/author/B0AUTHOR01>";

#[tokio::test]
async fn an_author_is_scraped_with_the_photo() {
    let site = shop::start();
    let client = builder(site.url()).images("memory:").build().await.unwrap();
    let record =
        json(&AudibleAuthor::scrape(&client, shop::AUTHOR.parse().unwrap()).await.unwrap());
    assert_eq!(record["audiobooks"].as_array().unwrap().len(), 3);
    assert_fields(
        &record,
        json!({
            "author_id": shop::AUTHOR, "name": "Ada Marsh",
            "image_url": "https://m.media-amazon.com/images/S/author-media/ada-marsh.png",
            "image_s3_key": "audible-authors/audible_author_com_B0AUTHOR01.png",
        }),
    );
}

#[tokio::test]
async fn the_catalog_has_an_author_but_not_their_books() {
    let site = shop::start();
    let client = client(site.url()).await.with_source(Source::Catalog);
    let scrape =
        |id| AudibleAuthor::scrape(&client, format!("audible.de/author/{id}").parse().unwrap());
    assert_fields(
        &json(&scrape(shop::AUTHOR).await.unwrap()),
        json!({
            "name": "Ada Marsh", "description": "Ada Marsh writes about estuaries.",
            "image_url": "https://m.media-amazon.com/images/S/author-media/ada-marsh.png",
            "audiobooks": null, "source": "catalog",
        }),
    );
    assert_eq!(site.hits()[0].query, "locale=de-DE");
    assert!(scrape("B0UNKNOWN1").await.unwrap().not_found());
}

#[tokio::test]
async fn only_a_found_author_stands_in_for_a_refused_page() {
    let site = Site::start(|hit| match hit.path.starts_with("/www.") {
        true => Reply::status(503),
        false => shop::reply(hit),
    });
    let client = client(site.url()).await.with_source(Source::PageThenCatalog);
    let found = AudibleAuthor::scrape(&client, shop::AUTHOR.parse().unwrap()).await.unwrap();
    assert_fields(&json(&found), json!({"name": "Ada Marsh", "source": "catalog"}));
    let unknown = AudibleAuthor::scrape(&client, "B0UNKNOWN1".parse().unwrap()).await;
    assert_eq!(unknown.unwrap_err().kind(), ErrorKind::Server);
    assert_eq!(site.count("/contributors/"), 2);
}

#[test]
fn a_banner_is_no_photo_and_a_book_lends_no_biography() {
    let page = format!(
        "{OWN_URL}<meta property=og:image content=https://m.media-amazon.com/images/G/01/Facebook_Placement_1.jpg>\
         <h1 class=bc-heading>Ada Marsh</h1><ul><li class=productListItem>\
         <h3><a href='/pd/Salt/B0SALTASH1?ref=a'>Salt</a></h3><div class=bc-expander-content>A book.</div></ul>"
    );
    assert_fields(
        &read(&author("B0AUTHOR01"), page).unwrap(),
        json!({
            "name": "Ada Marsh", "image_url": null, "description": null,
            "audiobooks": [{"name": "Salt", "url": "https://www.audible.com/pd/Salt/B0SALTASH1"}],
        }),
    );
}

#[test]
fn books_may_be_components_and_the_photo_a_silhouette() {
    let page = format!(
        "{OWN_URL}<h1 class=bc-heading>Ada Marsh</h1><img class=author-image-outline \
         src=https://m.media-amazon.com/images/G/01/a/author_WERSCB_placeholder_QS_2x.png>\
         <adbl-product-row><a href=/pd/B0SALTASH1><img></a><h3 slot=title>Salt</h3></adbl-product-row>"
    );
    let book = json!({"name": "Salt", "url": "https://www.audible.com/pd/B0SALTASH1"});
    let record = read(&author("B0AUTHOR01"), page).unwrap();
    assert_fields(&record, json!({"audiobooks": [book], "image_is_placeholder": true}));
}

#[test]
fn a_listing_without_a_name_is_an_unknown_author() {
    for page in [
        format!("{OWN_URL}<h1 class=bc-heading></h1><p>Showing titles in All Categories"),
        format!("{OWN_URL}<h1 class=bc-heading>Showing titles\n in All\n Categories</h1>"),
        "<link rel=canonical href=/search><h1>Titel in allen Kategorien</h1>".to_owned(),
        "<h2>Títulos en Todas las categorias</h2>".to_owned(),
        "<h1>Titres dans TOUTES LES\u{a0}CATEGORIES</h1>".to_owned(),
        "<h2>Todas as categori\u{301}as</h2>".to_owned(),
        "<h2>Showing titles in All Categories</h2>".to_owned(),
    ] {
        assert_eq!(read(&author("B0AUTHOR01"), &*page).unwrap()["not_found"], true, "{page}");
    }
}

#[test]
fn a_biography_without_a_name_is_a_parse_error() {
    let page = format!("{OWN_URL}<div class=bc-expander-content>She writes.</div>All Categories");
    assert_eq!(read(&author("B0AUTHOR01"), page).unwrap_err().kind(), ErrorKind::Parse);
}
