//! An invented Audible and Amazon, laid out as a mirror: `https://HOST/PATH` is at `/HOST/PATH`.
//!
//! Every marketplace has the [`PRODUCTS`], the [`AUTHOR`] and the [`SERIES`], on pages and in the
//! catalog, and a small product for each id from `B0L0000000` to `B0L9999999`. [`BLOCKED`] is a
//! CAPTCHA on the web and a product in the catalog. Any other id is unknown, and every image is
//! one PNG.

mod catalog;
mod pages;
mod search;

use crate::site::{Hit, Reply, Site};

/// Books in the component layout, the list layout and the older list layout, in that order.
/// The first two are the books of [`SERIES`].
pub const PRODUCTS: [&str; 3] = ["B0SALTASH1", "B0SALTASH2", "B0LANTERN1"];
/// Ada Marsh, who wrote every book, on both Audible and Amazon.
pub const AUTHOR: &str = "B0AUTHOR01";
/// A series in the catalog.
pub const SERIES: &str = "B0SERIES01";
/// An id whose page is always a CAPTCHA.
pub const BLOCKED: &str = "B0CAPTCHA1";
/// How many books a search for `archive` finds, which is more than the catalog's cap.
pub const ARCHIVE_SIZE: usize = 1800;

const FANTASY: (&str, &str) = ("1001", "Fantasy");
const EPIC: (&str, &str) = ("1002", "Epic");
const COSY: (&str, &str) = ("1003", "Cosy");
const HISTORY: (&str, &str) = ("2001", "History");
const PHOTO: &str = "https://m.media-amazon.com/images/S/author-media/ada-marsh";
const BIOGRAPHY: &str = "Ada Marsh writes about estuaries.";
const NOTICE: &str = "©2024 Ada Marsh (P)2024 Harbour Audio";
const AUTHOR_NAME: &str = "Ada Marsh";
const SERIES_NAME: &str = "The Tide Cycle";
const NARRATOR: &str = "Ben Reed";
const PUBLISHER: &str = "Harbour Audio";
const SUMMARY: &str =
    "<p>A ferry pilot finds a town that is on no chart.</p><p>The tide is turning.</p>";

/// A grey image of one pixel.
const PNG: &[u8] = b"\x89PNG\x0d\x0a\x1a\x0a\
    \0\0\0\x0dIHDR\0\0\0\x01\0\0\0\x01\x08\0\0\0\0\x3a\x7e\x9bU\
    \0\0\0\x0aIDATx\x9cc\x88\x02\0\0\x5c\0\x5b\xd8\xb4VZ\
    \0\0\0\0IEND\xaeB\x60\x82";

struct Book {
    asin: String,
    title: String,
    /// Its place in the series.
    part: Option<u8>,
}

impl Book {
    fn with_id(asin: &str) -> Option<Self> {
        let number = asin
            .strip_prefix("B0L")
            .filter(|digits| digits.len() == 7 && digits.parse::<u32>().is_ok());
        let (title, part) = match (PRODUCTS.iter().position(|known| *known == asin), number) {
            (Some(0), _) => ("Salt and Ash".to_owned(), Some(1)),
            (Some(1), _) => ("The Drowned Bell".to_owned(), Some(2)),
            (Some(_), _) => ("A Lantern for the Ferry".to_owned(), None),
            (None, Some(number)) => (format!("Logbook {number}"), None),
            (None, None) if asin == BLOCKED => ("The Locked Gate".to_owned(), None),
            (None, None) => return None,
        };
        Some(Self { asin: asin.to_owned(), title, part })
    }

    fn all() -> impl Iterator<Item = Self> {
        PRODUCTS.into_iter().filter_map(Self::with_id)
    }

    fn cover(&self, width: &str) -> String {
        format!("https://m.media-amazon.com/images/I/{}._SL{width}_.png", self.asin)
    }

    fn sku(&self) -> String {
        format!("BK_HARB_{}", self.asin)
    }

    /// Its number among the books that a search for `archive` finds.
    fn archive_number(&self) -> Option<usize> {
        self.asin.strip_prefix("B0L9")?.parse().ok().filter(|&number| number < ARCHIVE_SIZE)
    }

    /// The ids and names of its category path, in the catalog.
    fn categories(&self) -> &'static [(&'static str, &'static str)] {
        match self.archive_number().map(|number| number % 6) {
            None => &[FANTASY],
            Some(0..=2) => &[FANTASY, EPIC],
            Some(3) => &[FANTASY, COSY],
            Some(4) => &[HISTORY],
            Some(_) => &[],
        }
    }

    /// Its release date in the catalog. The archive's books came out in order, from 2000 on.
    fn released_on(&self) -> String {
        let date = |n| format!("{}-{:02}-{:02}", 2000 + n / 336, n / 28 % 12 + 1, n % 28 + 1);
        self.archive_number().map_or_else(|| "2024-03-14".to_owned(), date)
    }
}

/// Starts the shop on loopback. Its URL is the mirror to use.
pub fn start() -> Site {
    Site::start(reply)
}

/// The shop's answer, for a site that scripts some answers of its own.
pub fn reply(hit: &Hit) -> Reply {
    let (host, path) = hit.path.trim_start_matches('/').split_once('/').unwrap_or_default();
    if path.starts_with("images/") {
        return Reply::bytes("image/png", PNG);
    }
    if host.starts_with("api.audible.") {
        return catalog::reply(path, &hit.query);
    }
    let id = path.rsplit('/').find(|segment| segment.len() == 10).unwrap_or_default();
    let is_author = path.split('/').any(|segment| matches!(segment, "author" | "e"));
    let page =
        match (host.strip_prefix("www.").and_then(|domain| domain.split_once('.')), is_author) {
            _ if id == BLOCKED => Some(pages::CAPTCHA.to_owned()),
            (Some(("audible", tld)), false) => {
                Book::with_id(id).map(|book| pages::product(&book, tld))
            }
            (Some(("audible", tld)), true) if id == AUTHOR => Some(pages::audible_author(tld)),
            (Some(("amazon", tld)), true) if id == AUTHOR => Some(pages::amazon_author(tld)),
            _ => None,
        };
    page.map_or_else(|| Reply::html(pages::NOT_FOUND).with_status(404), Reply::html)
}
