//! Text that is safe to show: nothing that a terminal would act on, and no password.

use std::borrow::Cow;
use std::fmt::Write;

use scraped_util::redact;

/// Text whose only control characters are tabs and line feeds.
pub fn text(text: &str) -> Cow<'_, str> {
    let is_unsafe = |c: char| c.is_control() && !matches!(c, '\n' | '\t');
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.replace("\r\n", "\n").replace(is_unsafe, "\u{fffd}").into()
}

/// The same JSON value, with DEL and the C1 controls escaped, which JSON lets stand as they are.
pub fn json(json: &str) -> Cow<'_, str> {
    let bytes = json.as_bytes();
    let is_control = |at: usize| bytes[at] == 0x7f || bytes[at + 1] < 0xa0;
    if !memchr::memchr2_iter(0x7f, 0xc2, bytes).any(is_control) {
        return json.into();
    }
    let mut escaped = String::with_capacity(json.len() + 16);
    for c in json.chars() {
        match c {
            '\u{7f}'..='\u{9f}' => _ = write!(escaped, "\\u{:04x}", u32::from(c)),
            _ => escaped.push(c),
        }
    }
    escaped.into()
}

/// A message without the credentials of any URL that it quotes.
pub fn message(message: &str) -> String {
    text(&redact::text(message)).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_keeps_its_value_without_raw_controls() {
        let value = serde_json::json!("a\u{1b}[2J\u{7f}\u{9b}£é");
        let original = value.to_string();
        let cleaned = json(&original);
        assert_eq!(cleaned, r#""a\u001b[2J\u007f\u009b£é""#);
        assert_eq!(serde_json::from_str::<serde_json::Value>(&cleaned).unwrap(), value);
    }

    #[test]
    fn messages_lose_credentials_and_keep_paths() {
        assert_eq!(message("at 'redis://:a/b@c@host:1' x"), "at 'redis://***@host:1' x");
        assert_eq!(message("postgres://h/d?password=pw&a=b"), "postgres://h/d?password=***&a=b");
        assert_eq!(message("https://blog.example/@ada"), "https://blog.example/@ada");
    }
}
