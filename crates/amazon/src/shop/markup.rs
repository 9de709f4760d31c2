//! Small helpers for reading the shops' markup.

use scraped_fetch::scraper::element_ref::ElementRef;
use scraped_fetch::scraper::{Html, Selector};
use scraped_fetch::text_of;
use scraped_model::{Page, Url};

/// A `&'static Selector`, parsed once.
#[doc(hidden)]
#[macro_export]
macro_rules! css {
    ($selector:expr) => {{
        use ::scraped_fetch::scraper::Selector;
        static PARSED: ::std::sync::LazyLock<Selector> =
            ::std::sync::LazyLock::new(|| Selector::parse($selector).expect("a valid selector"));
        &*PARSED
    }};
}

/// Selecting in the page's order, from a document or an element.
pub trait Select<'a>: Sized {
    /// Every match.
    fn all(self, selector: &'static Selector) -> impl Iterator<Item = ElementRef<'a>>;

    /// The first match.
    fn first(self, selector: &'static Selector) -> Option<ElementRef<'a>> {
        self.all(selector).next()
    }

    /// The text of the first match that has any, as one line.
    fn first_line(self, selector: &'static Selector) -> Option<String> {
        self.all(selector).find_map(line)
    }
}

impl<'a> Select<'a> for ElementRef<'a> {
    fn all(self, selector: &'static Selector) -> impl Iterator<Item = ElementRef<'a>> {
        self.select(selector)
    }
}

impl<'a> Select<'a> for &'a Html {
    // `Html::select` would also find what has been detached.
    fn all(self, selector: &'static Selector) -> impl Iterator<Item = ElementRef<'a>> {
        self.root_element().select(selector)
    }
}

/// Text with its white space collapsed, unless there is nothing else.
pub fn one_line(text: &str) -> Option<String> {
    let is_gap = |c: char| c.is_ascii_whitespace() || c == '\u{a0}' || c.is_control();
    let words: Vec<_> = text.trim().split(is_gap).filter(|word| !word.is_empty()).collect();
    (!words.is_empty()).then(|| words.join(" "))
}

/// The text of an element, as one line.
pub fn line(element: ElementRef<'_>) -> Option<String> {
    one_line(&text_of(element))
}

/// A name from JSON, where the shops leave character references in.
pub fn decoded(text: &str) -> Option<String> {
    // By the rules for attributes, `R&regional` stays as it is.
    one_line(&htmlize::unescape_attribute(text))
}

/// The text of HTML from JSON, paragraphs kept. Without tags, its line breaks are the paragraphs.
pub fn html_text(html: &str) -> Option<String> {
    let markup = if html.contains('<') { html.to_owned() } else { html.replace('\n', "<br>") };
    let page = Page::new(Url::parse("about:blank").ok()?, format!("\u{feff}<body>{markup}"));
    page.text().ok().filter(|text| !text.is_empty())
}
