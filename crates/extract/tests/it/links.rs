//! Following the links that derived models and model files declare, in the library.

use futures::StreamExt;
use scraped_extract::{DeclaredLinks, Extract, ModelFiles};
use scraped_model::{AnyStream, Client, Links, ScrapedModel, Url};
use scraped_testkit::site::{Reply, Site};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize, Extract)]
#[extract(model = Shelf, id = u32, url = "https://books.example/shelf/{id}")]
struct ShelfData {
    #[extract(css = ".book", attr = "href", follow = "book")]
    books: Vec<Url>,
    #[extract(css = ".next", follow = "shelf")]
    next: Option<String>,
}

const BOOK: &str = "[book]\nurl = 'https://books.example/book/{id}'\nfields.title = 'h1'";

/// Each shelf has two books, one of which the next shelf has too. There is no last shelf.
async fn endless_shop() -> (Site, Client) {
    let site = Site::start(|hit| {
        let number: u32 = hit.path.rsplit('/').next().unwrap().parse().unwrap();
        let next = number + 1;
        Reply::html(format!(
            "<h1>Book {number}</h1><a class=book href=/book/{number}>A</a>\
             <a class=book href=/book/{next}>B</a><p class=next>{next}</p>"
        ))
    });
    let builder = Client::builder().cache("none").page_cache("none").rate(0.0);
    let client = builder.mirror(site.url()).build().await.unwrap();
    (site, client)
}

/// The path of each record's URL, or the error's message.
async fn paths(mut results: AnyStream) -> Vec<String> {
    let mut paths = Vec::new();
    while let Some(result) = results.next().await {
        paths.push(result.map_or_else(|error| error.to_string(), |it| it.url.path().to_owned()));
    }
    paths
}

#[tokio::test]
async fn a_derived_model_leads_to_itself_and_to_a_file_s_model() {
    let (site, client) = endless_shop().await;
    let files = ModelFiles::new().text("book.toml", BOOK).load().unwrap();
    let links = Links::new().derived_model::<Shelf>().file_models(&files).max_depth(2);
    let mut paths = paths(Shelf::scrape_stream(&client, [0]).follow(links).unwrap()).await;
    paths.sort();
    assert_eq!(paths, ["/book/0", "/book/1", "/book/2", "/shelf/0", "/shelf/1", "/shelf/2"]);
    assert_eq!(site.hits().len(), 6);
}

#[tokio::test]
async fn a_link_to_a_model_that_was_not_added_is_refused() {
    let (_site, client) = endless_shop().await;
    let followed = Shelf::scrape_stream(&client, [0]).follow(Links::new().derived_model::<Shelf>());
    assert!(followed.unwrap_err().to_string().contains("the unknown model book"));
}

#[tokio::test]
async fn a_listing_that_never_ends_stops_with_an_error() {
    let (_site, client) = endless_shop().await;
    let links = Links::new().model::<Shelf>("shelf").link("shelf", "next", "shelf");
    let paths = paths(Shelf::scrape_stream(&client, [0]).follow(links).unwrap()).await;
    assert_eq!(paths[10_000], "/shelf/10000");
    assert!(paths[10_001].contains("a listing that never ends"), "{}", paths[10_001]);
    assert_eq!(paths.len(), 10_002);
}
