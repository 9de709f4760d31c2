//! Checks of the strings in attributes, so that a wrong one is a compile error at that string.

use std::net::{Ipv4Addr, Ipv6Addr};

use syn::meta::ParseNestedMeta;
use syn::{Error, LitStr, Result};

/// The string after `key =`, if `check` accepts it.
pub(crate) fn string(
    meta: &ParseNestedMeta<'_>,
    check: fn(&str) -> std::result::Result<(), String>,
) -> Result<LitStr> {
    let literal: LitStr = meta.value()?.parse()?;
    check(&literal.value()).map_err(|problem| Error::new(literal.span(), problem))?;
    Ok(literal)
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

type Checked = std::result::Result<(), String>;

fn require(condition: bool, problem: &str) -> Checked {
    if condition { Ok(()) } else { Err(problem.to_owned()) }
}

pub(crate) fn selector(text: &str) -> Checked {
    // The parser's own messages name its internal states.
    let hint = match text {
        _ if text.contains("::text") || text.contains("::attr") => {
            "; the text is read by default, and `attr = \"name\"` reads an attribute"
        }
        _ if text.contains(":contains") => "; `:contains` is not CSS, so filter with `regex`",
        _ if text.starts_with('/') => "; XPath is not supported",
        _ if text.starts_with('>') => "; write `:scope > …` for the children of a match",
        _ => "",
    };
    require(scraper::Selector::parse(text).is_ok(), &format!("invalid CSS selector{hint}"))
}

pub(crate) fn regex(text: &str) -> Checked {
    let cause = match regex_syntax::parse(text) {
        Ok(_) => return Ok(()),
        Err(regex_syntax::Error::Parse(error)) => error.kind().to_string(),
        Err(regex_syntax::Error::Translate(error)) => error.kind().to_string(),
        Err(error) => error.to_string(),
    };
    Err(format!("invalid regex: {cause}"))
}

pub(crate) fn schema_path(text: &str) -> Checked {
    let is_name = |name: &str| {
        let is_word = name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-');
        (is_word && !name.is_empty()) || name == "@id" || name == "@type"
    };
    require(
        text.split('.').all(is_name),
        "invalid schema path; expected a type and its properties, as in \"Recipe.author.name\"",
    )
}

/// The name of an attribute or of a `<meta>` tag.
pub(crate) fn html_name(text: &str) -> Checked {
    let is_invalid = |c: char| c.is_whitespace() || "\"'<>=[]".contains(c);
    require(
        !text.is_empty() && !text.contains(is_invalid),
        "expected one name, such as \"href\" or \"og:title\"",
    )
}

pub(crate) fn model_name(text: &str) -> Checked {
    let is_valid = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    require(
        !text.is_empty() && text.chars().all(is_valid),
        "a model's name consists of ASCII letters, digits, `_` and `-`",
    )
}

pub(crate) fn url_template(text: &str) -> Checked {
    let rest = text.strip_prefix("https://").or_else(|| text.strip_prefix("http://"));
    let rest = rest.ok_or("the URL must start with `https://` or `http://`")?;
    let (before, after) = rest.split_once("{id}").ok_or("the URL must contain `{id}`")?;
    require(
        !before.contains(['{', '}']) && !after.contains(['{', '}']),
        "the URL can have one placeholder only, `{id}`",
    )?;
    let authority = before.split_once(['/', '?']).filter(|_| !before.contains('#'));
    let (authority, _) = authority.ok_or("`{id}` must be in the URL's path or query")?;
    require(is_authority(authority), "the URL has an invalid host or port")
}

fn is_authority(authority: &str) -> bool {
    let host = match authority.rsplit_once(':').filter(|_| !authority.ends_with(']')) {
        Some((host, port)) if port.parse::<u16>().is_ok() => host,
        Some(_) => return false,
        None => authority,
    };
    if let Some(address) = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        return address.parse::<Ipv6Addr>().is_ok();
    }
    if host.rsplit('.').next().is_some_and(|last| last.chars().all(|c| c.is_ascii_digit())) {
        return host.parse::<Ipv4Addr>().is_ok();
    }
    host.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
}
