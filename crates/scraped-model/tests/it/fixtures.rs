use std::fs;
use std::path::Path;

use scraped_model::{ErrorKind, ScrapedModel, fixture};
use scraped_testkit::site::{Reply, Site};

use crate::support::{Book, BookId, Parser, quick};

fn site() -> Site {
    Site::start(|hit| match &*hit.path {
        "/books.example/book/1" => {
            let page = Reply::bytes("text/html; charset=koi8-r", &b"<h1>\xd3\xcf\xcc\xd8</h1>"[..]);
            page.header("set-cookie", "session=s3cret")
        }
        "/books.example/book/2" => Reply::html("<form id=captcha>"),
        _ => Reply::status(404),
    })
}

fn failure<M: ScrapedModel<Input = u32, Identity = BookId>>(folder: &Path) -> String {
    let panic = std::panic::catch_unwind(|| fixture::assert_all::<M>(folder)).unwrap_err();
    *panic.downcast().unwrap()
}

#[tokio::test]
async fn a_fixture_fails_with_the_fields_that_differ_until_it_is_updated() {
    let (site, folder) = (site(), tempfile::tempdir().unwrap());
    let client = quick().mirror(site.url()).build().await.unwrap();
    Book::scrape(&client, 1).await.unwrap();
    let path = fixture::save::<Book>(&client, 1, &folder).await.unwrap();
    fixture::save::<Book>(&client, 404, &folder).await.unwrap();
    assert_eq!((path.file_name().unwrap(), site.hits().len()), ("book_1".as_ref(), 2));
    assert!(!fs::read_to_string(path.join("response.json")).unwrap().contains("s3cret"));
    drop(site);

    fixture::assert_all::<Book>(&folder);
    let report = failure::<Parser<2>>(folder.path());
    assert!(report.contains("book_1:\n  title: expected \"соль\", found \"СОЛЬ\"\n"), "{report}");
    assert!(!report.contains("narrator") && !report.contains("book_404"), "{report}");

    let updated = fixture::update::<Parser<2>>(&folder).unwrap();
    let counts: Vec<_> = updated.into_iter().map(|it| it.changes.unwrap().len()).collect();
    assert_eq!(counts, [1, 0]);
    fixture::assert_all::<Parser<2>>(&folder);

    fs::write(path.join("page.html"), "<h2>Salt</h2>").unwrap();
    assert!(fixture::update::<Book>(&folder).unwrap()[0].changes.is_err());
    assert!(failure::<Book>(folder.path()).contains("no title can be read"));
    assert!(fs::read_to_string(path.join("expected.json")).unwrap().contains("СОЛЬ"));
}

#[test]
fn a_missing_empty_or_incomplete_folder_fails() {
    let folder = tempfile::tempdir().unwrap();
    assert!(failure::<Book>(&folder.path().join("typo")).contains("no fixtures in"));
    fs::write(folder.path().join(".gitkeep"), "").unwrap();
    assert!(failure::<Book>(folder.path()).contains("no fixtures in"));
    fs::create_dir(folder.path().join("book_1")).unwrap();
    assert!(failure::<Book>(folder.path()).contains("expected.json"));
}

#[tokio::test]
async fn a_block_page_is_not_saved_and_offline_nothing_is_fetched() {
    let (site, folder) = (site(), tempfile::tempdir().unwrap());
    let client = quick().mirror(site.url()).build().await.unwrap();
    let blocked = fixture::save::<Book>(&client, 2, &folder).await.unwrap_err();
    let offline = fixture::save::<Book>(&client.with_offline(true), 1, &folder).await.unwrap_err();
    assert_eq!((blocked.kind(), offline.kind()), (ErrorKind::Blocked, ErrorKind::NotCached));
    assert_eq!((site.hits().len(), folder.path().read_dir().unwrap().count()), (1, 0));
}
