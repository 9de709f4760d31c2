//! The shops' sites, one for each country.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use scraped_model::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Each marketplace's domain ending and `Accept-Language`. Those that Audible also has come first.
const MARKETPLACES: [(&str, &str); 23] = [
    ("com", "en-US,en;q=0.9"),
    ("co.uk", "en-GB,en;q=0.9"),
    ("ca", "en-CA,en;q=0.9"),
    ("com.au", "en-AU,en;q=0.9"),
    ("in", "en-IN,en;q=0.9"),
    ("de", "de-DE,de;q=0.9"),
    ("fr", "fr-FR,fr;q=0.9"),
    ("it", "it-IT,it;q=0.9"),
    ("es", "es-ES,es;q=0.9"),
    ("co.jp", "ja-JP,ja;q=0.9"),
    ("com.br", "pt-BR,pt;q=0.9"),
    ("nl", "nl-NL,nl;q=0.9"),
    ("se", "sv-SE,sv;q=0.9"),
    ("pl", "pl-PL,pl;q=0.9"),
    ("com.mx", "es-MX,es;q=0.9"),
    ("sg", "en-SG,en;q=0.9"),
    ("ae", "en-AE,en;q=0.9"),
    ("sa", "ar-SA,ar;q=0.9"),
    ("eg", "ar-EG,ar;q=0.9"),
    ("com.tr", "tr-TR,tr;q=0.9"),
    ("com.be", "fr-BE,fr;q=0.9"),
    ("ie", "en-IE,en;q=0.9"),
    ("co.za", "en-ZA,en;q=0.9"),
];
const AUDIBLE_MARKETPLACES: u8 = 11;

/// One country's marketplace, named by the ending of its domain. The default is `com`.
///
/// ```
/// let marketplace: scraped_amazon::Marketplace = "co.uk".parse()?;
/// assert!(marketplace.has_audible());
/// # Ok::<(), scraped_model::Error>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Marketplace(u8);

impl Marketplace {
    /// Every marketplace of Amazon.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..).take(MARKETPLACES.len()).map(Self)
    }

    /// The ending of its domain, such as `co.uk`.
    pub fn tld(self) -> &'static str {
        MARKETPLACES[usize::from(self.0)].0
    }

    /// Whether Audible has a marketplace in this country too.
    pub fn has_audible(self) -> bool {
        self.0 < AUDIBLE_MARKETPLACES
    }

    /// Its language and country, such as `en-GB`.
    pub fn locale(self) -> &'static str {
        &self.accept_language()[.."en-GB".len()]
    }

    pub(crate) fn accept_language(self) -> &'static str {
        MARKETPLACES[usize::from(self.0)].1
    }

    pub(crate) fn list(marketplaces: impl Iterator<Item = Self>) -> String {
        marketplaces.map(Self::tld).collect::<Vec<_>>().join(", ")
    }
}

impl FromStr for Marketplace {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let tld = text.trim().trim_start_matches('.');
        Self::all().find(|marketplace| marketplace.tld().eq_ignore_ascii_case(tld)).ok_or_else(
            || {
                let known = Self::list(Self::all());
                Error::invalid_input(text, format!("unknown marketplace; use one of {known}"))
            },
        )
    }
}

impl fmt::Display for Marketplace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.tld())
    }
}

impl fmt::Debug for Marketplace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Marketplace({self})")
    }
}

impl Serialize for Marketplace {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.tld())
    }
}

impl<'de> Deserialize<'de> for Marketplace {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

impl JsonSchema for Marketplace {
    fn schema_name() -> Cow<'static, str> {
        "Marketplace".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "enum": MARKETPLACES.map(|(tld, _)| tld)})
    }
}
