//! How far a tab has come with its page, as its events tell.

use std::collections::HashSet;

use http::{HeaderMap, HeaderName, HeaderValue};
use scraped_util::redact;
use serde_json::Value;
use tokio::time::Instant;
use url::Url;

use super::devtools::{Event, text};
use crate::browser::tab::MainDocument;
use crate::limits::Limits;
use crate::{Error, ErrorKind, Redirect, Request};
use scraped_page::internal::forbids_reuse;

pub(super) struct LoadProgress {
    frame: String,
    url: Url,
    max_bytes: usize,
    max_redirects: usize,
    /// The main frame's requests, in order: redirects, reloads and where scripts sent it.
    documents: Vec<Document>,
    in_flight: HashSet<String>,
    last_traffic: Instant,
    pub(super) failure: Option<Error>,
}

#[derive(Clone)]
pub(super) struct Document {
    /// Names both its request and its loader.
    pub(super) id: String,
    pub(super) url: Url,
    pub(super) response: Option<Response>,
    /// Whether the frame shows it.
    pub(super) shown: bool,
    pub(super) complete: bool,
    pub(super) parsed: bool,
    pub(super) loaded: bool,
    /// Whether the browser gave it up in spite of its response: a download, or an empty error.
    pub(super) abandoned: bool,
    received: usize,
}

#[derive(Clone)]
pub(super) struct Response {
    pub(super) status: u16,
    pub(super) headers: HeaderMap,
    pub(super) is_html: bool,
}

impl LoadProgress {
    pub(super) fn new(frame: &str, request: &Request, limits: &Limits) -> Self {
        Self {
            frame: frame.to_owned(),
            url: request.url().clone(),
            max_bytes: limits.max_bytes_of(request),
            max_redirects: limits.max_redirects,
            documents: Vec::new(),
            in_flight: HashSet::new(),
            last_traffic: Instant::now(),
            failure: None,
        }
    }

    pub(super) fn document(&self) -> Option<&Document> {
        self.documents.last()
    }

    /// The document, once it can be read. A body that breaks off is parsed too, so being parsed
    /// is not enough.
    pub(super) fn readable(&self) -> Option<&Document> {
        self.document().filter(|document| {
            document.is_textless() || (document.is_shown() && document.parsed && document.complete)
        })
    }

    /// The document, once it has a response.
    pub(super) fn main_document(&self) -> Option<MainDocument> {
        let document = self.document()?;
        let Response { status, headers, .. } = document.response.clone()?;
        Some(MainDocument {
            url: document.url.clone(),
            status,
            headers,
            has_html: !document.is_textless(),
            redirects: self.redirects(),
            has_uncacheable_redirect: self.has_uncacheable_redirect(),
        })
    }

    /// The steps that led to the document. A reload is not one.
    pub(super) fn redirects(&self) -> Vec<Redirect> {
        let steps = self.documents.windows(2).filter_map(|pair| {
            let status = pair[0].response.as_ref()?.status;
            (pair[0].id == pair[1].id || pair[0].url != pair[1].url)
                .then(|| Redirect::new(pair[0].url.clone(), status))
        });
        steps.collect()
    }

    fn has_uncacheable_redirect(&self) -> bool {
        let steps = self.documents.windows(2).filter(|pair| pair[0].url != pair[1].url);
        steps
            .filter_map(|pair| pair[0].response.as_ref())
            .any(|response| forbids_reuse(&response.headers))
    }

    /// Since when no request has been in flight.
    pub(super) fn quiet_since(&self) -> Option<Instant> {
        self.in_flight.is_empty().then_some(self.last_traffic)
    }

    /// The first failure is the cause, and later ones follow from it.
    pub(super) fn fail(&mut self, error: Error) {
        self.failure.get_or_insert(error);
    }

    pub(super) fn record(&mut self, Event { method, params, .. }: &Event) {
        let id = text(&params["requestId"]);
        match method.as_str() {
            "Network.requestWillBeSent" => self.requested(id, params),
            "Network.responseReceived" => {
                self.edit(id, |doc| doc.response = Response::read(&params["response"]))
            }
            "Network.dataReceived" => self.received(id, params["dataLength"].as_u64().unwrap_or(0)),
            "Network.loadingFinished" => {
                self.ended(id);
                self.edit(id, |document| document.complete = true);
            }
            "Network.loadingFailed" => {
                self.ended(id);
                self.failed(id, text(&params["errorText"]));
            }
            "Page.lifecycleEvent" => {
                self.edit(text(&params["loaderId"]), |document| match text(&params["name"]) {
                    "DOMContentLoaded" => document.parsed = true,
                    "load" => {
                        document.parsed = true;
                        document.loaded = true;
                    }
                    _ => {}
                })
            }
            "Page.frameNavigated" if params["frame"]["id"] == *self.frame => {
                let id = text(&params["frame"]["loaderId"]);
                self.edit(id, |document| document.shown = true);
                // The requests of the page before may never be heard of again.
                self.in_flight.retain(|request| request == id);
            }
            _ => {}
        }
    }

    fn edit(&mut self, id: &str, change: impl FnOnce(&mut Document)) {
        if let Some(document) = self.documents.iter_mut().rfind(|document| document.id == id) {
            change(document);
        }
    }

