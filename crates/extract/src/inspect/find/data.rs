//! The places of a value in a page's structured data: schema.org, `<meta>` tags and JSON.

use std::collections::BTreeSet;

use scraped_fetch::scraper::ElementRef;
use scraped_fetch::{SchemaGraph, SchemaValue, Select, css, one_line};
use serde_json::Value;

use super::target::{Fit, Target};
use super::{Place, is_plain_name, quoted};
use crate::scope::Scope;
use crate::source::Match;

/// How many properties a schema.org path may have.
const MAX_SCHEMA_STEPS: usize = 3;
/// How many types, and how many items of them, are searched.
const MAX_TYPES: usize = 50;
const MAX_ITEMS: usize = 2000;
const MAX_JSON_PLACES: usize = 200;

pub(super) fn in_schema(scope: &Scope<'_>, target: &Target) -> Vec<Place> {
    let types = schema_types(scope);
    let mut places = Vec::new();
    for graph in [Some(scope.json_ld()), scope.microdata().ok()].into_iter().flatten() {
        add_schema_places(graph, &types, target, &mut places);
    }
    // The page's own product is more durable than whichever offer or brand comes first.
    places.sort_by_key(|place| !place.keys.contains("Product."));
    places
}

fn schema_types(scope: &Scope<'_>) -> BTreeSet<String> {
    let mut names = Vec::new();
    let scripts = scope.scripts(Some(css!("script[type*='ld+json']")));
    let mut pending: Vec<_> = scripts.flat_map(|(_, documents)| documents).collect();
    while let Some(value) = pending.pop() {
        let declared = &value["@type"];
        let listed = declared.as_array().into_iter().flatten();
        names.extend(listed.chain([declared]).filter_map(Value::as_str));
        pending.extend(value.as_array().into_iter().flatten());
        pending.extend(value.as_object().into_iter().flat_map(|object| object.values()));
    }
    let typed = scope.element().into_iter().flat_map(|root| root.all(css!("[itemtype]")));
    names.extend(typed.filter_map(|item| item.attr("itemtype")).flat_map(str::split_whitespace));
    let capitalised = |name: &str| {
        let mut chars = name.trim_end_matches('/').rsplit(['/', ':', '#']).next()?.chars();
        Some(chars.next()?.to_uppercase().chain(chars).collect())
    };
    names.into_iter().filter_map(capitalised).collect()
}

fn add_schema_places(
    graph: &SchemaGraph,
    types: &BTreeSet<String>,
    target: &Target,
    places: &mut Vec<Place>,
) {
    let main_item = |name: &String| Some((name.clone(), graph.select(name).pop()?));
    let mut level: Vec<(String, SchemaValue<'_>)> =
        types.iter().take(MAX_TYPES).filter_map(main_item).collect();
    for _ in 0..MAX_SCHEMA_STEPS {
        let properties = level.iter().flat_map(|(path, item)| {
            item.property_names().filter_map(move |name| {
                Some((format!("{path}.{name}"), item.select(name).into_iter().next()?))
            })
        });
        level = properties.take(MAX_ITEMS).collect();
        for (path, value) in &level {
            let keys = format!("schema = {}", quoted(path));
            let is_item = value.property_names().next().is_some();
            let fit = value.text().and_then(|text| target.fit(&text));
            let is_offer = is_item && target.is_amount() && path.ends_with(".offers");
            places.extend(
                fit.or(is_offer.then_some(Fit::As("money"))).map(|fit| Place::new(keys, fit)),
            );
        }
    }
}

pub(super) fn in_meta(root: ElementRef<'_>, target: &Target) -> Vec<Place> {
    let place = |tag: ElementRef<'_>| {
        let name = ["property", "name", "itemprop"].iter().find_map(|key| tag.attr(key))?;
        let fit = target.fit(&one_line(tag.attr("content")?)?)?;
        Some(Place::new(format!("meta = {}", quoted(name.trim())), fit))
    };
    root.all(css!("meta")).filter_map(place).collect()
}

pub(super) fn in_json(scope: &Scope<'_>, target: &Target) -> Vec<Place> {
    let mut search = JsonSearch { target, path: "$".to_owned(), script: None, places: Vec::new() };
    if let Ok(Some(body)) = scope.json_root() {
        search.visit(body);
        return search.places;
    }
    // `schema` reads JSON-LD better.
    for (script, documents) in scope.scripts(Some(css!("script:not([type*='ld+json'])"))) {
        search.script = match (script.attr("id"), script.attr("type")) {
            (Some(id), _) if is_plain_name(id) => Some(format!("script#{id}")),
            (_, Some(kind)) if kind.contains("json") => Some(format!("script[type='{kind}']")),
            _ => None,
        };
        documents.iter().for_each(|document| search.visit(document));
    }
    // A position in an array, or a key with digits, is likely to be another on the next page.
    search.places.sort_by_key(|place| place.keys.matches(char::is_numeric).count());
    search.places
}

struct JsonSearch<'a> {
    target: &'a Target,
    path: String,
    script: Option<String>,
    places: Vec<Place>,
}

impl JsonSearch<'_> {
    fn visit(&mut self, value: &Value) {
        match value {
            _ if self.places.len() >= MAX_JSON_PLACES => {}
            Value::Array(items) => {
                for (index, item) in items.iter().enumerate() {
                    self.visit_at(&format!("[{index}]"), item);
                }
            }
            Value::Object(members) => {
                for (key, member) in members {
                    self.visit_at(&step(key), member);
                }
            }
            Value::String(text) if text.len() > 2 * self.target.max_bytes() => {}
            _ => {
                let fit = Match::Json(value).text().and_then(|text| self.target.fit(&text));
                self.places.extend(fit.map(|fit| Place::new(self.keys(), fit)));
            }
        }
    }

    fn visit_at(&mut self, step: &str, value: &Value) {
        /// Nobody would paste a longer path, and each place holds a copy of its own.
        const MAX_PATH_BYTES: usize = 1000;
        let length = self.path.len();
        if length + step.len() <= MAX_PATH_BYTES {
            self.path += step;
            self.visit(value);
            self.path.truncate(length);
        }
    }

    fn keys(&self) -> String {
        let path = quoted(&self.path);
        match &self.script {
            Some(script) => format!("json = {path}, script = {}", quoted(script)),
            None => format!("json = {path}"),
        }
    }
}

fn step(key: &str) -> String {
    if is_plain_name(key) && !key.contains('-') {
        return format!(".{key}");
    }
    format!("['{}']", key.replace('\\', "\\\\").replace('\'', "\\'"))
}
