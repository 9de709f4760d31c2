//! The types that a field can have.

mod number;
mod time;

use std::fmt::Display;
use std::time::Duration;

use jiff::civil::{Date, DateTime};
use jiff::{SignedDuration, Timestamp};
use scraped_fetch::Url;

use crate::field::Reader;

/// The type of one value of a field.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be extracted from a page",
    note = "use a string, number, bool, URL, date or duration, or a struct that derives `Extract`",
    note = "convert any other type with `#[extract(with = function)]`, such as `with = str::parse`"
)]
pub trait FieldValue: Sized {
    /// How a match becomes a value.
    const READER: Reader<Self>;
    /// The fingerprint of a nested struct.
    const FINGERPRINT: u64 = 0;
    /// Whether it is a nested struct.
    const IS_STRUCT: bool = false;
}

/// What a `with` function may return for a field of type `T`.
#[diagnostic::on_unimplemented(
    message = "a `with` function for this field must return `{T}`, `Option<{T}>` or `Result<{T}, impl Display>`",
    note = "it converts one value, also in an `Option` or `Vec` field"
)]
pub trait Converted<T> {
    /// The result as a [`Reader::Text`] gives it.
    ///
    /// # Errors
    ///
    /// Fails with the message of an `Err` result.
    fn into_value(self) -> Result<Option<T>, String>;
}

impl<T> Converted<T> for T {
    fn into_value(self) -> Result<Option<T>, String> {
        Ok(Some(self))
    }
}

impl<T> Converted<T> for Option<T> {
    fn into_value(self) -> Result<Option<T>, String> {
        Ok(self)
    }
}

impl<T, E: Display> Converted<T> for Result<T, E> {
    fn into_value(self) -> Result<Option<T>, String> {
        self.map(Some).map_err(|error| error.to_string())
    }
}

macro_rules! read_from_text {
    ($($($type:ty),+ => $parse:expr;)*) => {
        $($(impl FieldValue for $type {
            const READER: Reader<Self> = Reader::Text(|text| $parse(text).into_value());
        })+)*
    };
}

read_from_text! {
    String => str::to_owned;
    bool => boolean;
    u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize => number::integer::<Self>;
    f32, f64 => number::decimal::<Self>;
    Date => time::date;
    DateTime => time::date_time;
    Timestamp => time::timestamp;
}

impl FieldValue for Duration {
    const READER: Reader<Self> = Reader::Text(time::duration);
}

impl FieldValue for SignedDuration {
    const READER: Reader<Self> = Reader::Text(|text| {
        time::duration(text)?.map(Self::try_from).transpose().map_err(|error| error.to_string())
    });
}

impl FieldValue for Url {
    const READER: Reader<Self> = Reader::Url(|url| url);
}

fn boolean(text: &str) -> Result<bool, &'static str> {
    let text = text.to_ascii_lowercase();
    match text.rsplit_once("schema.org/").map_or(text.as_str(), |(_, name)| name) {
        "true" | "yes" | "1" => Ok(true),
        "false" | "no" | "0" => Ok(false),
        _ => Err("expected true or false"),
    }
}
