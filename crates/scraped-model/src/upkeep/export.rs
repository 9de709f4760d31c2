//! Every stored record of a model.

use futures::StreamExt;

use super::{CacheEntry, CacheKind, Selection, Upkeep};
use crate::compat::scraperator;
use crate::{AnyItem, AnyModel, AnyStream, Error, ErrorKind, Source};

impl Upkeep {
    /// The model's selected records, fresh or not, with no request.
    ///
    /// They come as an offline scrape gives them: one of an older parser is rebuilt from its page,
    /// and an item's record from its page comes in place of the catalog's.
    pub fn export(&self, model: &AnyModel, selection: &Selection) -> AnyStream {
        let upkeep = self.clone().any_model(model.clone());
        let selection = selection.clone().model(model.name()).kind(CacheKind::Records);
        let owner = model.clone();
        let items = upkeep.entries(CacheKind::Records, &selection).filter_map(move |entry| {
            std::future::ready(match entry {
                Ok(entry) => item_of(&owner, entry),
                // Without the rest of the list, the export must not end as whole.
                Err(error) => Some(Err(Error::new(ErrorKind::Stopped, error))),
            })
        });
        let client = self.client.with_offline(true).with_source(Source::PageThenCatalog);
        AnyStream::from_list(&client, model, items.boxed())
    }
}

fn item_of(model: &AnyModel, entry: CacheEntry) -> Option<Result<AnyItem, Error>> {
    let owner = entry.owner?;
    let is_failure = entry.problem.as_deref() == Some(scraperator::STORED_FAILURE);
    let is_complete = model.catalog().is_none_or(|catalog| catalog.is_complete());
    let is_gap_in_catalog = owner.catalog && !entry.is_found && !is_complete;
    (!is_failure && !is_gap_in_catalog).then(|| model.item(&owner.identity))
}
