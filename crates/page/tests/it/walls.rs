//! Firewalls' pages and real pages, in `../shared`.

use std::io::Read;
use std::path::Path;

use scraped_page::{Page, Verdict};
use scraped_testkit::shared;

/// The name of each page in the folder, and whether it is taken for a wall.
fn verdicts(folder: &str) -> Vec<(String, bool)> {
    let mut verdicts = Vec::new();
    for entry in std::fs::read_dir(shared::path(folder)).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap().to_owned();
        if name.contains(".html") {
            let page = Page::new("https://shop.example/".parse().unwrap(), read(&path));
            let is_wall = matches!(Verdict::of(&page), Verdict::Blocked(_) | Verdict::Challenge);
            verdicts.push((name, is_wall));
        }
    }
    assert!(!verdicts.is_empty(), "{folder} has no pages");
    verdicts
}

fn read(path: &Path) -> Vec<u8> {
    let bytes = std::fs::read(path).unwrap();
    if path.extension().is_none_or(|extension| extension != "gz") {
        return bytes;
    }
    let mut html = Vec::new();
    flate2::read::GzDecoder::new(&bytes[..]).read_to_end(&mut html).unwrap();
    html
}

#[test]
#[ignore = "needs ../shared"]
fn needs_shared_each_wall_is_known_and_no_other_page_is_taken_for_one() {
    let folders = [
        "articles", "content", "dates", "pages", "products", "sites", "small", "walls", "../pages",
    ];
    for folder in folders {
        for (name, is_wall) in verdicts(&format!("cases/{folder}")) {
            // In place of one article, the set of dates holds Imperva's real challenge.
            let walls = ["blocked-", "amazon-captcha", "amazon-script-challenge", "0935.html"];
            assert_eq!(
                is_wall,
                walls.iter().any(|start| name.starts_with(start)),
                "{folder}/{name}"
            );
        }
    }
}
