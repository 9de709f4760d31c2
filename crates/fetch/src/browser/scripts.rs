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
