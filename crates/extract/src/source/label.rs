//! The value that stands beside a label.

use scraped_fetch::scraper::{ElementRef, Node};
use scraped_fetch::{line_of, one_line, text_of};
use scraped_syntax::label_key;

use super::found::{Content, Match};

type NodeRef<'a> = <ElementRef<'a> as std::ops::Deref>::Target;

const COLONS: [char; 2] = [':', '：'];
/// What may stand between the members of a list.
const SEPARATORS: [char; 8] = [',', ';', '/', '|', '·', '•', '、', '，'];
/// An element with more nodes than this is not a label.
const MAX_LABEL_NODES: usize = 16;
#[rustfmt::skip]
const BLOCKS: [&str; 31] = [
    "address", "article", "aside", "blockquote", "caption", "dd", "details", "div", "dl", "dt",
    "fieldset", "figure", "footer", "form", "h1", "h2", "h3", "h4", "h5", "h6", "header", "hr",
    "li", "ol", "p", "pre", "section", "table", "td", "th", "ul",
];
/// Their text is not shown beside anything.
const UNSHOWN: [&str; 7] = ["script", "style", "noscript", "title", "option", "textarea", "svg"];

/// The values beside each label that has this [`label_key`], in the page's order.
pub(super) fn values<'a>(
    root: ElementRef<'a>,
    key: &'a str,
    is_list: bool,
) -> impl Iterator<Item = Match<'a>> {
    root.descendants().skip(1).flat_map(move |node| {
        if let Some(label) = ElementRef::wrap(node).filter(|element| is_label(*element, key)) {
            return beside_element(label, root, key, is_list);
        }
        let line = after_bare_label(node, key).map(|rest| Line::after(node, None, key, rest));
        line.map(|line| line.into_matches(is_list)).unwrap_or_default()
    })
}

/// Whether this is the innermost element whose whole text is the label.
fn is_label(element: ElementRef<'_>, key: &str) -> bool {
    has_text(element, key)
        && !UNSHOWN.contains(&element.value().name())
        && !element.child_elements().any(|child| has_text(child, key))
}

fn has_text(element: ElementRef<'_>, key: &str) -> bool {
    short_text(element, longest_spelling(key)).is_some_and(|text| label_key(&text) == key)
}

/// The bytes that a label may take with its spaces, its colon and its capitals.
fn longest_spelling(key: &str) -> usize {
    key.len() * 4 + 64
}

fn short_text(element: ElementRef<'_>, max_bytes: usize) -> Option<String> {
    let mut text = String::new();
    for (index, node) in element.descendants().enumerate() {
        let run = node.value().as_text().map_or("", |run| run.trim());
        if index == MAX_LABEL_NODES || text.len() + run.len() > max_bytes {
            return None;
        }
        text += run;
    }
    Some(text)
}

fn ends_in_colon(element: ElementRef<'_>) -> bool {
    short_text(element, 80).is_some_and(|text| text.ends_with(COLONS))
}

fn beside_element<'a>(
    label: ElementRef<'a>,
    root: ElementRef<'a>,
    key: &str,
    is_list: bool,
) -> Vec<Match<'a>> {
    let holder = holder_of(label, root);
    let mut following = holder.next_siblings().filter_map(ElementRef::wrap);
    let elements: Vec<_> = match holder.value().name() {
        "dt" => following.take_while(|next| next.value().name() == "dd").collect(),
        // Two headings side by side name columns.
        "th" => following.next().filter(|next| next.value().name() == "td").into_iter().collect(),
        "td" => following.find(|cell| !is_colon_alone(*cell)).into_iter().collect(),
        // The next item of a menu is no value.
        "li" | "dd" if !ends_in_colon(label) => Vec::new(),
        _ if is_in_sentence(*holder) && !ends_in_colon(label) => Vec::new(),
        _ => return Line::after(*holder, Some(holder), key, "").into_matches(is_list),
    };
    elements.into_iter().flat_map(|element| members(element, is_list)).collect()
}

