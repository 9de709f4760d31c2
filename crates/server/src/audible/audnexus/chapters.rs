//! A book's chapters as audnexus gives them.

use schemars::JsonSchema;
use scraped_audible::Asin;
use serde::Serialize;
use serde_json::Value;

use super::values::{items, text};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Chapters {
    asin: Asin,
    region: &'static str,
    brand_intro_duration_ms: u64,
    brand_outro_duration_ms: u64,
    is_accurate: bool,
    runtime_length_ms: u64,
    runtime_length_sec: u64,
    chapters: Vec<FlatChapter>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct FlatChapter {
    title: String,
    length_ms: u64,
    start_offset_ms: u64,
    start_offset_sec: u64,
}

impl FlatChapter {
    fn end_ms(&self) -> u64 {
        self.start_offset_ms.saturating_add(self.length_ms)
    }
}

impl Chapters {
    pub(super) fn new(asin: Asin, region: &'static str, info: &Value) -> Self {
        let mut chapters = Vec::new();
        flatten(info, region, &mut chapters);
        let end = chapters.iter().map(FlatChapter::end_ms).max();
        let runtime_length_ms = info["runtime_length_ms"].as_u64().or(end).unwrap_or(0);
        Self {
            asin,
            region,
            brand_intro_duration_ms: info["brandIntroDurationMs"].as_u64().unwrap_or(0),
            brand_outro_duration_ms: info["brandOutroDurationMs"].as_u64().unwrap_or(0),
            is_accurate: info["is_accurate"] == true,
            runtime_length_ms,
            runtime_length_sec: seconds(&info["runtime_length_sec"], runtime_length_ms),
            chapters,
        }
    }
}

fn flatten(parent: &Value, region: &str, flat: &mut Vec<FlatChapter>) {
    for chapter in items(&parent["chapters"]) {
        let start_offset_ms = chapter["start_offset_ms"].as_u64().unwrap_or(0);
        let title = text(&chapter["title"]).unwrap_or_else(|| (flat.len() + 1).to_string());
        flat.push(FlatChapter {
            title: tidy(&title, region),
            length_ms: chapter["length_ms"].as_u64().unwrap_or(0),
            start_offset_ms,
            start_offset_sec: seconds(&chapter["start_offset_sec"], start_offset_ms),
        });
        flatten(chapter, region, flat);
    }
}

/// The catalog's own value, or else the nearest second.
fn seconds(given: &Value, ms: u64) -> u64 {
    given.as_u64().unwrap_or(ms.saturating_add(500) / 1000)
}

fn tidy(title: &str, region: &str) -> String {
    let title = title.strip_suffix('.').unwrap_or(title);
    let word = match region {
        "de" => "Kapitel",
        "es" | "br" => "Capítulo",
        "fr" => "Chapitre",
        "it" => "Capitolo",
        "jp" => "章",
        _ => "Chapter",
    };
    match title.parse::<u32>() {
        Ok(number) if !title.starts_with('+') => format!("{word} {number}"),
        _ => title.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_title_loses_its_full_stop_and_a_number_gets_a_word() {
        for (title, region, expected) in [
            ("Low Water.", "us", "Low Water"),
            ("007.", "uk", "Chapter 7"),
            ("12", "de", "Kapitel 12"),
            ("12 Tides", "fr", "12 Tides"),
        ] {
            assert_eq!(super::tidy(title, region), expected);
        }
    }
}
