//! Any bytes as a list of ids, which must read the same however they are cut into pieces.
#![no_main]
#![allow(dead_code, unused_imports, unused_macros, reason = "only a part of the crate is here")]

#[path = "../../crates/cli/src/list/cells.rs"]
mod cells;
#[path = "../../crates/cli/src/list/columns.rs"]
mod columns;
#[path = "../../crates/cli/src/ids/mod.rs"]
mod ids;
#[path = "../../crates/cli/src/list/lines.rs"]
mod lines;
#[path = "../../crates/cli/src/list/rows.rs"]
mod rows;

mod console {
    pub(crate) fn warning(_: impl std::fmt::Display) {}
}

use ids::{IdReader, ShopIds};

const MAX_LINE: usize = 200;

fn read(bytes: &[u8], piece: usize) -> Vec<Result<String, String>> {
    let mut lines = lines::Lines::new(MAX_LINE);
    let ids = IdReader::new(ids::erase(ShopIds::products()), None).unwrap();
    let mut rows = rows::Rows::new(ids, MAX_LINE);
    bytes.chunks(piece).for_each(|bytes| lines.push(bytes, &mut |line| rows.push(line)));
    lines.finish(&mut |line| rows.push(line));
    rows.finish();
    let shown = |id: ids::AnyId| format!("{:?}/{}", id.marketplace, id.text);
    rows.take().into_iter().map(|row| row.map(shown).map_err(|error| error.to_string())).collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| assert_eq!(read(bytes, 3), read(bytes, usize::MAX)));
