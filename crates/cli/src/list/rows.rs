//! What each line of a list is: an input, a bad row, or something around them.

use scraped::Error;
use serde_json::Value;

use super::cells::{SEPARATORS, bare, is_blank, split, trim};
use super::columns::{Columns, Fault};
use super::lines::Line;
use crate::console;
use crate::ids::{AnyId, IdReader};

/// The most lines that a title above the header may have.
const MAX_PREAMBLE: usize = 20;

pub(super) struct Rows {
    ids: IdReader,
    max_bytes: usize,
    /// Set by a `sep=` line.
    separator: Option<char>,
    table: Option<Table>,
    /// Until the first input, the lines with no id: a title if a header follows, or else bad rows.
    preamble: Option<Vec<(Held, Error)>>,
    /// The start of a row or JSON object that spans lines.
    unfinished: Option<Held>,
    ready: Vec<Result<AnyId, Error>>,
}

struct Table {
    separator: char,
    columns: Columns,
}

struct Held {
    number: u64,
    text: String,
}

impl Held {
    fn is_json(&self) -> bool {
        trim(&self.text).starts_with('{')
    }
}

impl Rows {
    pub(super) fn new(ids: IdReader, max_bytes: usize) -> Self {
        let (separator, table, unfinished, ready) = Default::default();
        Self { ids, max_bytes, separator, table, preamble: Some(Vec::new()), unfinished, ready }
    }

    pub(super) fn take(&mut self) -> Vec<Result<AnyId, Error>> {
        std::mem::take(&mut self.ready)
    }

    pub(super) fn finish(&mut self) {
        self.break_up_unfinished();
        self.release_preamble();
    }

    pub(super) fn release_preamble(&mut self) {
        let held = self.preamble.iter_mut().flat_map(|preamble| preamble.drain(..));
        self.ready.extend(held.map(|(line, error)| Err(error.at_line(line.number))));
    }

    pub(super) fn push(&mut self, Line { number, text, is_too_long }: Line<'_>) {
        if is_too_long {
            self.break_up_unfinished();
            let limit = self.max_bytes;
            let problem = format!("the line is longer than {limit} bytes; --max-line raises that");
            let start: String = text.chars().take(40).chain(['…']).collect();
            self.emit(number, Err(Error::invalid_input(start, problem)));
        } else if !self.continue_unfinished(text) {
            match self.opens_unfinished(text) {
                true => self.unfinished = Some(Held { number, text: text.to_owned() }),
                false => self.read(number, text),
            }
        }
    }

    fn opens_unfinished(&self, text: &str) -> bool {
        let line = trim(text);
        if line == "{" {
            return true;
        }
        if !line.contains('"') || line.starts_with(['{', '[']) || self.is_comment(text) {
            return false;
        }
        match &self.table {
            Some(table) => split(text, table.separator).is_open,
            None => {
                self.by_content(text).is_ok_and(|(table, _)| split(text, table.separator).is_open)
            }
        }
    }

    /// Adds the line to what is unfinished, if it belongs to that.
    fn continue_unfinished(&mut self, text: &str) -> bool {
        let Some(held) = &self.unfinished else { return false };
        let is_json = held.is_json();
        if held.text.len() + text.len() > self.max_bytes || !is_json && self.is_apart(held, text) {
            self.break_up_unfinished();
            return false;
        }
        let Some(mut held) = self.unfinished.take() else { return false };
        held.text.extend(["\n", text]);
        let goes_on = match is_json {
            true => {
                !text.contains('}') || parse_json(&held.text).is_err_and(|error| error.is_eof())
            }
            false => !text.contains('"') || self.opens_unfinished(&held.text),
        };
        match goes_on {
            true => self.unfinished = Some(held),
            false => self.read(held.number, &held.text),
        }
        true
    }

    /// Whether a line after an open quote is a row of its own. It is not if it closes the quote and
    /// has the id that the row still lacks.
    fn is_apart(&self, held: &Held, text: &str) -> bool {
        let closes = text.matches('"').count() % 2 == 1;
        let first_line = held.text.lines().next().unwrap_or_default();
        self.is_whole_row(text) && (!closes || self.is_whole_row(first_line))
    }

