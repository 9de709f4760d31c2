//! The step that all formats feed: it finds headers, samples rows, and turns rows into events.

use std::collections::HashMap;
use std::mem;
use std::sync::Arc;

use crate::cells::digits;
use crate::columns::{self, Columns};
use crate::event::{Event, EventQueue, Fault};
use crate::row::{Reading, Readings, Row};
use crate::text;
use crate::vocabulary::{Heading, Vocabulary, by_name};

/// The most lines that a title above the header may have.
const MAX_PREAMBLE: usize = 20;
const MAX_SAMPLE_ROWS: usize = 500;
const MAX_SAMPLE_BYTES: usize = 4 << 20;
/// JSON items with ever new keys start a new table at this many.
const MAX_KEYS: usize = 1000;

#[derive(Default)]
struct Table {
    /// Empty if it has no header.
    headings: Vec<Heading>,
    /// For JSON items, the column of each key.
    keys: HashMap<String, usize>,
    /// The rows that wait for the columns to be picked.
    sample: Vec<Row>,
    sample_bytes: usize,
    columns: Option<Columns>,
    /// The most cells that a row has had.
    width: usize,
    /// Whether rows of nothing but ids are columns, rather than a list with several ids a line.
    is_grid: bool,
    /// The columns that the last input came from.
    last_source: Option<(usize, Option<usize>)>,
}

pub(crate) struct Tables {
    vocabulary: Arc<Vocabulary>,
    table: Table,
    /// Before a header or an id, the rows so far: a title if a header follows, or else bad rows.
    preamble: Option<Vec<Row>>,
    events: EventQueue,
}

impl Tables {
    pub(crate) fn new(vocabulary: Arc<Vocabulary>) -> Self {
        Self {
            vocabulary,
            table: Table::default(),
            preamble: Some(Vec::new()),
            events: EventQueue::default(),
        }
    }

    pub(crate) fn take_events(&mut self) -> Vec<Event> {
        self.events.take()
    }

    /// Adds a row of cells, which may be a title or a header.
    pub(crate) fn push_row(&mut self, row: Row) {
        if !self.table.keys.is_empty() {
            self.start_table();
        }
        let has_id = self.has_id(&row);
        if let Some(headings) = self.header(&row, has_id) {
            self.preamble = None;
            self.read_sample();
            // Under a lone heading, lines may still have a marketplace or a title after the id.
            let is_needed = headings.len() > 1 || self.vocabulary.options.id_column.is_some();
            self.table = Table::default();
            if is_needed {
                self.table.headings = headings;
            }
            return;
        }
        match &mut self.preamble {
            Some(preamble) if !has_id && preamble.len() < MAX_PREAMBLE => preamble.push(row),
            _ => {
                self.end_preamble(has_id.then_some(&row));
                self.add(row);
            }
        }
    }

    /// Adds a JSON item, whose fields bring their own headings.
    pub(crate) fn push_item(&mut self, mut row: Row, fields: Vec<(String, String)>) {
        let keys = &self.table.keys;
        let known = fields.iter().filter(|(key, _)| keys.contains_key(key)).count();
        if known * 2 <= fields.len() || keys.len() > MAX_KEYS {
            self.start_table();
        }
        self.preamble = None;
        let Table { keys, headings, .. } = &mut self.table;
        for (key, value) in fields {
            let at = *keys.entry(key).or_insert_with_key(|key| {
                headings.push(self.vocabulary.heading(key));
                headings.len() - 1
            });
            row.cells.resize(headings.len(), String::new());
            row.cells[at] = value;
        }
        self.add(row);
    }

    /// Reports a fault of the format, after the rows before it.
    pub(crate) fn push_fault(&mut self, line: u64, Fault { text, reason }: Fault) {
        self.release_preamble();
        self.read_sample();
        self.emit(Event::Invalid { line, text, reason });
    }

    /// Reads the rows that wait. What follows has its own header, or none.
    pub(crate) fn start_table(&mut self) {
        self.release_preamble();
        self.read_sample();
        self.table = Table::default();
        self.preamble = Some(Vec::new());
    }

    /// Stops waiting for a header under the rows so far.
    pub(crate) fn release_preamble(&mut self) {
        for row in self.preamble.as_mut().map(mem::take).unwrap_or_default() {
            self.add(row);
        }
    }

    pub(crate) fn emit(&mut self, event: Event) {
        self.events.push(event);
    }

    fn has_id(&self, row: &Row) -> bool {
        let vocabulary = &*self.vocabulary;
        let Table { headings, columns, .. } = &self.table;
        let picked =
            columns.iter().flat_map(|columns| &columns.ids).filter_map(|&at| row.cells.get(at));
        // A number or a word is an id only in a column that is known to hold ids.
        let needs_url = !vocabulary.hints.is_distinctive
            && row.cells.len() > 1
            && headings.is_empty()
            && vocabulary.options.id_column.is_none();
        let is_id =
            |cell: &String| vocabulary.id(cell).is_some_and(|found| found.is_url || !needs_url);
        // Trying the picked column first saves trying all the others.
        picked.chain(&row.cells).any(is_id)
            || headings.is_empty() && !text::ids(vocabulary, &row.whole_text()).is_empty()
    }

