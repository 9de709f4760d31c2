//! The catalog, on a loopback server.

use std::collections::HashMap;

use futures::{StreamExt, TryStreamExt};
use scraped_audible::{
    AudibleProduct, CatalogOptions, ProductInput, Search, Similarity, SortOrder,
};
use scraped_model::{Client, Error, ErrorKind, Record, ScrapedModel, Source};
use scraped_testkit::shop;
use scraped_testkit::site::{Hit, Reply, Site};
use serde_json::{Value, json};

use crate::{assert_fields, builder, client, json};

fn logbooks(count: usize) -> Vec<ProductInput> {
    (0..count).map(|number| format!("B0L{number:07}").parse().unwrap()).collect()
}

fn query(hit: &Hit) -> HashMap<String, String> {
    url::form_urlencoded::parse(hit.query.as_bytes()).into_owned().collect()
}

fn reply(body: Value) -> Reply {
    Reply::bytes("application/json", body.to_string())
}

fn titles(records: &[Record<AudibleProduct>]) -> Vec<&str> {
    records.iter().map(|record| &*record.data.as_ref().unwrap().title).collect()
}

async fn found(client: &Client, search: Search) -> Result<Vec<Record<AudibleProduct>>, Error> {
    search.stream(client).try_collect().await
}

#[tokio::test]
async fn a_hundred_and_twenty_ids_cost_three_requests_once() {
    let site = shop::start();
    let client = client(site.url()).await.with_source(Source::Catalog);
    for _ in 0..2 {
        let results = AudibleProduct::scrape_many(&client, logbooks(120)).await;
        let records: Vec<_> = results.into_iter().map(Result::unwrap).collect();
        let expected: Vec<_> = (0..120).map(|number| format!("Logbook {number:07}")).collect();
        assert_eq!(titles(&records), expected);
        assert_eq!(site.hits().len(), 3);
    }
}

#[tokio::test]
async fn the_catalog_and_the_page_agree_but_are_cached_apart() {
    let site = shop::start();
    let pages = client(site.url()).await;
    let input = shop::PRODUCTS[0].parse().unwrap();
    let catalog = pages.with_source(Source::Catalog);
    let from_catalog = json(&AudibleProduct::scrape(&catalog, input).await.unwrap());
    let from_page = json(&AudibleProduct::scrape(&pages, input).await.unwrap());
    assert_fields(
        &from_catalog,
        json!({"source": "catalog", "seo": null, "available_regions": null}),
    );
    assert_fields(&from_page, json!({"source": "page", "cache_hit": false}));
    let shared = "url title narrators all_series released_on rating num_ratings length_minutes \
                  publisher publisher_summary language format abridged price image_url sku copyright";
    for field in shared.split(' ') {
        assert!(!from_page[field].is_null(), "{field}");
        assert_eq!(from_catalog[field], from_page[field], "{field}");
    }
}

async fn with_options(site: &Site, options: CatalogOptions) -> Result<Value, Error> {
    let client = builder(site.url()).model_setting(options).build().await.unwrap();
    let input = shop::PRODUCTS[0].parse().unwrap();
    Ok(json(&AudibleProduct::scrape(&client.with_source(Source::Catalog), input).await?))
}

#[tokio::test]
async fn the_default_groups_fill_every_field_that_the_catalog_has() {
    let record = with_options(&shop::start(), CatalogOptions::default()).await.unwrap();
    let empty = record.as_object().unwrap().iter().filter(|(_, value)| value.is_null());
    let empty: Vec<_> =
        empty.map(|(field, _)| field).filter(|it| !it.starts_with("image_")).collect();
    assert_eq!(empty, ["subtitle", "available_regions", "seo"]);
    assert_fields(
        &record,
        json!({
            "list_price": {"amount": "29.95", "currency": "USD"},
            "sample_url": "https://samples.audible.com/B0SALTASH1.mp3",
            "tags": [
                {"name": "Fantasy", "url": "https://www.audible.com/cat/1001"},
                {"name": "Sea", "url": null},
            ],
            "spotlight_tags": [
                {"name": "Wistful", "type": "mood", "id": null},
                {"name": "Ferries", "type": "theme", "id": null},
            ],
        }),
    );
}

