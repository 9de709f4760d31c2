//! A model tried on all its stored pages.

use std::collections::HashSet;

use futures::TryStreamExt;
use scraped::fetch::Download;
use scraped::upkeep::{CacheEntry, CacheKind, Selection};
use scraped::{AnyItem, Client, Page, ScrapedModel, WebPage};

use super::fields::{self, Tally};
use crate::console;
use crate::failure::Failure;
use crate::model::ModelCommand;

#[derive(Default)]
pub(super) struct Survey {
    pub(super) fields: Tally,
    pub(super) pages: usize,
    /// The pages that a scrape would fail on.
    pub(super) failed: usize,
    pub(super) not_found: usize,
}

impl Survey {
    /// Reads the pages, with no request, and stores nothing.
    pub(super) async fn of(model: &ModelCommand, client: &Client) -> Result<Self, Failure> {
        let upkeep = client.upkeep();
        let mut survey = Self::default();
        let mut seen = HashSet::new();
        // An unreadable page is newer than the one beside it.
        for kind in [CacheKind::Unreadable, CacheKind::Pages] {
            let mut entries = upkeep.list(&Selection::all().kind(kind));
            while let Some(entry) = entries.try_next().await? {
                let item = item_of(model, &entry).filter(|item| seen.insert(item.cache_key()));
                let Some(item) = item else { continue };
                if let Some(page) = upkeep.stored_page(&entry.key).await? {
                    survey.add(model, &item, page);
                }
            }
        }
        Ok(survey)
    }

    fn add(&mut self, model: &ModelCommand, item: &AnyItem, page: Page) {
        let url = scraped_util::redact::url(page.url());
        let verdict = item.recognise(&page);
        let reports = match Download::from_response(page, verdict) {
            Ok(Download::Found(page)) => {
                fields::read(model, item, &page).map_err(|error| format!("{url}: {error}"))
            }
            Ok(_) => return self.not_found += 1,
            Err(error) => Err(error.to_string()),
        };
        self.pages += 1;
        match reports {
            Ok(reports) => {
                self.failed += usize::from(fields::has_failure(&reports));
                self.fields.add_page(url.as_str(), &reports);
            }
            Err(problem) => {
                self.failed += 1;
                console::warning(problem);
            }
        }
    }
}

/// A page is the model's if its URL is, whichever command stored it. But a model that takes any URL
/// does not take the pages of other models.
fn item_of(model: &ModelCommand, entry: &CacheEntry) -> Option<AnyItem> {
    let takes_any = model.plan().is_some_and(|plan| plan.address.names() == ["url"]);
    let owners = [model.erased.name(), WebPage::name()];
    if takes_any && entry.model.as_deref().is_some_and(|owner| !owners.contains(&owner)) {
        return None;
    }
    model.erased.recover(entry.url.as_ref()?.as_str())
}
