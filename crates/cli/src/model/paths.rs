//! Whether a path such as `price.amount` leads to something in a model's records.

use serde_json::Value;

use crate::failure::Failure;

/// Refuses a path that the schema does not have, and names what it has at that step.
pub(crate) fn check_path(option: &str, path: &str, root: &Value) -> Result<(), Failure> {
    let mut candidates = vec![root];
    let mut rest = path;
    loop {
        let objects: Vec<&Value> = candidates.iter().flat_map(|it| variants(it, root)).collect();
        let fields = || objects.iter().filter_map(|it| it["properties"].as_object()).flatten();
        // A field's own name may hold a dot, and a map may have any name.
        if fields().any(|(name, _)| name == rest) || objects.iter().any(|it| is_open(it)) {
            return Ok(());
        }
        let (step, after) = rest.split_once('.').unwrap_or((rest, ""));
        candidates = fields().filter(|(name, _)| *name == step).map(|(_, field)| field).collect();
        if candidates.is_empty() {
            let reached = &path[..path.len() - rest.len()];
            let known: Vec<_> = fields().map(|(name, _)| format!("{reached}{name}")).collect();
            let problem = match reached.strip_suffix('.') {
                Some(reached) if known.is_empty() => {
                    format!("goes past {reached}, which has no parts")
                }
                _ => format!("is not one of {}", known.join(", ")),
            };
            return Err(Failure::Usage(format!("{option}: {path:?} {problem}")));
        }
        rest = after;
    }
}

/// The schemas that a value may have, through references, alternatives and lists.
fn variants<'a>(schema: &'a Value, root: &'a Value) -> Vec<&'a Value> {
    let mut found = vec![schema];
    let mut next = 0;
    while let Some(&schema) = found.get(next) {
        next += 1;
        let reference = schema["$ref"].as_str().and_then(|it| root.pointer(it.strip_prefix('#')?));
        let alternatives = ["anyOf", "oneOf", "allOf"].map(|key| schema[key].as_array());
        let inner = alternatives.into_iter().flatten().flatten().chain(schema.get("items"));
        for variant in inner.chain(reference) {
            if !found.iter().any(|known| std::ptr::eq(*known, variant)) {
                found.push(variant);
            }
        }
    }
    found
}

fn is_open(schema: &Value) -> bool {
    let allows_anything = |schema: &Value| *schema == true || schema.is_object();
    *schema == true || allows_anything(&schema["additionalProperties"])
}
