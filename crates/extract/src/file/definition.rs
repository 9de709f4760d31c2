//! One model's table.

use scraped_model::Lifetime;
use scraped_syntax::{self as syntax, Template};
use serde_json::Value;

use super::error::Mistake;
use super::fields::FieldReader;
use super::sources;
use super::table::{Entry, Table};
use crate::extract::fingerprint;
use crate::model::{Address, ModelPlan, PageKeys};

#[rustfmt::skip]
const KEYS: [&str; 10] = [
    "url", "matches", "hosts", "fields", "blocked", "not_found", "lifetime", "browser", "wait_for",
    "about",
];
/// Changing one of these changes no record.
const UNRECORDED_KEYS: [&str; 4] = ["about", "lifetime", "matches", "hosts"];

/// What a file says of a model, checked.
#[derive(Debug)]
pub(super) struct Definition {
    pub(super) plan: ModelPlan,
    pub(super) lifetime: Option<Lifetime>,
    pub(super) fingerprint: u64,
    pub(super) data_schema: Value,
}

impl Definition {
    /// `models` are those that its fields may link to.
    pub(super) fn read(entry: Entry<'_>, models: &[&str]) -> Result<Self, Mistake> {
        let name = entry.key;
        let table = entry.table("a model's table: put each key under a line such as [book]")?;
        table.allow_only(&KEYS).map_err(|mistake| suggest_fields(mistake, &table, name))?;
        let address = address(name, &table)?;
        let pages = PageKeys {
            blocked: &table.texts("blocked", syntax::selector)?,
            not_found: &table.texts("not_found", syntax::selector)?,
            browser: table.flag("browser")?,
            wait_for: &table.texts("wait_for", syntax::selector)?,
        };
        if let Some(browser) = table.get("browser")
            && !pages.browser
            && !pages.wait_for.is_empty()
        {
            return Err(browser.at_value("`wait_for` needs the browser; leave out one of the two"));
        }
        let lifetime = table.get("lifetime").map(lifetime).transpose()?;
        let about = table.text("about", |_| Ok(()))?;
        let Some(fields) = table.get("fields") else {
            return Err(
                entry.at_key(format!("the model has no fields; add them under [{name}.fields]"))
            );
        };
        // That is how a record holds data that has no fields, so it would be wrapped once more.
        if let Ok(Table { entries }) = fields.table("")
            && let [only @ Entry { key: "data", .. }] = entries[..]
        {
            return Err(only.at_key("a model's only field cannot be called `data`; rename it"));
        }
        let (fields, data_schema) = FieldReader { models }.plan(fields, 1)?;
        let plan = ModelPlan::new(address, about, &pages, fields);
        Ok(Self { plan, lifetime, fingerprint: hash(&table), data_schema })
    }
}

/// A model without `fields` has probably got them among its own keys.
fn suggest_fields(mut mistake: Mistake, table: &Table<'_>, name: &str) -> Mistake {
    if table.get("fields").is_none() && !mistake.problem.ends_with('?') {
        mistake.problem += &format!("; fields go under [{name}.fields]");
    }
    mistake
}

fn address(name: &str, table: &Table<'_>) -> Result<Address, Mistake> {
    let Some(url) = table.get("url") else {
        if let Some(entry) = table.get("matches") {
            return Err(entry.at_key("`matches` needs a `url`, whose names its groups fill"));
        }
        let hosts = table.texts("hosts", syntax::host)?;
        if let Some(entry) = table.get("hosts").filter(|_| hosts.is_empty()) {
            return Err(entry.at_value("`hosts` is empty; leave it out to take any host"));
        }
        return Ok(Address::any_url(name, &hosts));
    };
    if let Some(entry) = table.get("hosts") {
        return Err(entry.at_key("`hosts` is for a model without `url`"));
    }
    let text = url.text(|_| Ok(()))?;
    let template = Template::parse(text).map_err(|problem| url.at_value(problem))?;
    let check =
        |pattern: &str| sources::regex(pattern).and_then(|()| template.check_spelling(pattern));
    let spellings = table.texts("matches", check)?;
    Address::template(name, text, &spellings).map_err(|problem| url.at_value(problem))
}

fn lifetime(entry: Entry<'_>) -> Result<Lifetime, Mistake> {
    let length = syntax::lifetime(&entry.scalar()?).map_err(|problem| entry.at_value(problem))?;
    Ok(length.map_or(Lifetime::Forever, Lifetime::For))
}

/// A hash of all that decides what the model's records hold. Layout and comments do not count.
fn hash(table: &Table<'_>) -> u64 {
    let mut words = Vec::new();
    for key in KEYS.iter().filter(|key| !UNRECORDED_KEYS.contains(key)) {
        if let Some(entry) = table.get(key) {
            entry.add_words(&mut words);
        }
    }
    fingerprint(&[(scraped_util::digest(words) >> 64) as u64])
}
