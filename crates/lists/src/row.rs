//! Reads the id and the marketplace of one row from the columns that were picked.

use crate::columns::Columns;
use crate::event::Fault;
use crate::text;
use crate::vocabulary::{Found, Vocabulary, is_mixed_case};

#[derive(Debug, Default)]
pub(crate) struct Row {
    pub(crate) line: u64,
    pub(crate) cells: Vec<String>,
    /// The line that the cells were split from, if there is one.
    pub(crate) text: Option<String>,
    /// The marketplace that a sheet's name or the enclosing JSON gives.
    pub(crate) marketplace: Option<&'static str>,
}

/// An input, and the columns that it came from.
pub(crate) struct Reading {
    pub(crate) found: Found,
    pub(crate) id_column: Option<usize>,
    pub(crate) marketplace_column: Option<usize>,
}

pub(crate) type Readings = Vec<Result<Reading, Fault>>;

impl Row {
    pub(crate) fn whole_text(&self) -> String {
        self.text.clone().unwrap_or_else(|| self.filled().collect::<Vec<_>>().join(", "))
    }

    pub(crate) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    /// The ids in the row as free text.
    pub(crate) fn read_text(&self, vocabulary: &Vocabulary) -> Readings {
        let reading = |found| Reading { found, id_column: None, marketplace_column: None };
        text::read(vocabulary, &self.whole_text())
            .into_iter()
            .map(|result| result.map(reading))
            .collect()
    }

    /// The ids in the picked columns. The result is never empty.
    pub(crate) fn read_columns(&self, vocabulary: &Vocabulary, columns: &Columns) -> Readings {
        let place = |(at, found)| self.place(vocabulary, columns, at, found);
        match self.id(vocabulary, columns) {
            Ok(Some(id)) => vec![place(id)],
            Err(fault) => vec![Err(fault)],
            Ok(None) => {
                let mut cells = columns.ids.iter().chain(&columns.url);
                let Some((at, cell)) = cells.find_map(|&at| Some((at, self.cell(at)?))) else {
                    let reason = if columns.ids.is_empty() && columns.url.is_none() {
                        "no column of ids was found; name it with --id-column"
                    } else {
                        "the row's id is missing; --id-column reads another column"
                    };
                    return vec![Err(Fault::new(&self.whole_text(), reason))];
                };
                let ids = text::read(vocabulary, cell).into_iter();
                ids.map(|found| place((at, found?))).collect()
            }
        }
    }

    fn cell(&self, at: usize) -> Option<&str> {
        self.cells.get(at).map(String::as_str).filter(|cell| !cell.is_empty())
    }

    /// The id that is a whole cell, and its column.
    fn id(
        &self,
        vocabulary: &Vocabulary,
        columns: &Columns,
    ) -> Result<Option<(usize, Found)>, Fault> {
        let read = |&at: &usize| Some((at, vocabulary.id(self.cell(at)?)?));
        let mut ids: Vec<_> = match columns.preferred.iter().find_map(read) {
            Some(id) => vec![id],
            None => columns.ids.iter().filter_map(read).collect(),
        };
        if let Some((_, first)) = ids.first()
            && let Some((_, other)) = ids.iter().find(|(_, other)| other.id != first.id)
        {
            let reason = format!(
                "the row also has {}; choose a column with --id-column, or give one id a line",
                other.id
            );
            return Err(Fault::new(&first.text, reason));
        }
        ids.sort_by_key(|(_, found)| !found.is_url);
        let id = ids.into_iter().next();

        let Some(url_text) = columns.url.and_then(|at| self.cell(at)) else { return Ok(id) };
        match (id, columns.url.as_ref().and_then(read)) {
            (Some((_, id)), Some((_, url))) if columns.is_certain && id.id != url.id => {
                let reason = format!(
                    "its row's URL, {url_text}, has another id; choose a column with --id-column"
                );
                Err(Fault::new(&id.text, reason))
            }
            (Some((_, id)), None)
                if url_text.contains(&id.text) && vocabulary.is_other_page(url_text) =>
            {
                Err(Fault::not_an_id(url_text))
            }
            (id, url) => Ok(url.or(id)),
        }
    }

    /// Finds the id's marketplace.
    fn place(
        &self,
        vocabulary: &Vocabulary,
        columns: &Columns,
        id_column: usize,
        mut found: Found,
    ) -> Result<Reading, Fault> {
        let cell = columns.marketplace.and_then(|at| Some((at, self.cell(at)?)));
        let cell = cell.filter(|(_, cell)| !vocabulary.is_site_name(cell));
        let named = cell.and_then(|(at, cell)| Some((at, vocabulary.marketplace(cell)?)));
        let source = match (found.marketplace, named) {
            (Some(own), Some((_, named))) if own != named => {
                let reason = format!(
                    "its row says that the marketplace is {named}; fix one of them, or choose with \
                     --id-column or --tld-column none"
                );
                return Err(Fault::new(&found.text, reason));
            }
            (Some(own), _) => Some((id_column, own)),
            (None, Some(named)) => Some(named),
            (None, None) => match (self.linked_marketplace(vocabulary, &found)?, cell) {
                (Some(linked), _) => Some(linked),
                (None, Some((_, cell))) => {
                    let reason = format!(
                        "unknown marketplace {cell:?}; fix it, or choose another column (or none) \
                         with --tld-column"
                    );
                    return Err(Fault::new(&found.text, reason));
                }
                (None, None) => self.spare_marketplace(vocabulary, columns).or_else(|| {
                    Some((id_column, (*columns.heading_marketplaces.get(id_column)?)?))
                }),
            },
        };
        found.marketplace = source.map(|(_, marketplace)| marketplace);
        let marketplace_column = source.map(|(at, _)| at);
        Ok(Reading { found, id_column: Some(id_column), marketplace_column })
    }

    fn spare_marketplace(
        &self,
        vocabulary: &Vocabulary,
        columns: &Columns,
    ) -> Option<(usize, &'static str)> {
        let is_code = |&at: &usize| columns.has_loose_codes && !is_mixed_case(&self.cells[at]);
        let codes = (0..self.cells.len()).filter(is_code);
        let mut spare = columns.spare_marketplaces.iter().copied().chain(codes);
        spare.find_map(|at| Some((at, vocabulary.apparent_marketplace(self.cell(at)?)?)))
    }

    /// The marketplace of a URL with the same id, in any column.
    fn linked_marketplace(
        &self,
        vocabulary: &Vocabulary,
        found: &Found,
    ) -> Result<Option<(usize, &'static str)>, Fault> {
        let cells = self.cells.iter().enumerate();
        let mut linked = cells.filter(|(_, cell)| cell.contains('/')).filter_map(|(at, cell)| {
            let marketplace = match cell.contains(&found.id).then(|| vocabulary.id(cell))? {
                Some(url) => url.marketplace.filter(|_| url.id == found.id),
                None => vocabulary.marketplace_of_site(cell),
            };
            Some((at, marketplace?))
        });
        let Some((at, first)) = linked.next() else { return Ok(None) };
        let Some((_, other)) = linked.find(|(_, other)| *other != first) else {
            return Ok(Some((at, first)));
        };
        let reason = format!("its row has URLs in {first} and {other}; choose with --id-column");
        Err(Fault::new(&found.text, reason))
    }
}
