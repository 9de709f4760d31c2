//! A record in brief, whatever its model.

use maud::{Markup, html};
use serde_json::{Map, Value};

const MAX_FACTS: usize = 18;
/// A longer value gets a row to itself.
const NARROW_CHARS: usize = 40;
/// A longer list ends with the number of items that are left out.
const MAX_LIST_CHARS: usize = 600;
/// A longer text is prose.
const MAX_TEXT_CHARS: usize = 120;
const MAX_PROSE_CHARS: usize = 1200;

const HEADINGS: [&str; 2] = ["title", "name"];
/// These are prose however short they are.
const PROSE: [&str; 2] = ["description", "publisher_summary"];

/// A field with its value in words.
struct Fact<'a> {
    name: &'a str,
    text: String,
}

/// The heading is `id` if the record has none. `image` is a data URL.
pub(super) fn render(record: &Value, id: &str, image: Option<&str>) -> Markup {
    let heading_field = HEADINGS.into_iter().find(|name| record[name].is_string());
    let heading = heading_field.and_then(|name| record[name].as_str()).unwrap_or(id);

    let mut facts: Vec<Fact<'_>> = Vec::new();
    let mut prose = None;
    for (name, value) in data_fields(record) {
        if Some(name) == heading_field || is_left_out(name, record) {
            continue;
        }
        if let Some(text) = as_prose(name, value) {
            prose.get_or_insert(text);
        } else if let Some(text) = in_words(name, value) {
            let repeats_last = facts.last().is_some_and(|last| last.text == text);
            // As `all_series` does for a book in one series. An author may well be the narrator.
            if !(repeats_last && name.starts_with("all_")) {
                facts.push(Fact { name, text });
            }
        }
    }
    facts.truncate(MAX_FACTS);
    let (narrow, wide): (Vec<_>, Vec<_>) =
        facts.into_iter().partition(|fact| fact.text.chars().count() <= NARROW_CHARS);

    html! {
        div.record {
            @if let Some(image) = image { img src=(image) alt="Its image"; }
            div {
                h2 { (heading) }
                (fact_list(&narrow, "narrow"))
                (fact_list(&wide, "wide"))
                @if let Some(text) = prose { p.prose { (shorten(text)) } }
                details { summary { "The whole record" } pre { (format!("{record:#}")) } }
            }
        }
    }
}

fn fact_list(facts: &[Fact<'_>], class: &str) -> Markup {
    html! {
        @if !facts.is_empty() {
            dl class=(class) { @for fact in facts { div { dt { (fact.name) } dd { (fact.text) } } } }
        }
    }
}

/// The fields after the identity, which ends at `cache_hit`.
fn data_fields(record: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let fields = record.as_object().into_iter().flatten();
    fields.map(|(name, value)| (name.as_str(), value)).skip_while(|(name, _)| *name != "cache_hit")
}

fn is_left_out(name: &str, record: &Value) -> bool {
    match name {
        "response_code" | "cached_at" | "image_s3_key" | "page_asin" | "source" => true,
        "category_paths" => record["categories"].is_array(),
        // The same day as the site writes it.
        "release_date" => record["released_on"].is_string(),
        _ => record[name].as_str().is_some_and(is_url),
    }
}

fn is_url(text: &str) -> bool {
    text.starts_with("https://") || text.starts_with("http://")
}

fn as_prose<'a>(name: &str, value: &'a Value) -> Option<&'a str> {
    let text = value.as_str().filter(|text| !text.is_empty())?;
    let is_prose = PROSE.contains(&name) || text.chars().count() > MAX_TEXT_CHARS;
    is_prose.then_some(text)
}

fn shorten(text: &str) -> String {
    match text.char_indices().nth(MAX_PROSE_CHARS) {
        Some((end, _)) => format!("{}…", text[..end].trim_end()),
        None => text.to_owned(),
    }
}

/// `None` for a value that says nothing, or has no short form.
fn in_words(name: &str, value: &Value) -> Option<String> {
    let text = match value {
        Value::Null | Value::Bool(_) => return None,
        Value::String(text) => text.clone(),
        Value::Number(rating) if name == "rating" => format!("{:.1}", rating.as_f64()?),
        Value::Number(number) => number.to_string(),
        Value::Object(fields) => match fields.get("name") {
            Some(own_name) => in_words(name, own_name)?,
            None => price(fields)?,
        },
        Value::Array(items) => list(name, items),
    };
    (!text.is_empty()).then_some(text)
}

fn price(fields: &Map<String, Value>) -> Option<String> {
    let amount = match fields.get("amount")? {
        Value::String(decimal) => decimal.parse().ok()?,
        number => number.as_f64()?,
    };
    let currency = fields.get("currency").and_then(Value::as_str).unwrap_or_default();
    let decimals = if amount.fract() == 0.0 { 0 } else { 2 };
    Some(format!("{amount:.decimals$} {currency}").trim_end().to_owned())
}

fn list(name: &str, items: &[Value]) -> String {
    let items: Vec<String> = items.iter().filter_map(|item| in_words(name, item)).collect();
    let mut text = String::new();
    for (index, item) in items.iter().enumerate() {
        if text.chars().count() > MAX_LIST_CHARS {
            return format!("{text} and {} more", items.len() - index);
        }
        if index > 0 {
            text.push_str(", ");
        }
        text.push_str(&shorten(item));
    }
    text
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_list_that_is_too_long_says_how_much_is_left_out() {
        let names = json!(vec!["Ben Reed"; 100]);
        let text = in_words("narrators", &names).unwrap();
        assert_eq!(text.matches("Ben Reed").count(), 61);
        assert!(text.ends_with("Ben Reed and 39 more"), "{text}");
    }

    #[test]
    fn an_author_who_narrates_is_named_twice_and_a_series_once() {
        let record = json!({
            "cache_hit": false, "authors": [{"name": "Ada"}], "narrators": [{"name": "Ada"}],
            "series": {"name": "Tides"}, "all_series": [{"name": "Tides"}],
        });
        let card = render(&record, "1", None).into_string();
        assert_eq!(card.matches("<dd>Ada</dd>").count(), 2);
        assert_eq!(card.matches("<dd>Tides</dd>").count(), 1);
    }
}
