//! Single words: names, labels, hosts and currencies.

use crate::{Checked, require};

/// The name of an attribute or of a `<meta>` tag.
pub fn html_name(text: &str) -> Checked {
    let is_invalid = |c: char| c.is_whitespace() || "\"'<>=[]".contains(c);
    require(
        !text.is_empty() && !text.contains(is_invalid),
        "expected one name, such as \"href\" or \"og:title\"",
    )
}

/// The name of a model.
pub fn model_name(text: &str) -> Checked {
    let is_valid = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    require(
        !text.is_empty() && text.chars().all(is_valid),
        "a model's name consists of ASCII letters, digits, `_` and `-`",
    )
}

/// The text that stands beside a value.
pub fn label(text: &str) -> Checked {
    require(!label_key(text).is_empty(), "expected the text of a label, such as \"Price\"")
}

/// What two spellings of a label share: all but letter case, spaces and a final colon.
pub fn label_key(text: &str) -> String {
    let is_invisible = |c: char| matches!(c, '\u{200b}'..='\u{200f}' | '\u{ad}' | '\u{feff}');
    let visible = text.chars().filter(|&c| !c.is_whitespace() && !is_invisible(c));
    let mut key: String = visible.flat_map(char::to_lowercase).collect();
    if key.ends_with([':', '：']) {
        key.pop();
    }
    key
}

/// A host in `hosts`.
pub fn host(text: &str) -> Checked {
    let is_label = |label: &str| {
        !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    require(
        text.split('.').all(is_label),
        "expected a host alone and in ASCII, such as \"books.example\"; it covers its subdomains",
    )
}

/// An ISO 4217 code.
pub fn currency(text: &str) -> Checked {
    require(
        text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_uppercase()),
        "expected a currency's three capital letters, such as \"USD\"",
    )
}
