//! Lines of plain or delimited text as rows of cells.

use std::sync::Arc;

use crate::cells::{SEPARATORS, bare, is_blank, split, trim};
use crate::event::Event;
use crate::row::Row;
use crate::table::Tables;
use crate::text;
use crate::vocabulary::Vocabulary;

pub(crate) struct Delimited {
    vocabulary: Arc<Vocabulary>,
    /// Set by a `sep=` line.
    declared_separator: Option<char>,
    /// That of the header, or else of the last row with several cells.
    layout: Option<Layout>,
    /// The number and the lines so far of a row with an open quote.
    open_row: Option<(u64, String)>,
    has_rows: bool,
    has_warned_of_comments: bool,
}

#[derive(Clone, Copy)]
struct Layout {
    separator: char,
    width: usize,
    is_header: bool,
}

impl Delimited {
    pub(crate) fn new(vocabulary: Arc<Vocabulary>) -> Self {
        Self {
            vocabulary,
            declared_separator: None,
            layout: None,
            open_row: None,
            has_rows: false,
            has_warned_of_comments: false,
        }
    }

    /// Whether a line may be cells that only look like JSON.
    pub(crate) fn expects_cells(&self, line: &str) -> bool {
        let Some(header) = self.layout.filter(|layout| layout.is_header) else {
            return self.open_row.is_some();
        };
        self.open_row.is_some()
            || !line.starts_with("{\"") && split(line, header.separator).cells.len() >= header.width
    }

    pub(crate) fn push(&mut self, number: u64, line: &str, tables: &mut Tables) {
        if let Some((start, mut text)) = self.open_row.take() {
            if text.len() + line.len() <= self.vocabulary.options.max_line
                && !self.is_separate_row(&text, line)
            {
                text.extend(["\n", line]);
                if !line.contains('"') || self.has_open_quote(&text) {
                    self.open_row = Some((start, text));
                } else {
                    self.read(start, &text, tables);
                }
                return;
            }
            self.open_row = Some((start, text));
            self.finish(tables);
        }
        if self.has_open_quote(line) {
            self.open_row = Some((number, line.to_owned()));
        } else {
            self.read(number, line, tables);
        }
    }

    /// Takes a quote that is still open as a stray one, so that each line stands for itself.
    pub(crate) fn finish(&mut self, tables: &mut Tables) {
        if let Some((start, text)) = self.open_row.take() {
            for (number, line) in (start..).zip(text.split('\n')) {
                self.read(number, line, tables);
            }
        }
    }

    fn has_open_quote(&self, text: &str) -> bool {
        if !text.contains('"') || self.is_comment(text) {
            return false;
        }
        let separator =
            self.layout.map(|layout| layout.separator).or_else(|| self.id_separator(text));
        separator.is_some_and(|separator| split(text, separator).is_open)
    }

    /// Whether a line after an open quote is a row of its own. It is not if it closes the quote and
    /// has the id that the row still lacks.
    fn is_separate_row(&self, open_row: &str, line: &str) -> bool {
        let closes = line.matches('"').count() % 2 == 1;
        let first_line = open_row.lines().next().unwrap_or_default();
        self.vocabulary.hints.is_distinctive
            && self.is_whole_row(line)
            && (!closes || self.is_whole_row(first_line))
    }

    fn is_whole_row(&self, line: &str) -> bool {
        let Some(Layout { separator, width, .. }) = self.layout else {
            return self.id_separator(line).is_some() || self.vocabulary.id(bare(line)).is_some();
        };
        let cells = split(line, separator).cells;
        cells.len() >= width && self.has_id(&cells)
    }

    fn has_id(&self, cells: &[String]) -> bool {
        cells.iter().any(|cell| self.vocabulary.id(cell).is_some())
    }

    fn is_comment(&self, text: &str) -> bool {
        let line = trim(text);
        let Some(rest) = line.strip_prefix('#') else { return line.starts_with("//") };
        // A title such as `#Trending` may stand in the first column.
        let is_row = self.layout.is_some_and(|layout| {
            let first = &split(rest, layout.separator).cells[0];
            !rest.starts_with(' ') && self.vocabulary.id(first).is_none() && self.is_whole_row(text)
        });
        !is_row
    }

    fn read(&mut self, number: u64, text: &str, tables: &mut Tables) {
        if is_decoration(trim(text)) {
            return;
        }
        if let Some(separator) = declared_separator(text) {
            self.declared_separator = Some(separator);
            return;
        }
        // `#` may also head the first column, or mark the header.
        let may_be_header = !self.has_rows && self.layout.is_none();
        if self.is_comment(text) && !(may_be_header && self.header_separator(text).is_some()) {
            return self.skip_comment(number, text, tables);
        }
        let cells = self.cells(text);
        self.has_rows = self.has_rows || self.has_id(&cells);
        tables.push_row(Row {
            line: number,
            cells,
            text: Some(text.to_owned()),
            marketplace: None,
        });
    }

