//! What a short page is made of.

use crate::Page;
use crate::tags::{Tag, Tags};

/// No firewall's page has more text or tags.
const MAX_TEXT_BYTES: usize = 5000;
const MAX_TAGS: usize = 1500;
const MOUNT_POINTS: [&str; 5] = ["root", "app", "__next", "__nuxt", "___gatsby"];

#[derive(Default)]
pub(super) struct Outline<'a> {
    pub(super) elements: Vec<Element<'a>>,
    /// In lower case.
    pub(super) title: String,
    /// The text outside menus, in lower case.
    pub(super) text: String,
    /// The same with menus, and what is shown in place of scripts and frames.
    pub(super) all_text: String,
    /// The links to the site's other pages, outside menus.
    pub(super) links: usize,
    pub(super) has_navigation: bool,
    pub(super) has_article: bool,
    /// Whether it has an element that the site's own scripts fill.
    pub(super) has_mount_point: bool,
    /// Whether it describes its content with schema.org.
    pub(super) has_data: bool,
    pub(super) is_noindex: bool,
}

pub(super) struct Element<'a> {
    tag: Tag<'a>,
    /// The text of a script or another raw element.
    pub(super) raw_text: &'a str,
    /// Whether it is in the navigation, the header or the footer.
    pub(super) is_in_menu: bool,
}

impl<'a> Outline<'a> {
    /// `None` for a page that is too long to be a wall, or is not HTML.
    pub(super) fn of_short_page(page: &'a Page) -> Option<Self> {
        if !page.is_html() || !is_short(page.html()) {
            return None;
        }
        let html = page.html();
        let host = page.final_url().host_str().unwrap_or_default();
        let mut outline = Self::default();
        let mut menu_depth = 0_usize;
        let mut tags = Tags::new(html);
        loop {
            let next = tags.next_with(|text| outline.add_text(text, menu_depth > 0));
            let Some(tag) = next else { return Some(outline) };
            let is_menu = tag.is("nav") || tag.is("header") || tag.is("footer");
            if tag.is_end {
                menu_depth = menu_depth.saturating_sub(usize::from(is_menu));
                continue;
            }
            menu_depth += usize::from(is_menu);
            let raw_text = html.get(tag.text.clone()).unwrap_or_default();
            outline.add_element(Element { tag, raw_text, is_in_menu: menu_depth > 0 }, host);
        }
    }

    /// The length of the text outside menus, without its spaces.
    pub(super) fn letters(&self) -> usize {
        self.text.chars().filter(|letter| *letter != ' ').count()
    }

    fn add_text(&mut self, text: &[u8], is_in_menu: bool) {
        let text = plain(text);
        self.all_text += &text;
        if !is_in_menu {
            self.text += &text;
        }
    }

    fn add_element(&mut self, element: Element<'a>, host: &str) {
        if element.is("title") && self.title.is_empty() {
            self.title = plain(element.raw_text.as_bytes()).trim_end().to_owned();
        } else if element.is("noscript") || element.is("iframe") {
            self.all_text += &plain(element.raw_text.as_bytes());
        } else if element.is("meta") {
            self.is_noindex |= element.has_part("content", "noindex");
        } else if element.is("a") && leads_within(element.attribute("href"), host) {
            self.has_navigation |= element.is_in_menu;
            self.links += usize::from(!element.is_in_menu);
        }
        let id = element.attribute("id").unwrap_or_default();
        self.has_mount_point |= MOUNT_POINTS.contains(&id) || element.is("app-root");
        self.has_article |= element.is("article");
        self.has_data |= element.has_part("type", "ld+json");
        self.has_data |= element.attribute("itemtype").is_some();
        self.elements.push(element);
    }
}

impl<'a> Element<'a> {
    pub(super) fn is(&self, name: &str) -> bool {
        self.tag.is(name)
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&'a str> {
        str::from_utf8(self.tag.attribute(name)?).ok()
    }

    /// Whether the attribute holds this text, in any letter case.
    pub(super) fn has_part(&self, attribute: &str, part: &str) -> bool {
        let value = self.tag.attribute(attribute).unwrap_or_default();
        value.windows(part.len()).any(|window| window.eq_ignore_ascii_case(part.as_bytes()))
    }

    /// Its id and its classes.
    pub(super) fn names(&self) -> impl Iterator<Item = &'a str> {
        let classes = self.attribute("class").unwrap_or_default().split_ascii_whitespace();
        self.attribute("id").into_iter().chain(classes)
    }
}

/// This pass keeps nothing and ends at the first limit, so a real page costs little.
fn is_short(html: &str) -> bool {
    let mut tags = Tags::new(html);
    let mut text_bytes = 0;
    for _ in 0..MAX_TAGS {
        let next = tags.next_with(|text| text_bytes += text.trim_ascii().len());
        if text_bytes > MAX_TEXT_BYTES {
            return false;
        }
        if next.is_none() {
            return true;
        }
    }
    false
}

fn leads_within(href: Option<&str>, host: &str) -> bool {
    let Some(href) = href else { return false };
    if href.contains("//") {
        return href.contains(host);
    }
    let is_no_page = href.is_empty() || href.starts_with('#') || href.contains(':');
    !is_no_page && !href.starts_with("/cdn-cgi/")
}

/// The words in lower case, each followed by a space.
fn plain(text: &[u8]) -> String {
    let mut words = String::new();
    for word in text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()) {
        words += &decode_numeric_references(&String::from_utf8_lossy(word)).to_lowercase();
        words.push(' ');
    }
    words
}

/// Akamai writes its punctuation as `&#46;` and the like.
fn decode_numeric_references(word: &str) -> String {
    let mut pieces = word.split("&#");
    let mut decoded = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (number, rest) = piece.split_once(';').unwrap_or(("", piece));
        decoded.extend(number.parse().ok().and_then(char::from_u32));
        decoded += rest;
    }
    decoded
}
