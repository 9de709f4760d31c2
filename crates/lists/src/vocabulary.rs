//! What one cell or heading means, given the caller's syntax and options.

use crate::cells::{self, bare, is_blank};
use crate::countries;
use crate::syntax::{Hints, IdSyntax, Options};

const MARKETPLACE_HEADINGS: [&str; 15] = [
    "tld",
    "store",
    "marketplace",
    "market",
    "shop",
    "domain",
    "region",
    "country",
    "site",
    "website",
    "locale",
    "land",
    "pays",
    "país",
    "paese",
];
/// `de` or `Japan` under a heading that contains one of these is not a marketplace.
const TEXT_HEADINGS: &str = "title titel titre titolo titulo título name lang sprache idioma \
    lingua accent translat author autor auteur narrator nationalit birth origin series note \
    publisher genre categor subject setting state status address shipping billing";
/// Nor is it under a heading that is one of these, though it is under `Book Store`.
const BOOK_HEADINGS: &str = "book audiobook buch hörbuch livre libro livro";
/// The keys under which an item, such as a series, may have items of its own.
const ITEM_KEYS: &str = "books audiobooks items products titles episodes";

/// An id, and the text that it was read from.
#[derive(Debug, Clone)]
pub(crate) struct Found {
    pub(crate) text: String,
    pub(crate) id: String,
    pub(crate) is_url: bool,
    pub(crate) marketplace: Option<&'static str>,
}

impl Found {
    /// Ten digits may as well be an order number or a time.
    pub(crate) fn is_number(&self) -> bool {
        self.text.bytes().all(|byte| byte.is_ascii_digit())
    }
}

/// How well a heading fits. The lowest is the best.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    lacks_site_name: bool,
    position: usize,
    /// Whether only its last word fits, as in `Book URL`.
    pub(crate) is_partial: bool,
    has_other_site_name: bool,
    /// How deep it is nested, in JSON.
    pub(crate) depth: usize,
    /// Whether it can mean nothing else.
    pub(crate) is_certain: bool,
}

/// What a heading or a JSON path says about its column.
#[derive(Debug, Clone, Default)]
pub(crate) struct Heading {
    pub(crate) text: String,
    pub(crate) id: Option<Rank>,
    pub(crate) url: Option<Rank>,
    pub(crate) marketplace: Option<Rank>,
    pub(crate) is_other_thing: bool,
    pub(crate) is_text: bool,
    pub(crate) holds_items: bool,
    /// The marketplace of the ids under it.
    pub(crate) named_marketplace: Option<&'static str>,
}

pub(crate) struct Vocabulary {
    syntax: Box<dyn IdSyntax>,
    pub(crate) hints: Hints,
    pub(crate) options: Options,
}

impl Vocabulary {
    pub(crate) fn new(syntax: impl IdSyntax, options: Options) -> Self {
        Self { hints: syntax.hints(), syntax: Box::new(syntax), options }
    }

    /// The id that the whole text is.
    pub(crate) fn recognise(&self, text: &str) -> Option<Found> {
        let id = self.syntax.recognise(Some(text).filter(|text| !text.is_empty())?)?;
        let is_url = text.contains(if self.hints.is_distinctive { "/" } else { "://" });
        let marketplace = id.marketplace.filter(|_| is_url);
        Some(Found { text: text.to_owned(), id: id.text, is_url, marketplace })
    }

    /// The id that a cell is or links to.
    pub(crate) fn id(&self, cell: &str) -> Option<Found> {
        let text = cells::link_target(cell).unwrap_or(cell);
        // A URL parser would take the words after a URL, and any ids among them, for its path.
        if text.contains(char::is_whitespace) && (self.hints.is_distinctive || text.contains("://"))
        {
            return None;
        }
        self.recognise(text)
    }

    /// Whether the id can be trusted without a heading over it.
    pub(crate) fn is_sure(&self, found: &Found) -> bool {
        found.is_url || self.hints.is_distinctive && self.syntax.is_unmistakable(&found.id)
    }

    pub(crate) fn sure_id(&self, cell: &str) -> Option<Found> {
        self.id(cell).filter(|found| self.is_sure(found))
    }

    /// Whether a list may name marketplaces other than by URL.
    pub(crate) fn reads_marketplaces(&self) -> bool {
        let column = self.options.marketplace_column.as_deref();
        self.options.default_marketplace.is_some()
            && !column.is_some_and(|name| name.eq_ignore_ascii_case("none"))
    }

