//! The JSON-LD blocks of a page.

mod repair;

use std::sync::LazyLock;

use scraper::{ElementRef, Html};
use serde_json::{Deserializer, Value};

use super::{Regions, Select};
use crate::{Page, css};

/// Selects the scripts that hold JSON-LD.
pub(super) const SCRIPTS: &str = "script[type*='ld+json']";

impl Page {
    /// The page's JSON-LD objects, as [`json_ld_of`] lists them. No full tree is built.
    pub fn json_ld(&self) -> Vec<Value> {
        // Some template engines write the `+` as a character reference.
        static REGIONS: LazyLock<Regions> = LazyLock::new(|| {
            Regions::new(&format!("{SCRIPTS}, script[type*='ld&']")).expect("simple selectors")
        });
        REGIONS.document(self).map(|document| json_ld_of(&document)).unwrap_or_default()
    }
}

/// The JSON-LD objects of a document, in order, taken out of any arrays and `@graph`s.
///
/// A block may have comments, a CDATA or HTML comment wrapper, trailing commas, raw control
/// characters, stray quotes or backslashes in its strings, and several objects in a row. One that
/// still cannot be read is skipped, and logged as a warning.
pub fn json_ld_of(document: &Html) -> Vec<Value> {
    json_ld_in(document.root_element())
}

pub(super) fn json_ld_in(root: ElementRef<'_>) -> Vec<Value> {
    let mut objects = Vec::new();
    for (index, script) in root.all(css!(SCRIPTS)).enumerate() {
        if let Err(cause) = read(&script.text().collect::<String>(), &mut objects) {
            tracing::warn!("JSON-LD block {} of the page cannot be read: {cause}", index + 1);
        }
    }
    objects
}

/// Adds the objects of one block, up to the first that cannot be repaired.
fn read(script: &str, objects: &mut Vec<Value>) -> serde_json::Result<()> {
    let cause = match serde_json::from_str(script) {
        Ok(value) => {
            flatten(value, objects);
            return Ok(());
        }
        Err(_) if script.trim().is_empty() => return Ok(()),
        Err(cause) => cause,
    };
    let repaired = repair::repair(script);
    if repaired.is_empty() {
        return Err(cause);
    }
    for value in Deserializer::from_str(&repaired).into_iter() {
        flatten(value?, objects);
    }
    Ok(())
}

fn flatten(value: Value, objects: &mut Vec<Value>) {
    match value {
        Value::Array(items) => {
            for item in items {
                flatten(item, objects);
            }
        }
        Value::Object(mut object) => {
            let graph = object.shift_remove("@graph");
            if graph.is_none() || object.contains_key("@type") {
                objects.push(Value::Object(object));
            }
            if let Some(graph) = graph {
                flatten(graph, objects);
            }
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use crate::html::test_page;

    #[test]
    fn lists_objects_however_they_are_wrapped() {
        let page = test_page(
            r#"<script type="application/ld+json">[{"name":"a"},{"name":"b"}]</script>
            <script type="application/ld+json">{broken</script>
            <!-- <script type="application/ld+json">{"name":"x"}</script> -->
            <SCRIPT TYPE='Application/LD+JSON'>{"@context":"c","@graph":[{"name":"c"}]}</SCRIPT>
            <script type=application/ld+json>//<![CDATA[
            {"name":"d
e"}//]]></script>"#,
        );
        let names: Vec<_> = page.json_ld().iter().map(|object| object["name"].clone()).collect();
        assert_eq!(names, ["a", "b", "c", "d e"]);
    }

    #[test]
    fn finds_a_type_that_is_written_with_character_references() {
        let page = test_page(r#"<script type="application&#x2F;ld&#x2B;json">{"a":1}</script>"#);
        assert_eq!(page.json_ld(), [json!({"a": 1})]);
    }

    #[test]
    fn repairs_what_pages_get_wrong() {
        for (block, expected) in [
            (
                r#"/* {x} */ {"a": "http://b/*c*/", // it's "d"
                "e": 1 /* f */}"#,
                json!([{"a": "http://b/*c*/", "e": 1}]),
            ),
            (r#"<!-- {"a": "-->"} -->"#, json!([{"a": "-->"}])),
            (r#"<!-- by [a plugin] --> {"a": 1, <!-- b --> "c": 2}"#, json!([{"a": 1, "c": 2}])),
            (r#"/*<![CDATA[*/{"a": [[1]]}/*]]>*/"#, json!([{"a": [[1]]}])),
            (r#"<![CDATA[[{"a": "<![CDATA[b]]>"}]]]>"#, json!([{"a": "b"}])),
            (r#"//<![CDATA[ {"a": 1} //]]>"#, json!([{"a": 1}])),
            (r#"{"a": [,1,,2, ], "b": ",]", /* c */ };"#, json!([{"a": [1, 2], "b": ",]"}])),
            ("\u{feff}{\"a\":\u{a0}\"b\tc\u{1}d\"}", json!([{"a": "b c d"}])),
            (r#"{"a": 1} {"b": 2},[{"c": 3}]}"#, json!([{"a": 1}, {"b": 2}, {"c": 3}])),
            (r#"{"a": "it\'s \d \u12 \u00e9\\"}"#, json!([{"a": "it's \\d \\u12 é\\"}])),
            (r#"{"a": "\ud83d\ude00 \ud83d"}"#, json!([{"a": "😀 \u{fffd}"}])),
            (
                r#"{"a": "a 9" "tin", ok", "b": ""c""}"#,
                json!([{"a": "a 9\" \"tin\", ok", "b": "\"c\""}]),
            ),
            ("{\"a\": \"b\"\n\"c\": [{}{}]}", json!([{"a": "b", "c": [{}, {}]}])),
            ("{&quot;a&quot;: &quot;b &amp; c&quot;}", json!([{"a": "b & c"}])),
        ] {
            let mut objects = Vec::new();
            super::read(block, &mut objects).unwrap_or_else(|error| panic!("{block}: {error}"));
            assert_eq!(Value::from(objects), expected, "{block}");
        }
    }

    #[test]
    fn a_block_that_cannot_be_repaired_is_an_error() {
        let deep = "[".repeat(100_000);
        for block in ["{broken", "no JSON", r#"{"a": "cut"#, r#"{"a": }"#, r#"{"a": 1 2}"#, &deep] {
            let mut objects = Vec::new();
            assert!(super::read(block, &mut objects).is_err(), "{block}");
            assert!(objects.is_empty());
        }
    }
}
