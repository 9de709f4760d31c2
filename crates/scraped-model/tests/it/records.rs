//! A record as JSON, whatever the shape of its model.

use std::fmt::Debug;
use std::marker::PhantomData;

use scraped_model::{Client, Error, ErrorKind, Page, ParseError, Record, ScrapedModel, Url};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::support::*;

/// A model with a bare identity, whose page is its data as JSON.
struct Shape<D>(PhantomData<D>);

impl<D: Serialize + DeserializeOwned + Clone + Debug + Send + Sync + 'static> ScrapedModel
    for Shape<D>
{
    type Input = ();
    type Identity = u32;
    type Data = D;

    fn from_input((): ()) -> Self {
        Self(PhantomData)
    }
    fn identity(&self) -> u32 {
        7
    }
    fn cache_key(&self) -> String {
        "shape".into()
    }
    fn url(&self) -> Url {
        "https://shapes.example/7".parse().unwrap()
    }
    fn parse_html(&self, page: &Page) -> Result<D, ParseError> {
        Ok(serde_json::from_str(page.html())?)
    }
}

/// The record's JSON, once it has been shown to survive the cache and `from_json`.
async fn round_trip<D>(data: D) -> Value
where
    D: Serialize + DeserializeOwned + Clone + Debug + PartialEq + Send + Sync + 'static,
{
    let record = Record::new(&Shape::from_input(()), Some(data));
    let client = Client::builder().cache("memory:").build().await.unwrap();
    Shape::save_cache(&client, (), &record).await.unwrap();
    assert_eq!(Shape::<D>::load_cache(&client, ()).await.unwrap().unwrap().data, record.data);
    let read = Record::<Shape<D>>::from_json(&record.to_json_pretty().unwrap()).unwrap();
    assert_eq!((read.identity, &read.url, &read.data), (7, &record.url, &record.data));
    serde_json::to_value(record).unwrap()
}

#[tokio::test]
async fn a_record_is_one_flat_object() {
    let shop = Shop::new(book);
    let record = Book::scrape(&shop.client().await, 1).await.unwrap();
    let expected = format!(
        r#"{{"number":1,"url":"https://books.example/book/1","cache_hit":false,"title":"Book 1, printing 1","narrator":"Ines Varga","cover":null,"image_s3_key":null,"image_is_placeholder":null,"response_code":200,"cached_at":"{:.6}"}}"#,
        record.cached_at
    );
    assert_eq!(record.to_json().unwrap(), expected);
    assert_eq!(Record::<Book>::from_json(&expected).unwrap().to_json().unwrap(), expected);

    let gone = Record::new(&Book::from_input(1), None).to_json().unwrap();
    assert!(gone.contains(r#""cache_hit":false,"not_found":true,"response_code":404"#), "{gone}");
    assert!(Record::<Book>::from_json(&gone).unwrap().not_found());
    assert_eq!(kind(Record::<Book>::from_json(r#"{"number": 1}"#)), ErrorKind::InvalidInput);
}

#[tokio::test]
async fn data_of_any_shape_survives() {
    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Strict {
        name: String,
    }
    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
    enum Either {
        Wrapped(Wrapped),
        Nothing,
    }
    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
    struct Wrapped(Sparse);
    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
    struct Sparse {
        data: u32,
        #[serde(skip_serializing_if = "Option::is_none")]
        url: Option<String>,
    }
    let wrapped = Wrapped(Sparse { data: 1, url: None });
    assert_eq!(round_trip(wrapped.clone()).await["data"], 1);
    assert_eq!(round_trip(Either::Wrapped(wrapped)).await["Wrapped"]["data"], 1);
    assert_eq!(round_trip(Either::Nothing).await["data"], "Nothing");
    assert_eq!(round_trip(json!({"data": 1})).await["data"]["data"], 1);
    assert_eq!(round_trip(json!({"id": 7})).await["data_id"], 7);
    assert_eq!(round_trip(vec![1, 2]).await["data"], json!([1, 2]));
    assert_eq!(round_trip("é 日本 😀 \"\\".to_owned()).await["data"], "é 日本 😀 \"\\");
    assert_eq!(round_trip(Strict { name: "a".into() }).await["name"], "a");
    assert_eq!(round_trip(json!({"a": 1, "data": [2]})).await["a"], 1);
    assert_eq!(round_trip(json!([1, {"a": 2}])).await["data"][0], 1);
    assert_eq!(round_trip(Some(Strict { name: "a".into() })).await["name"], "a");
    assert_eq!(round_trip(None::<Strict>).await["data"], Value::Null);
}

#[tokio::test]
async fn a_field_whose_name_is_taken_is_moved_aside() {
    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
    struct Clashing {
        id: u32,
        url: String,
        stale: bool,
        cached_at: u32,
    }
    let json =
        round_trip(Clashing { id: 7, url: "theirs".into(), stale: true, cached_at: 1 }).await;
    assert_eq!((&json["id"], &json["data_id"]), (&json!(7), &Value::Null));
    assert_eq!(
        (&json["url"], &json["data_url"]),
        (&json!("https://shapes.example/7"), &json!("theirs"))
    );
    assert_eq!((&json["stale"], &json["data_stale"]), (&Value::Null, &json!(true)));
    assert_eq!(
        round_trip(Clashing { id: 8, url: String::new(), stale: false, cached_at: 1 }).await["data_id"],
        8
    );
}

#[tokio::test]
async fn an_error_is_a_line_too() {
    let shop = Shop::new(|_| captcha());
    let error = Book::scrape(&shop.client().await, 1).await.unwrap_err();
    let expected = json!({
        "number": 1, "url": "https://books.example/book/1",
        "error": {"kind": "blocked", "message": error.to_string()},
        "response_code": 200, "scrape_attempts": 1,
    });
    assert_eq!(serde_json::to_value(&error).unwrap(), expected);

    let error = Error::invalid_input("https://ann:hunter2@x.example/\u{1b}[2J", "no id").at_line(3);
    assert_eq!(error.to_string(), r#"line 3: "https://***@x.example/\u{1b}[2J": no id"#);
    assert_eq!(serde_json::to_value(&error).unwrap()["line"], 3);
}

#[test]
fn a_saved_page_is_judged_like_a_fetched_one() {
    let model = Book::from_input(1);
    let read = |html: &'static str| Record::from_page(&model, &Page::new(model.url(), html));
    assert_eq!(title(read("<h1>Saved</h1>")), "Saved");
    assert!(read("<main id=gone>").unwrap().not_found());
    assert_eq!(kind(read("<h1>Robot check</h1><form id=captcha>")), ErrorKind::Blocked);
    assert_eq!(kind(read("")), ErrorKind::Parse);
}

#[test]
fn the_schema_has_each_field_under_the_name_that_it_is_written_with() {
    #[derive(Debug, Clone, Serialize, Deserialize, schemars::JsonSchema)]
    struct Clashing {
        id: String,
        url: u8,
        stale: u8,
        cached_at: u8,
    }
    let data = Clashing { id: "other".into(), url: 1, stale: 2, cached_at: 3 };
    let record = serde_json::to_value(Record::new(&Shape::from_input(()), Some(data))).unwrap();
    let properties = &Record::<Shape<Clashing>>::schema()["properties"];
    for name in record.as_object().unwrap().keys() {
        assert!(properties.get(name).is_some(), "{name}");
    }
    let types = ["url", "data_url", "cached_at"].map(|name| &properties[name]["type"]);
    assert_eq!(types, ["string", "integer", "string"]);
}
