//! Checks of the strings in attributes, so that a wrong one is a compile error at that string.

use scraped_syntax::Checked;
use syn::meta::ParseNestedMeta;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Ident, Lit, LitBool, LitStr, Result, Token};

/// The string after `key =`, if `check` accepts it.
pub(crate) fn string(meta: &ParseNestedMeta<'_>, check: fn(&str) -> Checked) -> Result<LitStr> {
    let literal: LitStr = meta.value()?.parse()?;
    checked(&literal, check)?;
    Ok(literal)
}

/// The string after `key =`, or each in the list there.
pub(crate) fn strings(
    meta: &ParseNestedMeta<'_>,
    check: fn(&str) -> Checked,
) -> Result<Vec<LitStr>> {
    if !meta.input.peek2(syn::token::Bracket) {
        return Ok(vec![string(meta, check)?]);
    }
    let value = meta.value()?;
    let list;
    syn::bracketed!(list in value);
    let literals = list.parse_terminated(<LitStr as Parse>::parse, Token![,])?;
    literals.into_iter().map(|literal| checked(&literal, check).map(|()| literal)).collect()
}

pub(crate) fn checked<T>(
    literal: &LitStr,
    check: impl Fn(&str) -> std::result::Result<T, String>,
) -> Result<T> {
    check(&literal.value()).map_err(|problem| Error::new(literal.span(), problem))
}

/// A key alone, or with `= true` as in a model file.
pub(crate) fn flag(meta: &ParseNestedMeta<'_>) -> Result<bool> {
    if !meta.input.peek(Token![=]) {
        return Ok(true);
    }
    Ok(meta.value()?.parse::<LitBool>()?.value)
}

/// A literal, as the text that a page would have for it.
pub(crate) fn constant(input: ParseStream<'_>) -> Result<String> {
    match input.parse()? {
        Lit::Str(text) => Ok(text.value()),
        Lit::Int(number) => Ok(number.base10_digits().to_owned()),
        Lit::Float(number) => Ok(number.base10_digits().to_owned()),
        Lit::Bool(flag) => Ok(flag.value.to_string()),
        other => Err(Error::new(other.span(), "expected a string, a number, `true` or `false`")),
    }
}

pub(crate) fn key_of(meta: &ParseNestedMeta<'_>) -> String {
    meta.path.get_ident().map(Ident::to_string).unwrap_or_default()
}

/// Fills a slot that one key may fill only once.
pub(crate) fn set_once<T>(
    slot: &mut Option<T>,
    value: T,
    meta: &ParseNestedMeta<'_>,
) -> Result<()> {
    match slot.replace(value) {
        Some(_) => Err(Error::new_spanned(&meta.path, "this key is given twice")),
        None => Ok(()),
    }
}

pub(crate) fn unknown_key(meta: &ParseNestedMeta<'_>, known: &str) -> Error {
    Error::new_spanned(&meta.path, format!("unknown key; expected {known}"))
}
