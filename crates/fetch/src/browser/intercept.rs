//! Every request of a tab stops here, and is refused, sent on, or relayed by our HTTP client.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::{
    ACCEPT_ENCODING, AUTHORIZATION, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_LENGTH, COOKIE,
    IF_MODIFIED_SINCE, IF_NONE_MATCH, LOCATION, TRANSFER_ENCODING,
};
use http::{HeaderMap, HeaderValue};
use serde_json::{Value, json};
use tokio::sync::{Mutex, OnceCell};
use url::Url;

use super::BrowserConfig;
use super::devtools::{Session, text};
use super::proxy::login;
use crate::blocking::off_thread;
use crate::request::may_share_secrets;
use crate::web::{ACCEPTED_CODINGS, AddressScope, Outgoing, refuse_private_name};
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
        let (config, session, request) = (Arc::clone(config), session.clone(), request.clone());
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
        let params = json!({ "requestId": paused["requestId"], "headers": entries(&headers) });
        self.session.send("Fetch.continueRequest", params);
        Ok(())
    }

    /// Gives the proxy its password, once a request. A site that asks gets nothing.
    pub(super) async fn authenticate(&self, challenge: &Value) {
        let id = text(&challenge["requestId"]);
        let url = Url::parse(text(&challenge["request"]["url"])).ok();
        let proxy = url.and_then(|url| self.config.route.proxies.for_url(&url));
        let login =
            proxy.and_then(login).filter(|_| challenge["authChallenge"]["source"] == "Proxy");
        let response = match login {
            Some((username, password)) if self.logins.lock().await.insert(id.to_owned()) => {
                json!({ "response": "ProvideCredentials", "username": username, "password": password })
            }
            _ => json!({ "response": "CancelAuth" }),
        };
        self.session.send(
            "Fetch.continueWithAuth",
            json!({ "requestId": id, "authChallengeResponse": response }),
        );
    }

    fn headers(&self, paused: &Value, url: &Url) -> HeaderMap {
        let mut headers = HeaderMap::new();
        for (name, value) in paused["request"]["headers"].as_object().into_iter().flatten() {
            if let (Ok(name), Ok(value)) = (name.parse::<http::HeaderName>(), text(value).parse()) {
                // It refuses only past tens of thousands of headers.
                let _ = headers.try_insert(name, value);
            }
        }
        if paused["resourceType"] == "Document" {
            // Whether a page is fresh is not for the browser's cache to say.
            headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-cache"));
        }
        let mut own = self.config.web.settings.headers_for(&self.request, url);
        // That the markup has not changed says nothing of what its scripts would show.
        own.remove(IF_NONE_MATCH);
        own.remove(IF_MODIFIED_SINCE);
        if let Some((user, password)) =
            login(self.request.url()).filter(|_| may_share_secrets(self.request.url(), url))
        {
            let basic = format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")));
            own.extend(HeaderValue::try_from(basic).map(|value| (AUTHORIZATION, value)));
        }
        // Chromium keeps one value for each name.
        for name in own.keys() {
            let values: Vec<_> = own.get_all(name).iter().map(HeaderValue::as_bytes).collect();
            let joined = values.join(if name == COOKIE { b"; " } else { b", " }.as_slice());
            headers.extend(HeaderValue::try_from(joined).map(|value| (name.clone(), value)));
        }
        headers
    }

    async fn relay(&self, paused: &Value, url: Url, mut headers: HeaderMap) -> Result<(), Error> {
        let (web, sent) = (&self.config.web, &paused["request"]);
        headers.insert(ACCEPT_ENCODING, HeaderValue::from_static(ACCEPTED_CODINGS));
        let body = sent["postDataEntries"].as_array().map(|parts| {
            parts
                .iter()
                .flat_map(|part| BASE64_STANDARD.decode(text(&part["bytes"])))
                .flatten()
                .collect::<Vec<_>>()
                .into()
        });
        let method = text(&sent["method"]).parse().unwrap_or_default();
        let incoming = web
            .exchange(&self.request, Outgoing { method, url: url.clone(), headers, body })
            .await?;

        let mut headers = incoming.headers.clone();
        if let Some(target) = web.redirect_target(&url, &incoming)? {
            headers.extend(HeaderValue::from_str(target.as_str()).map(|value| (LOCATION, value)));
        }
        for name in [CONTENT_ENCODING, CONTENT_LENGTH, TRANSFER_ENCODING] {
            headers.remove(name);
        }
        let mut params = json!({
            "requestId": paused["requestId"],
            "responseCode": incoming.status.as_u16(),
            "responsePhrase": incoming.status.canonical_reason().unwrap_or("Unknown"),
            "responseHeaders": entries(&headers),
        });
        let limit = web.settings.limits.max_bytes_of(&self.request);
        let encode = move || Ok(BASE64_STANDARD.encode(incoming.into_page(url, limit)?.bytes()));
        params["body"] = off_thread(encode).await?.into();
        self.session.call("Fetch.fulfillRequest", params).await.map(drop).or_else(|error| {
            // The page has cancelled the request meanwhile.
            if error.reason().contains("Invalid InterceptionId") { Ok(()) } else { Err(error) }
        })
    }
}

pub(super) fn refuse(session: &Session, request: &str) {
    session.send(
        "Fetch.failRequest",
        json!({ "requestId": request, "errorReason": "BlockedByClient" }),
    );
}

fn entries(headers: &HeaderMap) -> Value {
    (headers.iter())
        .map(|(name, value)| json!({ "name": name.as_str(), "value": String::from_utf8_lossy(value.as_bytes()) }))
        .collect()
}
