//! The real saved pages, replies and cache files.

mod catalog;
mod every_field;
mod pages;

use scraped_amazon::AmazonAuthor;
use scraped_audible::{AudibleAuthor, AudibleProduct, Marketplace};
use scraped_model::ScrapedModel;
use scraped_testkit::shared;
use serde_json::{Value, json};

use crate::assert_fields;

#[test]
#[ignore = "needs ../shared"]
fn every_row_of_the_id_table() {
    let table = String::from_utf8(shared::read("inputs/ids.tsv")).unwrap();
    assert!(table.lines().count() > 25);
    for row in table.lines().skip(1) {
        let [model, text, tld, right] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let store = Marketplace::default();
        let found = match model {
            "product" => AudibleProduct::parse_input(text, store).map(|it| (it.tld, it.asin)),
            "audible-author" => {
                AudibleAuthor::parse_input(text, store).map(|it| (it.tld, it.author_id))
            }
            "amazon-author" => {
                AmazonAuthor::parse_input(text, store).map(|it| (it.tld, it.author_id))
            }
            _ => panic!("{row}"),
        };
        match found {
            Ok((store, id)) => assert_eq!((store.tld(), id.as_str()), (tld, right)),
            Err(error) => {
                assert!(tld == "-" && error.to_string().contains(right), "{row}: {error}")
            }
        }
    }
}

/// The data of one of scraperator's records, if it may be served.
pub(crate) fn usable<M: ScrapedModel>(key: &str) -> Option<Value> {
    let stored = shared::read(&format!("python-cache/cache/{key}.json"));
    let data = serde_json::from_slice(&stored).ok().filter(M::is_usable)?;
    Some(serde_json::to_value(data).unwrap())
}

#[test]
#[ignore = "needs ../shared"]
fn scraperators_good_records_are_read_with_null_in_the_added_fields() {
    let book = usable::<AudibleProduct>("audible_product_com_B08G9PRS1K").unwrap();
    assert_fields(&book, json!({"title": "Project Hail Mary", "length_minutes": 970}));
    let added = "subtitle all_series released_on categories price page_asin source abridged \
                 copyright is_podcast is_virtual_voice";
    for field in added.split(' ') {
        assert_eq!(book.get(field), Some(&Value::Null), "{field}");
    }
    assert_fields(&book["authors"][0], json!({"name": "Andy Weir", "role": null, "id": null}));
    let on_amazon = usable::<AmazonAuthor>("amazon_author_com_B001KDF9NY").unwrap();
    assert_fields(&on_amazon, json!({"name": "Tahl Raz", "description": null}));
}

#[test]
#[ignore = "needs ../shared"]
fn scraperators_junk_is_refused() {
    for id in ["B09R62PV4B", "B0CAPTCHA1", "B0FORBID01", "B0HANGS001", "B0SRVERROR"] {
        assert_eq!(usable::<AudibleProduct>(&format!("audible_product_com_{id}")), None, "{id}");
    }
    assert_eq!(usable::<AmazonAuthor>("amazon_author_com_B0CHALLENG"), None);
    assert_eq!(usable::<AudibleAuthor>("amazon_author_com_B0CHALLENG"), None);
}
