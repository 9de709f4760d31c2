//! A model's own keys, in a file and in the derive: its URLs, its pages and its stored records.

use std::fmt::Display;
use std::str::FromStr;
use std::time::Duration;

use scraped_extract::internal::ModelPlan;
use scraped_extract::{Extract, FileModel, ModelFiles, PageId, UntrustedInputs};
use scraped_model::{
    AnyItem, AnyModel, Client, Lifetime, ModelSettings, Record, ScrapedModel, Url, Verdict,
};
use scraped_testkit::site::{Reply, Site};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{load, page};

/// A model with one field, written both ways.
macro_rules! model {
    ($module:ident: $toml:literal, $($keys:tt)*) => {
        mod $module {
            use super::*;

            #[derive(Debug, Clone, Serialize, Deserialize, schemars::JsonSchema, Extract)]
            #[extract(model = Book, $($keys)*)]
            pub(super) struct BookData {
                #[extract(json = "$.title", css = "h1")]
                title: String,
            }

            pub(super) fn file() -> FileModel {
                load(concat!("[book]\n", $toml, "\nfields.title.from = [{ json = '$.title' }, 'h1']"))
            }
        }
    };
}

model!(slug: r#"url = "https://books.example/book/{number}"
    matches = ['/book/(?<number>\d+)', 'bk\.example/(?<number>\d+)']"#,
    url = "https://books.example/book/{number}",
    matches = [r"/book/(?<number>\d+)", r"bk\.example/(?<number>\d+)"]);
model!(pair: r#"url = "https://books.example/{shelf}/list?page={page}&all=1""#,
    url = "https://books.example/{shelf}/list?page={page}&all=1");
