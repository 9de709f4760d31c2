//! The places of a value in a page's markup: beside a label, or at a selector.

use scraped_fetch::scraper::ElementRef;
use scraped_fetch::{line_of, one_line};

use super::target::{Fit, Target};
use super::{Place, is_plain_name, quoted};

/// An element with more nodes than this holds more than one value.
const MAX_NODES: usize = 40;
const MAX_ELEMENTS: usize = 60;
const MAX_LABEL_CHARS: usize = 30;
/// How many ancestors are tried, for a label beside them or a name of theirs.
const MAX_ANCESTORS: usize = 6;
/// Attributes that name what an element is for.
const NAMING_ATTRIBUTES: [&str; 5] = ["itemprop", "data-testid", "data-test", "data-qa", "name"];
const UNSHOWN: [&str; 3] = ["script", "style", "noscript"];

/// An element whose text, or else an attribute of which, has the value.
pub(super) struct Holder<'a> {
    element: ElementRef<'a>,
    attribute: Option<&'a str>,
    text: String,
    fit: Fit,
}

/// The innermost holders, the best fits first.
pub(super) fn holders<'a>(root: ElementRef<'a>, target: &Target) -> Vec<Holder<'a>> {
    let mut holders: Vec<Holder<'a>> = Vec::new();
    let mut in_attributes = Vec::new();
    for element in root.descendent_elements() {
        let name = element.value().name();
        if name == "meta" || UNSHOWN.contains(&name) {
            continue;
        }
        for (attribute, value) in element.value().attrs() {
            let text = (value.len() <= target.max_bytes()).then(|| one_line(value)).flatten();
            let Some(text) = text.filter(|_| attribute != "style") else { continue };
            // A rating may be one of the class names. A part of any other attribute is chance.
            let is_telling = |fit: &Fit| attribute == "class" || !matches!(fit, Fit::Part(_));
            if let Some(fit) = target.fit(&text).filter(is_telling) {
                in_attributes.push(Holder { element, attribute: Some(attribute), text, fit });
            }
        }
        let Some(text) = short_line(element, target.max_bytes()) else { continue };
        let Some(fit) = target.fit(&text) else { continue };
        // An element that fits as well as the one around it takes that one's place.
        let is_outer = |outer: &mut Holder<'a>| {
            let is_as_good =
                outer.fit == fit || matches!(outer.fit, Fit::Part(_)) || fit == Fit::Whole;
            is_as_good && element.ancestors().take(MAX_NODES).any(|node| node == *outer.element)
        };
        holders.pop_if(is_outer);
        holders.push(Holder { element, attribute: None, text, fit });
    }
    let is_in_heading =
        |holder: &Holder<'_>| ancestry(holder.element).any(|own| own.value().name() == "h1");
    holders.sort_by_key(|holder| (matches!(holder.fit, Fit::Part(_)), !is_in_heading(holder)));
    holders.truncate(MAX_ELEMENTS);
    holders.extend(in_attributes.into_iter().take(MAX_ELEMENTS));
    holders
}

/// The element's text, unless it is far longer than `max_bytes`.
fn short_line(element: ElementRef<'_>, max_bytes: usize) -> Option<String> {
    let mut bytes = 0;
    for (index, node) in element.descendants().enumerate() {
        bytes += node.value().as_text().map_or(0, |text| text.trim().len());
        if index == MAX_NODES || bytes > 2 * max_bytes {
            return None;
        }
    }
    (bytes > 0).then(|| line_of(element))?
}

