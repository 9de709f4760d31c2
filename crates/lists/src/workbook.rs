//! The sheets of an `.xlsx`, `.xls` or `.ods` file as rows.

use std::collections::BTreeMap;
use std::error::Error;
use std::io::{self, Cursor, Read};

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets};

use crate::cells::{bare, link_target};
use crate::event::Event;
use crate::row::Row;
use crate::table::Tables;
use crate::text;
use crate::vocabulary::{Vocabulary, by_name};

/// Cells further right close up to this column, so that a stray one does not widen every row.
const MAX_COLUMN: u32 = 1000;

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

/// Reads every visible sheet that has ids.
pub(crate) fn read(
    bytes: &[u8],
    vocabulary: &Vocabulary,
    tables: &mut Tables,
) -> Result<(), String> {
    let not_a_workbook =
        |cause: &dyn Error| format!("it is not a readable spreadsheet ({cause}); save it as CSV");
    let limit = vocabulary.options.max_spreadsheet as u64;
    if bytes.starts_with(b"PK") && !unpacks_within(bytes, limit).map_err(|e| not_a_workbook(&e))? {
        return Err(format!("it unpacks to more than {limit} bytes; raise --max-spreadsheet"));
    }
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))
        .map_err(|cause| not_a_workbook(&cause))?;

    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let is_only_sheet = sheets.len() == 1;
    for sheet in sheets {
        let name = &sheet.name;
        let cells = Cells::read(&mut workbook, name).map_err(|cause| not_a_workbook(&cause))?;
        if !is_only_sheet && !cells.values.is_empty() {
            let skipped = match sheet.visible {
                SheetVisible::Visible => reason_to_skip(vocabulary, name, &cells),
                _ => Some("it is hidden"),
            };
            if let Some(reason) = skipped {
                tables.emit(Event::Warning(format!("sheet {name:?} is skipped: {reason}")));
                continue;
            }
            tables.emit(Event::Note(format!("reading sheet {name:?}")));
        }
        let marketplace = vocabulary.apparent_marketplace(name);
        for row in rows(&cells) {
            tables.push_row(Row { marketplace, ..row });
        }
        tables.start_table();
    }
    Ok(())
}

/// Unpacks to count, since the sizes that an archive declares may be wrong.
fn unpacks_within(bytes: &[u8], limit: u64) -> io::Result<bool> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    let mut room = limit.saturating_add(1);
    for at in 0..archive.len() {
        room -= io::copy(&mut archive.by_index(at)?.take(room), &mut io::sink())?;
    }
    Ok(room > 0)
}

fn reason_to_skip(vocabulary: &Vocabulary, name: &str, cells: &Cells) -> Option<&'static str> {
    let has_header = || rows(cells).any(|row| vocabulary.header(&row.cells).is_some());
    let has_id =
        |cell: &str| vocabulary.id(cell).is_some() || !text::ids(vocabulary, cell).is_empty();
    if by_name(&vocabulary.options.id_column).is_some() {
        (!has_header()).then_some("it lacks the column of --id-column")
    } else if vocabulary.is_other_thing(name) {
        Some("its name says that it lists something else; --id-column reads it")
    } else {
        let has_ids = rows(cells).any(|row| row.filled().any(has_id));
        (!has_ids && !has_header()).then_some("it has no ids")
    }
}

/// The rows that are not empty. The URLs that a row's cells link to come after its last column.
fn rows(cells: &Cells) -> impl Iterator<Item = Row> {
    let columns = cells.values.values().flatten().map(|(column, _)| *column as usize + 1);
    let links_start = columns.max().unwrap_or(0);
    cells.values.iter().map(move |(at, values)| {
        let mut row = Row { line: u64::from(*at) + 1, ..Row::default() };
        for (column, value) in values {
            row.cells.resize(row.cells.len().max(*column as usize), String::new());
            row.cells.push(value.clone());
        }
        row.cells.resize(row.cells.len().max(links_start), String::new());
        row.cells.extend(cells.links.get(at).into_iter().flatten().cloned());
        row
    })
}

/// A sheet's cells by row. As a rectangle, two cells that are far apart would take gigabytes.
#[derive(Default)]
struct Cells {
    values: BTreeMap<u32, Vec<(u32, String)>>,
    links: BTreeMap<u32, Vec<String>>,
}

impl Cells {
    fn read(workbook: &mut Workbook<'_>, sheet: &str) -> Result<Self, calamine::Error> {
        let mut cells = Self::default();
        if let Sheets::Xlsx(xlsx) = workbook {
            let mut reader = xlsx.worksheet_cells_reader(sheet)?;
            while let Some(cell) = reader.next_cell_with_formula()? {
                cells.add_value(cell.pos, &cell.value.into());
                cells.add_formula(cell.pos.0, &cell.formula.unwrap_or_default());
            }
            drop(reader);
            for link in xlsx.hyperlinks_by_sheet_name(sheet)? {
                cells.add_link(link.range.start.0, link.target);
            }
            return Ok(cells);
        }
        let values = workbook.worksheet_range(sheet)?;
        let (top, left) = values.start().unwrap_or_default();
        for (row, column, value) in values.used_cells() {
            cells.add_value((top + row as u32, left + column as u32), value);
        }
        let formulas = workbook.worksheet_formula(sheet)?;
        let (top, _) = formulas.start().unwrap_or_default();
        for (row, _, formula) in formulas.used_cells() {
            cells.add_formula(top + row as u32, formula);
        }
        Ok(cells)
    }

    fn add_value(&mut self, (row, column): (u32, u32), value: &Data) {
        let text = bare(&value.to_string()).to_owned();
        if !text.is_empty() {
            self.values.entry(row).or_default().push((column.min(MAX_COLUMN), text));
        }
    }

    fn add_formula(&mut self, row: u32, formula: &str) {
        let formula = format!("={}", formula.trim_start_matches("of:").trim_start_matches('='));
        self.add_link(row, link_target(&formula).map(String::from));
    }

    fn add_link(&mut self, row: u32, url: Option<String>) {
        if let Some(url) = url {
            self.values.entry(row).or_default();
            self.links.entry(row).or_default().push(url);
        }
    }
}
