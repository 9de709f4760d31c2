//! The structured data that a page declares.

use std::sync::LazyLock;

use scraper::{Html, Selector};
use serde_json::Value;

use super::Regions;
use crate::Page;

const SCRIPTS: &str = "script[type*='ld+json']";

impl Page {
    /// The page's JSON-LD objects, as [`json_ld_of`] lists them. No full tree is built.
    pub fn json_ld(&self) -> Vec<Value> {
        static REGIONS: LazyLock<Regions> =
            LazyLock::new(|| Regions::new(SCRIPTS).expect("a simple selector"));
        REGIONS.document(self).map(|document| json_ld_of(&document)).unwrap_or_default()
    }
}

/// The JSON-LD objects of a document, in order, taken out of any arrays and `@graph`s. A script
/// that is not JSON is passed over.
pub fn json_ld_of(document: &Html) -> Vec<Value> {
    static SELECTOR: LazyLock<Selector> =
        LazyLock::new(|| Selector::parse(SCRIPTS).expect("a valid selector"));
    let mut objects = Vec::new();
    for script in document.select(&SELECTOR) {
        if let Some(value) = read(&script.text().collect::<String>()) {
            flatten(value, &mut objects);
        }
    }
    objects
}

fn read(script: &str) -> Option<Value> {
    // Pages wrap the JSON in comments or CDATA, and leave raw line breaks in its strings.
    serde_json::from_str(script).ok().or_else(|| {
        let script = script.replace("<![CDATA[", "").replace("]]>", "");
        let json = script.get(script.find(['{', '['])?..=script.rfind(['}', ']'])?)?;
        serde_json::from_str(&json.replace(|c: char| c.is_ascii_control(), " ")).ok()
    })
}

fn flatten(value: Value, objects: &mut Vec<Value>) {
    match value {
        Value::Array(items) => items.into_iter().for_each(|item| flatten(item, objects)),
        Value::Object(mut object) => {
            let graph = object.shift_remove("@graph");
            if graph.is_none() || object.contains_key("@type") {
                objects.push(Value::Object(object));
            }
            graph.into_iter().for_each(|graph| flatten(graph, objects));
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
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
}
