//! Picks the columns of ids, URLs and marketplaces, by their headings and a sample of rows.

use crate::text;
use crate::vocabulary::{Found, Heading, Rank, Vocabulary};

#[derive(Debug, Default)]
pub(crate) struct Columns {
    /// Columns with a better heading than `ids`, but no id in the sample.
    pub(crate) preferred: Vec<usize>,
    /// If there are several, nothing tells them apart, and they must agree.
    pub(crate) ids: Vec<usize>,
    /// Whether the ids' heading can mean nothing else. `id` may well be a row's number.
    pub(crate) is_certain: bool,
    pub(crate) url: Option<usize>,
    /// A cell here that names no marketplace is an error.
    pub(crate) marketplace: Option<usize>,
    /// Columns that named no marketplace in the sample, and are read if they do later.
    pub(crate) spare_marketplaces: Vec<usize>,
    /// For each column, the marketplace that its heading names.
    pub(crate) heading_marketplaces: Vec<Option<&'static str>>,
    /// With no header, any cell may be a marketplace's code.
    pub(crate) has_loose_codes: bool,
    /// A column that is not read, though it has other ids and `ids` has no certain heading.
    pub(crate) rival: Option<usize>,
    /// Whether the sample had any id. If not, the choice is worth making again.
    pub(crate) has_ids: bool,
}

/// One column of the sample.
struct Column<'a> {
    at: usize,
    heading: Option<&'a Heading>,
    /// The cells that are not empty.
    cells: Vec<&'a str>,
}

struct Sample<'a> {
    vocabulary: &'a Vocabulary,
    rows: &'a [&'a [String]],
    columns: Vec<Column<'a>>,
}

/// `headings` is empty for a table with no header.
pub(crate) fn pick(vocabulary: &Vocabulary, headings: &[Heading], rows: &[&[String]]) -> Columns {
    let width = rows.iter().map(|row| row.len()).fold(headings.len(), usize::max);
    let mut columns: Vec<_> =
        (0..width).map(|at| Column { at, heading: headings.get(at), cells: Vec::new() }).collect();
    for (column, cell) in rows.iter().flat_map(|row| row.iter().enumerate()) {
        if !cell.is_empty() {
            columns[column].cells.push(cell);
        }
    }
    let sample = Sample { vocabulary, rows, columns };
    let mut picked = match number(&vocabulary.options.id_column) {
        Some(at) => {
            Columns { ids: vec![at], is_certain: true, has_ids: true, ..Columns::default() }
        }
        None => sample.id_columns(),
    };
    picked.rival = sample.rival(&picked);
    if vocabulary.reads_marketplaces() {
        picked.marketplace =
            number(&vocabulary.options.marketplace_column).or_else(|| sample.marketplace_column());
        picked.spare_marketplaces = sample.spare_marketplaces();
        picked.heading_marketplaces =
            headings.iter().map(|heading| heading.named_marketplace).collect();
        picked.has_loose_codes =
            headings.is_empty() && vocabulary.options.marketplace_column.is_none();
    }
    picked
}

/// The index of a column that an option gives by number.
fn number(option: &Option<String>) -> Option<usize> {
    option.as_ref()?.parse::<usize>().ok()?.checked_sub(1)
}

impl<'a> Sample<'a> {
    /// The columns whose headings fit, the best first.
    fn ranked(&self, rank: fn(&Heading) -> Option<Rank>) -> Vec<(Rank, &Column<'a>)> {
        let ranked =
            self.columns.iter().filter_map(|column| Some((rank(column.heading?)?, column)));
        let mut ranked: Vec<_> = ranked.collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked
    }

    fn ids(&self, column: &Column<'a>) -> impl Iterator<Item = Found> {
        column.cells.iter().filter_map(|cell| self.vocabulary.id(cell))
    }

    fn id_columns(&self) -> Columns {
        let ranked = self.ranked(|heading| heading.id);
        let holds_ids = |(rank, column): &&(Rank, &Column<'a>)| {
            let is_trusted = rank.is_certain || !self.vocabulary.hints.is_distinctive;
            self.ids(column).any(|found| is_trusted || self.vocabulary.is_sure(&found))
        };
        let best = ranked.iter().find(holds_ids);
        let certain = ranked.iter().find(|(rank, _)| rank.is_certain);
        let url = self.url_column(best.or(certain));
        let has_urls = url.is_some_and(|at| self.ids(&self.columns[at]).next().is_some());

        if best.is_none() && certain.is_none() && !has_urls {
            let ids = self.by_content();
            if !ids.is_empty() {
                return Columns { ids, url, has_ids: true, ..Columns::default() };
            }
        }
        // With no id anywhere, the errors are about the column that most likely lost them.
        let filled = || {
            let mut named = ranked.iter().filter(|(rank, _)| !rank.is_partial);
            named.clone().find(|(_, column)| !column.cells.is_empty()).or(named.next())
        };
        let Some(&(rank, _)) = best.or(certain).or_else(filled) else {
            return Columns { url, has_ids: has_urls, ..Columns::default() };
        };
        let select = |is_wanted: &dyn Fn(Rank) -> bool| {
            ranked
                .iter()
                .filter(|(rank, _)| is_wanted(*rank))
                .map(|(_, column)| column.at)
                .collect()
        };
        Columns {
            preferred: select(&|other| other < rank && other.is_certain),
            ids: select(&|other| other == rank),
            is_certain: rank.is_certain,
            url,
            has_ids: best.is_some() || has_urls,
            ..Columns::default()
        }
    }

