//! The id of a product or an author.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use percent_encoding::percent_decode_str;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use scraped_model::Error;
use serde::{Deserialize, Serialize};

/// The id of a product, a series or an author: an ISBN-10, or `B` and nine letters and digits.
///
/// Letter case, surrounding spaces and invisible characters do not matter.
///
/// ```
/// let asin: scraped_amazon::Asin = " b06vx22v89 ".parse()?;
/// assert_eq!(asin.as_str(), "B06VX22V89");
/// # Ok::<(), scraped_model::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Asin([u8; 10]);

impl Asin {
    /// The ten characters, in upper case.
    pub fn as_str(&self) -> &str {
        std::str::from_utf8(&self.0).expect("an id is ASCII")
    }

    pub(crate) fn read(text: &str) -> Option<Self> {
        let id: [u8; 10] = cleaned(text).as_bytes().try_into().ok()?;
        let is_valid = match &id {
            [b'B', rest @ ..] => {
                rest.iter().all(u8::is_ascii_alphanumeric) && rest.iter().any(u8::is_ascii_digit)
            }
            [digits @ .., check] => {
                digits.iter().all(u8::is_ascii_digit) && matches!(check, b'0'..=b'9' | b'X')
            }
        };
        is_valid.then_some(Self(id))
    }
}

/// Text without the characters that come along unseen when it is copied from a page.
pub(crate) fn visible(text: &str) -> String {
    let is_invisible = |c| {
        matches!(c, '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}'
            | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
    };
    text.replace(is_invisible, "").trim().to_owned()
}

fn cleaned(text: &str) -> String {
    visible(&percent_decode_str(text).decode_utf8_lossy()).to_ascii_uppercase()
}

/// Why `text` is not an id, and what to do about it.
fn explain_invalid(text: &str) -> String {
    const FORM: &str = "an id is an ISBN-10, or B and nine letters and digits, as in B06VX22V89";
    let text = cleaned(text);
    let digits = text.strip_suffix('X').unwrap_or(&text);
    let is_number = digits.bytes().all(|byte| byte.is_ascii_digit());
    match text.chars().count() {
        0 => format!("empty; {FORM}"),
        9 if is_number => format!(
            "nine digits: a spreadsheet may have dropped a leading zero; try 0{text}, and keep \
             the column as text"
        ),
        // A shorter number is more likely a year or a count.
        length @ 5..=8 if is_number => format!(
            "{length} digits: a spreadsheet may have dropped a leading zero, or several; try \
             {text:0>10}, and keep the column as text"
        ),
        13 if is_number => "an ISBN-13; use the ten-character id in the page's URL".to_owned(),
        _ if text.contains(['.', ',', '+']) && text.replace(',', ".").parse::<f64>().is_ok() => {
            "a spreadsheet turned the id into a number; export it again with the column as text"
                .to_owned()
        }
        _ if text.chars().all(char::is_alphabetic) => format!("a word, not an id; {FORM}"),
        _ => format!("not an id; {FORM}"),
    }
}

impl FromStr for Asin {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::read(text).ok_or_else(|| Error::invalid_input(text, explain_invalid(text)))
    }
}

impl TryFrom<String> for Asin {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<Asin> for String {
    fn from(asin: Asin) -> Self {
        asin.as_str().to_owned()
    }
}

impl AsRef<str> for Asin {
    fn as_ref(&self) -> &str {
        self.as_str()
    }
}

impl fmt::Display for Asin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Asin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Asin({self})")
    }
}

impl JsonSchema for Asin {
    fn schema_name() -> Cow<'static, str> {
        "Asin".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "pattern": "^(B[0-9A-Z]{9}|[0-9]{9}[0-9X])$"})
    }
}
