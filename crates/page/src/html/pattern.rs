//! The selectors that can be judged from a start tag alone.

use memchr::memmem;

use super::HtmlError;
use crate::tags::Tag;

/// One selector of a list, such as `li.price` or `ul:has(h1)`.
#[derive(Debug, Clone)]
pub(super) struct Pattern {
    /// The element that is seen first: the one inside `:has()`, if there is one.
    pub(super) trigger: Compound,
    /// The element before `:has()`.
    pub(super) container: Option<Compound>,
}

#[derive(Debug, Clone)]
pub(super) struct Compound {
    name: Option<String>,
    tests: Vec<AttributeTest>,
}

#[derive(Debug, Clone)]
struct AttributeTest {
    attribute: String,
    operator: Operator,
    value: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Operator {
    Present,
    Equals,
    Word,
    Prefix,
    Contains,
    /// One of the runs of letters, digits, `-` and `_`.
    Token,
}

impl Pattern {
    pub(super) fn list(selectors: &str) -> Result<Vec<Self>, HtmlError> {
        let read = |selector: &str| {
            Self::read(selector).ok_or_else(|| {
                HtmlError::new(format!(
                    "{selector:?} cannot mark a region; use a tag name, `.class`, `#id`, \
                     `[attribute]` with `=`, `~=`, `^=` or `*=`, and `:has()` around one of those"
                ))
            })
        };
        selectors.split(',').map(str::trim).map(read).collect()
    }

    /// A pattern that matches at least the elements that a compound selector does, however the page
    /// spells their attributes. `None` if those elements need not have a tag.
    pub(super) fn covering(compound: &str) -> Option<Self> {
        let Compound { name, tests } = Compound::read(compound)?;
        let trigger = match name.as_deref() {
            Some("html" | "head" | "body") => return None,
            Some("tr") if !tests.is_empty() => Compound { name, tests }.loosened(),
            Some("tr" | "tbody" | "thead" | "tfoot" | "caption" | "colgroup" | "col") => {
                Compound::read("table")?
            }
            _ => Compound { name, tests }.loosened(),
        };
        Some(Self { trigger, container: None })
    }

    fn read(selector: &str) -> Option<Self> {
        Some(match selector.split_once(":has(") {
            Some((outer, inner)) => Self {
                trigger: Compound::read(inner.strip_suffix(')')?.trim())?,
                container: Some(Compound::read(outer)?),
            },
            None => Self { trigger: Compound::read(selector)?, container: None },
        })
    }
}

impl Compound {
    fn read(mut rest: &str) -> Option<Self> {
        let name = identifier(&mut rest).map(str::to_ascii_lowercase);
        let mut tests = Vec::new();
        while !rest.is_empty() {
            let mark;
            (mark, rest) = rest.split_at_checked(1)?;
            let (attribute, operator, value) = match mark {
                "." => ("class", Operator::Word, identifier(&mut rest)?),
                "#" => ("id", Operator::Equals, identifier(&mut rest)?),
                "[" => {
                    let inside;
                    (inside, rest) = rest.split_once(']')?;
                    attribute_test(inside)?
                }
                _ => return None,
            };
            let attribute = attribute.to_ascii_lowercase();
            tests.push(AttributeTest { attribute, operator, value: value.to_owned() });
        }
        (name.is_some() || !tests.is_empty()).then_some(Self { name, tests })
    }

    fn loosened(self) -> Self {
        Self { tests: self.tests.into_iter().map(AttributeTest::loosened).collect(), ..self }
    }

    pub(super) fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Texts of which every matching tag contains one, so that all other tags can be passed over
    /// unread. Empty if there are none worth searching for.
    pub(super) fn hints(&self) -> Vec<String> {
        let exact = self.tests.iter().filter(|test| !test.ignores_case() && test.value.len() > 3);
        match exact.map(|test| &test.value).max_by_key(|value| value.len()) {
            Some(value) => vec![without_prefix(value).to_owned()],
            None if self.name.is_some() => Vec::new(),
            None => {
                self.tests.iter().find_map(|test| spellings(&test.attribute)).unwrap_or_default()
            }
        }
    }

