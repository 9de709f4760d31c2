//! The keys that say where a field is read from.

use scraped_syntax::{self as syntax, Checked};

use super::error::Mistake;
use super::table::{Entry, Table};
use crate::source::Source;

const SOURCES: [&str; 5] = ["css", "schema", "meta", "label", "json"];
/// The keys that go with one source.
const DETAILS: [&str; 3] = ["attr", "html", "script"];
pub(super) const KEYS: [&str; 9] =
    ["css", "schema", "meta", "label", "json", "attr", "html", "script", "regex"];

/// Where the field is, and what it holds.
#[derive(Clone, Copy)]
pub(super) struct Setting {
    /// Whether the field is inside another.
    pub(super) is_inner: bool,
    /// Whether it has `fields` of its own.
    pub(super) has_fields: bool,
}

/// The sources of a field that is a table.
pub(super) fn read(
    field: Entry<'_>,
    table: &Table<'_>,
    setting: Setting,
) -> Result<Vec<Source>, Mistake> {
    let Some(from) = table.get("from") else { return Ok(vec![one(field, table, setting)?]) };
    if let Some(entry) = table.any_of(&SOURCES).or(table.any_of(&DETAILS)) {
        return Err(entry.at_key(format!("beside `from`, `{}` goes inside that list", entry.key)));
    }
    let members = from.members();
    if members.is_empty() {
        return Err(from.must_be("a list of sources, as in [{ meta = \"og:title\" }, \"h1\"]"));
    }
    members.into_iter().map(|member| listed(member, setting)).collect()
}

fn listed(member: Entry<'_>, setting: Setting) -> Result<Source, Mistake> {
    if member.value.is_str() {
        return Ok(Source::css(member.text(syntax::selector)?));
    }
    let table = member.table("a list of selectors, or of tables such as { css = \"h1\" }")?;
    table.allow_only(&KEYS)?;
    let source = one(member, &table, setting)?;
    Ok(match table.text("regex", regex)? {
        Some(pattern) => source.with_regex(pattern),
        None => source,
    })
}

fn one(owner: Entry<'_>, table: &Table<'_>, setting: Setting) -> Result<Source, Mistake> {
    let mut sources = table.entries.iter().filter(|entry| SOURCES.contains(&entry.key));
    let Some(&source) = sources.next() else {
        let keys = "`css`, `schema`, `meta`, `label` or `json`";
        return Err(owner.at_key(format!("`{}` has no source; add {keys}", owner.key)));
    };
    if let Some(second) = sources.next() {
        return Err(second.at_key("a table's keys have no order; list several sources in `from`"));
    }
    check_details(source, table, setting)?;
    Ok(match source.key {
        "css" => {
            let selector = source.text(syntax::selector)?;
            match table.text("attr", syntax::html_name)? {
                Some(name) => Source::attr(selector, name),
                None if table.flag("html")? => Source::html(selector),
                None => Source::css(selector),
            }
        }
        "schema" if setting.is_inner => Source::schema(source.text(syntax::schema_path)?),
        "schema" => Source::schema(source.text(syntax::typed_schema_path)?),
        "meta" => Source::meta(source.text(syntax::html_name)?),
        "label" => Source::label(source.text(syntax::label)?),
        _ => Source::json(source.text(syntax::json_path)?, table.text("script", syntax::selector)?),
    })
}

fn check_details(source: Entry<'_>, table: &Table<'_>, setting: Setting) -> Result<(), Mistake> {
    let mut contents = table.entries.iter().filter(|entry| matches!(entry.key, "attr" | "html"));
    if let Some(entry) = contents.nth(usize::from(source.key == "css")) {
        return Err(entry.at_key("`attr` and `html` each need a `css` of their own"));
    }
    if let Some(entry) = table.get("script").filter(|_| source.key != "json") {
        return Err(entry.at_key("`script` needs a `json` path"));
    }
    match table.any_of(&["attr", "html", "meta", "regex"]).filter(|_| setting.has_fields) {
        Some(entry) => Err(not_with_fields(entry)),
        None => Ok(()),
    }
}

pub(super) fn not_with_fields(entry: Entry<'_>) -> Mistake {
    let key = entry.key;
    entry.at_key(format!("`fields` are read inside each match, so `{key}` goes on one of them"))
}

/// Also compiles it, since its syntax does not show that it is too large.
pub(super) fn regex(pattern: &str) -> Checked {
    syntax::regex(pattern)?;
    match regex::Regex::new(pattern) {
        Ok(_) => Ok(()),
        Err(_) => Err("invalid regex: it is too large; lower its counts of repetition".to_owned()),
    }
}
