//! The items that failed in a job's last attempt, as they are stored.

use scraped_util::digest;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::util::identity::identity_key;
use crate::{Error, ErrorKind, Url};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct FailedItem {
    model: String,
    #[serde(default)]
    key: Option<u128>,
    #[serde(default)]
    identity: Value,
    /// `None` for an error that belongs to no item, such as a malformed id.
    url: Option<Url>,
    #[serde(default)]
    input: Option<String>,
    #[serde(default)]
    line: Option<u64>,
    kind: ErrorKind,
    message: String,
    response_code: Option<u16>,
    #[serde(default)]
    is_refusal: Option<bool>,
}

impl FailedItem {
    pub(super) fn new(model: &str, error: &Error) -> Self {
        Self {
            model: error.model().unwrap_or(model).to_owned(),
            key: failure_key(model, error),
            identity: error.identity().cloned().unwrap_or_default(),
            url: error.url().cloned(),
            input: error.input().map(str::to_owned),
            line: error.line(),
            kind: error.kind(),
            message: error.to_string(),
            response_code: error.response_code(),
            is_refusal: Some(error.is_refusal()),
        }
    }

    /// What marks it as done, unless it belongs to no input.
    pub(super) fn key(&self) -> Option<u128> {
        let by_identity = || identity_key(&self.model, &self.identity.to_string());
        self.key.or_else(|| self.url.is_some().then(by_identity))
    }

    /// Whether it is an item, as opposed to an input that could not be read.
    pub(super) fn is_item(&self) -> bool {
        self.url.is_some()
    }

    pub(super) fn into_error(self) -> Error {
        // Earlier releases did not store it.
        let looks_refused = matches!(self.kind, ErrorKind::Blocked | ErrorKind::RateLimited)
            || self.response_code == Some(503);
        let error = Error::new(self.kind, self.message)
            .with_response_code(self.response_code)
            .with_refusal(self.is_refusal.unwrap_or(looks_refused))
            .with_input(self.input, self.line)
            .with_model(&self.model);
        let Some(url) = self.url else { return error };
        let error = error.with_item(self.identity, url);
        match self.key {
            Some(key) => error.with_item_key(key),
            None => error,
        }
    }
}

/// What stands for a failed item or a malformed id in a checkpoint.
pub(crate) fn failure_key(model: &str, error: &Error) -> Option<u128> {
    if let Some(key) = error.item_key() {
        return Some(key);
    }
    error.input().map(|input| digest([model, "input", input]))
}
