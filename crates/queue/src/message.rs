//! The JSON that names one item.

use scraped_model::{ScrapedModel, Url};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Error;

const VERSION: u64 = 1;
/// Ten of these fit in one batch.
const MAX_BYTES: usize = 16 * 1024;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Message {
    version: u64,
    pub(crate) model: String,
    identity: Value,
    /// The page's address, where the input knew more of it than the identity does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    url: Option<Url>,
}

impl Message {
    /// The body of the message for `item`.
    pub(crate) fn write<M>(item: &M) -> Result<String, Error>
    where
        M: ScrapedModel<Input: From<M::Identity>>,
    {
        let unsendable = |cause: &dyn std::fmt::Display| {
            let reason = format!("it cannot be sent: {cause}");
            Error::invalid(scraped_model::Error::invalid_input(item.cache_key(), reason))
        };
        let (url, plain) = (item.url(), M::from_input(item.identity().into()));
        let has_credentials = !url.username().is_empty() || url.password().is_some();
        let message = Self {
            version: VERSION,
            model: M::name().to_owned(),
            identity: serde_json::to_value(item.identity()).map_err(|cause| unsendable(&cause))?,
            url: (url != plain.url() && !has_credentials).then_some(url),
        };
        let body = serde_json::to_string(&message).map_err(|cause| unsendable(&cause))?;
        // The only characters that JSON leaves bare and SQS refuses.
        let body = body.replace('\u{fffe}', r"\ufffe").replace('\u{ffff}', r"\uffff");
        if body.len() > MAX_BYTES {
            return Err(unsendable(&format_args!("its message is over {MAX_BYTES} bytes")));
        }
        Ok(body)
    }

    /// Reads a body, or says why it cannot.
    pub(crate) fn read(body: &str) -> Result<Self, String> {
        let malformed = |cause: &dyn std::fmt::Display| {
            format!(
                "not a message ({cause}); one looks like \
                 {{\"version\":{VERSION},\"model\":…,\"identity\":…}}"
            )
        };
        let json: Value = serde_json::from_str(body).map_err(|cause| malformed(&cause))?;
        // The version comes first, as a later one may have any other shape.
        match json.get("version").and_then(Value::as_u64) {
            Some(VERSION) => Self::deserialize(json).map_err(|cause| malformed(&cause)),
            Some(newer) if newer > VERSION => Err(format!(
                "the message is of version {newer}, and this worker reads version {VERSION}; \
                 upgrade the workers, then redrive"
            )),
            _ => Err(malformed(&"no valid version")),
        }
    }

    /// The input that this names, or why it is none of `M`.
    pub(crate) fn input<M>(&self) -> Result<M::Input, String>
    where
        M: ScrapedModel<Input: From<M::Identity>>,
    {
        let identity = M::Identity::deserialize(&self.identity)
            .map_err(|cause| format!("not an identity of {}: {cause}", M::name()))?;
        let by_url = || M::recover_input(self.url.as_ref()?.as_str());
        let key = |input| M::from_input(input).cache_key();
        match by_url().map(key) {
            Some(named) if named != key(identity.clone().into()) => {
                Err("its url names another item than its identity does".to_owned())
            }
            _ => Ok(by_url().unwrap_or_else(|| identity.into())),
        }
    }
}