    fn header(&self, row: &Row, has_id: bool) -> Option<Vec<Heading>> {
        let is_first = self.preamble.is_some();
        let is_repeated = || self.table.headings.iter().map(|heading| &heading.text).eq(&row.cells);
        // Where any word may be an id, a heading is one too.
        if has_id && (self.vocabulary.hints.is_distinctive || !is_first && !is_repeated()) {
            return None;
        }
        let headings = self.vocabulary.header(&row.cells)?;
        // Among rows, a bad row may have a cell such as `URL`.
        let ranks = headings
            .iter()
            .filter_map(|heading| heading.id.or(heading.url).or(heading.marketplace));
        let is_plain = ranks.clone().count() > 1 || ranks.clone().any(|rank| rank.is_certain);
        (is_first || is_plain || headings.len() == 1 || is_repeated()).then_some(headings)
    }

    /// Takes the row just above the first id as a header of unknown headings, if it could be one.
    fn end_preamble(&mut self, first: Option<&Row>) {
        let Some(preamble) = &mut self.preamble else { return };
        let vocabulary = &*self.vocabulary;
        let is_heading = |cell: &String| {
            digits(cell) < 3
                && !cell.contains("://")
                && vocabulary.apparent_marketplace(cell).is_none()
        };
        if let (Some(first), Some(above)) = (first, preamble.last())
            && first.cells.len() > 1
            && above.cells.len() == first.cells.len()
            && above.cells.iter().all(is_heading)
        {
            if first.cells.iter().any(|cell| vocabulary.id(cell).is_some()) {
                self.table.headings =
                    above.cells.iter().map(|cell| vocabulary.heading(cell)).collect();
            }
            let warning = format!("line {} has no id, and is taken as the header", above.line);
            preamble.clear();
            self.emit(Event::Warning(warning));
        }
        self.release_preamble();
        self.preamble = None;
    }

    fn add(&mut self, row: Row) {
        let table = &mut self.table;
        if row.cells.len() > table.width {
            table.width = row.cells.len();
            table.columns = None;
        }
        table.sample_bytes +=
            row.cells.iter().map(|cell| size_of::<String>() + cell.len()).sum::<usize>();
        table.sample.push(row);
        if table.columns.is_some()
            || table.sample.len() >= MAX_SAMPLE_ROWS
            || table.sample_bytes >= MAX_SAMPLE_BYTES
        {
            self.read_sample();
        }
    }

    /// Picks the columns if that is still to do, and reads the rows that wait.
    pub(crate) fn read_sample(&mut self) {
        let rows = mem::take(&mut self.table.sample);
        self.table.sample_bytes = 0;
        if rows.is_empty() {
            return;
        }
        let columns = self.table.columns.take().unwrap_or_else(|| self.pick(&rows));
        let missing = self.missing_column(&rows);
        for row in rows {
            let readings = match &missing {
                // Another JSON item may have the key.
                Some(reason) if !self.table.keys.is_empty() => {
                    vec![Err(Fault::new(&row.whole_text(), reason))]
                }
                Some(reason) => return self.emit(Event::Failed(reason.clone())),
                None => self.read(&row, &columns),
            };
            for reading in readings {
                self.report(&row, reading);
            }
        }
        self.table.columns = Some(columns).filter(|columns| columns.has_ids);
    }

    fn pick(&mut self, rows: &[Row]) -> Columns {
        let lists: Vec<_> = rows.iter().filter(|row| self.is_id_list(row)).collect();
        let is_aligned = |row: &&Row| {
            let is_spaced = row.text.as_ref().is_some_and(|text| text.trim().contains(' '));
            !is_spaced && row.filled().count() == lists[0].filled().count()
        };
        self.table.is_grid = lists.len() == rows.len()
            && lists.iter().all(is_aligned)
            && (lists.len() > 1 || lists[0].filled().count() == 2);

        let rows = rows.iter().filter(|row| !self.is_text(row));
        let cells: Vec<&[String]> = rows.map(|row| &*row.cells).collect();
        let columns = columns::pick(&self.vocabulary, &self.table.headings, &cells);
        if let Some(at) = columns.rival {
            let name = self.column_name(at);
            self.emit(Event::Warning(format!(
                "{name} also has ids; --id-column reads those instead"
            )));
        }
        if columns.marketplace.is_none() && self.vocabulary.options.marketplace_column.is_none() {
            self.warn_of_unused_marketplaces(&cells);
        }
        columns
    }

    fn warn_of_unused_marketplaces(&mut self, rows: &[&[String]]) {
        let is_unknown = |cell: &&String| !cell.is_empty() && !self.vocabulary.is_site_name(cell);
        let unused = self.table.headings.iter().enumerate().find_map(|(at, heading)| {
            heading.marketplace?;
            Some((&heading.text, rows.iter().filter_map(|row| row.get(at)).find(is_unknown)?))
        });
        if let Some((heading, cell)) = unused {
            let warning = format!("column {heading:?} is ignored: {cell:?} is not a marketplace");
            self.emit(Event::Warning(warning));
        }
    }

