//! Looking up schema.org items and their properties, in JSON-LD and microdata alike.

mod build;
#[cfg(test)]
mod tests;
mod value;

use std::collections::{HashMap, HashSet, VecDeque};

use scraper::ElementRef;
use url::Url;

pub use self::value::SchemaValue;
use super::HtmlError;
use super::json_ld::json_ld_in;
use super::microdata::microdata_in;

/// The schema.org items of a page's JSON-LD, or of its microdata.
///
/// It hides how the page wrote them: `@graph`, `@id` references, `@value`, types as lists, URLs or
/// prefixed names, and one value in place of a list. Names are compared without regard to case.
///
/// ```
/// use scraped_page::{Page, SchemaGraph};
///
/// let html = r##"<script type="application/ld+json">[
///     {"@type": ["Book"], "author": {"@id": "#ida"}}, {"@id": "#ida", "name": "Ida Marsh"}
/// ]</script>"##;
/// let page = Page::new("https://shop.example/".parse()?, html);
/// let graph = SchemaGraph::from_json_ld(&page.json_ld(), page.final_url());
/// let names = graph.select("Book.author.name");
/// assert_eq!(names[0].text().as_deref(), Some("Ida Marsh"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct SchemaGraph {
    nodes: Vec<Node>,
    roots: Vec<Entry>,
    /// The nodes that have each `@id` and some properties, fullest first.
    definitions: HashMap<String, Vec<usize>>,
}

#[derive(Debug, Clone, Default)]
struct Node {
    types: Vec<String>,
    /// As an absolute URL, where it is one.
    id: Option<String>,
    properties: Vec<(String, Vec<Entry>)>,
}

#[derive(Debug, Clone)]
enum Entry {
    Text(String),
    Node(usize),
}

impl SchemaGraph {
    /// The JSON-LD inside an element. Relative ids are resolved against `base`.
    pub fn from_json_ld_in(element: ElementRef<'_>, base: &Url) -> Self {
        Self::from_json_ld(&json_ld_in(element), base)
    }

    /// The microdata at or inside an element.
    ///
    /// # Errors
    ///
    /// Fails as [`Page::microdata`](crate::Page::microdata) does.
    pub fn from_microdata_in(element: ElementRef<'_>, base: &Url) -> Result<Self, HtmlError> {
        Ok(Self::from_microdata(&microdata_in(element, base)?))
    }

    /// The values at a path such as `Recipe.author.name`: a type, found at any depth, and then
    /// properties. A type alone gives every item of that type. A path that starts in lower case
    /// has no type, and starts at the first item.
    ///
    /// Properties are read from the page's main item of the type, so that those of related items
    /// are not mixed in: the outermost, first one that has at least half as many properties as the
    /// fullest. Other blocks that describe the same item fill its gaps.
    pub fn select(&self, path: &str) -> Vec<SchemaValue<'_>> {
        select(&self.roots(), path, Items::Main)
    }

    /// As [`select`](Self::select), but when several items of the type stand side by side with
    /// one value each, as reviews or the products of a listing do, it gives them all.
    pub fn select_all(&self, path: &str) -> Vec<SchemaValue<'_>> {
        select(&self.roots(), path, Items::All)
    }

    pub(super) fn roots(&self) -> Vec<SchemaValue<'_>> {
        self.roots.iter().map(|entry| SchemaValue::new(self, entry)).collect()
    }
}

impl<'a> SchemaValue<'a> {
    /// As [`SchemaGraph::select`], within this value. A path without a type starts here.
    pub fn select(self, path: &str) -> Vec<Self> {
        select(&[self], self.without_own_type(path), Items::Main)
    }

    /// As [`SchemaGraph::select_all`], within this value.
    pub fn select_all(self, path: &str) -> Vec<Self> {
        select(&[self], self.without_own_type(path), Items::All)
    }

    /// A value without a type, such as an author given as a name, is taken to be of the one wanted.
    fn without_own_type(self, path: &str) -> &str {
        match split_type(path) {
            (Some(name), rest) if self.types().is_empty() || self.is_a(name) => rest,
            _ => path,
        }
    }
}

fn split_type(path: &str) -> (Option<&str>, &str) {
    if !path.starts_with(|c: char| c.is_ascii_uppercase() || c.is_ascii_digit()) {
        return (None, path);
    }
    let (name, rest) = path.split_once('.').unwrap_or((path, ""));
    (Some(name), rest)
}

/// Which items of a type a path is read from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Items {
    Main,
    All,
}

fn select<'a>(roots: &[SchemaValue<'a>], path: &str, wanted: Items) -> Vec<SchemaValue<'a>> {
    let (Some(type_name), properties) = split_type(path) else {
        return roots.first().map(|root| root.follow(path)).unwrap_or_default();
    };
    let items = items_of_type(roots, type_name);
    let most = items.iter().map(|item| item.value.property_count()).max().unwrap_or_default();
    let Some(main) = items.iter().find(|item| item.value.property_count() * 2 >= most) else {
        return Vec::new();
    };
    if properties.is_empty() {
        return match wanted {
            Items::Main => vec![main.value],
            Items::All => items.iter().map(|item| item.value).collect(),
        };
    }
    let peers: Vec<_> = items.iter().filter(|item| item.depth == main.depth).collect();
    if wanted == Items::All
        && peers.len() > 1
        && let Some(values) = one_of_each(&peers, properties)
    {
        return values;
    }
    let main_name = main.value.name();
    let is_same = |item: &&Found<'a>| match (&main_name, item.value.name()) {
        _ if item.value.id().is_some() && item.value.id() == main.value.id() => true,
        (Some(main_name), Some(name)) => *main_name == name,
        (Some(_), None) => item.depth == 0,
        (None, _) => false,
    };
    let descriptions = std::iter::once(main).chain(items.iter().filter(is_same));
    let mut values = descriptions.map(|item| item.value.follow(properties));
    values.find(|values| !values.is_empty()).unwrap_or_default()
}

struct Found<'a> {
    value: SchemaValue<'a>,
    depth: usize,
}

/// The items of a type, outermost first.
fn items_of_type<'a>(roots: &[SchemaValue<'a>], type_name: &str) -> Vec<Found<'a>> {
    let mut pending: VecDeque<_> = roots.iter().map(|&value| Found { value, depth: 0 }).collect();
    let mut items = Vec::new();
    let mut seen = HashSet::new();
    while let Some(Found { value, depth }) = pending.pop_front() {
        let value = value.resolve();
        if value.node_index().is_some_and(|index| seen.insert(index)) {
            pending.extend(value.children().map(|value| Found { value, depth: depth + 1 }));
            if value.is_a(type_name) {
                items.push(Found { value, depth });
            }
        }
    }
    items
}

/// The value of each item at a path, or `None` if one of them has several.
fn one_of_each<'a>(items: &[&Found<'a>], path: &str) -> Option<Vec<SchemaValue<'a>>> {
    let mut values = Vec::new();
    let mut seen = HashSet::new();
    for item in items {
        match item.value.follow(path)[..] {
            [] => {}
            [value] => {
                // Two plugins may each describe the same item.
                let name = item.value.name().filter(|_| item.depth == 0);
                if name.is_none() || seen.insert((name, value.text())) {
                    values.push(value);
                }
            }
            _ => return None,
        }
    }
    Some(values)
}
