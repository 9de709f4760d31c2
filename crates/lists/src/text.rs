//! Ids inside free text: file names, `ID Title`, Markdown, or several ids on a line.

use crate::cells::{SEPARATORS, bare, digits, is_blank};
use crate::event::Fault;
use crate::vocabulary::{Found, Vocabulary, is_mixed_case};

/// A text's words and URLs, sorted by what they are.
#[derive(Default)]
struct Scan<'a> {
    ids: Vec<Found>,
    /// Other URLs, and words with many digits: perhaps damaged ids.
    suspects: Vec<&'a str>,
    has_prose: bool,
}

/// The ids in a text, or why it has none. The result is never empty.
pub(crate) fn read(vocabulary: &Vocabulary, text: &str) -> Vec<Result<Found, Fault>> {
    // `#` starts a comment only after an id: a title such as `Tides #2` may come before one.
    let comment = text.match_indices('#').find(|&(at, _)| text[..at].ends_with(is_blank));
    let before_comment = bare(&text[..comment.map_or(text.len(), |(at, _)| at)]);
    let is_one_cell = !before_comment.contains(SEPARATORS) || !vocabulary.hints.is_distinctive;
    if let Some(found) = vocabulary.id(before_comment)
        && is_one_cell
    {
        return vec![Ok(found)];
    }
    let mut text = bare(text);
    let mut scan = Scan::new(vocabulary, before_comment);
    if scan.ids.is_empty() && scan.suspects.is_empty() {
        scan = Scan::new(vocabulary, text);
    } else {
        text = before_comment;
    }

    if let Some(url) = vocabulary.recognise(text).filter(|url| url.is_url)
        && scan.ids.iter().all(|found| found.id == url.id)
    {
        return vec![Ok(url)];
    }
    if let Some(fault) = scan.fault(vocabulary, text) {
        return vec![Err(fault)];
    }
    let is_list = !scan.has_prose || scan.ids.iter().filter(|found| !found.is_url).count() > 1;
    let suspects = if is_list { scan.suspects.as_slice() } else { &[] };
    let damaged: Vec<_> = suspects.iter().map(|word| Err(refusal(vocabulary, word))).collect();
    let ids = scan.ids.into_iter().map(|found| with_marketplace(vocabulary, found, text));
    ids.chain(damaged).collect()
}

/// The distinct ids in a text.
pub(crate) fn ids(vocabulary: &Vocabulary, text: &str) -> Vec<Found> {
    Scan::new(vocabulary, text).ids
}

impl<'a> Scan<'a> {
    fn new(vocabulary: &Vocabulary, text: &'a str) -> Self {
        let mut scan = Self::default();
        for token in text.split(|c| is_blank(c) && c.is_whitespace() || "\"<>[]|`".contains(c)) {
            match token.split(SEPARATORS).filter(|part| is_url(part)).count() {
                0 | 1 => scan.add_token(vocabulary, token),
                _ => {
                    for part in token.split(SEPARATORS) {
                        scan.add_token(vocabulary, part);
                    }
                }
            }
        }
        // Beside `Title [ID]`, a number is a file's size or a time.
        if scan.ids.iter().any(|found| is_bracketed(found, text)) {
            scan.ids.retain(|found| !found.is_number() || is_bracketed(found, text));
        }
        // So is one in an attribute of a link, as in exported bookmarks.
        if scan.ids.iter().any(|found| found.is_url) && text.contains('<') {
            scan.ids.retain(|found| {
                !found.is_number() || !text.contains(&format!("=\"{}\"", found.text))
            });
        }
        scan
    }

    fn add_token(&mut self, vocabulary: &Vocabulary, token: &'a str) {
        let start = token.find("https://").or_else(|| token.find("http://")).unwrap_or(0);
        let (before, url) = token.split_at(start);
        let url = url.trim_matches(|c| "()'*,;:.!?".contains(c));
        let is_prefixed_id = url.split_once('/').is_some_and(|(prefix, id)| {
            vocabulary.sure_id(id).is_some() && vocabulary.apparent_marketplace(prefix).is_some()
        });
        if is_prefixed_id || !is_url(url) && !vocabulary.is_other_page(url) {
            return self.add_words(vocabulary, token);
        }
        self.add_words(vocabulary, before);
        // The id in any other URL is not one of ours.
        match vocabulary.sure_id(url) {
            Some(found) => self.add(found),
            None => self.suspects.push(url),
        }
    }

