//! A shop that changes at random, and remembers what it has served.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use scraped_model::{Page, Request};

use super::shelf::PAGES_A_NIGHT;

/// A book's title and whether its page names a narrator, or `None` if it does not exist.
pub(super) type Facts = Option<(String, bool)>;

#[derive(Debug, Clone, Default)]
pub(super) struct Shop(pub(super) Arc<Mutex<Stock>>);

#[derive(Debug, Default)]
pub(super) struct Stock {
    pub(super) night: u32,
    titles: BTreeMap<u32, Option<&'static str>>,
    pub(super) shelves: BTreeMap<u32, String>,
    failing: BTreeSet<u32>,
    /// A redesign has hidden every narrator.
    is_redesigned: bool,
    /// What each book's page last showed, and in which night.
    pub(super) served: BTreeMap<u32, (Facts, u32)>,
}

impl Stock {
    /// There are few titles, so that a book often goes back to an earlier one.
    pub(super) fn change(&mut self, books: u32, rng: &mut Rng) {
        for number in 0..books {
            if !self.titles.contains_key(&number) || rng.u8(..4) == 0 {
                let titles = [Some("Salt"), Some("Ash"), Some("Salt"), Some("Ash"), None];
                self.titles.insert(number, titles[rng.usize(..titles.len())]);
            }
        }
        let failures = [0, 0, 0, 1, 2, 9][rng.usize(..6)];
        self.failing = (0..failures).map(|_| rng.u32(..books)).collect();
        self.is_redesigned = rng.u8(..8) == 0;
    }
}

#[async_trait::async_trait]
impl scraped_fetch::Fetcher for Shop {
    async fn fetch(&self, request: &Request) -> Result<Page, scraped_fetch::Error> {
        let number: u32 = request.url().path().rsplit('/').next().unwrap().parse().unwrap();
        // Long enough in all for checkpoints that go by the time.
        tokio::time::sleep(Duration::from_millis(100 * u64::from(number % 3))).await;
        let page = |html: String| Page::new(request.url().clone(), html);
        let mut stock = self.0.lock().unwrap();
        if stock.failing.contains(&(number % PAGES_A_NIGHT)) {
            return Ok(page(String::new()).with_status(500));
        }
        if request.url().path().starts_with("/shelf/") {
            return Ok(page(stock.shelves[&number].clone()));
        }
        let facts = stock.titles[&number].map(|title| (title.to_owned(), !stock.is_redesigned));
        let night = stock.night;
        stock.served.insert(number, (facts.clone(), night));
        Ok(match facts {
            Some((title, true)) => page(format!("<h1>{title}</h1><p>Ines Varga</p>")),
            Some((title, false)) => page(format!("<h1>{title}</h1>")),
            None => page(String::new()).with_status(404),
        })
    }
}
