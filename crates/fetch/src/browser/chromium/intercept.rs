//! Every request of a tab stops here, and is refused, sent on, or relayed by our HTTP client.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use chromiumoxide::cdp::browser_protocol::fetch::{
    AuthChallengeResponse, AuthChallengeResponseResponse, ContinueRequestParams,
    ContinueWithAuthParams, FailRequestParams, FulfillRequestParams, HeaderEntry, RequestId,
};
use chromiumoxide::cdp::browser_protocol::network::ErrorReason;
use http::header::CACHE_CONTROL;
use http::{HeaderMap, HeaderValue};
use serde_json::Value;
use tokio::sync::{Mutex, OnceCell};
use url::Url;

use super::BrowserConfig;
use super::devtools::{Session, text};
use crate::blocking::off_thread;
use crate::browser::forward::{self, login};
use crate::web::{AddressScope, Outgoing, refuse_private_name};
use crate::{Error, ErrorKind, Request};

type Lookup = Arc<OnceCell<Result<(), Error>>>;

pub(super) struct Interceptor {
    config: Arc<BrowserConfig>,
    session: Session,
    request: Request,
    /// By host, so that a hundred scripts cost one look-up.
    lookups: Mutex<HashMap<String, Lookup>>,
    /// The requests for which the proxy has had its password.
    logins: Mutex<HashSet<String>>,
}

impl Interceptor {
    pub(super) fn new(config: &Arc<BrowserConfig>, session: &Session, request: &Request) -> Self {
        let config = Arc::clone(config);
        let session = session.clone();
        let request = request.clone();
        Self { config, session, request, lookups: Mutex::default(), logins: Mutex::default() }
    }

    /// Lets a paused request go ahead, or says why it must be [refused](refuse).
    pub(super) async fn admit(&self, paused: &Value) -> Result<(), Error> {
        let url: Url = text(&paused["request"]["url"]).parse().map_err(|cause| {
            Error::new(
                ErrorKind::WrongPage,
                format!("it leads to something that is not a URL ({cause})"),
            )
        })?;
        let kind = text(&paused["resourceType"]);
        let is_media = matches!(kind, "Image" | "Media" | "Font")
            || (kind == "Other" && url.path() == "/favicon.ico");
        if is_media && !self.config.options.load_media {
            refuse(&self.session, text(&paused["requestId"]));
            return Ok(());
        }
        let headers = self.headers(paused, &url);
        if self.config.route.relayed {
            return self.relay(paused, url, headers).await;
        }
        if self.config.web.settings.guard.check(&self.request, &url)? == AddressScope::Public {
            let host = url.host_str().unwrap_or_default().to_owned();
            let lookup = Arc::clone(self.lookups.lock().await.entry(host).or_default());
            lookup.get_or_init(|| refuse_private_name(&url)).await.clone()?;
        }
        let mut command = ContinueRequestParams::new(request_id(paused));
        command.headers = Some(entries(&headers));
        self.session.send(command);
        Ok(())
    }

    /// Gives the proxy its password, once a request. A site that asks gets nothing.
    pub(super) async fn authenticate(&self, challenge: &Value) {
        let id = text(&challenge["requestId"]);
        let url = Url::parse(text(&challenge["request"]["url"])).ok();
        let proxy = url.and_then(|url| self.config.route.proxies.for_url(&url));
        let is_from_proxy = challenge["authChallenge"]["source"] == "Proxy";
        let login = if is_from_proxy { proxy.and_then(login) } else { None };
        let response = match login {
            Some((username, password)) if self.logins.lock().await.insert(id.to_owned()) => {
                AuthChallengeResponse {
                    response: AuthChallengeResponseResponse::ProvideCredentials,
                    username: Some(username),
                    password: Some(password),
                }
            }
            _ => AuthChallengeResponse::new(AuthChallengeResponseResponse::CancelAuth),
        };
        self.session.send(ContinueWithAuthParams::new(request_id(challenge), response));
    }

    fn headers(&self, paused: &Value, url: &Url) -> HeaderMap {
        let mut headers = HeaderMap::new();
        for (name, value) in paused["request"]["headers"].as_object().into_iter().flatten() {
            if let (Ok(name), Ok(value)) = (name.parse::<http::HeaderName>(), text(value).parse()) {
                // This fails only with tens of thousands of headers.
                let _ = headers.try_insert(name, value);
            }
        }
        if paused["resourceType"] == "Document" {
            // Bypass the browser's cache: ours decides whether a page is fresh.
            headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-cache"));
        }
        forward::add_own_headers(&self.config.web, &self.request, url, &mut headers);
        headers
    }

    async fn relay(&self, paused: &Value, url: Url, headers: HeaderMap) -> Result<(), Error> {
        let web = &self.config.web;
        let sent = &paused["request"];
        let body = sent["postDataEntries"].as_array().map(|parts| decode_body(parts).into());
        let method = text(&sent["method"]).parse().unwrap_or_default();
        let page =
            forward::send(web, &self.request, Outgoing { method, url, headers, body }).await?;
        let status = http::StatusCode::from_u16(page.status()).ok();
        let phrase = status.and_then(|status| status.canonical_reason()).unwrap_or("Unknown");
        let mut command = FulfillRequestParams::new(request_id(paused), page.status());
        command.response_phrase = Some(phrase.to_owned());
        command.response_headers = Some(entries(page.headers()));
        let body = off_thread(move || Ok(BASE64_STANDARD.encode(page.bytes()))).await?;
        command.body = Some(body.into());
        match self.session.call(command).await {
            Ok(_) => Ok(()),
            // The page has cancelled the request meanwhile.
            Err(error) if error.reason().contains("Invalid InterceptionId") => Ok(()),
            Err(error) => Err(error),
        }
    }
}

pub(super) fn refuse(session: &Session, request: &str) {
    session.send(FailRequestParams::new(RequestId::new(request), ErrorReason::BlockedByClient));
}

fn decode_body(parts: &[Value]) -> Vec<u8> {
    let decoded = parts.iter().filter_map(|part| BASE64_STANDARD.decode(text(&part["bytes"])).ok());
    decoded.flatten().collect()
}

fn request_id(event: &Value) -> RequestId {
    RequestId::new(text(&event["requestId"]))
}

fn entries(headers: &HeaderMap) -> Vec<HeaderEntry> {
    headers
        .iter()
        .map(|(name, value)| {
            HeaderEntry::new(name.as_str(), String::from_utf8_lossy(value.as_bytes()))
        })
        .collect()
}