    fn add_words(&mut self, vocabulary: &Vocabulary, text: &'a str) {
        for word in text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty())
        {
            match vocabulary.sure_id(word) {
                Some(found) => self.add(found),
                None if word.len() >= 7 && digits(word) >= 3 => self.suspects.push(word),
                None => self.has_prose = true,
            }
        }
    }

    fn add(&mut self, found: Found) {
        let is_same = |other: &&mut Found| {
            other.id == found.id
                && (!other.is_url || !found.is_url || other.marketplace == found.marketplace)
        };
        // An id is repeated close by, as in `Title [ID]/Title [ID].m4b` or `[ID](URL)`.
        match self.ids.iter_mut().rev().take(4).find(is_same) {
            Some(other) if found.is_url => *other = found,
            Some(_) => {}
            None => self.ids.push(found),
        }
    }

    /// Why none of the ids can be used.
    fn fault(&self, vocabulary: &Vocabulary, text: &str) -> Option<Fault> {
        if self.ids.is_empty() {
            let cells = text.rsplit(SEPARATORS).map(bare);
            let likeliest = cells.max_by_key(|cell| digits(cell)).filter(|cell| digits(cell) > 0);
            let cell = likeliest.filter(|_| vocabulary.hints.is_distinctive).unwrap_or(text);
            let word =
                if cell.contains(' ') || is_url(text) { self.suspects.first() } else { None };
            return Some(refusal(vocabulary, word.unwrap_or(&cell)));
        }
        let bare_ids: Vec<_> = self.ids.iter().filter(|found| !found.is_url).collect();
        let mut urls = self.suspects.iter().filter(|suspect| suspect.contains('/'));
        if let Some(url) = urls.find(|url| bare_ids.iter().any(|id| url.contains(&id.text))) {
            return Some(Fault::not_an_id(url));
        }
        let [first, .., last] = bare_ids[..] else { return None };
        let is_path = self.has_prose && text.contains(['/', '\\']);
        (is_path || vocabulary.is_other_thing(text)).then(|| {
            let reason = format!(
                "the line also has {}, and one of them may be of something else; keep one id on it",
                last.id
            );
            Fault::new(&first.text, reason)
        })
    }
}

fn refusal(vocabulary: &Vocabulary, word: &str) -> Fault {
    let reason = "it has the form of an id but fails the check for one inside other text (such as \
                  an ISBN's check digit); put it alone on its line, or use --id-column";
    match vocabulary.id(word) {
        Some(_) => Fault::new(word, reason),
        None => Fault::not_an_id(word),
    }
}

/// Adds the marketplace of `ID de`, `de/ID`, `ID Title (UK)` or `Title [ID].m4b,de`.
fn with_marketplace(vocabulary: &Vocabulary, found: Found, text: &str) -> Result<Found, Fault> {
    const MAX_LINE: usize = 1000;
    if found.is_url || text.len() > MAX_LINE {
        return Ok(found);
    }
    let Some((before, after)) = text.split_once(&found.text) else { return Ok(found) };
    let is_edge = |c: char| !c.is_alphanumeric();
    let named = |part: &str| vocabulary.apparent_marketplace(part.trim_matches(is_edge));
    let code = |part: &str| named(part).filter(|_| !is_mixed_case(part));

    // What stands beside an id in brackets is a title, even if it is `Japan`.
    let whole_rest = named(&format!("{before}{after}")).filter(|_| !is_bracketed(&found, text));
    let domains = text.split_whitespace().filter(|word| word.trim_matches(is_edge).contains('.'));
    let domains = domains.filter(|word| !word.ends_with('.')).filter_map(named);
    let parts = text.split(|c| SEPARATORS.contains(&c) || "()".contains(c));
    let mut all = whole_rest.into_iter().chain(parts.filter_map(code)).chain(domains);
    let marketplace = all.next();

    let next_word = after.strip_prefix(' ').and_then(|rest| rest.split_whitespace().next());
    let is_unclear = match marketplace {
        Some(first) => all.any(|other| other != first),
        None => !is_bracketed(&found, text) && next_word.and_then(code).is_some(),
    };
    if is_unclear {
        let reason = "its marketplace is unclear; write one id a line as ID,MARKETPLACE, or use \
                      --tld-column none";
        return Err(Fault::new(&found.text, reason));
    }
    Ok(Found { marketplace, ..found })
}

fn is_bracketed(found: &Found, text: &str) -> bool {
    text.contains('[') && text.contains(&format!("[{}]", found.text))
}

/// Whether the text has a scheme, or starts with a host. A file's path does neither.
fn is_url(text: &str) -> bool {
    let host = text.split_once('/').map_or("", |(host, _)| host);
    let is_ending = |end: &str| matches!(end.len(), 2 | 3) && end.chars().all(char::is_alphabetic);
    text.contains("://") && !text.starts_with("file://")
        || host.rsplit_once('.').is_some_and(|(name, end)| !name.is_empty() && is_ending(end))
}