    /// The marketplace that a code, a domain, a country or a locale names.
    pub(crate) fn marketplace(&self, cell: &str) -> Option<&'static str> {
        let by_name = |name: &str| {
            self.syntax
                .marketplace(name)
                .or_else(|| self.syntax.marketplace(countries::code(name)?))
        };
        self.syntax.marketplace(cell).or_else(|| by_name(&self.place_name(cell)))
    }

    /// Whether the cell names a country, even one with no marketplace.
    pub(crate) fn is_place(&self, cell: &str) -> bool {
        let is_domain =
            cell.contains('.') && cell.split(['.', '/']).any(|label| self.is_site_name(label));
        is_domain
            || self.marketplace(cell).is_some()
            || countries::code(&self.place_name(cell)).is_some()
    }

    /// A marketplace in a cell that could be anything. `It` and `Us` are titles.
    pub(crate) fn apparent_marketplace(&self, cell: &str) -> Option<&'static str> {
        let is_short_word = cell.trim_end_matches('.').len() <= 3 && is_mixed_case(cell);
        if !self.reads_marketplaces() || is_short_word || cell.len() >= 40 {
            return None;
        }
        self.marketplace(cell)
    }

    pub(crate) fn is_site_name(&self, text: &str) -> bool {
        self.hints.site_names.iter().any(|site| site.eq_ignore_ascii_case(text))
    }

    /// `uk` for `Shop UK`, `old shop - uk` or `UK (English)`, and the host for a home page.
    fn place_name(&self, cell: &str) -> String {
        let cell = cell.to_lowercase().replace('\u{a0}', " ");
        let name = cell.split_once("://").map_or(&*cell, |(_, host)| host.trim_end_matches('/'));
        let name = match name.split_once(" - ") {
            Some((site, place)) if words(site).iter().any(|word| self.is_site_name(word)) => place,
            _ => name,
        };
        let mut parts = name.split(['(', ')']).map(|part| {
            let words = part
                .split(|c| is_blank(c) || c == '_')
                .filter(|word| !word.is_empty() && !self.is_site_name(word));
            words.collect::<Vec<_>>().join(" ")
        });
        parts.find(|part| !part.is_empty()).unwrap_or_default()
    }

    pub(crate) fn is_other_thing(&self, text: &str) -> bool {
        words(text).iter().any(|word| position(&self.hints.other_things, word).is_some())
    }

    /// Whether the text is the URL of something else than these ids.
    pub(crate) fn is_other_page(&self, text: &str) -> bool {
        self.hints.other_pages.iter().any(|page| text.contains(page))
    }

    pub(crate) fn heading(&self, text: &str) -> Heading {
        let Hints { certain_columns, id_columns, url_columns, site_names, .. } = &self.hints;
        let is_key_start = |&at: &usize| text[at..].starts_with(char::is_alphanumeric);
        let key_starts = text.match_indices('.').map(|(at, _)| at + 1).filter(is_key_start);
        let depth = key_starts.clone().count();
        let last = &text[key_starts.max().unwrap_or(0)..];
        let mut name = words(last.split('(').next().unwrap_or(last));
        name.retain(|word| !self.is_site_name(word));
        let whole = name.concat();
        // The noun comes last, but `ASIN/ISBN` has two.
        let nouns = || name.iter().rev().take(if last.contains('/') { name.len() } else { 1 });

        let site = words(text).iter().find_map(|word| position(site_names, word));
        let rank = |position| Rank {
            lacks_site_name: site != Some(0),
            position,
            is_partial: false,
            has_other_site_name: site.is_some(),
            depth,
            is_certain: false,
        };
        let certain = |rank| Rank { is_certain: true, ..rank };
        let fit = |names: &[String]| {
            if let Some(at) = position(names, &whole) {
                return Some(rank(at));
            }
            let has_noun = nouns().any(|noun| position(names, noun).is_some());
            has_noun.then(|| Rank { is_partial: true, ..rank(names.len()) })
        };
        let id = fit(certain_columns).map(certain).or_else(|| {
            // `input` is where our own output has an id that it could not read.
            let at = position(id_columns, &whole).or((whole == "input").then_some(usize::MAX / 2));
            let is_site_alone = whole.is_empty() && site == Some(0);
            let at = at.or(is_site_alone.then_some(id_columns.len()))?;
            Some(Rank { is_partial: is_site_alone, ..rank(certain_columns.len() + 1 + at) })
        });
        let place = ["code", "name", "extension"].iter().find_map(|end| whole.strip_suffix(end));
        let marketplace = position(&MARKETPLACE_HEADINGS, place.unwrap_or(&whole))
            .map(|at| Rank { is_certain: at == 0, ..rank(at) });

        let is_other_thing = self.is_other_thing(text);
        let lower = text.to_lowercase();
        let mut heading = Heading {
            text: text.to_owned(),
            id: id.filter(|_| !is_other_thing),
            url: fit(url_columns).filter(|_| !is_other_thing),
            marketplace: marketplace.filter(|_| !is_other_thing && self.reads_marketplaces()),
            is_other_thing,
            is_text: TEXT_HEADINGS.split_whitespace().any(|word| lower.contains(word))
                || BOOK_HEADINGS.split(' ').any(|word| word == whole),
            holds_items: name
                .last()
                .is_some_and(|noun| ITEM_KEYS.split(' ').any(|key| key == noun)),
            named_marketplace: self.marketplace_in_heading(text),
        };
        let named = |name| is_named(text, name).then(|| certain(rank(0)));
        if let Some(name) = by_name(&self.options.id_column) {
            heading.id = named(name);
            heading.url = None;
        }
        if let Some(name) = by_name(&self.options.marketplace_column) {
            heading.marketplace = named(name);
        }
        heading
    }

    /// The marketplace in `UK ASIN`, `asin_de` or `Audible.fr link`, but not in `ASIN in stock`.
    fn marketplace_in_heading(&self, text: &str) -> Option<&'static str> {
        let tokens = || text.split(|c: char| !c.is_alphanumeric() && c != '.');
        let is_short = tokens().filter(|token| !token.is_empty()).count() == 2;
        let is_code = |token: &str| is_mixed_case(text) && !token.contains(char::is_lowercase);
        let candidates = tokens().filter(|token| is_short || token.len() > 3 || is_code(token));
        candidates
            .filter(|token| !token.is_empty())
            .find_map(|token| self.apparent_marketplace(token))
    }

    /// The marketplace of any URL on the shop's own site, such as its player's.
    pub(crate) fn marketplace_of_site(&self, url: &str) -> Option<&'static str> {
        let host = url.split_once("://")?.1.split('/').next()?;
        let site = host.trim_start_matches("www.").split('.').next()?;
        self.hints.site_names.first().filter(|name| *name == site)?;
        self.apparent_marketplace(host)
    }

    /// The headings, if these cells name a column of ids or URLs and hold no id themselves.
    pub(crate) fn header(&self, cells: &[impl AsRef<str>]) -> Option<Vec<Heading>> {
        let cells = || cells.iter().map(AsRef::as_ref);
        if cells().any(|cell| cell.contains("://") || self.sure_id(cell).is_some()) {
            return None;
        }
        let headings: Vec<_> = cells().map(|cell| self.heading(bare(cell))).collect();
        let is_known = |heading: &Heading| {
            let is_short = heading.text.split(' ').count() <= 3 && cells().count() > 1;
            let is_known = |rank: &Rank| !rank.is_partial || rank.is_certain && is_short;
            heading.id.iter().chain(&heading.url).any(is_known)
                || is_short && heading.url.is_some() && self.hints.is_distinctive
        };
        headings.iter().any(is_known).then_some(headings)
    }
}

