//! Values as the stores write them, in any of their languages.

mod links;
mod numbers;
mod people;
#[cfg(test)]
mod tests;

pub(crate) use links::Links;
pub(crate) use numbers::{count, date, iso_date, minutes, position, stars};
pub(crate) use people::{split_names, split_role};

/// `english` as `English`.
pub(crate) fn capitalised(word: &str) -> String {
    let mut letters = word.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// Whether text holds any of these lower-case phrases, in any letter case.
pub(crate) fn mentions(text: &str, phrases: &[&str]) -> bool {
    let text = text.to_lowercase();
    phrases.iter().any(|phrase| text.contains(phrase))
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
