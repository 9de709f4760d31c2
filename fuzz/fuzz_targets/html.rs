//! Any bytes as a page: charsets, the region scanner, the nesting check and what reads the tree.
#![no_main]

use std::sync::LazyLock;

use scraped::fetch::{Page, Regions, Verdict};

static REGIONS: LazyLock<Regions> = LazyLock::new(|| {
    let kept = Regions::new("h1, .a, [id^=b], ul:has(h1), div.a:has(i), td, script").unwrap();
    kept.except("nav, li:has(p)").unwrap().until("hr").unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    const MAX_DEPTH: usize = 12;
    let page = Page::new("https://shop.example/".parse().unwrap(), bytes.to_vec());
    let page = page.with_max_depth(MAX_DEPTH);
    for document in [page.document(), REGIONS.document(&page)] {
        match document {
            // Mending misnested tags moves elements that were already checked.
            Ok(it) => assert!(it.tree.nodes().all(|node| node.ancestors().count() < 8 * MAX_DEPTH)),
            Err(error) => assert!(error.is_too_large(), "{error}"),
        }
    }
    let _ = (page.text(), page.seo(), page.json_ld(), page.microdata(), Verdict::of(&page));
    let _ = Regions::new(page.html());
});
