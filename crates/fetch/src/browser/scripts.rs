//! The JavaScript that reads a page.

use serde_json::json;

/// Gives the document as HTML, with its open shadow roots as templates.
const SERIALIZE: &str = r#"() => {
  const doctype = document.doctype ? new XMLSerializer().serializeToString(document.doctype) : "";
  const root = document.documentElement;
  const shadowRoots = [];
  for (let scope = document, next = 0; scope; scope = shadowRoots[next++]) {
    for (const element of scope.querySelectorAll("*")) {
      if (element.shadowRoot) shadowRoots.push(element.shadowRoot);
    }
  }
  if (!shadowRoots.length || !root.getHTML) return doctype + (root?.outerHTML ?? "");
  const start = root.cloneNode().outerHTML.slice(0, -"</html>".length);
  return `${doctype}${start}${root.getHTML({ shadowRoots })}</html>`;
}"#;

/// Gives the document's HTML, or `null` if that has more than `limit` characters.
pub(super) fn document(limit: usize) -> String {
    format!("(html => html.length > {limit} ? null : html)(({SERIALIZE})())")
}

pub(super) fn has_match(selector: &str) -> String {
    format!("document.querySelector({}) !== null", json!(selector))
}

/// Gives the last value of a user's script, or what that returns if it is a function.
pub(super) fn last_value(source: &str) -> String {
    format!(
        "(value => typeof value === 'function' ? value() : value)((0, eval)({}))",
        json!(source)
    )
}

/// JavaScript's strings may hold half a character, which Rust's may not.
pub(super) fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let mut fixed = String::with_capacity(json.len());
    let mut rest = json;
    while let Some(at) = rest.find('\\') {
        let (before, escape) = rest.split_at(at);
        fixed += before;
        let (length, replacement) = match (unit(escape), escape.get(6..).and_then(unit)) {
            (Some(0xd800..=0xdbff), Some(0xdc00..=0xdfff)) => (12, None),
            (Some(0xd800..=0xdfff), _) => (6, Some("\u{fffd}")),
            _ => (if escape.starts_with("\\\\") { 2 } else { 1 }, None),
        };
        fixed += replacement.unwrap_or(&escape[..length]);
        rest = &escape[length..];
    }
    fixed + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lone_surrogates_are_replaced() {
        let json = without_lone_surrogates(r#""\ud83d\ude00 \ud83d \ude00 \\ud83d \u00e9\n""#);
        assert_eq!(serde_json::from_str::<String>(&json).unwrap(), "😀 � � \\ud83d é\n");
    }
}
