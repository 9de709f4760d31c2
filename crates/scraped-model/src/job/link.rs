//! An item that a record has linked to, as a job stores it.

use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind};

/// Few enough to fit one DynamoDB item, unless they are very long.
pub(super) const LINKS_PER_SEGMENT: usize = 500;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct StoredLink {
    pub(crate) model: String,
    pub(crate) key: u128,
    pub(crate) depth: u32,
    /// The JSON of its identity or, if it has a `problem`, the link as the record has it.
    pub(crate) text: String,
    /// Why its model does not accept it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) problem: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_untrusted: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_next_page: bool,
}

impl StoredLink {
    /// The JSON of its identity, or the error that it fails with.
    pub(crate) fn into_target(self) -> Result<Box<str>, Error> {
        let Some(problem) = self.problem else { return Ok(self.text.into()) };
        let error = Error::new(ErrorKind::InvalidInput, problem).with_input(Some(self.text), None);
        Err(error.with_model(&self.model).with_item_key(self.key))
    }
}
