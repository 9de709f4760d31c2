//! One value in a graph, and the text or URL that it stands for.

use std::collections::HashSet;
use std::fmt;

use super::{Entry, Node, SchemaGraph};
use crate::html::embedded::{decode_entities, plain_text};

const LIST_ITEMS: &str = "itemListElement";
/// Properties that schema.org renamed, and the old names that pages still use.
const RENAMED: [(&str, &str); 2] = [("recipeIngredient", "ingredients"), ("review", "reviews")];
/// Past this many values, an item that is referred to again adds no more.
const MAX_REPEATED_VALUES: usize = 10_000;

/// A text or an item in a [`SchemaGraph`].
#[derive(Clone, Copy)]
pub struct SchemaValue<'a> {
    graph: &'a SchemaGraph,
    kind: Kind<'a>,
}

#[derive(Debug, Clone, Copy)]
enum Kind<'a> {
    Text(&'a str),
    Node(usize),
}

impl<'a> SchemaValue<'a> {
    pub(super) fn new(graph: &'a SchemaGraph, entry: &'a Entry) -> Self {
        let kind = match entry {
            Entry::Text(text) => Kind::Text(text),
            Entry::Node(index) => Kind::Node(*index),
        };
        Self { graph, kind }
    }

    /// The value as one line of plain text, without HTML tags or character references.
    ///
    /// An item gives what stands for it: an image its URL, a step or comment its `text`, a rating
    /// its `ratingValue`, a quantity its `value`, and any other its `name`. `None` if it has none.
    pub fn text(self) -> Option<String> {
        let names: &[&str] = if self.is_a("ImageObject") {
            &["contentUrl", "url"]
        } else if self.is_a("Review") {
            &["reviewBody", "text", "description", "name"]
        } else if self.is_a("HowToStep") {
            &["text", "description", "name"]
        } else {
            &["text", "ratingValue", "value", "name", "item"]
        };
        let of_property = |name: &&str| {
            let values = self.get(name);
            // A step may have a `text` for each paragraph.
            let values = values.into_iter().take(if *name == "text" { usize::MAX } else { 1 });
            let texts = values.filter_map(|value| {
                let of_item = || ["text", "name"].iter().find_map(|key| value.first_text(key));
                value.raw_text().or_else(of_item)
            });
            plain_text(&texts.collect::<Vec<_>>().join(" "))
        };
        self.raw_text().map_or_else(|| names.iter().find_map(of_property), plain_text)
    }

    /// The value as a URL, which may be relative. An item gives its `contentUrl` or `url`, or else
    /// an `@id` that has no fragment.
    pub fn url(self) -> Option<String> {
        let id = || self.id().filter(|id| id.starts_with("http") && !id.contains('#'));
        let of_item = || ["contentUrl", "url", "item"].iter().find_map(|key| self.first_text(key));
        let url = self.raw_text().or_else(of_item).or_else(id)?;
        Some(decode_entities(url.trim()).into_owned())
    }

