//! Finds the items in a JSON value, and turns each into a row.
//!
//! An object with an id of its own is an item, and the arrays inside it are not read. Any other
//! object is a wrapper if it has items inside.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use super::node::{Kind, Node};
use crate::cells::{bare, trim};
use crate::event::{Event, Fault};
use crate::row::Row;
use crate::table::Tables;
use crate::text;
use crate::vocabulary::{Heading, Vocabulary};

const MAX_CACHED_HEADINGS: usize = 4096;

/// Where a value is.
#[derive(Debug, Clone, Default)]
pub(super) struct Scope {
    path: String,
    /// The marketplace that a wrapper or a key around it names.
    marketplace: Option<&'static str>,
}

pub(super) struct Items {
    vocabulary: Arc<Vocabulary>,
    /// Every item has the same keys.
    headings: RefCell<HashMap<String, Arc<Heading>>>,
}

impl Items {
    pub(super) fn new(vocabulary: Arc<Vocabulary>) -> Self {
        Self { vocabulary, headings: RefCell::default() }
    }

    /// Reads a document or an element of a list. One with no id is a bad row.
    pub(super) fn read_element(&self, node: &Node, parent: &Scope, tables: &mut Tables) {
        let row =
            |cells| Row { line: node.line, cells, text: None, marketplace: parent.marketplace };
        let text = |node: &Node| bare(&node.text).to_owned();
        let path = node.path(&parent.path);
        if node.is_scalar() && text(node).is_empty() {
            tables.push_fault(node.line, Fault::not_an_id(""));
        } else if node.is_scalar() {
            tables.push_row(row(vec![text(node)]));
        } else if node.kind == Kind::Array && node.is_column() && !node.is_partly_read {
            if !node.children.is_empty() {
                tables.push_row(row(node.children.iter().map(text).collect()));
            }
        } else if node.kind == Kind::Array || self.is_wrapper(node, &path) {
            if let Some(scope) = self.enter(node, parent) {
                self.read_inside(node, &scope, tables);
            }
        } else {
            let mut fields = Vec::new();
            flatten(node, &path, &mut fields);
            let holds_items =
                |field: &&Node| field.kind == Kind::Array && self.heading(&field.key).holds_items;
            if self.guesses() {
                for list in node.children.iter().filter(holds_items) {
                    self.warn_if_skipped(list, &list.path(&path), tables);
                }
            }
            let is_empty_list =
                |field: &Node| field.kind == Kind::Array && field.children.is_empty();
            if !fields.is_empty() {
                tables.push_item(row(Vec::new()), fields);
            } else if !matches!(&node.children[..], [only] if is_empty_list(only)) {
                let reason = "no id was found in this object; name its key with --id-column";
                tables.push_fault(node.line, Fault::new("{…}", reason));
            }
        }
    }

    /// The scope inside a container, unless it is an item or holds other things.
    pub(super) fn enter(&self, node: &Node, parent: &Scope) -> Option<Scope> {
        let path = node.path(&parent.path);
        if self.is_other_thing(node) || self.has_own_id(node, &path) {
            return None;
        }
        let by_key = || self.vocabulary.apparent_marketplace(&node.key);
        let marketplace = self.named_marketplace(node, &path).or_else(by_key);
        Some(Scope { marketplace: marketplace.or(parent.marketplace), path })
    }

    /// Reads the items in a container. Returns whether it has any.
    pub(super) fn read_inside(&self, node: &Node, scope: &Scope, tables: &mut Tables) -> bool {
        let is_list = node.kind == Kind::Array;
        if !self.has_items(node, &scope.path) {
            return false;
        }
        if let Some(field) = node.children.iter().find(|field| self.is_unknown_marketplace(field)) {
            let reason = "unknown marketplace, so its items are not read; fix it, or use \
                          --tld-column none";
            tables.push_fault(field.line, Fault::new(&field.text, reason));
            return true;
        }
        if self.is_table_by_columns(node, &scope.path) {
            for (at, first) in node.children[0].children.iter().enumerate() {
                let field = |column: &Node| {
                    (column.path(&scope.path), trim(&column.children[at].text).into())
                };
                let row =
                    Row { line: first.line, marketplace: scope.marketplace, ..Row::default() };
                tables.push_item(row, node.children.iter().map(field).collect());
            }
            return true;
        }
        for child in &node.children {
            if is_list || node.is_column() {
                self.read_element(child, scope, tables);
            } else {
                self.read_field(child, scope, tables);
            }
        }
        true
    }

