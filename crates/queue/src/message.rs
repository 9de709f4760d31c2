//! The JSON that names one item.

use scraped_model::{AnyItem, AnyModel, ModelSettings, Url};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Error;
use crate::request_options::RequestOptions;

const PLAIN_VERSION: u64 = 1;
/// Adds `request`. A version 1 worker would ignore that field, and fetch an untrusted URL as trusted.
const OPTIONS_VERSION: u64 = 2;
/// Adds `link`, which says among other things whether the item is trusted.
const LATEST_VERSION: u64 = 3;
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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    request: Option<RequestOptions>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) link: Option<Link>,
}

/// How a worker came by an item that a record links to.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Link {
    /// Tells the items that one `send` has led to from those of every other.
    pub(crate) crawl: String,
    pub(crate) depth: u32,
    pub(crate) untrusted: bool,
    pub(crate) next_page: bool,
}

impl Message {
    /// The body of the message for `item`.
    pub(crate) fn write(item: &AnyItem) -> Result<String, Error> {
        Self::write_linked(item, None)
    }

    pub(crate) fn write_linked(item: &AnyItem, link: Option<Link>) -> Result<String, Error> {
        let unsendable = |cause: &dyn std::fmt::Display| {
            let reason = format!("it cannot be sent: {cause}");
            Error::invalid(scraped_model::Error::invalid_input(item.cache_key(), reason))
        };
        let url = item.url();
        let identity = item.identity().to_value().map_err(|cause| unsendable(&cause))?;
        let is_plain = item.model().item(&identity).is_ok_and(|plain| plain.url() == url);
        let has_credentials = !url.username().is_empty() || url.password().is_some();
        let request = request_options(item).map_err(|cause| unsendable(&cause))?;
        let version = match (&link, &request) {
            (Some(_), _) => LATEST_VERSION,
            (None, Some(_)) => OPTIONS_VERSION,
            (None, None) => PLAIN_VERSION,
        };
        let message = Self {
            version,
            model: item.model().name().to_owned(),
            identity,
            url: (!is_plain && !has_credentials).then_some(url),
            request,
            link,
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
                 {{\"version\":{PLAIN_VERSION},\"model\":…,\"identity\":…}}"
            )
        };
        let mut json: Value = serde_json::from_str(body).map_err(|cause| malformed(&cause))?;
        // The version comes first, as a later one may have any other shape.
        let version = json.get("version").and_then(Value::as_u64).unwrap_or(0);
        if version == 0 {
            return Err(malformed(&"no valid version"));
        }
        if version > LATEST_VERSION {
            return Err(format!(
                "the message is of version {version}, and this worker reads up to version \
                 {LATEST_VERSION}; upgrade the workers, then redrive"
            ));
        }
        for (added_in, field) in [(OPTIONS_VERSION, "request"), (LATEST_VERSION, "link")] {
            // Otherwise a misspelt field would be dropped without a word.
            if version == added_in && json[field].is_null() {
                return Err(format!(
                    "a message of version {version} needs the field `{field}`; correct its sender, \
                     or upgrade the workers if it is newer than they are"
                ));
            }
            // An earlier version ignores unknown fields, and this is one there.
            if version < added_in
                && let Some(fields) = json.as_object_mut()
            {
                fields.remove(field);
            }
        }
        Self::deserialize(json).map_err(|cause| malformed(&cause))
    }

    /// The item that this names, or why it is none of the model.
    pub(crate) fn item(&self, model: &AnyModel) -> Result<AnyItem, String> {
        let mut item = self.item_without_options(model)?;
        if let Some(options) = &self.request {
            item = model
                .item_from_request(options.request(item.url())?)
                .ok_or_else(|| format!("the model {} takes no request options", model.name()))?;
        }
        let is_untrusted = self.link.as_ref().is_some_and(|link| link.untrusted);
        Ok(if is_untrusted { item.untrusted() } else { item })
    }

    fn item_without_options(&self, model: &AnyModel) -> Result<AnyItem, String> {
        let by_identity = model.item(&self.identity).map_err(|error| {
            let cause = error.find_cause::<serde_json::Error>();
            let cause = cause.map_or_else(|| error.to_string(), ToString::to_string);
            format!("not an identity of {}: {cause}", model.name())
        })?;
        match self.url.as_ref().and_then(|url| model.recover(url.as_str())) {
            Some(by_url) if by_url.cache_key() != by_identity.cache_key() => {
                Err("its url names another item than its identity does".to_owned())
            }
            Some(by_url) => Ok(by_url),
            None => Ok(by_identity),
        }
    }
}

/// The options of the item's request, if it has any and its model takes them from its input.
fn request_options(item: &AnyItem) -> Result<Option<RequestOptions>, String> {
    let request = item.request(&ModelSettings::default());
    if item.model().item_from_request(request.clone()).is_none() {
        return Ok(None);
    }
    let options = RequestOptions::of(&request)?;
    Ok((options != RequestOptions::default()).then_some(options))
}

#[cfg(test)]
mod tests {
    use scraped_model::{Request, WebPage};