    /// Why a column that an option names cannot be read.
    fn missing_column(&self, rows: &[Row]) -> Option<String> {
        let options = &self.vocabulary.options;
        let headings = &self.table.headings;
        let id = by_name(&options.id_column)
            .filter(|_| headings.iter().all(|heading| heading.id.is_none()));
        let marketplace = by_name(&options.marketplace_column).filter(|_| {
            self.vocabulary.reads_marketplaces()
                && headings.iter().all(|heading| heading.marketplace.is_none())
                && rows.iter().any(|row| row.marketplace.is_none())
        });
        let (option, name) = match id {
            Some(name) => ("--id-column", name),
            None => ("--tld-column", marketplace?),
        };
        let known: Vec<_> = headings.iter().map(|heading| &*heading.text).collect();
        Some(if known.is_empty() {
            format!("no header has a column {name:?}; give {option} a heading or a number")
        } else {
            format!("no column {name:?} for {option}; there are {}", known.join(", "))
        })
    }

    /// Whether a row with no header has several ids, and else only what may be damaged ids.
    fn is_id_list(&self, row: &Row) -> bool {
        if !self.table.headings.is_empty() || row.cells.len() < 2 {
            return false;
        }
        let mut ids = Vec::new();
        let mut others = Vec::new();
        for cell in row.filled() {
            match self.vocabulary.sure_id(cell) {
                Some(found) => ids.push(found.id),
                None => others.push(cell),
            }
        }
        ids.iter().any(|id| *id != ids[0])
            && others
                .iter()
                .all(|cell| digits(cell) >= 3 && cell.chars().all(char::is_alphanumeric))
    }

    /// Whether a row is free text rather than cells in columns.
    fn is_text(&self, row: &Row) -> bool {
        let options = &self.vocabulary.options;
        if options.id_column.is_some() || !self.table.keys.is_empty() {
            return false;
        }
        let has_no_id_cell = || {
            self.vocabulary.hints.is_distinctive
                && row.filled().all(|cell| self.vocabulary.id(cell).is_none())
        };
        row.cells.len() == 1
            || self.table.headings.is_empty()
                && (!self.table.is_grid && self.is_id_list(row) || has_no_id_cell())
    }

    fn read(&self, row: &Row, columns: &Columns) -> Readings {
        let vocabulary = &*self.vocabulary;
        if self.is_text(row) {
            return row.read_text(vocabulary);
        }
        let readings = row.read_columns(vocabulary, columns);
        let is_elsewhere = |at: usize| {
            let found = vocabulary.sure_id(&row.cells[at]);
            !columns.ids.contains(&at) && found.is_some_and(|found| !found.is_number())
        };
        // With no header, lines need not be alike.
        let may_differ = self.table.headings.is_empty() && vocabulary.options.id_column.is_none();
        if may_differ && readings[0].is_err() && (0..row.cells.len()).any(is_elsewhere) {
            return row.read_columns(vocabulary, &columns::pick(vocabulary, &[], &[&row.cells]));
        }
        readings
    }

    fn report(&mut self, row: &Row, reading: Result<Reading, Fault>) {
        let line = row.line;
        let Reading { found, id_column, marketplace_column } = match reading {
            Ok(reading) => reading,
            Err(Fault { text, reason }) => return self.emit(Event::Invalid { line, text, reason }),
        };
        let default = self.vocabulary.options.default_marketplace;
        let marketplace = found.marketplace.or(row.marketplace).or(default);
        if let Some(id_column) = id_column
            && self.table.last_source.replace((id_column, marketplace_column))
                != Some((id_column, marketplace_column))
        {
            let source = match (marketplace_column, marketplace) {
                (Some(at), _) => format!(", marketplaces from {}", self.column_name(at)),
                (None, Some(name)) if row.marketplace.is_some() => {
                    format!(", in marketplace {name}")
                }
                (None, Some(name)) => {
                    format!(", in marketplace {name} (--tld) if a row names none")
                }
                (None, None) => String::new(),
            };
            self.emit(Event::Note(format!("ids from {}{source}", self.column_name(id_column))));
        }
        // In free text, `Japan` or `IT` beside an id may be its title.
        if let Some(name) = found.marketplace
            && id_column.is_none()
            && !found.is_url
            && !row.whole_text().contains(name)
        {
            self.emit(Event::Warning(format!(
                "a word beside an id is taken as the marketplace {name}; if it is a title, use \
                 --tld-column none"
            )));
        }
        self.emit(Event::Input { line, text: found.text, marketplace });
    }

    fn column_name(&self, at: usize) -> String {
        match self.table.headings.get(at).filter(|heading| !heading.text.is_empty()) {
            Some(heading) if self.table.keys.is_empty() => format!("column {:?}", heading.text),
            Some(heading) => format!("key {:?}", heading.text),
            None => format!("column {}", at + 1),
        }
    }
}