    fn requested(&mut self, id: &str, params: &Value) {
        // The end of a stream or of a worker's script is not reported here.
        if params["type"] != "EventSource" && !text(&params["loaderId"]).is_empty() {
            self.in_flight.insert(id.to_owned());
        }
        if params["type"] != "Document" || params["frameId"] != *self.frame {
            return;
        }
        let Ok(url) = Url::parse(text(&params["request"]["url"])) else { return };
        if let Some(redirect) = Response::read(&params["redirectResponse"]) {
            self.edit(id, |document| document.response = Some(redirect));
        }
        if self.documents.len() > self.max_redirects {
            self.fail(Error::too_many_redirects(self.max_redirects));
        }
        self.documents.push(Document {
            id: id.to_owned(),
            url: redact::url(&url),
            response: None,
            shown: false,
            complete: false,
            parsed: false,
            loaded: false,
            abandoned: false,
            received: 0,
        });
    }

    fn received(&mut self, id: &str, bytes: u64) {
        let Some(document) = self.documents.last_mut().filter(|document| document.id == id) else {
            return;
        };
        // What follows is Chromium's own error page, under the id of the request that it replaces.
        if document.abandoned {
            return;
        }
        document.received =
            document.received.saturating_add(bytes.try_into().unwrap_or(usize::MAX));
        if document.received > self.max_bytes {
            self.fail(Error::too_large(&self.url, self.max_bytes));
        }
    }

    fn ended(&mut self, id: &str) {
        self.in_flight.remove(id);
        self.last_traffic = Instant::now();
    }

    fn failed(&mut self, id: &str, code: &str) {
        let shows_another = self.documents.iter().any(|other| other.shown && other.id != id);
        let Some(document) = self.documents.last_mut().filter(|document| document.id == id) else {
            return;
        };
        let aborted = code == "net::ERR_ABORTED";
        let status = document.response.as_ref().map(|response| response.status);
        if aborted && document.shown {
            // A script stopped the loading, or is leaving the page.
            document.complete = true;
            document.parsed = true;
        } else if aborted && shows_another {
            self.documents.retain(|document| document.id != id);
        } else if status.is_some_and(|status| aborted || !(200..300).contains(&status)) {
            document.abandoned = true;
        } else {
            let error = explain(code, &document.url);
            self.fail(error);
        }
    }
}

impl Document {
    /// Whether it was answered, with nothing that the browser would show as the site's HTML.
    pub(super) fn is_textless(&self) -> bool {
        self.response.as_ref().is_some_and(|response| self.abandoned || !response.is_html)
    }

    pub(super) fn is_shown(&self) -> bool {
        self.shown && self.response.is_some()
    }
}

impl Response {
    fn read(response: &Value) -> Option<Self> {
        let mut headers = HeaderMap::new();
        for (name, values) in response["headers"].as_object()? {
            let Ok(name) = HeaderName::try_from(name) else { continue };
            for value in text(values).lines().flat_map(HeaderValue::from_str) {
                headers.try_append(&name, value).ok()?;
            }
        }
        let status = response["status"].as_u64()?.try_into().ok()?;
        Some(Self { status, headers, is_html: text(&response["mimeType"]).contains("html") })
    }
}

/// One of Chromium's network errors, as HTTP would have reported it.
pub(super) fn explain(code: &str, url: &Url) -> Error {
    let name = code.trim_start_matches("net::ERR_");
    let host = url.host_str().unwrap_or_default();
    let error = |kind, problem: &str| Error::new(kind, format!("{problem} ({code})"));
    match name {
        "NAME_NOT_RESOLVED"
        | "CONNECTION_REFUSED"
        | "ADDRESS_UNREACHABLE"
        | "INTERNET_DISCONNECTED" => error(ErrorKind::Network, &format!("cannot reach {host}"))
            .with_note("check the network and the address")
            .unreachable(),
        "PROXY_CONNECTION_FAILED" | "SOCKS_CONNECTION_FAILED" => {
            error(ErrorKind::Network, "the connection to the proxy failed")
                .with_note("check that it is running")
                .unreachable()
        }
        "UNSAFE_REDIRECT" | "UNKNOWN_URL_SCHEME" => error(
            ErrorKind::Disallowed,
            "it leads to something that is not an http or https address",
        ),
        "UNSAFE_PORT" => error(ErrorKind::Disallowed, "the browser does not connect to this port"),
        "TOO_MANY_REDIRECTS" => {
            error(ErrorKind::WrongPage, "the browser follows no more redirects")
        }
        "INVALID_AUTH_CREDENTIALS" => {
            error(ErrorKind::Blocked, "the user name or password was refused")
        }
        _ if name.ends_with("TIMED_OUT") => error(ErrorKind::Timeout, "the connection timed out"),
        _ if name.starts_with("CERT_") => {
            error(ErrorKind::Network, &format!("no secure connection to {host}")).transient(false)
        }
        _ => error(ErrorKind::Network, "the browser received an incomplete response"),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_browsers_own_error_page_does_not_count_against_the_size_limit() {
        let url = "https://shop.example/";
        let limits = Limits { max_bytes: 1000, ..Limits::default() };
        let mut progress = LoadProgress::new("main", &url.parse().unwrap(), &limits);
        for (method, mut params) in [
            (
                "Network.requestWillBeSent",
                json!({ "type": "Document", "frameId": "main", "request": { "url": url } }),
            ),
            ("Network.responseReceived", json!({ "response": { "status": 500, "headers": {} } })),
            (
                "Network.loadingFailed",
                json!({ "errorText": "net::ERR_HTTP_RESPONSE_CODE_FAILURE" }),
            ),
            ("Network.dataReceived", json!({ "dataLength": 180_000 })),
        ] {
            params["requestId"] = "1".into();
            let event = json!({ "method": method, "params": params });
            progress.record(&serde_json::from_value(event).unwrap());
        }
        assert!(progress.failure.is_none(), "{:?}", progress.failure);
        assert_eq!(progress.main_document().unwrap().status, 500);
    }
}
