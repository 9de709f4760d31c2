//! One request and its response, by way of the mirror or the proxy.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::header::{CONTENT_ENCODING, LOCATION};
use http::{HeaderMap, Method, StatusCode};
use reqwest::{Client, Proxy};
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::BuilderVerifierExt;
use tokio::sync::OnceCell;
use url::{Position, Url};

use super::guard::{AddressScope, PublicResolver, refuse_private_name};
use super::settings::Settings;
use super::{HttpContext, failure};
use crate::blocking::off_thread;
use crate::{Coding, Error, ErrorKind, Page, Request};

/// Connecting gets this long, or a third of the timeout if that is more.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const PROXY_VARIABLES: [&str; 6] =
    ["http_proxy", "https_proxy", "all_proxy", "HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY"];
/// A declared length is believed up to here; past it the buffer grows as bytes arrive.
const MAX_RESERVED: usize = 64 << 20;
const MAX_CODINGS: usize = 4;
pub(crate) const ACCEPTED_CODINGS: &str = "gzip, deflate, br, zstd";

/// Connection pools, each started on first use.
pub(super) struct Transport {
    /// By whether private addresses are refused, then by whether root certificates are loaded,
    /// which is slow and of no use to plain HTTP.
    clients: [[OnceCell<Client>; 2]; 2],
    proxy_hosts: Vec<String>,
}

pub(crate) struct Outgoing {
    pub(crate) method: Method,
    pub(crate) url: Url,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Option<Vec<u8>>,
}

pub(crate) struct Incoming {
    pub(crate) status: StatusCode,
    pub(crate) headers: HeaderMap,
    /// As it arrived.
    pub(crate) body: Bytes,
}

impl Transport {
    pub(super) fn new(settings: &Settings) -> Self {
        let from_environment = PROXY_VARIABLES.iter().filter_map(|name| {
            let value = std::env::var(name).ok()?;
            Url::parse(&format!("http://{}", value.rsplit("://").next()?)).ok()
        });
        let proxies = match (&settings.mirror, &settings.proxy) {
            (Some(_), _) => Vec::new(),
            (None, Some(proxy)) => vec![proxy.clone()],
            (None, None) => from_environment.collect(),
        };
        let proxy_hosts = proxies.iter().filter_map(Url::host_str).map(str::to_owned).collect();
        Self { clients: Default::default(), proxy_hosts }
    }

    fn is_proxied(&self) -> bool {
        !self.proxy_hosts.is_empty()
    }

    async fn client(
        &self,
        settings: &Settings,
        reach: AddressScope,
        url: &Url,
    ) -> Result<&Client, Error> {
        let guarded = reach == AddressScope::Public;
        let secure = url.scheme() == "https"
            || settings.proxy.as_ref().map_or(self.is_proxied(), |proxy| proxy.scheme() == "https");
        let start = async || {
            let mut builder = Client::builder()
                .redirect(reqwest::redirect::Policy::none())
                // Another crate in the build may turn these features on.
                .no_gzip()
                .no_deflate()
                .no_brotli()
                .no_zstd()
                .http1_title_case_headers()
                .http1_ignore_invalid_headers_in_responses(true)
                .http1_allow_obsolete_multiline_headers_in_responses(true)
                .http1_allow_spaces_after_header_name_in_responses(true)
                .http2_max_header_list_size(256 << 10)
                // Without pings, every retry would go to the same dead connection.
                .http2_keep_alive_interval(CONNECT_TIMEOUT)
                .connect_timeout(CONNECT_TIMEOUT.max(settings.limits.timeout / 3));
            if settings.mirror.is_some() {
                builder = builder.no_proxy();
            } else if let Some(proxy) = &settings.proxy {
                builder = builder.proxy(Proxy::all(proxy.as_str()).map_err(cannot_start)?);
            }
            if guarded {
                builder =
                    builder.dns_resolver(PublicResolver { proxy_hosts: self.proxy_hosts.clone() });
            }
            off_thread(move || {
                let tls = tls_config(secure)?;
                builder.tls_backend_preconfigured(tls).build().map_err(cannot_start)
            })
            .await
        };
        self.clients[usize::from(guarded)][usize::from(secure)].get_or_try_init(start).await
    }
}

/// A client for plain HTTP to a service that the user named, with no proxy or mirror.
#[cfg(feature = "browser")]
pub(crate) fn plain_client() -> Result<Client, Error> {
    Client::builder()
        .no_proxy()
        .tls_backend_preconfigured(tls_config(false)?)
        .build()
        .map_err(cannot_start)
}

fn cannot_start(cause: reqwest::Error) -> Error {
    Error::invalid("the HTTP client cannot start with these settings")
        .with_source(cause.without_url())
}

