//! Helpers for words, summaries and lists.

use unicode_normalization::UnicodeNormalization;

/// `english` as `English`.
pub(crate) fn capitalised(word: &str) -> String {
    let mut letters = word.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// The text in lower case, without accents, and with plain spaces and digits.
pub(crate) fn folded(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let is_accent = |c: &char| ('\u{300}'..='\u{36f}').contains(c);
    text.nfkd().filter(|c| !is_accent(c)).flat_map(char::to_lowercase).collect()
}

/// Whether text holds any of these phrases, whatever its letter case and accents.
pub(crate) fn mentions(text: &str, phrases: &[&str]) -> bool {
    let text = folded(text);
    phrases.iter().any(|phrase| text.contains(&folded(phrase)))
}

/// A summary, and the copyright notice that the shop runs on to its end.
pub(crate) fn split_copyright(text: &str) -> (Option<String>, Option<String>) {
    const LONGEST_NOTICE: usize = 400;
    let line_start = text.rfind('\n').map_or(0, |at| at + 1);
    let line = &text[line_start..];
    let is_recording_notice = line.contains("(P)") || line.contains('℗');
    let start = match line.find('©') {
        Some(at) if at == 0 || is_recording_notice => line_start + at,
        None if is_recording_notice && line.len() < LONGEST_NOTICE => line_start,
        _ => text.len(),
    };
    let filled = |part: &str| Some(part.trim().to_owned()).filter(|part| !part.is_empty());
    (filled(&text[..start]), filled(&text[start..]))
}

/// The items without repeats, unless there are none.
pub(crate) fn distinct<T: Clone + Eq + std::hash::Hash>(mut items: Vec<T>) -> Option<Vec<T>> {
    let mut seen = std::collections::HashSet::new();
    items.retain(|item| seen.insert(item.clone()));
    (!items.is_empty()).then_some(items)
}
