//! A book's position in a series.

use scraped_amazon::Marketplace;

use super::text::folded;

/// The words that the shop puts before a position, [`folded`].
const BOOK: &str = "book titel buch band tome volume vol volumen livre libro livro titolo titulo \
    title horbuch boek bk no nr n ブック 巻";
const BOOKS: &str = "books bucher bande tomes volumes volumi volumenes livres libri libros livros \
    titles titoli titulos";
/// Words that go only before a lone number: `Season 2, Episode 3` needs its words.
const PART: &str = "part parte partie teil episode episodio folge season staffel saison stagione \
    temporada tomo 第";

/// A position without its word: `0.5` of `Book .5`, `1-4` of `Books 1-4`. Publishers type these
/// freely, so one that is not a number or a range is kept as it is.
pub(crate) fn position(text: &str, marketplace: Marketplace) -> Option<String> {
    let is_separator = |c: char| c.is_whitespace() || ",、;".contains(c);
    let mut text = text.trim_matches(is_separator);
    let mut is_plural = false;
    loop {
        let (word, rest) = split_word(text);
        if is_one_of(word, BOOK) || is_one_of(word, BOOKS) {
            is_plural |= is_one_of(word, BOOKS);
            text = rest;
            continue;
        }
        let is_label = word.is_empty() || is_one_of(word, PART);
        let figures = is_label.then(|| number_or_range(rest, is_plural, marketplace)).flatten();
        return figures.or_else(|| text.contains(char::is_alphanumeric).then(|| text.to_owned()));
    }
}

/// The first word, and what follows it and its punctuation.
fn split_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_at(text.find(|c: char| !c.is_alphabetic()).unwrap_or(text.len()));
    let rest = rest.strip_prefix('.').filter(|_| !word.is_empty()).unwrap_or(rest);
    (word, rest.trim_start_matches(|c: char| c.is_whitespace() || "#:°".contains(c)))
}

fn is_one_of(word: &str, words: &str) -> bool {
    let word = folded(word);
    words.split(' ').any(|known| folded(known) == word)
}

fn number_or_range(text: &str, is_plural: bool, marketplace: Marketplace) -> Option<String> {
    let text = folded(text.trim_end_matches(['巻', '話', '部', '.', ')']));
    let has_decimal_comma = matches!(marketplace.tld(), "de" | "fr" | "it" | "es" | "com.br");
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let number = |text: &str| {
        let Some((whole, fraction)) = text.split_once(['.', ',']) else {
            return (!text.is_empty() && is_digits(text)).then(|| text.to_owned());
        };
        // `Books 1,2` are two books. A half is written `1,5` by publishers everywhere.
        let is_list = text.contains(',') && (is_plural || !(has_decimal_comma || fraction == "5"));
        let is_number = is_digits(whole) && is_digits(fraction) && !fraction.is_empty();
        (is_number && !is_list).then(|| format!("{whole:0>1}.{fraction}"))
    };
    match text.split_once(['-', '–', '—']) {
        Some((first, last)) => Some(format!("{}-{}", number(first.trim())?, number(last.trim())?)),
        None => number(text.trim()),
    }
}
