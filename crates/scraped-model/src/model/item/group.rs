//! Which items share one catalog request.

use std::collections::BTreeMap;
use std::sync::Arc;

use tokio::sync::OnceCell;

use super::Item;
use crate::{AnyItem, DynCatalog, Error, Page};

/// Items that share one catalog request.
pub(crate) struct Group {
    pub(crate) members: Vec<AnyItem>,
    /// Each member's part of the reply, fetched by the first member that needs it.
    pub(crate) parts: OnceCell<Vec<Result<Page, Error>>>,
}

#[derive(Clone)]
pub(crate) struct Membership {
    pub(crate) group: Arc<Group>,
    pub(crate) index: usize,
}

impl Group {
    pub(crate) fn of(items: &[&Item]) -> Arc<Self> {
        let members = items.iter().map(|item| item.input.clone()).collect();
        Arc::new(Self { members, parts: OnceCell::new() })
    }
}

/// Puts the items into groups that one request to their catalog can answer.
pub(crate) fn form_groups<'a>(catalog: &dyn DynCatalog, items: impl Iterator<Item = &'a Item>) {
    let mut by_name: BTreeMap<String, Vec<&Item>> = BTreeMap::new();
    for item in items {
        by_name.entry(catalog.group(&*item.input)).or_default().push(item);
    }
    let size = catalog.batch_size().max(1);
    for members in by_name.values().flat_map(|items| items.chunks(size)) {
        let group = Group::of(members);
        for (index, item) in members.iter().enumerate() {
            item.membership.get_or_init(|| Membership { group: Arc::clone(&group), index });
        }
    }
}
