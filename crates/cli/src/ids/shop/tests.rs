//! The list reader with the real ids. Its own tests use a stand-in.

use std::collections::{BTreeMap, HashSet};

use scraped::{AnyModel, ScrapedModel};
use scraped_lists::{Event, Options, Reader};
use scraped_testkit::shared;

use super::*;
use crate::ids::reader::{IdReader, erase};

/// Each distinct input as `tld/id`, and each bad row as `!line`.
fn read<M: ScrapedModel<Input: From<M::Identity>>>(
    format: impl IdFormat<Input = M::Input>,
    list: impl AsRef<[u8]>,
) -> Vec<String> {
    let ids = IdReader::new(erase::<M>(AnyModel::of::<M>(), format), None).unwrap();
    let mut options = Options::default();
    options.default_marketplace = ids.default_marketplace;
    let mut reader = Reader::new(ids.clone(), options);
    let events = [reader.push(list.as_ref()), reader.finish()].concat();
    let shown = events.into_iter().filter_map(|event| match event {
        Event::Input { text, marketplace, .. } => {
            let id = ids.format.read(&text, marketplace).unwrap();
            Some(format!("{}/{}", id.marketplace.unwrap(), id.text))
        }
        Event::Invalid { line, .. } => Some(format!("!{line}")),
        Event::Failed(cause) => panic!("{cause}"),
        Event::Note(_) | Event::Warning(_) => None,
    });
    let mut seen = HashSet::new();
    shown.filter(|id| seen.insert(id.clone())).collect()
}

#[test]
fn products_are_told_from_what_looks_like_them() {
    for (list, right) in [
        ("It.,B0A0000001\nSalt,B0A0000002,ｊｐ", "com/B0A0000001 co.jp/B0A0000002"),
        ("B0A0000001,co.uk.\nB0A0000002,AN7V1F1VY261K", "co.uk/B0A0000001 de/B0A0000002"),
        ("\u{200b}b0a0000001\u{a0}\nB0A0000002%20", "com/B0A0000001 com/B0A0000002"),
        ("The Battle2000 [103900007X]\nOrder 1700000000", "com/103900007X !2"),
        ("ASIN,Audiobook ASIN,Author ASIN\nB0A0000009,B0A0000001,B0A0000008", "com/B0A0000001"),
        ("asin,url\nB0A0000001,https://www.audible.de/series/Tides/B0A0000001", "!2"),
        ("https://www.audible.de/pd/Salz,Meer/B0A0000001", "de/B0A0000001"),
        ("audible.de/pd/B0A0000001,audible.fr/pd/B0A0000002 Salt", "de/B0A0000001 fr/B0A0000002"),
    ] {
        assert_eq!(read::<AudibleProduct>(ShopIds::products(), list).join(" "), right, "{list:?}");
    }
}

#[test]
fn authors_are_told_from_their_books() {
    let list = "asin,author_id\nB0A0000001,B0A0000009";
    assert_eq!(read::<AudibleAuthor>(ShopIds::audible_authors(), list), ["com/B0A0000009"]);
    assert_eq!(
        read::<AudibleAuthor>(ShopIds::audible_authors(), "Title,Product Id\nTides,B0A0000001"),
        ["!2"]
    );
    let list = "asin,country\nB0A0000009,Mexico";
    assert_eq!(read::<AmazonAuthor>(ShopIds::amazon_authors(), list), ["com.mx/B0A0000009"]);
}

#[test]
#[ignore = "needs ../shared"]
fn other_tools_exports_give_the_right_ids_needs_shared() {
    let expected = shared::read("cases/lists/expected.json");
    let mut expected: BTreeMap<String, Vec<String>> = serde_json::from_slice(&expected).unwrap();
    expected.retain(|name, _| cfg!(feature = "spreadsheets") || !name.ends_with(".xlsx"));
    assert!(!expected.is_empty());
    for (name, right) in expected {
        let list = shared::read(&format!("cases/lists/{name}"));
        assert_eq!(read::<AudibleProduct>(ShopIds::products(), list), right, "{name}");
    }
}
