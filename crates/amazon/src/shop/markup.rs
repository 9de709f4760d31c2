//! Text from the JSON in the shops' pages and replies.

use scraped_fetch::one_line;
use scraped_model::{Page, Url};

/// A JSON string as one line, with its character references (`&eacute;`) decoded. `None` if blank.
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