/// The option's value, unless it is a column's number.
pub(crate) fn by_name(option: &Option<String>) -> Option<&str> {
    option.as_deref().filter(|name| name.parse::<usize>().is_err())
}

/// Whether a heading, or the end of a JSON path, is the one that the user named.
fn is_named(heading: &str, name: &str) -> bool {
    let name = words(name).concat();
    let mut starts = heading.match_indices('.').map(|(at, _)| at).chain([0]);
    !name.is_empty() && starts.any(|at| words(&heading[at..]).concat() == name)
}

fn position(names: &[impl AsRef<str>], word: &str) -> Option<usize> {
    let singular = word.strip_suffix('s');
    names.iter().map(AsRef::as_ref).position(|name| name == word || Some(name) == singular)
}

/// `ShopProduct_ID` as `shop`, `product` and `id`.
fn words(text: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut previous = ' ';
    for c in text.chars() {
        if c.is_alphanumeric() {
            if !previous.is_alphanumeric() || previous.is_lowercase() && c.is_uppercase() {
                words.push(String::new());
            }
            if let Some(word) = words.last_mut() {
                word.extend(c.to_lowercase());
            }
        }
        previous = c;
    }
    words
}

pub(crate) fn is_mixed_case(text: &str) -> bool {
    text.contains(char::is_uppercase) && text.contains(char::is_lowercase)
}
