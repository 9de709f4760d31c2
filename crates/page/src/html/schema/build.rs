//! From JSON-LD objects or microdata items to one form.

use std::collections::HashSet;

use serde_json::{Map, Value};
use url::Url;

use super::{Entry, Node, SchemaGraph};
use crate::html::{MicrodataItem, MicrodataValue};

/// Bounds the cost of following a reference on a page that gives everything one id.
const MAX_DEFINITIONS: usize = 16;
/// Properties whose text is an address, even if a node has it as its id.
const URL_PROPERTIES: [&str; 5] = ["url", "contentUrl", "sameAs", "mainEntityOfPage", "item"];

impl SchemaGraph {
    /// The graph of objects from [`Page::json_ld`](crate::Page::json_ld). Relative ids are resolved
    /// against `base`.
    pub fn from_json_ld(objects: &[Value], base: &Url) -> Self {
        let mut graph = Self::default();
        let mut roots = Vec::new();
        // Pages often print a block twice.
        let mut seen = HashSet::new();
        for object in objects.iter().filter(|object| seen.insert(*object)) {
            graph.add_json(object, base, &mut roots);
        }
        graph.roots = roots;
        graph.link_texts(base);
        graph
    }

    /// The graph of items from [`Page::microdata`](crate::Page::microdata).
    pub fn from_microdata(items: &[MicrodataItem]) -> Self {
        let mut graph = Self::default();
        graph.roots = items.iter().map(|item| graph.add_item(item)).collect();
        graph
    }

    fn add_json(&mut self, value: &Value, base: &Url, entries: &mut Vec<Entry>) {
        match value {
            Value::Null => {}
            Value::String(text) => entries.extend(text_entry(text)),
            Value::Bool(_) | Value::Number(_) => entries.push(Entry::Text(value.to_string())),
            Value::Array(items) => {
                for item in items {
                    self.add_json(item, base, entries);
                }
            }
            Value::Object(object) => {
                match ["@value", "@list", "@set"].iter().find_map(|key| object.get(*key)) {
                    Some(inner) => self.add_json(inner, base, entries),
                    None => entries.extend(self.add_object(object, base)),
                }
            }
        }
    }

    fn add_object(&mut self, object: &Map<String, Value>, base: &Url) -> Option<Entry> {
        let mut node = Node::default();
        for (key, value) in object {
            match key.as_str() {
                "@context" => {}
                "@id" => node.id = value.as_str().and_then(|id| absolute_id(id, base)),
                // schema.org's context makes `type` an alias.
                "@type" | "type" if key == "@type" || !object.contains_key("@type") => {
                    let names = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
                    node.types = names.iter().filter_map(Value::as_str).map(local_name).collect();
                }
                _ => {
                    let mut entries = Vec::new();
                    self.add_json(value, base, &mut entries);
                    if key == "image" {
                        self.imply_type(&entries, "ImageObject");
                    }
                    node.add(key, entries);
                }
            }
        }
        (node.id.is_some() || !node.properties.is_empty()).then(|| self.add_node(node))
    }

    /// Gives a type to the items that the page left without one. A bare reference has its target's.
    fn imply_type(&mut self, entries: &[Entry], name: &str) {
        for entry in entries {
            if let Entry::Node(index) = *entry
                && let node = &mut self.nodes[index]
                && node.types.is_empty()
                && !node.properties.is_empty()
            {
                node.types.push(name.to_owned());
            }
        }
    }

    fn add_item(&mut self, item: &MicrodataItem) -> Entry {
        let types = item.types.iter().map(|name| local_name(name)).collect();
        let mut node = Node { types, id: item.id.clone(), properties: Vec::new() };
        for (name, values) in &item.properties {
            let entries = values.iter().filter_map(|value| match value {
                MicrodataValue::Text(text) => text_entry(text),
                MicrodataValue::Item(item) if item.properties.is_empty() && item.id.is_none() => {
                    text_entry(item.value.as_deref()?)
                }
                MicrodataValue::Item(item) => Some(self.add_item(item)),
            });
            node.add(name, entries.collect());
        }
        self.add_node(node)
    }

    fn add_node(&mut self, node: Node) -> Entry {
        let index = self.nodes.len();
        if let Some(id) = node.id.as_ref()
            && !node.properties.is_empty()
        {
            let definitions = self.definitions.entry(id.clone()).or_default();
            if definitions.len() < MAX_DEFINITIONS {
                let size = node.properties.len();
                let at = definitions
                    .partition_point(|&known| self.nodes[known].properties.len() >= size);
                definitions.insert(at, index);
            }
        }
        self.nodes.push(node);
        Entry::Node(index)
    }

    /// Turns `"author": "#ida"` into the node that has that id.
    fn link_texts(&mut self, base: &Url) {
        for (index, node) in self.nodes.iter_mut().enumerate() {
            let properties = node.properties.iter_mut();
            let links = properties.filter(|(name, _)| !URL_PROPERTIES.contains(&name.as_str()));
            for entry in links.flat_map(|(_, entries)| entries) {
                if let Entry::Text(text) = entry
                    && (text.contains('#') || text.starts_with("_:"))
                    && let Some(id) = absolute_id(text, base)
                    && let Some(targets) = self.definitions.get(&id)
                    && !targets.contains(&index)
                {
                    *entry = Entry::Node(targets[0]);
                }
            }
        }
    }
}

impl Node {
    fn add(&mut self, name: &str, entries: Vec<Entry>) {
        if !entries.is_empty() {
            self.properties.push((local_name(name), entries));
        }
    }
}

fn text_entry(text: &str) -> Option<Entry> {
    (!text.trim().is_empty()).then(|| Entry::Text(text.to_owned()))
}

fn absolute_id(id: &str, base: &Url) -> Option<String> {
    match id.trim() {
        "" => None,
        blank if blank.starts_with("_:") => Some(blank.to_owned()),
        id => Some(base.join(id).map_or_else(|_| id.to_owned(), String::from)),
    }
}

/// `Recipe`, from `https://schema.org/Recipe` or `schema:Recipe`.
fn local_name(name: &str) -> String {
    let name = name.trim().trim_end_matches('/');
    name.rsplit(['/', ':', '#']).next().unwrap_or(name).to_owned()
}