    fn read_field(&self, field: &Node, wrapper: &Scope, tables: &mut Tables) {
        let path = field.path(&wrapper.path);
        if self.is_keyed_by_id(field) {
            let mut fields = vec![("id".to_owned(), field.key.clone())];
            flatten(field, "value", &mut fields);
            let row = Row { line: field.line, marketplace: wrapper.marketplace, ..Row::default() };
            tables.push_item(row, fields);
        } else if self.is_other_thing(field) {
            self.warn_if_skipped(field, &path, tables);
        } else if !field.is_scalar() && self.has_items(field, &path) {
            self.read_group(field, wrapper, tables);
        }
    }

    fn warn_if_skipped(&self, field: &Node, path: &str, tables: &mut Tables) {
        if self.has_items(field, &field.key) {
            let warning = format!("ids under {path:?} are skipped; --id-column reads them");
            tables.emit(Event::Warning(warning));
        }
    }

    fn read_group(&self, field: &Node, wrapper: &Scope, tables: &mut Tables) {
        if field.kind == Kind::Object && !field.is_column() {
            let by_key = self.vocabulary.apparent_marketplace(&field.key);
            let scope = Scope { marketplace: by_key.or(wrapper.marketplace), ..wrapper.clone() };
            self.read_element(field, &scope, tables);
        } else if let Some(scope) = self.enter(field, wrapper) {
            self.read_inside(field, &scope, tables);
        }
    }