pub(super) fn tls_config(with_roots: bool) -> Result<ClientConfig, Error> {
    let failed = |cause: rustls::Error| {
        let problem = format!("TLS cannot start ({cause}); install the system's CA certificates");
        Error::new(ErrorKind::Network, problem).transient(false)
    };
    #[allow(deprecated, reason = "ring builds with no tools but a C compiler")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(failed)?;
    let builder = if with_roots {
        builder.with_platform_verifier().map_err(failed)?
    } else {
        builder.with_root_certificates(RootCertStore::empty())
    };
    let mut config = builder.with_no_client_auth();
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(config)
}

impl HttpContext {
    /// Sends one of the requests that `request` leads to. The caller sets the deadline.
    pub(crate) async fn exchange(
        &self,
        request: &Request,
        outgoing: Outgoing,
    ) -> Result<Incoming, Error> {
        let Outgoing { method, url, headers, body } = outgoing;
        let (target, reach) =
            match (self.settings.guard.check(request, &url)?, &self.settings.mirror) {
                (_, Some(mirror)) => (mirror.locate(&url)?, AddressScope::Anywhere),
                (reach, None) => (url.clone(), reach),
            };
        if reach == AddressScope::Public && self.transport.is_proxied() {
            refuse_private_name(&url).await?;
        }
        let client = self.transport.client(&self.settings, reach, &target).await?;
        let mut sending = client.request(method, target).headers(headers);
        if let Some(body) = body {
            sending = sending.body(body);
        }
        let explain = |cause| failure::explain(cause, &self.peer(&url));
        let mut response = sending.send().await.map_err(explain)?;

        let (status, limit) = (response.status(), self.settings.limits.max_bytes_of(request));
        let too_large = || Error::too_large(&url, limit).with_status(status.as_u16());
        let declared =
            usize::try_from(response.content_length().unwrap_or(0)).unwrap_or(usize::MAX);
        if declared > limit {
            return Err(too_large());
        }
        let mut body = Vec::with_capacity(declared.min(MAX_RESERVED));
        while let Some(chunk) = response.chunk().await.map_err(explain)? {
            if chunk.len() > limit - body.len() {
                return Err(too_large());
            }
            body.extend_from_slice(&chunk);
        }
        Ok(Incoming { status, headers: std::mem::take(response.headers_mut()), body: body.into() })
    }

    /// Where a response to `from` redirects to, as a real URL.
    pub(crate) fn redirect_target(
        &self,
        from: &Url,
        incoming: &Incoming,
    ) -> Result<Option<Url>, Error> {
        let status = incoming.status.as_u16();
        let (301..=303 | 307 | 308, Some(location)) = (status, incoming.headers.get(LOCATION))
        else {
            return Ok(None);
        };
        let location = String::from_utf8_lossy(location.as_bytes());
        let real =
            self.settings.mirror.as_ref().and_then(|mirror| mirror.real_target(from, &location));
        real.map_or_else(|| from.join(&location), Ok).map(Some).map_err(|cause| {
            let problem = format!("it redirects to something that is not a URL ({cause})");
            Error::new(ErrorKind::WrongPage, problem).with_status(status)
        })
    }

    fn peer(&self, url: &Url) -> String {
        let host = |url: &Url| url[Position::BeforeHost..Position::AfterPort].to_owned();
        match (&self.settings.mirror, &self.settings.proxy) {
            (Some(mirror), _) => format!("the mirror {}", mirror.origin()),
            (None, Some(proxy)) => format!("{} through the proxy {}", host(url), host(proxy)),
            (None, None) => host(url),
        }
    }
}

impl Incoming {
    /// Decompresses the body, which is work for a blocking thread.
    pub(crate) fn into_page(self, url: Url, limit: usize) -> Result<Page, Error> {
        let values =
            self.headers.get_all(CONTENT_ENCODING).into_iter().flat_map(|value| value.to_str());
        // Like browsers, take a name such as `utf-8` or `none` for no coding.
        let mut codings = (values.flat_map(|value| value.split(',')).filter_map(Coding::from_name))
            .filter(|_| !self.body.is_empty());
        let innermost = codings.next().unwrap_or_default();
        let outer: Vec<_> = codings.collect();
        if outer.len() >= MAX_CODINGS {
            let problem = format!("the body is compressed more than {MAX_CODINGS} times over");
            return Err(Error::at(ErrorKind::TooLarge, &url, problem));
        }
        let encoded =
            outer.iter().try_rfold(self.body, |body, coding| coding.decode(&url, &body, limit))?;
        let page = Page::from_encoded(url, innermost, encoded, limit)?;
        Ok(page.with_status(self.status.as_u16()).with_headers(self.headers))
    }
}
