//! The values of a field's `type` key.

use schemars::{JsonSchema, SchemaGenerator};
use scraped_fetch::Url;
use serde_json::{Value, json};

use crate::convert::money::Money;
use crate::convert::{Text, number, time};
use crate::plan::Reader;
use crate::value::{FieldValue, as_json};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    Integer,
    Number,
    Boolean,
    Url,
    Date,
    DateTime,
    Duration,
    Money,
}

impl Kind {
    pub(super) const NAMED: [(&str, Self); 9] = [
        ("text", Self::Text),
        ("integer", Self::Integer),
        ("number", Self::Number),
        ("boolean", Self::Boolean),
        ("url", Self::Url),
        ("date", Self::Date),
        ("datetime", Self::DateTime),
        ("duration", Self::Duration),
        ("money", Self::Money),
    ];

    pub(crate) fn reader(self) -> Reader<Value> {
        match self {
            Self::Text => String::JSON_READER,
            Self::Integer => {
                Reader::Text(|found| as_json(number::integer::<i64>(found.text).map(Some)))
            }
            Self::Number => {
                Reader::Text(|found| as_json(number::decimal::<f64>(found.text).map(Some)))
            }
            Self::Boolean => bool::JSON_READER,
            Self::Url => Url::JSON_READER,
            Self::Date => jiff::civil::Date::JSON_READER,
            Self::DateTime => Reader::Text(date_time),
            Self::Duration => Reader::Text(seconds),
            Self::Money => Money::JSON_READER,
        }
    }

    pub(super) fn schema(self) -> Value {
        match self {
            Self::Text => json!({"type": "string"}),
            Self::Integer => json!({"type": "integer", "format": "int64"}),
            Self::Number => json!({"type": "number", "format": "double"}),
            Self::Boolean => json!({"type": "boolean"}),
            Self::Url => json!({"type": "string", "format": "uri"}),
            Self::Date => json!({"type": "string", "format": "date"}),
            // Unlike `date-time`, this format leaves the offset optional.
            Self::DateTime => json!({"type": "string", "format": "iso-date-time"}),
            Self::Duration => json!({"type": "number", "description": "In seconds."}),
            Self::Money => Money::json_schema(&mut SchemaGenerator::default()).to_value(),
        }
    }
}

/// In UTC if the page gives an offset, and otherwise as written.
fn date_time(found: Text<'_>) -> Result<Option<Value>, String> {
    match time::timestamp(found.text, found.format) {
        Ok(moment) => as_json(Ok(Some(moment))),
        Err(_) => as_json(time::date_time(found.text, found.format).map(Some)),
    }
}

fn seconds(found: Text<'_>) -> Result<Option<Value>, String> {
    let Some(duration) = time::duration(found.text)? else { return Ok(None) };
    if duration.subsec_nanos() == 0 {
        return Ok(Some(duration.as_secs().into()));
    }
    Ok(Some(duration.as_secs_f64().into()))
}
