//! The types that a field of a derived struct can have.

use std::fmt::Display;
use std::time::Duration;

use jiff::civil::{Date, DateTime};
use jiff::{SignedDuration, Timestamp};
use scraped_fetch::Url;
use serde::Serialize;
use serde_json::Value;

use crate::convert::money::{self, Money};
use crate::convert::{self, Text, number, time};
use crate::plan::{Plan, Reader};

/// The type of one value of a field.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be extracted from a page",
    note = "use a string, number, bool, URL, date, duration or `Money`, or a struct that derives `Extract`",
    note = "convert any other type with `#[extract(with = function)]`, such as `with = str::parse`"
)]
pub trait FieldValue: Sized {
    /// How a match becomes a value.
    const READER: Reader<Self>;
    /// The same, with the value as JSON.
    const JSON_READER: Reader<Value>;
    /// Which keys it takes.
    const CLASS: Class;
    /// The fingerprint of a nested struct.
    const FINGERPRINT: u64 = 0;

    /// The fields of a nested struct.
    fn nested() -> Option<Plan> {
        None
    }
}

/// The types that have keys of their own.
#[derive(Debug, Clone, Copy)]
pub enum Class {
    /// It takes `format`.
    Date,
    /// It takes `currency`.
    Money,
    /// It takes no key that needs a text.
    Struct,
    /// Any other.
    Plain,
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

/// What a `with` function made of a text. Its type need not be `Serialize`, so `(&shown).json()`
/// finds the inherent method where it is, and [`ShowText`] where it is not.
#[derive(Debug)]
pub struct Shown<'a, T>(pub T, pub &'a str);

impl<T: Serialize> Shown<'_, T> {
    /// The value as JSON.
    pub fn json(&self) -> Value {
        serde_json::to_value(&self.0).unwrap_or_else(|_| self.1.into())
    }
}

/// See [`Shown`].
pub trait ShowText {
    /// The text in place of the value.
    fn json(&self) -> Value;
}

impl<T> ShowText for Shown<'_, T> {
    fn json(&self) -> Value {
        self.1.into()
    }
}

pub(crate) fn as_json<T: Serialize>(
    read: Result<Option<T>, String>,
) -> Result<Option<Value>, String> {
    read?.map(serde_json::to_value).transpose().map_err(|cause| cause.to_string())
}

macro_rules! field_values {
    ($($($type:ty),+: $class:ident, $reader:ident(|$found:ident| $read:expr);)*) => {
        $($(impl FieldValue for $type {
            const READER: Reader<Self> = Reader::$reader(|$found| $read);
            const JSON_READER: Reader<Value> = Reader::$reader(|$found| as_json::<Self>($read));
            const CLASS: Class = Class::$class;
        })+)*
    };
}

field_values! {
    String: Plain, Text(|found| Ok(Some(found.text.to_owned())));
    bool: Plain, Text(|found| convert::boolean(found.text).into_value());
    u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize:
        Plain, Text(|found| or_with(number::integer(found.text)));
    f32, f64: Plain, Text(|found| or_with(number::decimal(found.text)));
    Date: Date, Text(|found| time::date(found.text, found.format).map(Some));
    DateTime: Date, Text(|found| time::date_time(found.text, found.format).map(Some));
    Timestamp: Date, Text(|found| time::timestamp(found.text, found.format).map(Some));
    Duration: Plain, Text(|found| time::duration(found.text));
    SignedDuration: Plain, Text(|found| signed_duration(found));
    Url: Plain, Url(|found| convert::url(found).map(Some));
    Money: Money, Money(|found| money::read(found).into_value());
}

/// Adds the remedy that only Rust has.
fn or_with<T>(number: Result<T, String>) -> Result<Option<T>, String> {
    number.map(Some).map_err(|problem| format!("{problem}, or convert it with `with`"))
}

fn signed_duration(found: Text<'_>) -> Result<Option<SignedDuration>, String> {
    let signed = time::duration(found.text)?.map(SignedDuration::try_from);
    signed.transpose().map_err(|error| error.to_string())
}