    fn skip_comment(&mut self, number: u64, text: &str, tables: &mut Tables) {
        if self.vocabulary.apparent_marketplace(bare(text.trim_matches(['#', ':', ' ']))).is_some()
        {
            let warning = format!("line {number} is a comment, and does not set the marketplace");
            tables.emit(Event::Warning(warning));
        }
        if !self.has_warned_of_comments && !text::ids(&self.vocabulary, text).is_empty() {
            self.has_warned_of_comments = true;
            let warning = format!("ids in comments (# or //) are skipped, first on line {number}");
            tables.emit(Event::Warning(warning));
        }
    }

    fn cells(&mut self, text: &str) -> Vec<String> {
        let header = self.layout.filter(|layout| layout.is_header);
        let under_header = header.map(|header| (header, split(text, header.separator).cells));
        match under_header {
            Some((header, cells)) if cells.len() == header.width => return cells,
            _ => {}
        }
        if let Some(separator) = self.header_separator(text) {
            let cells = split(text, separator).cells;
            self.layout = Some(Layout { separator, width: cells.len(), is_header: true });
            return cells;
        }
        if let Some((_, cells)) = under_header {
            return cells;
        }
        let whole = || vec![bare(text).to_owned()];
        if self.is_one_id(text) {
            return whole();
        }
        let Some(separator) = self.id_separator(text) else {
            let splits = self.separators(text).map(|separator| split(text, separator).cells);
            return splits.max_by_key(Vec::len).unwrap_or_else(whole);
        };
        let cells = split(text, separator).cells;
        if self.is_prose(text, separator, &cells) {
            return whole();
        }
        if cells.len() > 1 {
            self.layout = Some(Layout { separator, width: cells.len(), is_header: false });
        }
        cells
    }

    /// Whether the line is an id of several parts, such as `48.1,11.5`, which no heading names.
    fn is_one_id(&self, text: &str) -> bool {
        let hints = &self.vocabulary.hints;
        !hints.is_distinctive
            && hints.id_columns.is_empty()
            && self.vocabulary.options.id_column.is_none()
            && self.vocabulary.id(bare(text)).is_some()
    }

    /// Whether cells would hide some of the ids, as in `Wanted: A, B` or `A, B and C`.
    fn is_prose(&self, text: &str, separator: char, cells: &[String]) -> bool {
        let vocabulary = &*self.vocabulary;
        let is_spaced = separator != '\t' && text.contains(&format!("{separator} "));
        // In a table, a later cell such as `sequel to ID` only mentions an id.
        let hides_id = |(at, cell): (usize, &String)| {
            vocabulary.id(cell).is_none()
                && text::ids(vocabulary, cell).iter().any(|found| {
                    (is_spaced || at == 0 || cell.starts_with(&found.text))
                        && text.matches(&found.id).count() == 1
                })
        };
        vocabulary.options.id_column.is_none() && cells.iter().enumerate().any(hides_id)
    }

    fn separators(&self, text: &str) -> impl Iterator<Item = char> {
        let declared = self.declared_separator;
        let usual = self.layout.map(|layout| layout.separator).into_iter().chain(SEPARATORS);
        let all = declared.into_iter().chain(usual.filter(move |_| declared.is_none()));
        all.filter(move |&separator| text.contains(separator))
    }

    /// The separator that makes an id a cell of its own.
    fn id_separator(&self, text: &str) -> Option<char> {
        self.separators(text).find(|&separator| self.has_id(&split(text, separator).cells))
    }

    /// The separator that makes the line a header with the most columns.
    fn header_separator(&self, text: &str) -> Option<char> {
        let widths = self.separators(text).filter_map(|separator| {
            let width = self.vocabulary.header(&split(text, separator).cells)?.len();
            (width > 1 && text::ids(&self.vocabulary, text).is_empty())
                .then_some((width, separator))
        });
        widths.max().map(|(_, separator)| separator)
    }
}

/// An empty row, a rule, or the fence around a list that was copied from Markdown.
fn is_decoration(line: &str) -> bool {
    let is_filler = |c| is_blank(c) || SEPARATORS.contains(&c) || "\"[]".contains(c);
    let is_rule = |c| is_filler(c) || "-:=+".contains(c);
    let fence = line.strip_prefix("```");
    line.chars().all(is_filler)
        || line.contains("--") && line.chars().all(is_rule)
        || fence.is_some_and(|kind| kind.bytes().all(|byte| byte.is_ascii_alphabetic()))
}

/// Excel's `sep=;`.
fn declared_separator(text: &str) -> Option<char> {
    let (name, rest) = text.trim_start_matches(|c| is_blank(c) || c == '"').split_at_checked(4)?;
    if name.eq_ignore_ascii_case("sep=") { rest.chars().next() } else { None }
}
