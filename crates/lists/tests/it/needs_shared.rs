use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::harness::read_as;
use crate::shop::Shop;

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared").join(path)
}

fn distinct_ids(path: &str) -> Vec<String> {
    let mut ids = read_as(Shop::Products, &fs::read(shared(path)).unwrap(), 4096);
    let mut seen = HashSet::new();
    ids.retain(|id| seen.insert(id.clone()));
    ids
}

#[test]
#[ignore = "needs ../shared"]
fn other_tools_exports_and_typed_lists_give_the_right_ids() {
    let expected = fs::read(shared("cases/lists/expected.json")).unwrap();
    let mut expected: BTreeMap<String, Vec<String>> = serde_json::from_slice(&expected).unwrap();
    expected.retain(|name, _| cfg!(feature = "spreadsheets") || !name.ends_with(".xlsx"));
    assert!(!expected.is_empty());
    for (name, right) in expected {
        assert_eq!(distinct_ids(&format!("cases/lists/{name}")), right, "{name}");
    }
    for path in ["inputs/list.csv", "inputs/list.txt"] {
        assert_eq!(distinct_ids(path), ["com/B08G9PRS1K", "fr/B0FW58J539", "com/B09R62PV4B"]);
    }
}