#[tokio::test]
async fn response_groups_and_image_sizes_are_settings() {
    let site = shop::start();
    let options = CatalogOptions::default().response_groups(["media"]).image_sizes([1024, 300]);
    assert_fields(
        &with_options(&site, options.clone()).await.unwrap(),
        json!({
            "title": "Salt and Ash", "price": null, "all_series": null,
            "image_url": "https://m.media-amazon.com/images/I/B0SALTASH1._SL1024_.png",
        }),
    );
    let client = builder(site.url()).model_setting(options.clone()).build().await.unwrap();
    let record = json(&found(&client, Search::new().words("salt")).await.unwrap()[0]);
    assert!(record["price"].is_null() && record["image_url"].as_str().unwrap().contains("1024"));
    let error = with_options(&site, options.response_groups(["prices"])).await.unwrap_err();
    assert_eq!(error.response_code(), Some(400));
}

#[tokio::test]
async fn each_product_of_a_reply_has_its_own_outcome() {
    let site = Site::start(|hit| match hit.nth {
        0 => reply(json!({"products": [
            7, {"asin": "B0L0000003", "title": {"odd": true}}, {"asin": "B0L0000002"},
            {"asin": "B0L0000000", "title": "Zero", "authors": 5.5, "rating": "high", "new": []},
        ]})),
        _ => shop::reply(hit),
    });
    let client = client(site.url()).await.with_source(Source::Catalog);
    let results = AudibleProduct::scrape_many(&client, logbooks(4)).await;
    let record = |index: usize| json(results[index].as_ref().unwrap());
    assert_fields(&record(0), json!({"title": "Zero", "rating": null, "authors": null}));
    assert_eq!(record(1)["title"], "Logbook 0000001");
    assert_eq!(record(2)["not_found"], true);
    assert_eq!(results[3].as_ref().unwrap_err().kind(), ErrorKind::Parse);
    assert_eq!(query(&site.hits()[1])["asins"], "B0L0000001");
}

#[tokio::test]
async fn a_blocked_page_comes_from_the_catalog_on_request() {
    let site = shop::start();
    let (client, input) = (client(site.url()).await, shop::BLOCKED.parse().unwrap());
    let record = AudibleProduct::scrape(&client.with_source(Source::PageThenCatalog), input).await;
    assert_fields(
        &json(&record.unwrap()),
        json!({"title": "The Locked Gate", "source": "catalog"}),
    );
}

#[tokio::test]
async fn search_terms_reach_the_server_as_typed() {
    let site = shop::start();
    let words = "salt & ash #2 \"x\" 100% a+b=c 潮の本";
    let search =
        Search::new().words(words).title("t?").author("O'Marsh").narrator("n").publisher("p");
    let search = search.marketplace("co.jp".parse().unwrap()).sort("newest".parse().unwrap());
    assert!(found(&client(site.url()).await, search).await.unwrap().is_empty());
    let [hit] = &site.hits()[..] else { panic!("one request") };
    assert_eq!(hit.path, "/api.audible.co.jp/1.0/catalog/products");
    let sent = query(hit);
    let fields = ["keywords", "title", "author", "narrator", "publisher", "products_sort_by"];
    assert_eq!(fields.map(|it| &*sent[it]), [words, "t?", "O'Marsh", "n", "p", "-ReleaseDate"]);
}

#[tokio::test]
async fn search_pages_up_to_the_limit_or_the_end_and_is_cached() {
    let site = shop::start();
    let client = client(site.url()).await;
    let search = Search::new().words("logbook");
    assert_eq!(search.stream(&client).take(50).count().await, 50);
    assert_eq!(site.hits().len(), 1);
    assert_eq!(found(&client, search.clone().limit(60)).await.unwrap().len(), 60);
    assert_eq!(site.hits().len(), 2);
    let all = found(&client, search.clone()).await.unwrap();
    assert_eq!((all.len(), site.hits().len()), (120, 3));
    assert!(all[0].cache_hit && !all[119].cache_hit);
    assert!(found(&client, search.limit(0)).await.unwrap().is_empty());
}

