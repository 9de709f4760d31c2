//! One row of a table as its cells.
//!
//! A CSV reader would let one stray quote swallow the rows after it. This tells its caller that a
//! quote is open, and takes a quote that is not well formed as text.

/// Where a row could be split in several ways, the first of these is the likeliest.
pub(crate) const SEPARATORS: [char; 4] = ['\t', ';', ',', '|'];

const WRAPPERS: [(&str, &str); 10] = [
    ("=\"", "\""),
    ("\"", "\""),
    ("'", "'"),
    ("“", "”"),
    ("„", "“"),
    ("‘", "’"),
    ("<", ">"),
    ("`", "`"),
    ("**", "**"),
    // How a spreadsheet marks a number as text.
    ("'", ""),
];

pub(crate) struct Split {
    pub(crate) cells: Vec<String>,
    /// Whether a quoted cell may go on in the next line.
    pub(crate) is_open: bool,
}

pub(crate) fn split(mut row: &str, separator: char) -> Split {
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
        let is_quoted = rest.is_some();
        let end = rest.map_or_else(|| row.find(separator), |rest| Some(row.len() - rest.len()));
        let (cell, rest) = row.split_at(end.unwrap_or(row.len()));
        split.cells.push(
            match trim(cell).strip_prefix('"').and_then(|opened| opened.strip_suffix('"')) {
                Some(inner) if is_quoted => bare(&inner.replace("\"\"", "\"")).to_owned(),
                _ => bare(cell).to_owned(),
            },
        );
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
pub(crate) fn bare(cell: &str) -> &str {
    let mut cell = trim(cell);
    while let Some(inner) =
        WRAPPERS.iter().find_map(|(open, close)| cell.strip_prefix(open)?.strip_suffix(close))
    {
        cell = trim(inner);
    }
    cell
}

/// The URL of a cell that is a spreadsheet's `=HYPERLINK("…")` or one Markdown link.
pub(crate) fn link_target(cell: &str) -> Option<&str> {
    if cell.starts_with('[') {
        return cell.split_once("](")?.1.strip_suffix(')').filter(|url| !url.contains("]("));
    }
    let (function, arguments) = cell.strip_prefix('=')?.split_once('(')?;
    function.eq_ignore_ascii_case("hyperlink").then(|| arguments.split('"').nth(1))?
}

pub(crate) fn digits(text: &str) -> usize {
    text.bytes().filter(u8::is_ascii_digit).count()
}

pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(is_blank)
}

pub(crate) fn is_blank(c: char) -> bool {
    c.is_whitespace()
        || c.is_control()
        || matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}
