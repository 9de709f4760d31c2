//! The options of one simulated job, chosen at random.

use std::path::Path;

use fastrand::Rng;
use scraped_model::Run;
use scraped_output::{Format, Output};
use serde_json::{Map, Value};

const COLUMNS: [&str; 7] =
    ["model", "number", "title", "narrator", "not_found", "change", "error_kind"];
pub(super) const FLOOR: f64 = 0.6;

#[derive(Debug, Clone, Copy)]
pub(super) struct Options {
    pub(super) books: u32,
    pub(super) job: bool,
    pub(super) id: bool,
    pub(super) changes: bool,
    pub(super) report_unlisted: bool,
    pub(super) skip_fresh: bool,
    pub(super) refresh: bool,
    /// For how many nights a record is fresh.
    pub(super) fresh_nights: u32,
    pub(super) floor: bool,
    pub(super) max_failed: u64,
    pub(super) errors: bool,
    /// Whether a listing leads to the books, which are otherwise the inputs.
    pub(super) links: bool,
    /// `None` for a handler.
    pub(super) format: Option<Format>,
}

impl Options {
    pub(super) fn choose(rng: &mut Rng) -> Self {
        let job = rng.u8(..4) > 0;
        let id = job && rng.bool();
        let changes = rng.bool();
        // Without a job or a feed, nothing remembers what an interrupted run had cached.
        let skip_fresh = (job || changes) && rng.u8(..3) == 0;
        let formats = [Some(Format::Jsonl), Some(Format::Json), Some(Format::Csv), None];
        let format = formats[rng.usize(..formats.len())];
        Self {
            books: [12, 12, 12, 70][rng.usize(..4)],
            job,
            id,
            changes,
            report_unlisted: id && changes && rng.bool(),
            skip_fresh,
            refresh: !skip_fresh && rng.bool(),
            fresh_nights: if skip_fresh { 2 } else { 1 },
            floor: rng.bool(),
            max_failed: [0, 2][rng.usize(..2)],
            errors: rng.bool(),
            links: format.is_some() && rng.bool(),
            format,
        }
    }

    pub(super) fn run(&self, night: u32, errors: &Path) -> Run {
        let mut run = Run::new()
            .report_unlisted(self.report_unlisted)
            .skip_fresh(self.skip_fresh)
            .max_failed(self.max_failed);
        if self.job {
            run = run.job("nightly");
        }
        if self.id {
            run = run.id(format!("night {night}"));
        }
        if self.changes {
            run = run.changes("feed");
        }
        if self.floor {
            run = run.floor(if self.links { "book.narrator" } else { "narrator" }, FLOOR);
        }
        if self.links {
            run = run.max_failed_of("shelf", 0);
        }
        if self.errors {
            run = run.errors(errors);
        }
        run
    }
}

pub(super) fn output(path: &Path, format: Format) -> Output {
    Output::file(path).format(format).columns(COLUMNS.map(String::from).into())
}

/// The lines of a file, as JSON whatever its format.
pub(super) fn read(path: &Path, format: Format) -> Vec<Value> {
    let text = std::fs::read_to_string(path).unwrap();
    match format {
        Format::Json => serde_json::from_str(&text).expect(&text),
        Format::Csv => {
            assert_eq!(text.lines().next(), Some(COLUMNS.join(",").as_str()));
            text.lines().skip(1).map(row_to_json).collect()
        }
        _ => text.lines().map(|line| serde_json::from_str(line).expect(line)).collect(),
    }
}

fn row_to_json(row: &str) -> Value {
    let cells: Vec<&str> = row.split(',').collect();
    assert_eq!(cells.len(), COLUMNS.len(), "{row}");
    let mut line = Map::new();
    for (column, cell) in COLUMNS.into_iter().zip(cells).filter(|(_, cell)| !cell.is_empty()) {
        let name = column.trim_end_matches("_kind").to_owned();
        line.insert(name, cell.parse().unwrap_or_else(|_| cell.into()));
    }
    line.into()
}