    fn url_column(&self, ids: Option<&(Rank, &Column<'a>)>) -> Option<usize> {
        let mut ranked = self.ranked(|heading| heading.url);
        ranked.retain(|(rank, _)| ids.is_none_or(|(id_rank, _)| rank.depth <= id_rank.depth));
        // `Book URL` leads to the row's own page, and `Sequel URL` does not.
        let is_own = |at: usize| match ids {
            Some((rank, ids)) if rank.is_certain => self.rows.iter().any(|row| {
                let id = |at: usize| Some(self.vocabulary.id(row.get(at)?)?.id);
                id(at).is_some_and(|in_url| id(ids.at).is_none_or(|id| id == in_url))
            }),
            _ => true,
        };
        let with_urls = ranked.iter().find(|(rank, column)| {
            if rank.is_partial {
                self.ids(column).any(|found| found.is_url) && is_own(column.at)
            } else {
                self.ids(column).next().is_some()
            }
        });
        with_urls
            .or_else(|| ranked.iter().find(|(rank, _)| !rank.is_partial))
            .map(|(_, column)| column.at)
    }

    /// The columns that pass the strictest test that any column passes.
    fn by_content(&self) -> Vec<usize> {
        let vocabulary = self.vocabulary;
        let is_distinctive = vocabulary.hints.is_distinctive;
        let has_letters = |column: &Column<'a>| {
            self.ids(column).any(|found| !found.is_number() && vocabulary.is_sure(&found))
        };
        // One number in eleven has a valid check digit by chance.
        let is_checked = |column: &Column<'a>| {
            let sure = self.ids(column).filter(|found| vocabulary.is_sure(found)).count();
            sure * 2 > column.cells.len()
        };
        let has_any = |column: &Column<'a>| {
            is_distinctive && column.heading.is_none() && self.ids(column).next().is_some()
        };
        let has_ids_in_text = |column: &Column<'a>| {
            let with_id = column.cells.iter().filter(|cell| text::ids(vocabulary, cell).len() == 1);
            column.heading.is_some() && with_id.count() * 2 > column.cells.len()
        };
        let tests: [&dyn Fn(&Column<'a>) -> bool; 4] =
            [&has_letters, &is_checked, &has_any, &has_ids_in_text];
        let passing = tests.iter().map(|test| {
            let own = self
                .columns
                .iter()
                .filter(|column| !column.heading.is_some_and(|h| h.is_other_thing));
            own.filter(|column| test(column)).map(|column| column.at).collect::<Vec<_>>()
        });
        passing.into_iter().find(|columns| !columns.is_empty()).unwrap_or_default()
    }

    fn rival(&self, picked: &Columns) -> Option<usize> {
        let id =
            |row: &[String], at: usize| Some(text::ids(self.vocabulary, row.get(at)?).pop()?.id);
        if picked.is_certain {
            return None;
        }
        let chosen = *picked.ids.first()?;
        let is_unread = |column: &&Column<'a>| {
            !picked.ids.contains(&column.at)
                && picked.url != Some(column.at)
                && !column.heading.is_some_and(|heading| heading.is_other_thing)
        };
        self.columns.iter().filter(is_unread).map(|column| column.at).find(|&at| {
            let differs =
                |row: &&&[String]| id(row, at).is_some_and(|found| Some(found) != id(row, chosen));
            self.rows.iter().filter(differs).count() * 2 > self.rows.len()
        })
    }

    fn marketplace_column(&self) -> Option<usize> {
        let vocabulary = self.vocabulary;
        let ranked = self.ranked(|heading| heading.marketplace);
        let by_heading = ranked.iter().find(|(rank, column)| {
            rank.is_certain || column.cells.iter().any(|cell| vocabulary.is_place(cell))
        });
        let by_content = || {
            self.columns.iter().filter(|column| !is_text(column)).find(|column| {
                let named =
                    column.cells.iter().filter_map(|cell| vocabulary.apparent_marketplace(cell));
                // A lone title may be `Japan`, but a column of titles has a heading that says so.
                named.count() * 2 + usize::from(column.heading.is_some())
                    > column.cells.len().max(1)
            })
        };
        // One row is too few to say that a column never names a marketplace.
        let untested = || {
            let is_unknown = |cell: &&str| !vocabulary.is_site_name(cell);
            let mut columns =
                ranked.iter().filter(|(rank, _)| rank.depth == 0).map(|(_, column)| *column);
            columns.find(|column| self.rows.len() == 1 && column.cells.iter().any(is_unknown))
        };
        let column = by_heading.map(|(_, column)| *column).or_else(by_content).or_else(untested);
        column.map(|column| column.at)
    }

    fn spare_marketplaces(&self) -> Vec<usize> {
        if self.vocabulary.options.marketplace_column.is_some() {
            return Vec::new();
        }
        let by_heading =
            self.ranked(|heading| heading.marketplace).into_iter().map(|(_, column)| column);
        let empty =
            self.columns.iter().filter(|column| column.cells.is_empty() && !is_text(column));
        by_heading.chain(empty).map(|column| column.at).collect()
    }
}

fn is_text(column: &Column<'_>) -> bool {
    column.heading.is_some_and(|heading| heading.is_text || heading.is_other_thing)
}
