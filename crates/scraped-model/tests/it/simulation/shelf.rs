//! The listing that leads to a night's books, in a job that follows links.

use scraped_model::{Links, Page, ParseError, ScrapedModel, Url};
use serde::{Deserialize, Serialize};

use crate::support::{BookId, Parser};

/// Each night has a listing of its own, whose pages are numbered from this many times the night.
pub(super) const PAGES_A_NIGHT: u32 = 100;

#[derive(Debug)]
pub(super) struct Shelf(u32);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct ShelfData {
    books: Vec<u32>,
    next: u32,
}

impl ScrapedModel for Shelf {
    type Input = u32;
    type Identity = BookId;
    type Data = ShelfData;

    fn from_input(number: u32) -> Self {
        Self(number)
    }

    fn identity(&self) -> BookId {
        BookId { number: self.0 }
    }

    fn cache_key(&self) -> String {
        format!("listing_{}", self.0)
    }

    fn url(&self) -> Url {
        format!("https://books.example/shelf/{}", self.0).parse().unwrap()
    }

    fn parse_html(&self, page: &Page) -> Result<ShelfData, ParseError> {
        Ok(serde_json::from_str(page.html()).unwrap())
    }
}

pub(super) fn links<const V: u32>() -> Links {
    Links::new()
        .model::<Shelf>("shelf")
        .model::<Parser<V>>("book")
        .link("shelf", "books", "book")
        .link("shelf", "next", "shelf")
}

/// A night's pages by their numbers. Each repeats two books, and the last leads back to the first.
pub(super) fn pages(night: u32, listed: &[u32]) -> Vec<(u32, String)> {
    let first = night * PAGES_A_NIGHT;
    let count = listed.len() as u32 / 5 + 1;
    let page = |index: u32| {
        let books = listed.iter().copied().skip(index as usize * 5).take(7).collect();
        let data = ShelfData { books, next: first + (index + 1) % count };
        (first + index, serde_json::to_string(&data).unwrap())
    };
    (0..count).map(page).collect()
}
