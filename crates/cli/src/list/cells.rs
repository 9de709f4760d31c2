//! One row of a table as its cells.
//!
//! A CSV reader would let one stray quote swallow the rows after it. This tells its caller that a
//! quote is open, and takes a quote that is not well formed as text.

/// Where a row could be split in several ways, the first of these is the likeliest.
pub(super) const SEPARATORS: [char; 4] = ['\t', ';', ',', '|'];

const WRAPPERS: [(&str, &str); 8] = [
    ("=\"", "\""),
    ("\"", "\""),
    ("'", "'"),
    ("“", "”"),
    ("„", "“"),
    ("‘", "’"),
    ("<", ">"),
    // How a spreadsheet marks a number as text.
    ("'", ""),
];

pub(super) struct Split<'a> {
    /// Bare, but with any doubled quotes still doubled: no id has one.
    pub(super) cells: Vec<&'a str>,
    /// Whether a quoted cell may go on in the next line.
    pub(super) is_open: bool,
}

pub(super) fn split(mut row: &str, separator: char) -> Split<'_> {
    let mut split = Split { cells: Vec::new(), is_open: false };
    loop {
        let is_padding = |c| c != separator && is_blank(c);
        let quoted = row.trim_start_matches(is_padding).strip_prefix('"');
        let after_quotes = match quoted.map(after_closing_quote) {
            Some(Some(rest)) => Some(rest.trim_start_matches(is_padding)),
            Some(None) => {
                split.is_open = true;
                None
            }
            None => None,
        };
        let rest = after_quotes.filter(|rest| rest.is_empty() || rest.starts_with(separator));
        let end = rest.map_or_else(|| row.find(separator), |rest| Some(row.len() - rest.len()));
        let (cell, rest) = row.split_at(end.unwrap_or(row.len()));
        split.cells.push(bare(cell));
        match rest.strip_prefix(separator) {
            Some(rest) => row = rest,
            None => return split,
        }
    }
}

fn after_closing_quote(mut text: &str) -> Option<&str> {
    loop {
        let (_, rest) = text.split_once('"')?;
        match rest.strip_prefix('"') {
            Some(rest) => text = rest,
            None => return Some(rest),
        }
    }
}

/// The text without the spaces and quotes around it.
pub(super) fn bare(cell: &str) -> &str {
    let mut cell = trim(cell);
    while let Some(inner) =
        WRAPPERS.iter().find_map(|(open, close)| cell.strip_prefix(open)?.strip_suffix(close))
    {
        cell = trim(inner);
    }
    cell
}

pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(is_blank)
}

pub(super) fn is_blank(c: char) -> bool {
    c.is_whitespace()
        || c.is_control()
        || matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}
