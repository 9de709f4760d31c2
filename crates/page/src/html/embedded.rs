//! HTML inside the strings of structured data.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

use super::{Select, dom, line_of, one_line};
use crate::css;
use crate::page::DEFAULT_MAX_DEPTH;

/// The text with its character references decoded. As in an attribute, `?a&copy=1` has none.
pub(super) fn decode_entities(text: &str) -> Cow<'_, str> {
    let has_reference = text.split_once('&').is_some_and(|(_, after)| after.contains(';'));
    let decode = || {
        let markup = format!("<a title=\"{}\">", text.replace('"', "&quot;"));
        let document = dom::parse(&markup, DEFAULT_MAX_DEPTH).ok()?;
        Some(document.first(css!("a"))?.attr("title")?.to_owned())
    };
    has_reference.then(decode).flatten().map_or(Cow::Borrowed(text), Cow::Owned)
}

/// One line of plain text, or `None` if there is none. Sites escape these strings up to twice.
pub(super) fn plain_text(text: &str) -> Option<String> {
    // `<5 min` and `<your name>` are text.
    static MARKUP: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?i-u)</[a-z][a-z0-9]*>|<(br|p|li|img|a|span|div)(\s*/?>|\s+[a-z-]+=)")
            .expect("a valid regex")
    });
    let mut text = Cow::Borrowed(text);
    for _ in 0..2 {
        if text.contains('<')
            && MARKUP.is_match(&text)
            && let Ok(document) = dom::parse(&text, DEFAULT_MAX_DEPTH)
        {
            return one_line(&decode_entities(&line_of(document.root_element())?));
        }
        let Cow::Owned(decoded) = decode_entities(&text) else { break };
        text = Cow::Owned(decoded);
    }
    one_line(&text)
}

#[cfg(test)]
mod tests {
    #[test]
    fn markup_and_references_become_plain_text() {
        for (written, plain) in [
            ("Salt &amp; Ash&#146;s &frac12;&nbsp;\n cup", "Salt & Ash’s ½ cup"),
            ("Salt &amp;amp; Ash&amp;#39;s", "Salt & Ash's"),
            ("<p>Mix.</p><p>Bake <b>well</b>.<br>Eat", "Mix. Bake well. Eat"),
            ("&lt;p&gt;Mix &amp;amp; bake&lt;/p&gt;", "Mix & bake"),
            ("<5 min, a<b, <your name>; \"R&D\";", "<5 min, a<b, <your name>; \"R&D\";"),
            ("/a?b&copy=1&amp;c;", "/a?b&copy=1&c;"),
        ] {
            assert_eq!(super::plain_text(written).as_deref(), Some(plain));
        }
        assert_eq!(super::plain_text("<p>&nbsp;</p>"), None);
    }
}