    /// The quote was a stray one, so each line stands for itself.
    fn break_up_unfinished(&mut self) {
        match self.unfinished.take() {
            Some(held) if held.is_json() => self.read(held.number, &held.text),
            Some(held) => {
                (held.number..)
                    .zip(held.text.split('\n'))
                    .for_each(|(at, line)| self.read(at, line));
            }
            None => {}
        }
    }

    fn is_whole_row(&self, text: &str) -> bool {
        let Some(Table { separator, columns }) = &self.table else {
            return self.by_content(text).is_ok();
        };
        let cells = split(text, *separator).cells;
        cells.len() >= columns.width
            && !matches!(columns.read(&cells, &self.ids), Err(Fault::NoId(_)))
    }

    fn is_comment(&self, text: &str) -> bool {
        let line = trim(text);
        // A title such as `#Trending` may stand in the first column, and `#` may head it.
        let starts_row = || {
            let id_comes_later = self.table.as_ref().is_some_and(|t| t.columns.id != Some(0));
            !line.starts_with("# ") && id_comes_later && self.is_whole_row(text)
        };
        line.starts_with("//") || line.starts_with('#') && !starts_row()
    }

    fn read(&mut self, number: u64, text: &str) {
        let line = trim(text);
        let is_filler = |c| is_blank(c) || SEPARATORS.contains(&c) || "\"[]".contains(c);
        if line.chars().all(is_filler) || is_code_fence(line) {
            return;
        }
        if let Some(separator) = declared_separator(text) {
            self.separator = Some(separator);
        } else if self.is_comment(text) {
            if self.preamble.is_some() && self.table.is_none() {
                self.table = self.by_header(text).filter(|table| table.columns.width > 1);
            }
        } else if (line.starts_with('{') && self.table.is_none())
            || (line.starts_with(['{', '[']) && parse_json(line).is_ok())
        {
            self.read_json(number, line);
        } else {
            self.read_row(number, text);
        }
    }

    fn read_json(&mut self, number: u64, line: &str) {
        let values = match parse_json(line) {
            Ok(Value::Array(values)) => values,
            Ok(value) => vec![value],
            Err(cause) => {
                let error = Error::invalid_input(line, format!("not valid JSON: {cause}"));
                return self.emit(number, Err(error));
            }
        };
        for value in values {
            let input = self.json_input(&value);
            self.emit(number, input);
        }
    }

    fn json_input(&self, value: &Value) -> Result<AnyId, Error> {
        let text = |value: &Value| match value {
            Value::String(text) => text.clone(),
            Value::Number(number) => number.to_string(),
            _ => String::new(),
        };
        let Value::Object(fields) = value else { return self.ids.read(&text(value)) };
        let names: Vec<&str> = fields.keys().map(String::as_str).collect();
        let values: Vec<String> = fields.values().map(text).collect();
        let cells: Vec<&str> = values.iter().map(|value| trim(value)).collect();
        let columns = match Columns::by_header(&names, &self.ids) {
            Some(columns) => columns,
            // The line that we write for a bad input.
            None if let Some(input) = fields.get("input") => {
                return self.ids.read(&text(input));
            }
            None if !self.ids.hints.is_distinctive => {
                return Err(Error::invalid_input(value.to_string(), "it has no `id` or `url`"));
            }
            None => Columns::by_content(&cells, &self.ids)?,
        };
        Ok(columns.read(&cells, &self.ids)?)
    }

    fn read_row(&mut self, number: u64, text: &str) {
        if !self.ids.hints.is_distinctive {
            return self.read_plain_row(number, text);
        }
        let error = match self.row_input(text) {
            Ok(input) => return self.emit(number, Ok(input)),
            Err(Fault::Unclear(error)) => return self.emit(number, Err(error)),
            Err(Fault::NoId(error)) => error,
        };
        let is_early = self.preamble.is_some();
        if let Some(table) = self.by_header(text)
            && (is_early || table.columns.width == 1 || table.columns.is_plainly_header())
        {
            self.preamble.iter_mut().for_each(Vec::clear);
            self.table = Some(table).filter(|table| table.columns.width > 1);
        } else if let Some(preamble) = self.preamble.as_mut().filter(|p| p.len() < MAX_PREAMBLE) {
            preamble.push((Held { number, text: text.to_owned() }, error));
        } else {
            self.emit(number, Err(error));
        }
    }

