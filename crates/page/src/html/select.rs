//! Selecting elements with CSS selectors that are parsed once.

use scraper::{ElementRef, Html, Selector};

use super::text::text_of;

/// A `&'static` [`Selector`](crate::scraper::Selector), parsed on first use.
///
/// ```
/// use scraped_page::{Page, Select, css};
///
/// let page = Page::new("https://shop.example/".parse()?, "<a href=/salt>Salt</a>");
/// let document = page.document()?;
/// assert_eq!(document.first(css!("a")).and_then(|link| link.attr("href")), Some("/salt"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Panics
///
/// On first use, if the selector is not valid CSS.
#[macro_export]
macro_rules! css {
    ($selector:expr) => {{
        static PARSED: ::std::sync::LazyLock<$crate::scraper::Selector> =
            ::std::sync::LazyLock::new(|| {
                $crate::scraper::Selector::parse($selector).expect("a valid CSS selector")
            });
        &*PARSED
    }};
}

/// Finds elements in a document or inside an element, in document order.
///
/// ```
/// use scraped_page::{Page, Select, css};
///
/// let html = "<h1></h1><h1>Salt\n and Ash</h1><li>Fantasy<li>Sea";
/// let document = Page::new("https://shop.example/".parse()?, html).document()?;
/// assert_eq!(document.first_line(css!("h1")).as_deref(), Some("Salt and Ash"));
/// assert_eq!(document.all(css!("li")).count(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Select<'a>: Sized {
    /// Every match.
    fn all(self, selector: &'static Selector) -> impl Iterator<Item = ElementRef<'a>>;

    /// The first match.
    fn first(self, selector: &'static Selector) -> Option<ElementRef<'a>> {
        self.all(selector).next()
    }

    /// The visible text of the first match that has any, as one line.
    fn first_line(self, selector: &'static Selector) -> Option<String> {
        self.all(selector).find_map(line_of)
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

/// The visible text of an element as one line, or `None` if it has none.
pub fn line_of(element: ElementRef<'_>) -> Option<String> {
    one_line(&text_of(element))
}

/// The text with each run of white space and control characters as one space, or `None` if
/// nothing else is left.
pub fn one_line(text: &str) -> Option<String> {
    let is_gap = |c: char| c.is_ascii_whitespace() || c == '\u{a0}' || c.is_control();
    let words: Vec<_> = text.trim().split(is_gap).filter(|word| !word.is_empty()).collect();
    (!words.is_empty()).then(|| words.join(" "))
}
