//! The items that failed in a job's last run, as they are stored.

use scraped_util::digest;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Error, ErrorKind, Url};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct FailedItem {
    model: String,
    identity: Value,
    url: Url,
    kind: ErrorKind,
    message: String,
    response_code: Option<u16>,
}

impl FailedItem {
    /// `None` for an error that belongs to no item.
    pub(super) fn new(model: &str, error: &Error) -> Option<Self> {
        Some(Self {
            model: model.to_owned(),
            identity: error.identity()?.clone(),
            url: error.url()?.clone(),
            kind: error.kind(),
            message: error.to_string(),
            response_code: error.response_code(),
        })
    }

    /// The same as [`item_digest`](super::item_digest) gives.
    pub(super) fn digest(&self) -> u128 {
        digest([&self.model, &self.identity.to_string()])
    }

    pub(super) fn into_error(self) -> Error {
        let error = Error::new(self.kind, self.message).with_item(self.identity, self.url);
        error.with_response_code(self.response_code)
    }
}
