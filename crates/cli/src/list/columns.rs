//! Which cells of a row hold the id, the URL and the store.

use scraped::Error;

use crate::ids::{AnyId, IdReader};

const STORE_COLUMNS: [&str; 10] = [
    "tld",
    "store",
    "marketplace",
    "market",
    "shop",
    "domain",
    "region",
    "country",
    "site",
    "locale",
];
/// A cell such as `de` or `IT` under one of these is no store.
const TEXT_COLUMNS: [&str; 8] =
    ["title", "name", "lang", "author", "narrator", "series", "note", "publisher"];

#[derive(Debug, Clone, Default)]
pub(super) struct Columns {
    pub(super) width: usize,
    pub(super) id: Option<usize>,
    url: Option<usize>,
    store: Option<usize>,
    /// Where a store is looked for by content, if no column is known to hold it. With no header,
    /// that is anywhere.
    unnamed: Option<Vec<usize>>,
    /// Whether the id's heading can mean nothing else. `id` may well be a row's number.
    is_certain: bool,
}

/// Why a row gives no input.
pub(super) enum Fault {
    NoId(Error),
    /// It has an id, so it is neither a title nor a header.
    Unclear(Error),
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        let (Fault::NoId(error) | Fault::Unclear(error)) = fault;
        error
    }
}

impl Columns {
    /// The columns that these headings name, if one is for ids or URLs.
    pub(super) fn by_header(headings: &[&str], ids: &IdReader) -> Option<Self> {
        let names: Vec<String> = headings.iter().map(|heading| plain_name(heading)).collect();
        let is =
            |name: &str, wanted: &str| name == wanted || name.strip_suffix('s') == Some(wanted);
        let find = |wanted: &str| names.iter().position(|name| is(name, wanted));
        let find_any = |wanted: &[String]| wanted.iter().find_map(|wanted| find(wanted));
        let (id, url) = (find_any(&ids.hints.id_columns), find_any(&ids.hints.url_columns));
        id.or(url)?;
        let is_unnamed = |&at: &usize| !TEXT_COLUMNS.iter().any(|text| names[at].contains(text));
        Some(Self {
            width: names.len(),
            id,
            url,
            store: ids.default_marketplace.and(STORE_COLUMNS.into_iter().find_map(find)),
            unnamed: Some((0..names.len()).filter(is_unnamed).collect()),
            is_certain: id
                .is_some_and(|at| names[at].contains("asin") || is(&names[at], "authorid")),
        })
    }

    /// The columns that this row's own cells suggest.
    pub(super) fn by_content(cells: &[&str], ids: &IdReader) -> Result<Self, Fault> {
        if cells.len() > 1 && !ids.hints.is_distinctive {
            let problem = "it has several values; name the column of ids `id` or `url`";
            return Err(Fault::NoId(Error::invalid_input(cells.join(", "), problem)));
        }
        let read = |(at, cell): (usize, &&str)| Some((at, ids.read(cell).ok()?.text));
        let mut found: Vec<(usize, String)> = cells.iter().enumerate().filter_map(read).collect();
        // Ten digits may as well be an order number or a time.
        let is_telling = |(at, _): &(usize, String)| !is_number(cells[*at]);
        if found.iter().any(is_telling) {
            found.retain(is_telling);
        }
        let Some((first, id)) = found.first() else {
            let digits = |cell: &&&str| cell.bytes().filter(u8::is_ascii_digit).count();
            let likeliest = cells.iter().rev().filter(|cell| !cell.is_empty()).max_by_key(digits);
            return Err(Fault::NoId(refusal(likeliest.unwrap_or(&""), ids)));
        };
        if let Some((_, other)) = found.iter().find(|(_, other)| other != id) {
            let problem = format!("the row also has {other}; give one id a line, or add a header");
            return Err(Fault::Unclear(Error::invalid_input(cells[*first], problem)));
        }
        let place = |is| found.iter().map(|&(at, _)| at).find(|&at| is_url(cells[at]) == is);
        Ok(Self {
            width: cells.len(),
            id: place(false),
            url: place(true),
            store: cells.iter().position(|cell| apparent_store(cell, ids).is_some()),
            unnamed: None,
            is_certain: false,
        })
    }

