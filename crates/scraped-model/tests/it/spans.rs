//! What `tracing` sees of a scrape.

use std::sync::{Arc, Mutex};

use scraped_model::{ScrapedModel, WebPage};
use tracing::span::{Attributes, Id};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::Registry;

use crate::support::*;

/// Each span of the pipeline, as `parent/name fields`.
#[derive(Clone, Default)]
struct Spans(Arc<Mutex<Vec<String>>>);

impl Layer<Registry> for Spans {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, Registry>) {
        if attributes.metadata().target().starts_with("scraped_model") {
            let path: Vec<_> =
                context.span_scope(id).unwrap().from_root().map(|it| it.name()).collect();
            let mut line = path.join("/");
            attributes.record(&mut |name: &tracing::field::Field, value: &dyn std::fmt::Debug| {
                line += &format!(" {name}={value:?}");
            });
            self.0.lock().unwrap().push(line);
        }
    }
}

impl Spans {
    fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

#[tokio::test]
async fn each_item_has_a_span_with_a_child_for_each_step() {
    let (shop, spans) = (Shop::new(book), Spans::default());
    // With one subscriber, a thread that has none would disable a span for all by reaching it first.
    let _second = tracing::Dispatch::new(Registry::default());
    let _guard = tracing::subscriber::set_default(Registry::default().with(spans.clone()));
    let client = shop.client().await;
    let steps = [
        r#"item/lookup cache="pages""#,
        "item/fetch",
        "item/parse",
        r#"item/save cache="pages""#,
        r#"item/save cache="records""#,
    ];

    Book::scrape(&client, 1).await.unwrap();
    let start = [r#"item model="book" key="book_1""#, r#"item/lookup cache="records" keys=1"#];
    assert_eq!(spans.take(), [&start[..], &steps].concat());

    Book::scrape_many(&client, [1, 2]).await;
    let start = [
        r#"lookup cache="records" keys=2"#,
        r#"item model="book" key="book_1""#,
        r#"item model="book" key="book_2""#,
    ];
    assert_eq!(spans.take(), [&start[..], &steps].concat());

    let with_password = "https://me:hunter2@books.example/book/3".parse().unwrap();
    WebPage::scrape(&client, with_password).await.unwrap();
    let item = spans.take().remove(0);
    assert!(item.contains("books.example/book/3") && !item.contains("hunter2"), "{item}");
}