    /// A marketplace that a finished wrapper names, other than the one that its items were given.
    pub(super) fn other_marketplace(&self, node: &Node, scope: &Scope) -> Option<&'static str> {
        let used = scope.marketplace.or(self.vocabulary.options.default_marketplace);
        let columns =
            node.children.iter().filter(|field| self.heading(&field.key).marketplace.is_some());
        let cells = columns.flat_map(|column| &column.children);
        let in_columns = cells.filter_map(|cell| self.vocabulary.marketplace(&cell.text));
        let mut named = self.named_marketplace(node, &scope.path).into_iter().chain(in_columns);
        named.find(|&marketplace| Some(marketplace) != used)
    }

    pub(super) fn is_keyed_by_id(&self, field: &Node) -> bool {
        self.guesses() && self.vocabulary.sure_id(&field.key).is_some()
    }

    fn is_unknown_marketplace(&self, field: &Node) -> bool {
        let vocabulary = &self.vocabulary;
        let text = trim(&field.text);
        if text.is_empty() {
            return false;
        }
        let rank = self.heading(&field.key).marketplace;
        rank.is_some_and(|rank| rank.is_certain || vocabulary.is_place(text))
            && vocabulary.marketplace(text).is_none()
    }

    fn guesses(&self) -> bool {
        self.vocabulary.options.id_column.is_none()
    }

    fn is_other_thing(&self, field: &Node) -> bool {
        // A key with spaces is data, such as a title.
        self.guesses() && !field.key.contains(' ') && self.heading(&field.key).is_other_thing
    }

    fn heading(&self, path: &str) -> Arc<Heading> {
        let mut headings = self.headings.borrow_mut();
        if let Some(heading) = headings.get(path) {
            return heading.clone();
        }
        if headings.len() == MAX_CACHED_HEADINGS {
            headings.clear();
        }
        headings.entry(path.to_owned()).or_insert(Arc::new(self.vocabulary.heading(path))).clone()
    }

    /// The heading of a field. Only an option can name one by its whole path.
    fn field_heading(&self, field: &Node, parent: &str) -> Arc<Heading> {
        if self.guesses() { self.heading(&field.key) } else { self.heading(&field.path(parent)) }
    }

    fn has_own_id(&self, node: &Node, path: &str) -> bool {
        let is_id = |field: &Node| {
            let heading = self.field_heading(field, path);
            match (heading.id, heading.url) {
                (Some(rank), _) if rank.is_certain && !rank.is_partial => true,
                (Some(rank), _) | (_, Some(rank)) if !rank.is_partial => {
                    self.vocabulary.id(trim(&field.text)).is_some_and(|found| {
                        !self.vocabulary.hints.is_distinctive || self.vocabulary.is_sure(&found)
                    })
                }
                _ => false,
            }
        };
        node.kind == Kind::Object
            && node.children.iter().filter(|field| field.is_scalar()).any(is_id)
    }

    /// Whether the value is an item or has one inside.
    fn has_items(&self, node: &Node, path: &str) -> bool {
        if node.is_partly_read || self.has_own_id(node, path) {
            return true;
        }
        if node.is_column() {
            let heading = self.heading(if self.guesses() { &node.key } else { path });
            let has_id = |cell: &Node| !text::ids(&self.vocabulary, &cell.text).is_empty();
            let is_named = heading.id.or(heading.url).is_some_and(|rank| !rank.is_partial);
            return is_named || self.guesses() && node.children.iter().any(has_id);
        }
        node.children.iter().filter(|child| !self.is_other_thing(child)).any(|child| {
            let is_id =
                || self.vocabulary.sure_id(&child.text).is_some_and(|found| !found.is_number());
            if self.is_keyed_by_id(child) {
                true
            } else if child.is_scalar() {
                self.guesses() && is_id()
            } else {
                self.has_items(child, &child.path(path))
            }
        })
    }

    /// Whether an object has items inside, rather than being one with its id in a nested object.
    fn is_wrapper(&self, node: &Node, path: &str) -> bool {
        if self.has_own_id(node, path) {
            return false;
        }
        if node.is_partly_read || node.children.iter().any(|field| self.is_keyed_by_id(field)) {
            return true;
        }
        let fields =
            node.children.iter().filter(|field| !field.is_scalar() && !self.is_other_thing(field));
        let holders: Vec<_> =
            fields.filter(|field| self.has_items(field, &field.path(path))).collect();
        let is_part = |field: &Node| {
            field.kind == Kind::Object
                && !field.is_column()
                && !self.is_wrapper(field, &field.path(path))
        };
        // An id in a nested object beats the ids in the paths of an item's files.
        let is_mention = |field: &&&Node| {
            field.is_column()
                && field.children.iter().all(|cell| self.vocabulary.id(&cell.text).is_none())
        };
        match holders.iter().filter(|holder| !is_mention(holder)).collect::<Vec<_>>()[..] {
            [] => !holders.is_empty(),
            [only] => !is_part(only) || self.vocabulary.apparent_marketplace(&only.key).is_some(),
            _ => true,
        }
    }

    /// Whether it is like `{"asin": […], "tld": […]}`.
    fn is_table_by_columns(&self, node: &Node, path: &str) -> bool {
        let columns = &node.children;
        let is_aligned = |column: &Node| {
            column.is_column() && column.children.len() == columns[0].children.len()
        };
        let is_known = |column: &Node| {
            let heading = self.field_heading(column, path);
            heading.marketplace.is_some() || heading.id.is_some() && !column.key.ends_with('s')
        };
        node.kind == Kind::Object
            && columns.len() > 1
            && columns.iter().all(is_aligned)
            && columns.iter().any(is_known)
    }

    /// The marketplace in a wrapper's own fields, or in an object of settings inside it.
    fn named_marketplace(&self, node: &Node, path: &str) -> Option<&'static str> {
        if node.kind != Kind::Object {
            return None;
        }
        node.children.iter().filter(|field| !self.is_other_thing(field)).find_map(|field| {
            let path = field.path(path);
            match field.kind {
                Kind::Scalar => {
                    self.heading(&field.key).marketplace?;
                    self.vocabulary.marketplace(trim(&field.text))
                }
                Kind::Object if !self.is_keyed_by_id(field) && !self.has_items(field, &path) => {
                    self.named_marketplace(field, &path)
                }
                _ => None,
            }
        })
    }
}

/// The scalars of a value and of the objects in it, by path.
fn flatten(node: &Node, path: &str, fields: &mut Vec<(String, String)>) {
    match node.kind {
        Kind::Scalar => fields.push((path.to_owned(), trim(&node.text).to_owned())),
        Kind::Object => {
            for child in &node.children {
                flatten(child, &child.path(path), fields);
            }
        }
        Kind::Array => {}
    }
}
