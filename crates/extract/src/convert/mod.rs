//! From a text on a page to a number, a date or a price.

pub(crate) mod money;
pub(crate) mod number;
pub(crate) mod time;

use scraped_fetch::Url;

/// A text that is to become a value, and what is known of it.
#[derive(Debug, Clone, Copy)]
pub struct Text<'a> {
    /// The text itself, which is never blank.
    pub text: &'a str,
    /// Whether it is written for programs, so that a point in it is a decimal point.
    pub(crate) is_data: bool,
    pub(crate) is_attribute: bool,
    /// The field's `format`.
    pub(crate) format: Option<&'a str>,
    /// The currency that the page gives apart from the text, or else the field's.
    pub(crate) currency: Option<&'a str>,
    pub(crate) base: &'a Url,
}

impl<'a> Text<'a> {
    /// A text as people write it, for a field with no options.
    pub(crate) fn new(text: &'a str, base: &'a Url) -> Self {
        Self { text, is_data: false, is_attribute: false, format: None, currency: None, base }
    }
}

pub(crate) fn boolean(text: &str) -> Result<bool, &'static str> {
    let text = text.to_ascii_lowercase();
    match text.rsplit_once("schema.org/").map_or(text.as_str(), |(_, name)| name) {
        "true" | "yes" | "1" => Ok(true),
        "false" | "no" | "0" => Ok(false),
        _ => Err("expected true or false"),
    }
}

pub(crate) fn url(found: Text<'_>) -> Result<Url, String> {
    let text = found.text;
    // Any text is a valid relative URL, so a name would pass for one.
    let looks_like_url =
        text.contains('/') || (text.contains(['.', '?', ':']) && !text.contains(' '));
    if !found.is_attribute && !looks_like_url {
        return Err("expected a URL; `attr = \"href\"` reads that of a link".to_owned());
    }
    found.base.join(text).map_err(|cause| format!("expected a URL: {cause}"))
}
