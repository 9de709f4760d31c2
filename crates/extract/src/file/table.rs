//! TOML values that know their place in the file.

use scraped_syntax::Checked;
use toml::de::{DeTable, DeValue};

use super::error::Mistake;

/// A table whose keys are in the order written.
pub(super) struct Table<'a> {
    pub(super) entries: Vec<Entry<'a>>,
}

/// A value and its key. The members of a list share the list's key.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub(super) key: &'a str,
    key_offset: usize,
    pub(super) value: &'a DeValue<'a>,
    offset: usize,
}

pub(super) fn parse(text: &str) -> Result<DeTable<'_>, Mistake> {
    let table = DeTable::parse(text).map_err(|error| {
        let message = error.message();
        let offset = error.span().map_or(0, |span| span.start);
        let before = &text[..text.floor_char_boundary(offset)];
        let line = text.split('\n').nth(before.matches('\n').count()).unwrap_or_default();
        let hint = match line {
            _ if message.contains("escape") => "; put a regex in 'single quotes'",
            _ if line.contains('\u{a0}') => "; this line has a no-break space, so type it again",
            _ if line.contains(['“', '”', '‘', '’']) => "; use straight quotes",
            _ => "",
        };
        Mistake { offset, problem: format!("invalid TOML: {message}{hint}") }
    });
    Ok(table?.into_inner())
}

impl<'a> Table<'a> {
    pub(super) fn new(table: &'a DeTable<'a>) -> Self {
        let mut entries = Vec::new();
        for (key, value) in table {
            entries.push(Entry {
                key: key.get_ref(),
                key_offset: key.span().start,
                value: value.get_ref(),
                offset: value.span().start,
            });
        }
        entries.sort_by_key(|entry| entry.key_offset);
        Self { entries }
    }

    pub(super) fn allow_only(&self, known: &[&str]) -> Result<(), Mistake> {
        match self.entries.iter().find(|entry| !known.contains(&entry.key)) {
            Some(entry) => Err(entry.at_key(unknown("key", entry.key, known))),
            None => Ok(()),
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<Entry<'a>> {
        self.entries.iter().find(|entry| entry.key == key).copied()
    }

    /// The first entry that has one of these keys.
    pub(super) fn any_of(&self, keys: &[&str]) -> Option<Entry<'a>> {
        self.entries.iter().find(|entry| keys.contains(&entry.key)).copied()
    }

    pub(super) fn flag(&self, key: &str) -> Result<bool, Mistake> {
        let Some(entry) = self.get(key) else { return Ok(false) };
        entry.value.as_bool().ok_or_else(|| entry.must_be("true or false, without quotes"))
    }

    pub(super) fn text(
        &self,
        key: &str,
        check: impl Fn(&str) -> Checked,
    ) -> Result<Option<&'a str>, Mistake> {
        self.get(key).map(|entry| entry.text(check)).transpose()
    }

    /// One string, or a list of them.
    pub(super) fn texts(
        &self,
        key: &str,
        check: impl Fn(&str) -> Checked,
    ) -> Result<Vec<&'a str>, Mistake> {
        let members = self.get(key).map(Entry::members).unwrap_or_default();
        members.into_iter().map(|member| member.text(&check)).collect()
    }
}

impl<'a> Entry<'a> {
    pub(super) fn at_key(self, problem: impl Into<String>) -> Mistake {
        Mistake { offset: self.key_offset, problem: problem.into() }
    }

    pub(super) fn at_value(self, problem: impl Into<String>) -> Mistake {
        Mistake { offset: self.offset, problem: problem.into() }
    }

    pub(super) fn must_be(self, what: &str) -> Mistake {
        self.at_value(format!("`{}` must be {what}", self.key))
    }

    pub(super) fn text(self, check: impl Fn(&str) -> Checked) -> Result<&'a str, Mistake> {
        let text = self.value.as_str().ok_or_else(|| self.must_be("a string in quotes"))?;
        check(text).map_err(|problem| self.at_value(problem))?;
        Ok(text)
    }

    /// `what` describes the table, for when the value is none.
    pub(super) fn table(self, what: &str) -> Result<Table<'a>, Mistake> {
        self.value.as_table().map(Table::new).ok_or_else(|| self.must_be(what))
    }

    /// The members of a list, or else the value alone.
    pub(super) fn members(self) -> Vec<Self> {
        let Some(array) = self.value.as_array() else { return vec![self] };
        let members = array.iter();
        members
            .map(|member| Self { value: member.get_ref(), offset: member.span().start, ..self })
            .collect()
    }

    /// A string, number, boolean or date, as the text that a page would have for it.
    pub(super) fn scalar(self) -> Result<String, Mistake> {
        let text = match self.value {
            DeValue::String(text) => Some(text.to_string()),
            DeValue::Integer(number) => {
                i64::from_str_radix(number.as_str(), number.radix()).ok().map(|n| n.to_string())
            }
            DeValue::Float(number) => Some(number.as_str().to_owned()),
            DeValue::Boolean(flag) => Some(flag.to_string()),
            DeValue::Datetime(time) => Some(time.to_string()),
            DeValue::Array(_) | DeValue::Table(_) => None,
        };
        text.ok_or_else(|| self.must_be("one string, number, boolean or date"))
    }

    /// Adds all that the entry says, and nothing of its layout.
    pub(super) fn add_words(self, words: &mut Vec<String>) {
        words.extend([self.key, self.value.type_str()].map(String::from));
        let inner = match self.value {
            DeValue::Table(table) => Table::new(table).entries,
            DeValue::Array(_) => self.members(),
            _ => return words.extend(self.scalar()),
        };
        words.push(inner.len().to_string());
        inner.into_iter().for_each(|entry| entry.add_words(words));
    }
}

/// The message for a word that is none of the `known` ones.
pub(super) fn unknown(what: &str, word: &str, known: &[&str]) -> String {
    let lower_case = word.to_lowercase();
    let distances = known.iter().map(|own| (strsim::damerau_levenshtein(&lower_case, own), own));
    let similar = distances.min().filter(|(distance, own)| *distance <= own.len().min(6) / 3);
    let all: Vec<_> = known.iter().map(|own| format!("`{own}`")).collect();
    match similar {
        Some((_, own)) => format!("unknown {what} `{word}`; did you mean `{own}`?"),
        None => format!("unknown {what} `{word}`; expected one of {}", all.join(", ")),
    }
}
