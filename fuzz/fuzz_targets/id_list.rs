//! Any bytes as a list of ids, which must read the same however they are cut into pieces.
#![no_main]
#![allow(dead_code, unused_imports, unused_macros, reason = "only a part of the binary is here")]

#[path = "../../crates/cli/src/list/cells.rs"]
mod cells;
#[path = "../../crates/cli/src/list/columns.rs"]
mod columns;
#[path = "../../crates/cli/src/list/lines.rs"]
mod lines;
#[path = "../../crates/cli/src/model.rs"]
mod model;
#[path = "../../crates/cli/src/list/rows.rs"]
mod rows;

mod console {
    pub(crate) fn warning(_: impl std::fmt::Display) {}
}

use scraped::audible::{AudibleProduct, Marketplace, ProductInput};

const MAX_LINE: usize = 200;

fn read(bytes: &[u8], piece: usize) -> Vec<Result<ProductInput, String>> {
    let mut lines = lines::Lines::new(MAX_LINE);
    let mut rows = rows::Rows::<AudibleProduct>::new(Marketplace::default(), MAX_LINE);
    bytes.chunks(piece).for_each(|bytes| lines.push(bytes, &mut |line| rows.push(line)));
    lines.finish(&mut |line| rows.push(line));
    rows.finish();
    rows.take().into_iter().map(|row| row.map_err(|error| error.to_string())).collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| assert_eq!(read(bytes, 3), read(bytes, usize::MAX)));
