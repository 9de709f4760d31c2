//! Which queries a search needs. The catalog's cap holds for each category and sort order.

use std::collections::HashSet;

use scraped_amazon::Asin;

use super::categories::CategoryTree;
use super::search::SortOrder;

/// Opposite orders come in pairs, as they overlap least.
const ORDERS: [SortOrder; 8] = [
    SortOrder::Newest,
    SortOrder::Oldest,
    SortOrder::Longest,
    SortOrder::Shortest,
    SortOrder::Title,
    SortOrder::BestSellers,
    SortOrder::Rating,
    SortOrder::Relevance,
];

/// The search in one category and one order.
#[derive(Clone, Copy)]
pub(super) struct Query {
    /// An index into [`Plan::scopes`].
    scope: usize,
    pub(super) order: SortOrder,
}

/// The whole search, or its part in one category.
#[derive(Default)]
struct Scope {
    category: Option<String>,
    parent: Option<usize>,
    total: Option<usize>,
    /// What its queries and those of its subcategories have listed.
    listed: HashSet<Asin>,
    /// Whether its remaining results are known to be unwanted.
    is_closed: bool,
    is_split: bool,
}

impl Scope {
    fn is_complete(&self) -> bool {
        self.is_closed || self.total.is_some_and(|total| self.listed.len() >= total)
    }
}

pub(super) struct Plan {
    /// The first is the whole search.
    scopes: Vec<Scope>,
    /// The last is next.
    pending: Vec<Query>,
}

impl Plan {
    pub(super) fn new(category: Option<String>, order: SortOrder) -> Self {
        let whole = Scope { category, ..Scope::default() };
        Self { scopes: vec![whole], pending: vec![Query { scope: 0, order }] }
    }

    /// The next query that may still list something new.
    pub(super) fn next_query(&mut self) -> Option<Query> {
        loop {
            let query = self.pending.pop()?;
            if !self.is_complete(query) {
                return Some(query);
            }
        }
    }

    pub(super) fn category(&self, query: Query) -> Option<&str> {
        self.scopes[query.scope].category.as_deref()
    }

    /// How many results the catalog says that the query has.
    pub(super) fn total(&self, query: Query) -> Option<usize> {
        self.scopes[query.scope].total
    }

    /// Notes one page of a query's results.
    pub(super) fn record(&mut self, query: Query, total: Option<usize>, ids: &[Asin]) {
        // An empty page may claim that there are no results at all.
        let known = &mut self.scopes[query.scope].total;
        *known = total.max(*known);
        for scope in self.lineage(query).collect::<Vec<_>>() {
            self.scopes[scope].listed.extend(ids);
        }
    }

    /// Notes that nothing more is wanted from the query's category.
    pub(super) fn close(&mut self, query: Query) {
        self.scopes[query.scope].is_closed = true;
    }

    pub(super) fn is_complete(&self, query: Query) -> bool {
        self.lineage(query).any(|scope| self.scopes[scope].is_complete())
    }

    /// Whether a query that has ended left results that [`split`](Self::split) may reach.
    pub(super) fn needs_split(&self, query: Query) -> bool {
        let scope = &self.scopes[query.scope];
        !scope.is_split && !scope.listed.is_empty() && !self.is_complete(query)
    }

    /// Adds a query for each subcategory, and after those one for each other order.
    pub(super) fn split(&mut self, query: Query, genres: &[CategoryTree]) {
        self.scopes[query.scope].is_split = true;
        let orders = ORDERS.into_iter().rev().filter(|&order| order != query.order);
        self.pending.extend(orders.map(|order| Query { order, ..query }));
        let children = match self.category(query) {
            Some(id) => CategoryTree::find(genres, id).map_or(&[][..], |genre| &genre.children),
            None => genres,
        };
        for child in children.iter().rev() {
            let category = Some(child.id.clone());
            if self.scopes.iter().all(|scope| scope.category != category) {
                self.pending.push(Query { scope: self.scopes.len(), ..query });
                self.scopes.push(Scope { category, parent: Some(query.scope), ..Scope::default() });
            }
        }
    }

    /// Of the whole search: how many results were listed, how many there are, and whether the
    /// others are known to be unwanted.
    pub(super) fn progress(&self) -> (usize, Option<usize>, bool) {
        let whole = &self.scopes[0];
        (whole.listed.len(), whole.total, whole.is_closed)
    }

    /// The query's scope and those that contain it.
    fn lineage(&self, query: Query) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(query.scope), |&scope| self.scopes[scope].parent)
    }
}
