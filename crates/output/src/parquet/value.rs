//! Single JSON values as Parquet's types.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;
use parquet::basic::{LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, FixedLenByteArray,
    FixedLenByteArrayType, Int32Type, Int64Type,
};
use parquet::errors::Result;
use parquet::file::writer::SerializedColumnWriter;
use parquet::schema::types::Type;
use serde_json::Value;

use super::shape::Scalar;

const DECIMAL_DIGITS: i32 = 38;
const DECIMAL_PLACES: usize = 9;
const DECIMAL_BYTES: i32 = 16;

pub(super) fn scalar_type(name: &str, scalar: Scalar) -> Result<Type> {
    let optional = |physical, logical| {
        let builder = Type::primitive_type_builder(name, physical);
        builder.with_repetition(Repetition::OPTIONAL).with_logical_type(logical)
    };
    let builder = match scalar {
        Scalar::Text => optional(Physical::BYTE_ARRAY, Some(LogicalType::String)),
        // Polars reads the logical type for JSON as bytes, so it is plain text.
        Scalar::Json => optional(Physical::BYTE_ARRAY, Some(LogicalType::String)),
        Scalar::Boolean => optional(Physical::BOOLEAN, None),
        Scalar::Integer => optional(Physical::INT64, None),
        Scalar::Number => optional(Physical::DOUBLE, None),
        Scalar::Date => optional(Physical::INT32, Some(LogicalType::Date)),
        Scalar::Timestamp | Scalar::LocalTime => {
            let is_in_utc = scalar == Scalar::Timestamp;
            optional(Physical::INT64, Some(LogicalType::timestamp(is_in_utc, TimeUnit::MICROS)))
        }
        Scalar::Decimal => {
            let scale = DECIMAL_PLACES as i32;
            let logical = LogicalType::decimal(scale, DECIMAL_DIGITS);
            optional(Physical::FIXED_LEN_BYTE_ARRAY, Some(logical))
                .with_length(DECIMAL_BYTES)
                .with_precision(DECIMAL_DIGITS)
                .with_scale(scale)
        }
    };
    builder.build()
}

/// The values of a leaf that are not null.
pub(super) enum Values {
    Text(Vec<ByteArray>),
    Json(Vec<ByteArray>),
    Boolean(Vec<bool>),
    Integer(Vec<i64>),
    Number(Vec<f64>),
    Decimal(Vec<FixedLenByteArray>),
    Date(Vec<i32>),
    Time(Vec<i64>),
}

impl Values {
    pub(super) fn new(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Text => Self::Text(Vec::new()),
            Scalar::Json => Self::Json(Vec::new()),
            Scalar::Boolean => Self::Boolean(Vec::new()),
            Scalar::Integer => Self::Integer(Vec::new()),
            Scalar::Number => Self::Number(Vec::new()),
            Scalar::Decimal => Self::Decimal(Vec::new()),
            Scalar::Date => Self::Date(Vec::new()),
            Scalar::Timestamp | Scalar::LocalTime => Self::Time(Vec::new()),
        }
    }

    pub(super) fn push(&mut self, value: &Value) -> Result<(), String> {
        let not = |expected: &str| format!("{value} is not {expected}");
        let text = value.as_str();
        match self {
            Self::Text(all) => all.push(text.ok_or_else(|| not("text"))?.into()),
            Self::Json(all) => all.push(value.to_string().into_bytes().into()),
            Self::Boolean(all) => all.push(value.as_bool().ok_or_else(|| not("a boolean"))?),
            Self::Integer(all) => all.push(value.as_i64().ok_or_else(|| not("a 64-bit integer"))?),
            Self::Number(all) => all.push(value.as_f64().ok_or_else(|| not("a number"))?),
            Self::Date(all) => all.push(text.and_then(days).ok_or_else(|| not("a date"))?),
            Self::Time(all) => all.push(text.and_then(microseconds).ok_or_else(|| not("a time"))?),
            Self::Decimal(all) => {
                let unscaled = text.and_then(unscaled).ok_or_else(|| not("a decimal"))?;
                all.push(unscaled.to_be_bytes().to_vec().into());
            }
        }
        Ok(())
    }

    /// Writes the values, and forgets them.
    pub(super) fn write(
        &mut self,
        writer: &mut SerializedColumnWriter<'_>,
        definitions: &[i16],
        repetitions: &[i16],
    ) -> Result<()> {
        let batch = Batch { writer, definitions, repetitions };
        match self {
            Self::Text(all) | Self::Json(all) => batch.write::<ByteArrayType>(all),
            Self::Boolean(all) => batch.write::<BoolType>(all),
            Self::Integer(all) | Self::Time(all) => batch.write::<Int64Type>(all),
            Self::Number(all) => batch.write::<DoubleType>(all),
            Self::Decimal(all) => batch.write::<FixedLenByteArrayType>(all),
            Self::Date(all) => batch.write::<Int32Type>(all),
        }
    }
}

struct Batch<'a, 'w> {
    writer: &'a mut SerializedColumnWriter<'w>,
    definitions: &'a [i16],
    repetitions: &'a [i16],
}

impl Batch<'_, '_> {
    fn write<T: DataType>(self, values: &mut Vec<T::T>) -> Result<()> {
        let writer = self.writer.typed::<T>();
        writer.write_batch(values, Some(self.definitions), Some(self.repetitions))?;
        values.clear();
        Ok(())
    }
}

/// Since 1970.
fn days(text: &str) -> Option<i32> {
    let date: Date = text.parse().ok()?;
    let since_epoch = date.duration_since(Date::constant(1970, 1, 1));
    i32::try_from(since_epoch.as_hours() / 24).ok()
}

/// Since 1970. A time without an offset is stored as it is written, as if it were in UTC.
fn microseconds(text: &str) -> Option<i64> {
    if let Ok(timestamp) = text.parse::<Timestamp>() {
        return Some(timestamp.as_microsecond());
    }
    let local: DateTime = text.parse().ok()?;
    Some(Offset::UTC.to_timestamp(local).ok()?.as_microsecond())
}

/// The digits with [`DECIMAL_PLACES`] after the point. Further ones are rounded.
fn unscaled(text: &str) -> Option<i128> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    if whole.is_empty() || !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit())
    {
        return None;
    }
    let (kept, dropped) = fraction.split_at(fraction.len().min(DECIMAL_PLACES));
    let digits: i128 = format!("{whole}{kept:0<DECIMAL_PLACES$}").parse().ok()?;
    let rounded = digits.checked_add(i128::from(dropped >= "5"))?;
    if rounded >= 10_i128.pow(DECIMAL_DIGITS as u32) {
        return None;
    }
    Some(if text.starts_with('-') { -rounded } else { rounded })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decimal_keeps_nine_places() {
        for (text, expected) in [
            ("14.95", Some(14_950_000_000)),
            ("-0.5", Some(-500_000_000)),
            ("1200", Some(1_200_000_000_000)),
            ("14.9499999999999992", Some(14_950_000_000)),
            ("0.0000000004", Some(0)),
            ("1e5", None),
            ("", None),
            ("100000000000000000000000000000", None),
        ] {
            assert_eq!(unscaled(text), expected, "{text}");
        }
    }
}