/// The outermost element that holds the label and nothing after it, up to a cell or an item.
fn holder_of<'a>(label: ElementRef<'a>, root: ElementRef<'a>) -> ElementRef<'a> {
    let mut holder = label;
    while !matches!(holder.value().name(), "td" | "th" | "dt" | "dd" | "li")
        && let Some(parent) = holder.parent().and_then(ElementRef::wrap)
        && parent != root
        && holder.next_siblings().all(|next| !next.value().is_element() && is_blank(next))
        && holder.prev_siblings().all(is_blank)
    {
        holder = parent;
    }
    holder
}

/// Whether a node has nothing to read but a colon, as an icon or the space between tags.
fn is_blank(node: NodeRef<'_>) -> bool {
    match ElementRef::wrap(node) {
        Some(element) => short_text(element, 8).is_some_and(|text| label_key(&text).is_empty()),
        None => node.value().as_text().is_none_or(|text| label_key(text).is_empty()),
    }
}

fn is_colon_alone(cell: ElementRef<'_>) -> bool {
    ends_in_colon(cell) && is_blank(*cell)
}

fn is_in_sentence(node: NodeRef<'_>) -> bool {
    let ends_in_word = |node: Option<NodeRef<'_>>| {
        let text = node.and_then(|node| node.value().as_text());
        text.is_some_and(|text| text.trim_end().ends_with(char::is_alphabetic))
    };
    let next = node.next_sibling().and_then(|next| next.value().as_text());
    ends_in_word(node.prev_sibling()) && !next.is_some_and(|text| text.trim().starts_with(COLONS))
}

/// The rest of a text that starts with the label: `Weight: 410 g`, or `Weight` before a `<br>`.
fn after_bare_label<'a>(node: NodeRef<'a>, key: &str) -> Option<&'a str> {
    let text = node.value().as_text()?.trim_start();
    let start = &text[..text.floor_char_boundary(longest_spelling(key))];
    let label_end = |&(at, _): &(usize, &str)| label_key(&start[..at]) == key;
    let rest = match start.match_indices(COLONS).find(label_end) {
        Some((at, colon)) => &text[at + colon.len()..],
        None if node.next_sibling().is_some_and(is_break) && label_key(text) == key => "",
        None => return None,
    };
    let parent = node.parent().and_then(ElementRef::wrap)?;
    // A parent that has only the label is found as an element.
    if UNSHOWN.contains(&parent.value().name()) || has_text(parent, key) {
        return None;
    }
    Some(rest)
}

fn is_break(node: NodeRef<'_>) -> bool {
    node.value().as_element().is_some_and(|element| element.name() == "br")
}

/// What follows a label, up to the next `<br>`, block or label.
#[derive(Default)]
struct Line<'a> {
    text: String,
    /// The part of the text that is outside the elements.
    bare_text: String,
    elements: Vec<ElementRef<'a>>,
}

