//! The HTML standard's algorithm for the properties of an item.

use std::collections::{HashMap, HashSet};

use scraper::ElementRef;
use url::Url;

use super::{MicrodataItem, MicrodataValue};
use crate::html::{HtmlError, one_line, text_of};

/// `itemref` lets a small page describe endless data, so nodes visited and bytes copied are counted.
const MAX_WORK: usize = 32 << 20;
const NODE_COST: usize = 16;
const MAX_NESTING: usize = 128;

/// The top-level items at or inside an element.
pub(in crate::html) fn microdata_in(
    root: ElementRef<'_>,
    base: &Url,
) -> Result<Vec<MicrodataItem>, HtmlError> {
    let mut reader = Reader::new(root, base);
    let scopes = (0..reader.elements.len()).filter(|&at| reader.attr(at, "itemscope").is_some());
    let (top_level, properties): (Vec<_>, Vec<_>) =
        scopes.partition(|&at| reader.attr(at, "itemprop").is_none());
    let mut items = Vec::new();
    for at in top_level.into_iter().chain(properties) {
        if !reader.nested.contains(&at) {
            items.push((at, reader.item(at)?));
        }
    }
    items.sort_by_key(|(at, _)| *at);
    Ok(items.into_iter().map(|(_, item)| item).collect())
}

/// Elements are named by their position in `elements`, which is the page's order.
struct Reader<'a> {
    base: &'a Url,
    elements: Vec<ElementRef<'a>>,
    /// For each element, the position after its last descendant.
    ends: Vec<usize>,
    ids: HashMap<&'a str, usize>,
    /// The items being read, outermost first.
    open: Vec<usize>,
    /// The items that were read as a property of another.
    nested: HashSet<usize>,
    work: usize,
}

impl<'a> Reader<'a> {
    fn new(root: ElementRef<'a>, base: &'a Url) -> Self {
        let mut elements = vec![root];
        let mut ends = vec![0];
        let mut ids = HashMap::new();
        // `child_elements` does not enter a template, whose content is not part of the page.
        let mut pending = vec![(0, root.child_elements())];
        while let Some((parent, children)) = pending.last_mut() {
            let Some(child) = children.next() else {
                ends[*parent] = elements.len();
                pending.pop();
                continue;
            };
            if let Some(id) = child.value().id() {
                ids.entry(id).or_insert(elements.len());
            }
            pending.push((elements.len(), child.child_elements()));
            elements.push(child);
            ends.push(0);
        }
        Self { base, elements, ends, ids, open: Vec::new(), nested: HashSet::new(), work: 0 }
    }

    fn attr(&self, at: usize, name: &str) -> Option<&'a str> {
        self.elements[at].value().attrs().find_map(|(key, value)| (key == name).then_some(value))
    }

    /// The distinct words of an attribute.
    fn words(&mut self, at: usize, name: &str) -> Result<Vec<&'a str>, HtmlError> {
        let text = self.attr(at, name).unwrap_or_default();
        let mut seen = HashSet::new();
        self.spend(text.len())?;
        Ok(text.split_ascii_whitespace().filter(|word| seen.insert(*word)).collect())
    }

    fn spend(&mut self, work: usize) -> Result<(), HtmlError> {
        self.work += work;
        if self.work > MAX_WORK {
            return Err(HtmlError::past_limit("the page's microdata expands to more than 32 MB"));
        }
        Ok(())
    }

    fn item(&mut self, at: usize) -> Result<MicrodataItem, HtmlError> {
        if self.open.len() == MAX_NESTING {
            let message = format!("the page's microdata nests more than {MAX_NESTING} items deep");
            return Err(HtmlError::past_limit(message));
        }
        let mut item = MicrodataItem {
            types: self.words(at, "itemtype")?.into_iter().map(str::to_owned).collect(),
            id: self.attr(at, "itemid").and_then(|id| self.resolve(id)),
            ..MicrodataItem::default()
        };
        self.spend(4 * NODE_COST + item.id.as_ref().map_or(0, String::len))?;
        self.open.push(at);
        for property in self.properties(at)? {
            for name in self.words(property, "itemprop")? {
                if let Some(value) = self.value(property)? {
                    item.properties.entry(name.to_owned()).or_default().push(value);
                }
            }
        }
        self.open.pop();
        if item.properties.is_empty() {
            item.value = Some(self.text_value(at)?).filter(|value| !value.is_empty());
        }
        Ok(item)
    }

    /// The elements with `itemprop` inside an item and its `itemref`s, but not inside other items.
    fn properties(&mut self, item: usize) -> Result<Vec<usize>, HtmlError> {
        let mut ranges = Vec::new();
        ranges.push(item + 1..self.ends[item]);
        for id in self.words(item, "itemref")? {
            ranges.extend(self.ids.get(id).map(|&at| at..self.ends[at]));
        }
        let mut properties = Vec::new();
        for range in ranges {
            let mut at = range.start;
            while at < range.end {
                self.spend(NODE_COST)?;
                properties.extend(self.attr(at, "itemprop").map(|_| at));
                at = if self.attr(at, "itemscope").is_some() { self.ends[at] } else { at + 1 };
            }
        }
        properties.sort_unstable();
        properties.dedup();
        Ok(properties)
    }

    fn value(&mut self, at: usize) -> Result<Option<MicrodataValue>, HtmlError> {
        if self.attr(at, "itemscope").is_none() {
            return Ok(Some(MicrodataValue::Text(self.text_value(at)?)));
        }
        if self.open.contains(&at) {
            return Ok(None);
        }
        self.nested.insert(at);
        Ok(Some(MicrodataValue::Item(self.item(at)?)))
    }

    fn text_value(&mut self, at: usize) -> Result<String, HtmlError> {
        let text = |name| self.attr(at, name).map(|value| value.trim().to_owned());
        let url = |name| self.attr(at, name).and_then(|url| self.resolve(url));
        let content = || text("content");
        let value = match self.elements[at].value().name() {
            "audio" | "embed" | "iframe" | "img" | "source" | "track" | "video" => {
                Some(url("src").or_else(content).unwrap_or_default())
            }
            "a" | "area" | "link" => url("href").or_else(content),
            "object" => Some(url("data").or_else(content).unwrap_or_default()),
            "data" | "meter" => text("value").or_else(content),
            "time" => text("datetime").or_else(content),
            _ => content(),
        };
        let value = match value {
            Some(value) => value,
            None => self.text(at)?,
        };
        self.spend(NODE_COST + value.len())?;
        Ok(value)
    }

    fn text(&mut self, at: usize) -> Result<String, HtmlError> {
        let element = self.elements[at];
        let size =
            |text: Option<&scraper::node::Text>| NODE_COST + text.map_or(0, |text| text.len());
        self.spend(element.descendants().map(|node| size(node.value().as_text())).sum())?;
        let visible = text_of(element);
        if !visible.is_empty() {
            return Ok(visible);
        }
        // Pages hide values that are meant for search engines alone.
        let texts = element.descendants().filter_map(|node| {
            let parent = node.parent()?.value().as_element()?.name();
            let is_code = matches!(parent, "script" | "style" | "noscript" | "iframe");
            node.value().as_text().filter(|_| !is_code).map(|text| &**text)
        });
        Ok(one_line(&texts.collect::<String>()).unwrap_or_default())
    }

    /// An empty `src` or `href` is a template's blank, not a link to the page itself.
    fn resolve(&self, url: &str) -> Option<String> {
        let url = Some(url.trim()).filter(|url| !url.is_empty())?;
        self.base.join(url).ok().map(String::from)
    }
}
