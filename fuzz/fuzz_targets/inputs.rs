//! Any text as an id, a URL, a cache key or the location of a store.
#![no_main]

use std::fmt::Debug;
use std::str::FromStr;

use scraped::amazon::AmazonAuthor;
use scraped::audible::{AudibleAuthor, AudibleProduct};
use scraped::store::Location;
use scraped::{Request, ScrapedModel, normalise_url};

fn read<M: ScrapedModel<Input: FromStr + Clone + PartialEq + Debug>>(text: &str) {
    for input in text.parse().into_iter().chain(M::recover_input(text)) {
        let item = M::from_input(M::Input::clone(&input));
        assert_eq!(M::recover_input(item.url().as_str()).as_ref(), Some(&input));
        assert_eq!(M::recover_input(&item.cache_key()), Some(input));
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    read::<AudibleProduct>(text);
    read::<AudibleAuthor>(text);
    read::<AmazonAuthor>(text);
    if let Ok(request) = text.parse::<Request>() {
        let normal = normalise_url(request.url());
        assert_eq!(normalise_url(&normal.parse().unwrap()), normal);
    }
    let _ = text.parse::<Location>().map(Location::split_prefix);

    const MARK: &str = "hunter2";
    // After an `@`, the rest is rightly taken for the host and further tiers.
    if !text.contains(MARK) && !text.contains('@') {
        let password = format!("{MARK}{text}{MARK}");
        for location in ["redis://:PASSWORD@host", "memory:+postgres://me:PASSWORD@host/books"] {
            let shown =
                format!("{:?}", location.replace("PASSWORD", &password).parse::<Location>());
            assert!(!shown.contains(MARK), "{shown}");
        }
    }
});
