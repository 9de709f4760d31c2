use futures::TryStreamExt;
use scraped_audible::{AudibleProduct, CategoryTree, Search};
use scraped_model::{Error, ScrapedModel, Source};
use scraped_testkit::site::{Reply, Site};
use scraped_testkit::{shared, shop};
use serde_json::{Value, json};

use crate::{assert_fields, client, json};

fn saved(name: &str) -> Reply {
    Reply::bytes("application/json", shared::read(&format!("catalog/{name}.json")))
}

async fn product(name: &'static str, asin: &str) -> Result<Value, Error> {
    let site = Site::start(move |_| saved(name));
    let client = client(site.url()).await.with_source(Source::Catalog);
    Ok(json(&AudibleProduct::scrape(&client, asin.parse().unwrap()).await?))
}

async fn search(name: &'static str, tld: &str) -> Vec<Value> {
    let site = Site::start(move |_| saved(name));
    let search = Search::new().words("any").marketplace(tld.parse().unwrap());
    let results = search.stream(&client(site.url()).await);
    results.map_ok(|record| json(&record)).try_collect().await.unwrap()
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn a_product() {
    let record = product("product-com", "1705047572").await.unwrap();
    assert_fields(&record["authors"][0], json!({"name": "J. R. R. Tolkien", "id": "B000ARC6KA"}));
    assert_eq!(record["categories"][1]["name"], "Classics");
    assert_eq!(record["tags"].as_array().unwrap().len(), 6);
    assert!(record["publisher_summary"].as_str().unwrap().starts_with("This brand-new unabridged"));
    assert_fields(
        &record,
        json!({
            "title": "The Fellowship of the Ring", "subtitle": "Lord of the Rings, Book 1",
            "released_on": "2021-09-16", "length_minutes": 1358, "num_ratings": 25341,
            "rating": 4.923878299988162, "language": "English", "abridged": false, "seo": null,
            "image_url": "https://m.media-amazon.com/images/I/81Yraj9IJDL._SL1000_.jpg",
        }),
    );
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn a_product_in_two_series() {
    let record = product("product-com-two-series", "B017V4IM1G").await.unwrap();
    assert_eq!(record["series"]["name"], "Harry Potter");
    assert_fields(
        &record["all_series"][1],
        json!({"name": "Wizarding World Collection", "position": "1"}),
    );
    assert_eq!(record["copyright"], "©1997 J.K. Rowling (P)1999 Pottermore Limited");
}

#[test]
#[ignore = "needs ../shared"]
fn a_product_without_a_title_is_unknown_and_the_year_2200_is_no_date() {
    let item = crate::product("B0182NWM9I");
    let parse = |product: &Value| {
        let part = scraped_model::Page::new(item.url(), product.to_string());
        AudibleProduct::catalog().unwrap().parse(&item, &part)
    };
    let product_of =
        |name| serde_json::from_slice::<Value>(&shared::read(name)).unwrap()["product"].take();
    assert_eq!(parse(&product_of("catalog/product-unknown.json")).unwrap(), None);
    let mut undated = product_of("catalog/series-com.json");
    assert!(parse(&undated).unwrap_err().to_string().contains("a series, not a product"));
    undated["content_delivery_type"] = json!("SinglePartBook");
    let data = parse(&undated).unwrap().unwrap();
    assert_eq!((data.release_date, data.released_on, data.copyright), (None, None, None));
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn a_search_with_podcasts() {
    let records = search("search-com-with-podcasts", "com").await;
    assert_eq!(records.len(), 15);
    assert_eq!(records.iter().filter(|record| record["is_podcast"] == true).count(), 2);
    assert_fields(
        &records[1],
        json!({
            "asin": "B08JJSB33N", "title": "Lore", "is_audiobook": false, "is_audible_original": false,
            "length_minutes": null, "authors": null, "num_ratings": 119,
        }),
    );
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn a_german_search_with_a_pre_order() {
    let records = search("search-de", "de").await;
    assert_eq!(records.len(), 5);
    assert_fields(
        &records[0],
        json!({
            "title": "Harry Potter und die Heiligtümer des Todes - Gesprochen von Rufus Beck",
            "url": "https://www.audible.de/pd/B01M0PQ903", "language": "German", "length_minutes": 1539,
        }),
    );
    let summary = records[0]["publisher_summary"].as_str().unwrap();
    assert!(summary.starts_with("Rufus Beck liest Band 7 von Harry Potter.\n\nAn eine Rückkehr"));
    assert_fields(
        &records[4],
        json!({"rating": null, "num_ratings": null, "length_minutes": null}),
    );
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn a_delisted_product_is_not_found() {
    let site =
        Site::start(|_| Reply::html(shared::read("cases/catalog/delisted-com-B089T8FSK6.json")));
    let client = client(site.url()).await.with_source(Source::Catalog);
    assert!(
        AudibleProduct::scrape(&client, "B089T8FSK6".parse().unwrap()).await.unwrap().not_found()
    );
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn the_categories() {
    let site =
        Site::start(|_| Reply::html(shared::read("cases/catalog/categories-com-two-levels.json")));
    let genres = CategoryTree::fetch(&client(site.url()).await, Default::default()).await.unwrap();
    let (fiction, first) = (&genres[1], &genres[1].children[0]);
    assert_eq!(
        (genres.len(), &*fiction.name, fiction.children.len()),
        (4, "Literature & Fiction", 18)
    );
    assert_eq!((&*first.id, &*first.name), ("18574427011", "Action & Adventure"));
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn a_series_in_order() {
    let site = Site::start(|hit| {
        if hit.path.ends_with("B0182NWM9I") { saved("series-com") } else { shop::reply(hit) }
    });
    let books =
        AudibleProduct::series(&client(site.url()).await, "B0182NWM9I".parse().unwrap()).await;
    let ids: Vec<_> =
        books.unwrap().into_iter().map(|book| book.unwrap().identity.asin.to_string()).collect();
    assert_eq!(
        (&*ids[0], &*ids[1], &**ids.last().unwrap()),
        ("B017V4IM1G", "B017V4IWVG", "B017WJ5ZK6")
    );
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn the_fields_that_the_sources_share_are_equal() {
    let reply = shared::read("cases/catalog/product-com-B08G9PRS1K.json");
    let site = Site::start(move |_| Reply::bytes("application/json", reply.clone()));
    let client = client(site.url()).await.with_source(Source::Catalog);
    let listed =
        json(&AudibleProduct::scrape(&client, "B08G9PRS1K".parse().unwrap()).await.unwrap());
    let page = shared::read("pages/product-com-B08G9PRS1K.html");
    let shown = crate::read(&crate::product("B08G9PRS1K"), page).unwrap();
    for field in AudibleProduct::catalog().unwrap().shared_fields() {
        assert!(!shown[field].is_null() && shown[field] == listed[field], "{field}");
    }
}