model!(host: r#"url = "https://{press}.books.example/""#, url = "https://{press}.books.example/");
model!(doi: r#"url = "https://books.example/doi/{doi*}""#, url = "https://books.example/doi/{doi*}");
model!(any: r#"hosts = ["books.example"]"#, hosts = "books.example");
model!(marked: r##"blocked = "#wall"
    not_found = [".gone", ".empty"]
    lifetime = "12h"
    wait_for = "h1"
    about = "Books""##,
    blocked = "#wall", not_found = [".gone", ".empty"], lifetime = "12h", wait_for = "h1", about = "Books");

/// The item of the derived model, and that of the file.
fn items<M>(file: &FileModel, input: &str) -> [Result<AnyItem, String>; 2]
where
    M: ScrapedModel<Input: FromStr<Err: Display> + From<M::Identity>>,
{
    let derived = input.parse().map(|id| AnyModel::of::<M>().typed_item::<M>(id));
    [
        derived.map_err(|error| error.to_string()),
        file.item(input).map_err(|error| error.to_string()),
    ]
}

#[track_caller]
fn accepts<M>(file: &FileModel, inputs: &[&str], identity: &Value, url: &str)
where
    M: ScrapedModel<Input: FromStr<Err: Display> + From<M::Identity>>,
{
    for item in inputs.iter().chain([&url]).flat_map(|input| items::<M>(file, input)) {
        let item = item.unwrap();
        assert_eq!(item.identity().to_value().unwrap(), *identity);
        assert_eq!(item.url().as_str(), url);
        assert_eq!(item.model().item(identity).unwrap().cache_key(), item.cache_key());
    }
}

#[track_caller]
fn refuses<M>(file: &FileModel, inputs: &[&str], hint: &str)
where
    M: ScrapedModel<Input: FromStr<Err: Display> + From<M::Identity>>,
{
    for item in inputs.iter().flat_map(|input| items::<M>(file, input)) {
        let error = item.unwrap_err();
        assert!(error.contains(hint), "{error}");
    }
}

#[test]
fn a_url_with_a_slug_is_its_ids() {
    let file = slug::file();
    let inputs = [
        "7",
        "7-salt-and-ash",
        "https://www.books.example/book/7.Salt_and_Ash?from=search",
        "http://m.books.example/de/book/7/reviews",
        "https://bk.example/7",
    ];
    accepts::<slug::Book>(&file, &inputs, &json!({"number": "7"}), "https://books.example/book/7");
    let shapes = r"expected https://books.example/book/{number}, or a URL that matches `/book/(?<";
    refuses::<slug::Book>(
        &file,
        &["https://other.example/book/7", "https://books.example/7"],
        shapes,
    );
    refuses::<slug::Book>(&file, &["10.1000/182"], "needs `{number*}`");
    refuses::<slug::Book>(&file, &["", ".."], "no URL has the number");
}

#[test]
fn a_url_can_have_two_names() {
    let file = pair::file();
    let inputs = ["https://books.example/sea%20tales/list?all=1&utm_source=x&page=2#top"];
    let identity = json!({"shelf": "sea tales", "page": "2"});
    let url = "https://books.example/sea%20tales/list?page=2&all=1";
    accepts::<pair::Book>(&file, &inputs, &identity, url);
    refuses::<pair::Book>(&file, &["2", "https://books.example/sea/list?page=2"], "{shelf}/list");
    let id: PageId<pair::Book> = url.parse().unwrap();
    assert_eq!((id.get("shelf"), id.to_string().as_str()), (Some("sea tales"), url));
}

#[test]
fn an_id_can_be_in_the_host_or_hold_a_slash() {
    let url = "https://salt.books.example/";
    accepts::<host::Book>(&host::file(), &["salt", "Salt"], &json!({"press": "salt"}), url);
    let url = "https://www.salt.books.example/";
    accepts::<host::Book>(&host::file(), &[], &json!({"press": "www.salt"}), url);
    refuses::<host::Book>(&host::file(), &["other.example/", "a@b"], "no URL has the press");
    let url = "https://books.example/doi/10.1000/a%3Fb";
    accepts::<doi::Book>(&doi::file(), &["10.1000/a?b"], &json!({"doi": "10.1000/a?b"}), url);
}

#[test]
fn without_a_template_any_url_on_the_hosts_is_the_identity() {
    let file = any::file();
    let url = "https://shop.books.example/a?b=c";
    accepts::<any::Book>(&file, &[], &json!({"url": url}), url);
    let others =
        ["7", "https://notbooks.example/", "ftp://books.example/", "https://a:b@books.example/"];
    refuses::<any::Book>(&file, &others, "expected a URL on books.example");
    assert!(file.as_any().item(&json!({"url": "https://other.example/"})).is_err());
}

#[test]
fn a_host_that_a_stranger_chose_is_untrusted() {
    let mut on_server = ModelSettings::default();
    on_server.insert(UntrustedInputs);
    let open = [
        items::<any::Book>(&any::file(), "https://books.example/"),
        items::<host::Book>(&host::file(), "a"),
    ];
    for item in open.into_iter().flatten().map(Result::unwrap) {
        assert!(item.request(&on_server).is_untrusted());
        assert!(!item.request(&ModelSettings::default()).is_untrusted());
    }
    assert!(!slug::file().item("7").unwrap().request(&on_server).is_untrusted());
}

#[test]
fn a_model_marks_its_pages_and_says_how_they_are_fetched() {
    const SHELL: &str = "<div id=app></div><script src=app.js></script>";
    let file = marked::file();
    for item in items::<marked::Book>(&file, "https://books.example/").map(Result::unwrap) {
        let verdict = |html: &str| item.recognise(&page(html));
        assert!(matches!(verdict("<h1>Wait</h1><form id=wall>"), Verdict::Blocked(_)));
        assert_eq!(verdict("<h1>Sorry</h1><p class=empty>"), Verdict::NotFound);
        assert_eq!(verdict("<h1>Salt</h1>"), Verdict::Page);
        assert_eq!(verdict(SHELL), Verdict::NeedsBrowser);
        assert_eq!(
            verdict(&format!("{SHELL}<script>s = {{title: 'Salt'}}</script>")),
            Verdict::Page
        );
        assert_eq!(item.model().lifetime(), Some(Lifetime::For(Duration::from_hours(12))));
        assert_eq!(item.request(&ModelSettings::default()).awaited().unwrap(), ["h1"]);
    }
    for plan in [file.plan(), ModelPlan::of::<marked::Book>().unwrap()] {
        assert_eq!(plan.about.as_deref(), Some("Books"));
    }
}

#[test]
fn both_have_the_same_schema() {
    assert_eq!(pair::file().schema().to_value(), Record::<pair::Book>::schema());
}

#[test]
fn links_are_kept_by_their_path_in_a_record() {
    #[derive(Debug, Clone, Serialize, Deserialize, Extract)]
    #[extract(model = Shelf)]
    struct ShelfData {
        #[extract(css = "li")]
        books: Vec<Entry>,
    }
    #[derive(Debug, Clone, Serialize, Deserialize, Extract)]
    struct Entry {
        #[extract(css = "a", attr = "href", follow = "book")]
        #[serde(rename = "link")]
        url: Url,
    }
    let shelf = "[shelf.fields.books]\ncss = 'li'\nfields.link = { css = 'a', follow = 'book' }";
    let files = ModelFiles::new().text("a", shelf).text("b", "[book.fields]\ntitle = 'h1'");
    for plan in [files.load().unwrap()[0].plan(), ModelPlan::of::<Shelf>().unwrap()] {
        assert_eq!(plan.links(), [("books.link".to_owned(), "book")]);
    }
}

#[test]
fn only_what_changes_records_changes_the_fingerprint() {
    let fingerprint = |keys: &str| load(&format!("[book]\n{keys}")).as_any().parser_fingerprint();
    let first = fingerprint("fields = { a = 'h1', b = 'p' }");
    assert_eq!(first, fingerprint("about = 'x'\n# note\n[book.fields]\na = \"h1\"\nb = 'p'"));
    for keys in
        ["fields = { a = 'h2', b = 'p' }", "fields = { b = 'p', a = 'h1' }", "fields.a = 'h1'"]
    {
        assert_ne!(first, fingerprint(keys), "{keys}");
    }
}

#[tokio::test]
async fn a_record_is_the_same_from_the_cache_whatever_its_fields_are_called() {
    let site = Site::start(|_| Reply::html("<main><h1>Salt</h1></main>"));
    let client = Client::builder().cache("memory:").mirror(site.url()).build().await.unwrap();
    for (fields, key, value) in [
        ("data = 'h1'\nother = 'h1'", "data", json!("Salt")),
        ("id = 'h1'\nurl = 'h1'", "data_id", json!("Salt")),
    ] {
        let model =
            load(&format!("[book]\nurl = 'https://books.example/{{id}}'\n[book.fields]\n{fields}"));
        assert!(model.schema().to_value()["properties"].get(key).is_some(), "{fields}");
        for _ in 0..2 {
            let record = json!(model.item("7").unwrap().scrape(&client).await.unwrap());
            assert_eq!((&record["id"], &record[key]), (&json!("7"), &value), "{record}");
        }
    }
    assert_eq!(site.hits().len(), 1);
}
