//! The parts of a request that an identity leaves out, as a message carries them.

use scraped_model::{Request, Url};
use scraped_util::redact::is_secret_header;
use serde::{Deserialize, Serialize};

/// An unknown field is an error, because ignoring an option would fetch something else.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RequestOptions {
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    untrusted: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    bytes: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    language: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_bytes: Option<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    headers: Vec<(String, String)>,
    /// Set for a query that is not a plain GET.
    #[serde(skip_serializing_if = "Option::is_none")]
    method: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    body: Option<String>,
}

impl RequestOptions {
    /// The options of `request`, or why a message cannot carry them.
    pub(crate) fn of(request: &Request) -> Result<Self, String> {
        let text = |name: &str, value: &[u8]| {
            String::from_utf8(value.into()).map_err(|_| format!("the header {name} is not UTF-8"))
        };
        let method = request.method();
        if !request.is_repeatable() {
            return Err(format!(
                "a queue may repeat a request, so a {method} must be marked as a query"
            ));
        }
        let body = request.body().map(|body| String::from_utf8(body.to_vec())).transpose();
        let mut headers = Vec::new();
        for (name, value) in request.headers() {
            if value.is_sensitive() || is_secret_header(name.as_str()) {
                return Err(format!(
                    "the header {name} may hold a credential, which must not be put in a queue; \
                     set it on the workers' client instead"
                ));
            }
            headers.push((name.to_string(), text(name.as_str(), value.as_bytes())?));
        }
        let language =
            request.accept_language().map(|value| text("accept-language", value.as_bytes()));
        Ok(Self {
            untrusted: request.is_untrusted(),
            bytes: request.is_bytes(),
            language: language.transpose()?,
            max_bytes: request.size_limit(),
            headers,
            method: (!request.is_plain_get()).then(|| method.to_string()),
            body: body.map_err(|_| "its body is not UTF-8")?,
        })
    }

    /// The request for `url` with these options, or why they are invalid.
    pub(crate) fn request(&self, url: Url) -> Result<Request, String> {
        let mut request = Request::new(url);
        if let Some(body) = &self.body {
            request = request.post(body.clone()).query();
        }
        if let Some(method) = &self.method {
            let method =
                method.parse().map_err(|_| format!("its method {method:?} is not valid"))?;
            request = request.with_method(method).query();
        }
        for (name, value) in &self.headers {
            let (Ok(name), Ok(value)) = (name.parse(), value.as_bytes().try_into()) else {
                return Err(format!("its header {name:?} has an invalid name or value"));
            };
            request = request.header(name, value);
        }
        if let Some(language) = &self.language {
            request = request.language(language);
            if request.accept_language().is_none() {
                return Err(format!("its language {language:?} is not a valid header value"));
            }
        }
        if let Some(limit) = self.max_bytes {
            request = request.max_bytes(limit);
        }
        if self.bytes {
            request = request.bytes();
        }
        Ok(if self.untrusted { request.untrusted() } else { request })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_post_is_carried_whole_if_it_is_a_query_and_is_refused_otherwise() {
        let post = "https://shop.example/".parse::<Request>().unwrap().post("q=salt");
        assert!(RequestOptions::of(&post).unwrap_err().contains("marked as a query"));
        let options = RequestOptions::of(&post.clone().query()).unwrap();
        let carried = options.request(post.url().clone()).unwrap();
        assert_eq!((carried.method(), carried.body()), (post.method(), post.body()));
        assert!(carried.is_repeatable());
    }
}
