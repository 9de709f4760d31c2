//! The generated model, against a loopback site.

use scraped_extract::Extract;
use scraped_model::upkeep::Selection;
use scraped_model::{Client, ErrorKind, Page, ParseError, Record, ScrapedModel, Url, Verdict};
use scraped_testkit::site::{Reply, Site};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

/// One version of a program, which differs from the next in a nested struct alone.
macro_rules! version {
    ($version:ident: #[$attribute:meta] $name:ident: $type:ty) => {
        mod $version {
            use super::*;

            #[derive(Debug, Clone, Serialize, Deserialize, Extract)]
            #[extract(model = Book, id = u32, url = "https://books.example/b/{id}")]
            pub(super) struct BookData {
                #[extract(css = "main")]
                pub(super) main: Main,
            }

            #[derive(Debug, Clone, Serialize, Deserialize, Extract)]
            pub(super) struct Main {
                #[$attribute]
                pub(super) $name: $type,
            }
        }
    };
}

version!(first: #[extract(css = "h1")] title: String);
version!(same: #[extract(css = "h1",)] title: String);
version!(other_selector: #[extract(css = "h2")] title: String);
version!(other_name: #[extract(css = "h1")] name: String);
version!(other_type: #[extract(css = "h1")] title: Vec<String>);

struct World {
    site: Site,
    cache: TempDir,
}

impl World {
    fn new() -> Self {
        let site = Site::start(|_| Reply::html("<main><h1>Salt</h1><h2>Ash</h2></main>"));
        Self { site, cache: TempDir::new().unwrap() }
    }

    async fn client(&self) -> Client {
        let cache = self.cache.path().to_str().unwrap();
        Client::builder().cache(cache).mirror(self.site.url()).build().await.unwrap()
    }

    /// What a new process gets for book 7.
    async fn scrape<M: ScrapedModel<Input = u32>>(&self) -> M::Data {
        M::scrape(&self.client().await, 7).await.unwrap().data.unwrap()
    }
}

#[tokio::test]
async fn a_changed_struct_rebuilds_records_from_their_pages_in_both_directions() {
    let world = World::new();
    for _ in 0..2 {
        assert_eq!(world.scrape::<first::Book>().await.main.title, "Salt");
        assert_eq!(world.scrape::<other_selector::Book>().await.main.title, "Ash");
        assert_eq!(world.scrape::<other_name::Book>().await.main.name, "Salt");
        assert_eq!(world.scrape::<other_type::Book>().await.main.title, ["Salt"]);
    }
    assert_eq!(world.site.count("/b/7"), 1);
}

#[tokio::test]
async fn a_record_of_another_struct_is_not_served_even_without_its_page() {
    let world = World::new();
    let client = world.client().await;
    let data = first::BookData { main: first::Main { title: "Stored".into() } };
    first::Book::save_cache(&client, 7, &Record::new(&first::Book(7), Some(data))).await.unwrap();
    assert_eq!(world.scrape::<same::Book>().await.main.title, "Stored");

    assert!(other_selector::Book::load_cache(&client, 7).await.unwrap().is_none());
    let offline = other_selector::Book::scrape(&client.with_offline(true), 7).await;
    assert_eq!(offline.unwrap_err().kind(), ErrorKind::NotCached);
    assert_eq!(world.scrape::<other_selector::Book>().await.main.title, "Ash");
}

#[tokio::test]
async fn reparse_reports_what_a_changed_struct_changed() {
    let world = World::new();
    world.scrape::<first::Book>().await;
    let client = world.client().await;
    let upkeep = client.upkeep().model::<other_selector::Book>();
    let report = upkeep.reparse(&Selection::default()).await.unwrap();
    assert_eq!((report.changed, report.created), (1, 0));
    let stored = other_selector::Book::load_cache(&client, 7).await.unwrap().unwrap();
    assert_eq!(stored.data.unwrap().main.title, "Ash");
}

#[tokio::test]
async fn a_model_written_by_hand_can_use_the_fingerprint() {
    struct ByHand<T>(u32, std::marker::PhantomData<T>);

    impl<T> ScrapedModel for ByHand<T>
    where
        T: Extract + Serialize + serde::de::DeserializeOwned,
        T: Clone + std::fmt::Debug + Send + Sync + 'static,
    {
        type Input = u32;
        type Identity = u32;
        type Data = T;

        const PARSER_FINGERPRINT: Option<u64> = Some(T::FINGERPRINT);

        fn from_input(id: u32) -> Self {
            Self(id, std::marker::PhantomData)
        }
        fn identity(&self) -> u32 {
            self.0
        }
        fn cache_key(&self) -> String {
            format!("by_hand_{}", self.0)
        }
        fn url(&self) -> Url {
            first::Book(self.0).url()
        }
        fn parse_html(&self, page: &Page) -> Result<T, ParseError> {
            T::extract(page)
        }
    }

    let world = World::new();
    assert_eq!(world.scrape::<ByHand<first::Main>>().await.title, "Salt");
    assert_eq!(world.scrape::<ByHand<other_selector::Main>>().await.title, "Ash");
    assert_eq!(world.site.count("/b/7"), 1);
}

#[derive(Debug, Clone, Serialize, Deserialize, schemars::JsonSchema, Extract)]
#[extract(model = AuthorPage, id = String, url = "https://books.example/by/{id}")]
#[extract(recognise = recognise, version = 2)]
#[serde(rename_all = "camelCase")]
struct AuthorData {
    #[extract(css = "h1")]
    full_name: String,
    #[extract(css = "h2")]
    #[serde(rename = "titles")]
    books: Vec<String>,
    #[extract(css = "a", attr = "href")]
    home_page: Option<Url>,
}

fn recognise(page: &Page) -> Verdict {
    if page.url().path().ends_with("nobody") { Verdict::NotFound } else { Verdict::of(page) }
}

#[tokio::test]
async fn the_model_has_a_name_keys_and_usual_fields() {
    let world = World::new();
    let client = world.client().await;
    let record = AuthorPage::scrape(&client, "ida marsh/2".into()).await.unwrap();
    assert_eq!(world.site.count("/by/ida%20marsh%2F2"), 1);
    assert_eq!(AuthorPage::usual_fields(&record.data.unwrap()), ["fullName", "titles"]);
    assert_eq!(AuthorPage::name(), "author_page");
    for text in [&AuthorPage(record.identity).cache_key(), record.url.as_str()] {
        assert_eq!(AuthorPage::recover_input(text).as_deref(), Some("ida marsh/2"));
    }
    assert_eq!(Record::<AuthorPage>::schema()["properties"]["homePage"]["format"], "uri");
    assert!(AuthorPage::scrape(&client, "nobody".into()).await.unwrap().not_found());
}

#[tokio::test]
async fn an_id_that_would_name_another_page_is_an_error() {
    let world = World::new();
    for id in ["", ".", ".."] {
        let error = AuthorPage::scrape(&world.client().await, id.into()).await.unwrap_err();
        assert!(error.to_string().contains(&format!("no URL has the id {id:?}")), "{error}");
    }
    assert_eq!(world.site.count("/by/"), 3);
}
