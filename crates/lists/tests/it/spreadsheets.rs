use crate::harness::{events, options, read_as, says, shown};
use crate::shop::Shop;

const XLSX: &[u8] = include_bytes!("../spreadsheets/books.xlsx");

#[test]
fn every_sheet_with_ids_is_read_in_each_format() {
    let xls = include_bytes!("../spreadsheets/books.xls");
    let ods = include_bytes!("../spreadsheets/books.ods");
    for bytes in [XLSX, xls, ods] {
        let right = ["de/B0A0000001", "com/1250000017", "!6", "co.uk/B0A0000002"];
        assert_eq!(read_as(Shop::Products, bytes, 3), right);
        says(bytes, "60000015");
        says(bytes, "sheet \"Authors\" is skipped");
    }
}

#[test]
fn links_give_the_marketplace_and_a_far_cell_is_only_a_bad_row() {
    let bytes = include_bytes!("../spreadsheets/links.xlsx");
    assert_eq!(read_as(Shop::Products, bytes, 512), ["de/B0A0000001", "fr/B0A0000002", "!1000000"]);
}

#[test]
fn a_file_that_is_damaged_or_too_large_is_refused() {
    says(&XLSX[..XLSX.len() / 2], "not a readable spreadsheet");
    for limit in [XLSX.len() - 1, XLSX.len()] {
        let mut options = options();
        options.max_spreadsheet = limit;
        assert_eq!(shown(Shop::Products, &events(Shop::Products, options, XLSX, 512)), ["failed"]);
    }
}
