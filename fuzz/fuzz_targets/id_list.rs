//! Any bytes as a list of ids, which must read the same however they are cut into pieces.
#![no_main]
#![allow(dead_code, unused_imports, reason = "only a part of the command line is here")]

#[path = "../../crates/cli/src/ids/mod.rs"]
mod ids;

use ids::{IdReader, ShopIds};
use scraped::AnyModel;
use scraped::audible::AudibleProduct;
use scraped_lists::{Event, Options, Reader};

fn read(bytes: &[u8], piece: usize) -> Vec<Event> {
    let model = AnyModel::of::<AudibleProduct>();
    let format = ids::erase::<AudibleProduct>(model, ShopIds::products());
    let ids = IdReader::new(format, None).unwrap();
    let mut options = Options::default();
    options.default_marketplace = ids.default_marketplace;
    options.max_line = 200;
    let mut reader = Reader::new(ids, options);
    let mut events: Vec<_> = bytes.chunks(piece).flat_map(|bytes| reader.push(bytes)).collect();
    events.extend(reader.finish());
    events
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| assert_eq!(read(bytes, 3), read(bytes, usize::MAX)));