    use super::*;

    const PLAIN: &str = r#"{"version":1,"model":"page","identity":"https://shop.example/a"}"#;
    const WITH_OPTIONS: &str = concat!(
        r#"{"version":2,"model":"page","identity":"https://shop.example/a","request":"#,
        r#"{"untrusted":true,"bytes":true,"language":"fr","max_bytes":9,"headers":[["x-a","é"]]}}"#
    );

    fn plain() -> Request {
        "https://shop.example/a".parse().unwrap()
    }

    fn with_header(name: &str, value: &str) -> Request {
        plain().header(name.parse().unwrap(), value.as_bytes().try_into().unwrap())
    }

    fn write(request: Request) -> Result<String, Error> {
        Message::write(&AnyModel::of::<WebPage>().typed_item::<WebPage>(request))
    }

    fn read(body: &str) -> Result<Request, String> {
        let item = Message::read(body)?.item(&AnyModel::of::<WebPage>())?;
        Ok(item.request(&ModelSettings::default()))
    }

    #[test]
    fn both_versions_keep_their_bytes() {
        let full = with_header("x-a", "é").untrusted().bytes().language("fr").max_bytes(9);
        for (request, body) in [(plain(), PLAIN), (full, WITH_OPTIONS)] {
            assert_eq!(write(request).unwrap(), body);
            assert_eq!(write(read(body).unwrap()).unwrap(), body);
        }
    }

    #[test]
    fn each_option_alone_makes_a_message_version_2() {
        for request in [
            plain().untrusted(),
            plain().bytes(),
            plain().language("fr"),
            plain().max_bytes(9),
            with_header("x-a", "b"),
        ] {
            let body = write(request.clone()).unwrap();
            assert!(body.starts_with(r#"{"version":2,"#), "{body}");
            assert_eq!(format!("{:?}", read(&body).unwrap()), format!("{request:?}"));
        }
    }

    #[test]
    fn a_credential_is_refused_and_not_shown() {
        for name in ["authorization", "cookie", "x-api-key"] {
            let message = write(with_header(name, "hunter2")).unwrap_err().to_string();
            assert!(message.contains(name) && !message.contains("hunter2"), "{message}");
        }
    }

    #[test]
    fn an_option_that_cannot_be_applied_is_an_error() {
        for (from, to, reason) in [
            ("untrusted", "untrustd", "untrustd"),
            ("request", "requets", "needs the field `request`"),
            ("x-a", "x a", "invalid name"),
            (r#""fr""#, r#""f\nr""#, "language"),
            (r#""version":2"#, r#""version":3"#, "upgrade"),
        ] {
            let error = read(&WITH_OPTIONS.replace(from, to)).unwrap_err();
            assert!(error.contains(reason), "{error}");
        }
    }
}