    /// For ids that any text may look like. Nothing is guessed: only the first line can be a
    /// header, and without one a line is one id.
    fn read_plain_row(&mut self, number: u64, text: &str) {
        if self.preamble.take().is_some() && self.table.is_none() {
            self.table = self.by_header(text);
            if self.table.is_some() {
                return;
            }
        }
        let input = match &self.table {
            Some(Table { separator, columns }) if columns.width > 1 => {
                columns.read(&split(text, *separator).cells, &self.ids)
            }
            _ => {
                let rows = self.separators(text).map(|separator| split(text, separator).cells);
                let cells = rows.max_by_key(Vec::len).unwrap_or_else(|| vec![alone(text)]);
                Columns::by_content(&cells, &self.ids).and_then(|it| it.read(&cells, &self.ids))
            }
        };
        self.emit(number, input.map_err(Error::from));
    }

    fn row_input(&mut self, text: &str) -> Result<AnyId, Fault> {
        let Some(Table { separator, columns }) = &self.table else {
            if !text.contains(SEPARATORS) && self.separator.is_none() {
                return self.ids.read(alone(text)).map_err(Fault::NoId);
            }
            let (table, cells) = self.by_content(text)?;
            let input = table.columns.read(&cells, &self.ids);
            if cells.len() > 1 {
                self.drop_unknown_header(&table);
                self.table = Some(table);
            }
            return input;
        };
        let cells = split(text, *separator).cells;
        columns.read(&cells, &self.ids).or_else(|fault| match (fault, self.by_content(text)) {
            (Fault::NoId(_), Ok((found, cells)))
                if found.separator != *separator || columns.yields_to(&found.columns, &cells) =>
            {
                found.columns.read(&cells, &self.ids)
            }
            (fault, _) => Err(fault),
        })
    }

    fn drop_unknown_header(&mut self, Table { separator, columns }: &Table) {
        if let Some(preamble) = &mut self.preamble
            && let Some((Held { number, text }, _)) = preamble.last()
            && columns.fits_headings(&split(text, *separator).cells, &self.ids)
        {
            console::warning(format_args!("line {number} has no id, and is taken as the header"));
            preamble.clear();
        }
    }

    fn separators(&self, text: &str) -> impl Iterator<Item = char> {
        let usual = SEPARATORS.into_iter().filter(|_| self.separator.is_none());
        self.separator.into_iter().chain(usual).filter(move |&separator| text.contains(separator))
    }

    fn by_header(&self, text: &str) -> Option<Table> {
        let table = |separator| {
            Some(Table {
                separator,
                columns: Columns::by_header(&split(text, separator).cells, &self.ids)?,
            })
        };
        let tables = self.separators(text).chain([',']).filter_map(table);
        tables.max_by_key(|table| table.columns.width)
    }

    fn by_content<'a>(&self, text: &'a str) -> Result<(Table, Vec<&'a str>), Fault> {
        let splits =
            self.separators(text).map(|separator| (separator, split(text, separator).cells));
        let mut first_fault = None;
        for (separator, cells) in splits.chain([(',', vec![alone(text)])]) {
            match Columns::by_content(&cells, &self.ids) {
                Ok(columns) => return Ok((Table { separator, columns }, cells)),
                Err(unclear @ Fault::Unclear(_)) => return Err(unclear),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        Err(first_fault.expect("the line as one cell has been tried"))
    }

    fn emit(&mut self, number: u64, input: Result<AnyId, Error>) {
        self.release_preamble();
        self.preamble = None;
        self.ready.push(input.map_err(|error| error.at_line(number)));
    }
}

/// A line as one cell, without a comment after it.
fn alone(text: &str) -> &str {
    let comment = text.match_indices('#').find(|&(at, _)| text[..at].ends_with(is_blank));
    bare(&text[..comment.map_or(text.len(), |(at, _)| at)])
}

/// What a list that was copied from Markdown has around it.
fn is_code_fence(line: &str) -> bool {
    line.strip_prefix("```").is_some_and(|kind| kind.bytes().all(|byte| byte.is_ascii_alphabetic()))
}

/// Excel's `sep=;`.
fn declared_separator(text: &str) -> Option<char> {
    let (name, rest) = text.trim_start_matches(|c| is_blank(c) || c == '"').split_at_checked(4)?;
    rest.chars().next().filter(|_| name.eq_ignore_ascii_case("sep="))
}

/// An element of an array ends in a comma.
fn parse_json(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(trim(text).trim_end_matches(','))
}