/// The element, and then its nearest ancestors.
fn ancestry(element: ElementRef<'_>) -> impl Iterator<Item = ElementRef<'_>> {
    let ancestors = element.ancestors().filter_map(ElementRef::wrap);
    std::iter::once(element).chain(ancestors.take(MAX_ANCESTORS))
}

pub(super) fn by_label(holders: &[Holder<'_>], target: &Target) -> Vec<Place> {
    let mut places = Vec::new();
    let mut add = |label: &str, fit: Fit| {
        let label = label.trim().trim_end_matches([':', '：']).trim_end();
        if label.chars().count() <= MAX_LABEL_CHARS && label.contains(char::is_alphabetic) {
            places.push(Place::new(format!("label = {}", quoted(label)), fit));
        }
    };
    for holder in holders.iter().filter(|holder| holder.attribute.is_none()) {
        if let Some(label) = label_before(holder.element) {
            add(&label, holder.fit.clone());
        }
        // The label may be in the element too, on any of its lines.
        for line in scraped_fetch::text_of(holder.element).lines() {
            let Some((label, rest)) = line.split_once([':', '：']) else { continue };
            if let Some(fit) = target.fit(rest.trim()).filter(|_| holder.text != target.text()) {
                add(label, fit);
            }
        }
    }
    places
}

/// The text just before the element, if its markup or its colon says that it is a label.
fn label_before(element: ElementRef<'_>) -> Option<String> {
    let previous = ancestry(element).take(3).find_map(|own| {
        own.prev_siblings().take(4).find_map(|node| match ElementRef::wrap(node) {
            Some(earlier) => Some((Some(earlier), short_line(earlier, 4 * MAX_LABEL_CHARS)?)),
            None => Some((None, one_line(node.value().as_text()?).filter(|text| text != ":")?)),
        })
    });
    let (earlier, text) = previous?;
    let is_marked = earlier.is_some_and(|earlier| {
        let class = earlier.attr("class").unwrap_or_default().to_ascii_lowercase();
        matches!(earlier.value().name(), "th" | "td" | "dt" | "label" | "b" | "strong")
            || ["label", "key", "term"].iter().any(|word| class.contains(word))
    });
    let has_colon = text.ends_with([':', '：']);
    (has_colon || (is_marked && !text.contains(char::is_numeric))).then_some(text)
}

pub(super) fn by_selector(holders: &[Holder<'_>]) -> Vec<Place> {
    let place = |holder: &Holder<'_>| {
        let attribute = holder.attribute.map(|name| format!(", attr = {}", quoted(name)));
        let attribute = attribute.unwrap_or_default();
        let keys = |selector: String| format!("css = {}{attribute}", quoted(&selector));
        let mut selectors = selectors(holder.element).into_iter().map(keys);
        Some(Place {
            keys: selectors.next()?,
            fallbacks: selectors.collect(),
            fit: holder.fit.clone(),
        })
    };
    holders.iter().filter_map(place).collect()
}

/// Selectors that match the element, the most durable first. The last goes by its position.
fn selectors(element: ElementRef<'_>) -> Vec<String> {
    let mut selectors = names(element);
    let own = selectors.first().cloned().unwrap_or_else(|| element.value().name().to_owned());
    let outer = ancestry(element).skip(1).filter_map(|ancestor| names(ancestor).into_iter().next());
    let outer: Vec<_> = outer.take(3).collect();
    // A heading around it may have no other text.
    if outer.first().is_some_and(|outer| outer == "h1") {
        selectors.insert(0, "h1".to_owned());
    }
    selectors.extend(outer.iter().map(|outer| format!("{outer} {own}")));
    selectors.push(path(element));
    selectors
}

/// Selectors by what the element alone has.
fn names(element: ElementRef<'_>) -> Vec<String> {
    let tag = element.value().name();
    let mut names = Vec::new();
    if matches!(tag, "h1" | "title") {
        names.push(tag.to_owned());
    }
    names.extend(element.attr("id").filter(|id| is_stable(id)).map(|id| format!("#{id}")));
    for attribute in NAMING_ATTRIBUTES {
        let value = element.attr(attribute).filter(|value| is_stable(value));
        names.extend(value.map(|value| format!("[{attribute}={value}]")));
    }
    let classes = element.attr("class").unwrap_or_default().split_whitespace();
    names.extend(
        classes.filter(|class| is_stable(class)).take(3).map(|class| format!("{tag}.{class}")),
    );
    names
}

/// A name with many digits is generated, or belongs to this one item.
fn is_stable(name: &str) -> bool {
    is_plain_name(name) && name.bytes().filter(u8::is_ascii_digit).count() < 3
}

/// The element's position below the nearest ancestor that has an id, or below the root.
fn path(element: ElementRef<'_>) -> String {
    let mut steps = Vec::new();
    for own in std::iter::once(element).chain(element.ancestors().filter_map(ElementRef::wrap)) {
        if let Some(id) = own.attr("id").filter(|id| own != element && is_stable(id)) {
            steps.push(format!("#{id}"));
            break;
        }
        let tag = own.value().name();
        let earlier = own.prev_siblings().filter_map(ElementRef::wrap);
        steps.push(match earlier.filter(|earlier| earlier.value().name() == tag).count() {
            0 if matches!(tag, "html" | "head" | "body") => tag.to_owned(),
            count => format!("{tag}:nth-of-type({})", count + 1),
        });
    }
    steps.reverse();
    steps.join(" > ")
}
