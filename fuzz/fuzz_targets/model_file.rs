//! Any text as a model file, and each model that loads on an id and a page.
#![no_main]

use scraped::Page;
use scraped::extract::ModelFiles;

const PAGE: &str = "<h1>Salt</h1><dl><dt>Price<dd>£5</dl><script>s = {a: [1, {b: 'c'}]}</script>";

libfuzzer_sys::fuzz_target!(|text: &str| {
    let models = match ModelFiles::new().text("fuzz.toml", text).load() {
        Ok(models) => models,
        Err(error) => {
            let lines = text.split('\n').count();
            assert!(error.position().is_none_or(|(line, _)| line <= lines), "{error}");
            return;
        }
    };
    for model in models {
        let _ = model.schema();
        for input in ["7", "a/b", "https://books.example/book/7-salt?page=2"] {
            let Ok(item) = model.item(input) else { continue };
            let again = model.as_any().item(&item.identity().to_value().unwrap()).unwrap();
            assert_eq!(again.url(), item.url());
            let page = Page::new(item.url(), PAGE);
            let _ = (item.recognise(&page), item.parse_html(&page));
        }
    }
});