    /// The item's types without their vocabulary, such as `Recipe`. A text has none.
    pub fn types(self) -> &'a [String] {
        let mut types = self.descriptions().map(|(_, node)| node.types.as_slice());
        types.find(|types| !types.is_empty()).unwrap_or_default()
    }

    /// The values, with each `HowToSection` or `ItemList` replaced by its members.
    pub fn flatten(values: Vec<Self>) -> Vec<Self> {
        Self::flatten_where(values, Self::is_list)
    }

    fn flatten_where(mut pending: Vec<Self>, is_opened: impl Fn(Self) -> bool) -> Vec<Self> {
        let mut flat = Vec::new();
        let mut opened = HashSet::new();
        pending.reverse();
        while let Some(value) = pending.pop() {
            let list = if is_opened(value) { value.property(LIST_ITEMS) } else { None };
            match list {
                Some((owner, members)) if opened.insert(owner) => {
                    pending
                        .extend(members.iter().rev().map(|member| Self::new(value.graph, member)));
                }
                Some(_) => {}
                None => flat.push(value),
            }
        }
        flat
    }

    fn is_list(self) -> bool {
        self.is_a("HowToSection") || self.is_a("ItemList") || self.property("text").is_none()
    }

    /// The values at a path of properties. A list that lacks a property is read through.
    pub(super) fn follow(self, path: &str) -> Vec<Self> {
        let names = path.split('.').filter(|name| !name.is_empty());
        names.enumerate().fold(vec![self], |mut values, (step, name)| {
            if step > 0 {
                values = Self::flatten_where(values, |value| value.property(name).is_none());
            }
            let mut next = Vec::new();
            let mut owners = HashSet::new();
            for value in values {
                let is_new = value.property(name).is_none_or(|(owner, _)| owners.insert(owner));
                if is_new || next.len() < MAX_REPEATED_VALUES {
                    next.extend(value.get(name));
                }
            }
            next
        })
    }

    /// The values of one property. A text in place of an item is that item's name, text or URL.
    fn get(self, name: &str) -> Vec<Self> {
        if let Kind::Text(text) = self.kind {
            let is_url =
                ["http://", "https://", "/"].iter().any(|start| text.trim().starts_with(start));
            let stands_for = if is_url { ["url", "contentUrl"] } else { ["name", "text"] };
            return if stands_for.contains(&name) { vec![self] } else { Vec::new() };
        }
        if name == "@id" {
            return self.id().map(|id| Self { kind: Kind::Text(id), ..self }).into_iter().collect();
        }
        if name == "@type" {
            return self
                .types()
                .iter()
                .map(|kind| Self { kind: Kind::Text(kind), ..self })
                .collect();
        }
        let entries = self.property(name).map(|(_, entries)| entries).unwrap_or_default();
        entries.iter().map(|entry| Self::new(self.graph, entry)).collect()
    }

    fn first_text(self, name: &str) -> Option<&'a str> {
        Self::new(self.graph, self.property(name)?.1.first()?).raw_text()
    }

    /// The node that holds a property of this item, and the property's values.
    fn property(self, name: &str) -> Option<(usize, &'a [Entry])> {
        let found = self.descriptions().find_map(|(index, node)| {
            let found = node.properties.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
            found.map(|(_, entries)| (index, entries.as_slice()))
        });
        found.or_else(|| self.property(RENAMED.iter().find(|(new, _)| *new == name)?.1))
    }

    /// This node, and then the others with its id. Pages give one id to a web page and to its
    /// subject, so a node of another type describes another item.
    fn descriptions(self) -> impl Iterator<Item = (usize, &'a Node)> {
        let graph = self.graph;
        let own = self.node_index().map(|index| (index, &graph.nodes[index]));
        let types = own.map(|(_, node)| node.types.as_slice()).unwrap_or_default();
        let others = self.id().and_then(|id| graph.definitions.get(id)).into_iter().flatten();
        let is_compatible = move |(_, node): &(usize, &Node)| {
            let shares_a_type = node.types.iter().any(|name| types.contains(name));
            shares_a_type || types.is_empty() || node.types.is_empty()
        };
        own.into_iter()
            .chain(others.map(|&index| (index, &graph.nodes[index])).filter(is_compatible))
    }

    /// The node that a bare reference points at, or else this value.
    pub(super) fn resolve(self) -> Self {
        let defined = self.descriptions().find(|(_, node)| !node.properties.is_empty());
        defined.map_or(self, |(index, _)| Self { kind: Kind::Node(index), ..self })
    }

    pub(super) fn is_a(self, type_name: &str) -> bool {
        self.types().iter().any(|name| name.eq_ignore_ascii_case(type_name))
    }

    pub(super) fn name(self) -> Option<String> {
        plain_text(self.first_text("name")?)
    }

    pub(super) fn id(self) -> Option<&'a str> {
        self.node()?.id.as_deref()
    }

    pub(super) fn property_count(self) -> usize {
        self.node().map_or(0, |node| node.properties.len())
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        let properties = self.node().into_iter().flat_map(|node| &node.properties);
        properties.flat_map(|(_, entries)| entries).map(move |entry| Self::new(self.graph, entry))
    }

    pub(super) fn raw_text(self) -> Option<&'a str> {
        if let Kind::Text(text) = self.kind { Some(text) } else { None }
    }

    pub(super) fn node_index(self) -> Option<usize> {
        if let Kind::Node(index) = self.kind { Some(index) } else { None }
    }

    fn node(self) -> Option<&'a Node> {
        self.node_index().map(|index| &self.graph.nodes[index])
    }

    /// The names of the item's properties. A text has none.
    pub fn property_names(self) -> impl Iterator<Item = &'a str> {
        let properties = self.resolve().node().into_iter().flat_map(|node| &node.properties);
        properties.map(|(name, _)| name.as_str())
    }
}

impl fmt::Debug for SchemaValue<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            Kind::Text(text) => text.fmt(f),
            Kind::Node(index) => self.graph.nodes[index].fmt(f),
        }
    }
}
