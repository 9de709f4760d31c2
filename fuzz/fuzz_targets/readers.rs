//! Any text as a page, a script, a price and a date, for every kind of source and for `try --find`.
#![no_main]

use std::sync::LazyLock;

use scraped::extract::internal::{explain, find};
use scraped::extract::{FileModel, ModelFiles, Money};
use scraped::{Page, Url};

const URL: &str = "https://books.example/";
/// Every field is lenient, so that none keeps the next from being read.
const MODEL: &str = r#"
    [book.fields]
    label = { label = "a", list = true, lenient = true }
    link = { label = "b", type = "url", optional = true, lenient = true }
    json = { json = "$..[?@.a > 1].*", list = true, lenient = true }
    rows = { json = "$.*", list = true, lenient = true, fields.a = { json = "$..a", type = "money" } }
    money = { from = [{ schema = "Product.offers" }, "p"], type = "money", list = true, lenient = true }
    date = { css = "p", type = "date", list = true, lenient = true }
    time = { css = "p", type = "datetime", format = "%d/%m/%Y %H:%M", list = true, lenient = true }
    length = { css = "p", type = "duration", list = true, lenient = true }
"#;

static BOOK: LazyLock<FileModel> =
    LazyLock::new(|| ModelFiles::new().text("fuzz.toml", MODEL).load().unwrap().remove(0));

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(price) = text.parse::<Money>() {
        let json = serde_json::to_string(&price).unwrap();
        assert_eq!(serde_json::from_str::<Money>(&json).unwrap(), price);
    }
    let item = BOOK.item(URL).unwrap();
    for body in [text.to_owned(), format!("<p>{text}"), format!("<script>s = {text}</script>")] {
        let page = Page::new(Url::parse(URL).unwrap(), body);
        let reports = explain(BOOK.plan(), &page);
        if let (Ok(data), Ok(reports)) = (item.parse_html(&page), reports) {
            let data = data.to_value().unwrap();
            assert!(reports.iter().all(|report| report.value.as_ref() == data.get(&report.name)));
        }
        let _ = find(&page, "5");
    }
});