    pub(super) fn matches(&self, tag: &Tag<'_>) -> bool {
        self.name().is_none_or(|name| tag.is(name))
            && self.tests.iter().all(|test| test.passes(tag))
    }
}

impl AttributeTest {
    /// Tests only the longest part of the value that no page writes as a character reference.
    fn loosened(self) -> Self {
        let parts = self.value.split(|c: char| !c.is_ascii() || !is_plain(c as u8));
        let value = parts.max_by_key(|part| part.len()).unwrap_or_default().to_owned();
        let operator = match self.operator {
            _ if value.is_empty() || !self.has_known_case() => Operator::Present,
            Operator::Equals | Operator::Word => Operator::Token,
            _ => Operator::Contains,
        };
        let value = if operator == Operator::Present { String::new() } else { value };
        Self { operator, value, ..self }
    }

    /// HTML has more attributes whose case does not matter than `ignores_case` lists.
    fn has_known_case(&self) -> bool {
        let exact = ["class", "id", "name", "property", "href", "src", "slot", "role", "title"];
        self.ignores_case()
            || exact.contains(&&*self.attribute)
            || ["data-", "aria-", "item"].iter().any(|prefix| self.attribute.starts_with(prefix))
    }

    /// HTML compares the values of these attributes without regard to case.
    fn ignores_case(&self) -> bool {
        ["type", "rel", "lang", "hreflang", "method", "http-equiv"].contains(&&*self.attribute)
    }

    fn passes(&self, tag: &Tag<'_>) -> bool {
        let Some(found) = tag.attribute(&self.attribute) else { return false };
        let wanted = self.value.as_bytes();
        let same = |part: &[u8]| {
            part == wanted || (part.eq_ignore_ascii_case(wanted) && self.ignores_case())
        };
        match self.operator {
            Operator::Present => true,
            Operator::Equals => same(found),
            Operator::Word => found.split(u8::is_ascii_whitespace).any(same),
            Operator::Token => found.split(|&byte| !is_plain(byte)).any(same),
            Operator::Prefix => found.get(..wanted.len()).is_some_and(same),
            Operator::Contains if self.ignores_case() => found.windows(wanted.len()).any(same),
            Operator::Contains => memmem::find(found, wanted).is_some(),
        }
    }
}

/// The search stops wherever a hint's first bytes are, and a site's class names share a prefix.
fn without_prefix(value: &str) -> &str {
    value.split_once('-').map(|(_, rest)| rest).filter(|rest| rest.len() > 5).unwrap_or(value)
}

/// The last four bytes of a name in every letter case, if that makes only a few.
fn spellings(name: &str) -> Option<Vec<String>> {
    let mut spellings = vec![String::new()];
    for letter in name.get(name.len().checked_sub(4)?..)?.chars() {
        let mut cases = vec![letter, letter.to_ascii_uppercase()];
        cases.dedup();
        let extend = |start| cases.iter().map(move |case| format!("{start}{case}"));
        spellings = spellings.into_iter().flat_map(extend).collect();
    }
    (spellings.len() <= 4).then_some(spellings)
}

fn is_plain(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_'
}

fn identifier<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let end = rest.find(|c: char| !c.is_alphanumeric() && c != '-' && c != '_');
    let taken;
    (taken, *rest) = rest.split_at(end.unwrap_or(rest.len()));
    (!taken.is_empty()).then_some(taken)
}

fn attribute_test(mut inside: &str) -> Option<(&str, Operator, &str)> {
    let attribute = identifier(&mut inside)?;
    if inside.is_empty() {
        return Some((attribute, Operator::Present, ""));
    }
    let (operator, value) = inside.split_once('=')?;
    let operator = match operator {
        "" => Operator::Equals,
        "~" => Operator::Word,
        "^" => Operator::Prefix,
        "*" => Operator::Contains,
        _ => return None,
    };
    let value = match value.chars().next()? {
        quote @ ('"' | '\'') => value[1..].strip_suffix(quote)?,
        _ if value.contains(' ') => return None,
        _ => value,
    };
    (!value.is_empty()).then_some((attribute, operator, value))
}