    pub(super) fn read(&self, cells: &[&str], ids: &IdReader) -> Result<AnyId, Fault> {
        let default = ids.default_marketplace;
        let cell = |at: Option<usize>| cells.get(at?).copied().filter(|cell| !cell.is_empty());
        let (id_text, url_text) = (cell(self.id), cell(self.url));
        let named = cell(self.store).map(|text| ids.marketplace(text));
        let store = match (&named, self.store) {
            (Some(Ok(store)), _) => Some(*store),
            (_, Some(_)) => default,
            (_, None) => {
                let is_unnamed =
                    |at: &usize| self.unnamed.as_ref().is_none_or(|all| all.contains(at));
                let mut unnamed = (0..cells.len()).filter(is_unnamed);
                unnamed.find_map(|at| apparent_store(cells[at], ids)).or(default)
            }
        };

        let read = |text| (text, ids.format.read(text, store));
        let (text, input) = match (id_text.map(read), url_text.map(read)) {
            (Some((text, Ok(id))), Some((url_text, Ok(url))))
                if self.is_certain && id.text != url.text =>
            {
                let problem =
                    format!("its row's URL, {url_text}, has another id; mend one of them");
                return Err(Fault::Unclear(Error::invalid_input(text, problem)));
            }
            (Some((text, Ok(_))), Some((url_text, Err(error))))
                if url_text.contains(text)
                    && ids.hints.other_pages.iter().any(|p| url_text.contains(p)) =>
            {
                return Err(Fault::Unclear(error));
            }
            (_, Some((text, Ok(input)))) | (Some((text, Ok(input))), _) => (text, input),
            (Some((_, Err(error))), _) | (_, Some((_, Err(error)))) => {
                return Err(Fault::NoId(error));
            }
            (None, None) => {
                let error = Error::invalid_input(cells.join(", "), "the row's id is missing");
                return Err(Fault::NoId(error));
            }
        };
        let problem = match named {
            Some(Err(error)) if !is_url(text) => format!("its store is not known: {error}"),
            Some(Ok(store)) if Some(store) != input.marketplace => {
                format!("its row says that the store is {store}; mend one of them")
            }
            _ => return Ok(input),
        };
        Err(Fault::Unclear(Error::invalid_input(text, problem)))
    }

    /// Whether an id that was `found` elsewhere in a row may stand in for the one that it lacks.
    pub(super) fn yields_to(&self, found: &Self, cells: &[&str]) -> bool {
        let is_telling = found.id.is_none_or(|at| !is_number(cells[at]));
        cells.len() == 1 || !self.is_certain && is_telling
    }

    /// Whether a header that comes among rows is surely one, and no bad row with a cell like `URL`.
    pub(super) fn is_plainly_header(&self) -> bool {
        self.is_certain || [self.id, self.url, self.store].iter().flatten().count() > 1
    }

    /// Whether these cells, just above the first row, are headings that we do not know.
    pub(super) fn fits_headings(&self, cells: &[&str], ids: &IdReader) -> bool {
        let is_heading = |cell: &&str| apparent_store(cell, ids).is_none() && !is_url(cell);
        let above_id = self.id.or(self.url).and_then(|at| cells.get(at));
        cells.len() == self.width
            && cells.iter().all(is_heading)
            && above_id.is_some_and(|cell| cell.bytes().filter(u8::is_ascii_digit).count() < 3)
    }
}

fn refusal(text: &str, ids: &IdReader) -> Error {
    ids.read(text).err().unwrap_or_else(|| Error::invalid_input(text, "not an id"))
}

/// `Audible Product-URL` as `producturl`.
fn plain_name(heading: &str) -> String {
    let heading = heading.split('(').next().unwrap_or(heading);
    let name: String = heading.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect();
    let bare = name.strip_prefix("audible").or_else(|| name.strip_prefix("amazon"));
    bare.unwrap_or(&name).to_owned()
}

/// A store in a cell that could be anything. `It` is a title.
fn apparent_store(cell: &str, ids: &IdReader) -> Option<&'static str> {
    let is_word = cell.contains(char::is_uppercase) && cell.contains(char::is_lowercase);
    (!is_word || cell.trim_end_matches('.').contains('.'))
        .then(|| ids.format.find_marketplace(cell))?
}

fn is_url(cell: &str) -> bool {
    cell.contains('/')
}

fn is_number(cell: &str) -> bool {
    cell.bytes().all(|byte| byte.is_ascii_digit())
}
