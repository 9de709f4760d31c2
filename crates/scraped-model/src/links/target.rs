//! One link of one record.

use serde_json::Value;

use crate::{AnyItem, AnyModel, Error, Url};

const PROBE_HOST: &str = "probe.invalid";

/// What a link leads to. It is for `scraped-queue`, and no part of the public API.
#[derive(Debug)]
pub struct Target {
    /// The model that is to read it.
    pub model: AnyModel,
    /// Its item, or why that model does not accept it.
    pub item: Result<AnyItem, Error>,
    /// Whether a page chose its host.
    pub is_untrusted: bool,
    /// Whether it is a record's only link to its own model, and so has to exist.
    pub is_next_page: bool,
}

/// The record that has a link.
pub(super) struct Origin<'a> {
    pub(super) url: &'a Url,
    pub(super) json: &'a Value,
    pub(super) is_untrusted: bool,
}

type Read<'a> = &'a (dyn Fn(&str, &Value) -> Result<AnyItem, Error> + Send + Sync);

impl Target {
    pub(super) fn read(
        text: &str,
        path: &str,
        origin: &Origin<'_>,
        model: &AnyModel,
        read: Read<'_>,
    ) -> Self {
        let item = read(text, origin.json).map_err(|error| {
            let remark = format!("it is the `{path}` of {}", origin.url);
            error.with_remark(&remark).with_model(model.name())
        });
        let is_untrusted = item.as_ref().is_ok_and(|item| {
            let url = item.url();
            if url.origin() == origin.url.origin() {
                return origin.is_untrusted;
            }
            takes_any_host(text, &url, |text| read(text, origin.json).ok())
        });
        Self { model: model.clone(), item, is_untrusted, is_next_page: false }
    }
}

/// A model does not say which hosts it fetches from, so it is tried with links that name another.
fn takes_any_host(text: &str, url: &Url, read: impl Fn(&str) -> Option<AnyItem>) -> bool {
    let mut elsewhere = url.clone();
    let _ = elsewhere.set_host(Some(PROBE_HOST));
    let host = url.host_str().unwrap_or_default();
    let probes = [
        elsewhere.into(),
        text.to_ascii_lowercase().replace(host, PROBE_HOST),
        PROBE_HOST.to_owned(),
    ];
    probes
        .iter()
        .filter_map(|probe| read(probe))
        .any(|item| item.url().host_str() == Some(PROBE_HOST))
}

/// The text of each link in a value. A null or an empty text is no link.
pub(super) fn flatten(value: &Value) -> Vec<String> {
    match value {
        Value::Null => Vec::new(),
        Value::String(text) if text.trim().is_empty() => Vec::new(),
        Value::String(text) => vec![text.trim().to_owned()],
        Value::Array(values) => values.iter().flat_map(flatten).collect(),
        other => vec![other.to_string()],
    }
}