impl<'a> Line<'a> {
    fn after(node: NodeRef<'a>, label: Option<ElementRef<'a>>, key: &str, start: &str) -> Self {
        let mut line = Self::default();
        line.add_text(start);
        let mut is_below = label.is_some_and(is_block);
        // The value can be made as the label is, but only if it comes right after it.
        let mut may_look_alike = true;
        // Ending at the same label also keeps a page that repeats it from being read over and over.
        let repeats_label = |next: NodeRef<'_>| match ElementRef::wrap(next) {
            Some(element) => has_text(element, key),
            None => after_bare_label(next, key).is_some(),
        };
        for next in node.next_siblings().take_while(|next| !repeats_label(*next)) {
            let is_empty = line.text.is_empty();
            let Some(element) = ElementRef::wrap(next) else {
                let Node::Text(text) = next.value() else { continue };
                if is_empty && is_below && starts_with_label(text) {
                    break;
                }
                line.add_text(text);
                continue;
            };
            if is_break(next) && is_empty && !is_below {
                is_below = true;
                // A bare `<span>` can be anything, but a second `<b>` or `.key` is the next label.
                may_look_alike &= label.is_some_and(is_bare_span);
                continue;
            }
            let is_like_label = label.is_some_and(|label| look_alike(label, element));
            if is_break(next)
                || (is_block(element) && !is_empty)
                || (is_like_label && !(is_empty && may_look_alike))
                || opens_with_label(element)
            {
                break;
            }
            line.add_element(element);
            may_look_alike &= is_colon_alone(element);
            if is_block(element) {
                break;
            }
        }
        line
    }

    fn add_text(&mut self, mut text: &str) {
        if self.text.is_empty() {
            text = text.trim_start().trim_start_matches(COLONS).trim_start();
        }
        self.text += text;
        self.bare_text += text;
    }

    fn add_element(&mut self, element: ElementRef<'a>) {
        let is_shown = !UNSHOWN.contains(&element.value().name());
        let text =
            if is_shown && !is_colon_alone(element) { text_of(element) } else { String::new() };
        if !text.is_empty() {
            self.text += &text;
            self.elements.push(element);
        }
    }

    fn into_matches(self, is_list: bool) -> Vec<Match<'a>> {
        let is_gap = |c: char| c.is_whitespace() || (is_list && SEPARATORS.contains(&c));
        if self.bare_text.chars().all(is_gap) {
            let count = if is_list { usize::MAX } else { 1 };
            let elements = self.elements.into_iter().take(count);
            return elements.flat_map(|element| members(element, is_list)).collect();
        }
        let text = one_line(&self.text).unwrap_or_default();
        vec![Match::Line(text, self.elements.first().copied())]
    }
}

/// The element, or for a list the items that it consists of.
fn members(element: ElementRef<'_>, is_list: bool) -> Vec<Match<'_>> {
    let found = |element| Match::Element(element, Content::Labelled);
    if !is_list {
        return vec![found(element)];
    }
    let mut children = element.child_elements().filter(|child| line_of(*child).is_some());
    let mut bare_text = element.children().filter_map(|node| node.value().as_text());
    let is_gap = |c: char| c.is_whitespace() || SEPARATORS.contains(&c);
    let Some(first) = children.next().filter(|_| bare_text.all(|text| text.chars().all(is_gap)))
    else {
        return vec![found(element)];
    };
    let others: Vec<_> = children.collect();
    match first.value().name() {
        "ul" | "ol" if others.is_empty() => first.child_elements().map(found).collect(),
        _ if !others.is_empty() && others.iter().all(|other| look_alike(first, *other)) => {
            [first].into_iter().chain(others).map(found).collect()
        }
        _ => vec![found(element)],
    }
}

fn is_block(element: ElementRef<'_>) -> bool {
    BLOCKS.contains(&element.value().name())
}

fn is_bare_span(element: ElementRef<'_>) -> bool {
    element.value().name() == "span" && element.attr("class").is_none()
}

fn look_alike(one: ElementRef<'_>, other: ElementRef<'_>) -> bool {
    one.value().name() == other.value().name() && one.attr("class") == other.attr("class")
}

/// Whether the element's first text is another label, so that the one before has no value.
fn opens_with_label(element: ElementRef<'_>) -> bool {
    let nodes = element.descendants().take(MAX_LABEL_NODES);
    let mut texts = nodes.filter_map(|node| Some(node.value().as_text()?.trim()));
    let first = texts.find(|text| !text.is_empty()).unwrap_or_default();
    first.len() <= 40 && first.ends_with(COLONS) && first.contains(char::is_alphabetic)
}

fn starts_with_label(text: &str) -> bool {
    let words = text.split_once(": ").or_else(|| text.split_once('：'));
    words.is_some_and(|(label, _)| label.trim().len() <= 24) || text.trim_end().ends_with(COLONS)
}