#[tokio::test]
async fn search_stops_at_a_repeated_page() {
    let site = Site::start(|hit| {
        let product = json!({"asin": format!("B0L000000{}", hit.nth.min(1)), "title": "Again"});
        reply(json!({"products": [product, {"asin": "B0UNKNOWN1"}], "total_results": 4000}))
    });
    let records = found(&client(site.url()).await, Search::new().words("a")).await.unwrap();
    assert_eq!((records.len(), site.hits().len()), (2, 3));
}

#[tokio::test]
async fn a_failed_search_is_an_error_and_is_not_remembered() {
    let site = Site::start(|hit| match hit.nth {
        0 => Reply::html("<form action=/errors/validateCaptcha></form>"),
        1 => reply(json!({"message": "Invalid response group"})),
        _ => shop::reply(hit),
    });
    let (client, search) = (client(site.url()).await, Search::new().words("lantern"));
    assert_eq!(found(&client, search.clone()).await.unwrap_err().kind(), ErrorKind::Blocked);
    let error = found(&client, search.clone()).await.unwrap_err();
    assert!(error.to_string().contains("Invalid response group"), "{error}");
    assert_eq!(titles(&found(&client, search).await.unwrap()), ["A Lantern for the Ferry"]);
    let blank = found(&client, Search::new().words(" ")).await;
    assert_eq!(blank.unwrap_err().kind(), ErrorKind::InvalidInput);
    assert!("loudest".parse::<SortOrder>().unwrap_err().to_string().contains("newest"));
}

#[tokio::test]
async fn similar_titles_by_each_kind() {
    let site = shop::start();
    let client = client(site.url()).await;
    for name in Similarity::NAMES {
        let input = shop::PRODUCTS[0].parse().unwrap();
        let records = AudibleProduct::similar(&client, input, name.parse().unwrap()).await.unwrap();
        assert_eq!(titles(&records), ["The Drowned Bell", "A Lantern for the Ferry"]);
    }
    let sent: Vec<_> =
        site.hits().iter().map(|hit| query(hit)["similarity_type"].clone()).collect();
    let kinds =
        "RawSimilarities InTheSameSeries NextInSameSeries ByTheSameAuthor ByTheSameNarrator";
    assert_eq!(sent.join(" "), kinds);
}

#[tokio::test]
async fn a_series_by_its_own_id_or_a_books() {
    let site = shop::start();
    let client = client(site.url()).await;
    for id in [shop::SERIES, shop::PRODUCTS[1]] {
        let books = AudibleProduct::series(&client, id.parse().unwrap()).await.unwrap();
        let books: Vec<_> = books.into_iter().map(Result::unwrap).collect();
        assert_eq!(titles(&books), ["Salt and Ash", "The Drowned Bell"]);
    }
    for (id, reason) in
        [(shop::PRODUCTS[2], "neither a series"), ("B0UNKNOWN1", "not in the catalog")]
    {
        let error = AudibleProduct::series(&client, id.parse().unwrap()).await.unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
}

#[tokio::test]
async fn a_challenge_from_the_catalog_is_a_refusal() {
    let challenge = r#"<html><head><meta http-equiv="refresh" content="5; URL='/1.0?bm-verify=AAQ'">
        </head><body><script>fetch("/_sec/verify?provider=interstitial")</script></body></html>"#;
    let site = Site::start(move |_| Reply::html(challenge));
    let client = client(site.url()).await.with_source(Source::Catalog);
    let error = AudibleProduct::scrape(&client, "B0SALTASH1".parse().unwrap()).await.unwrap_err();
    assert!(error.is_refusal(), "{error}");
}
