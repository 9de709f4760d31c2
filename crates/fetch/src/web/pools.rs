//! Connection pools, each started on first use.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use reqwest::{Client, Proxy};
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::BuilderVerifierExt;
use tokio::sync::OnceCell;
use url::{Origin, Url};

use super::guard::{AddressScope, PublicResolver};
use super::settings::Settings;
use crate::blocking::off_thread;
use crate::{Error, ErrorKind};

/// Connecting gets this long, or a third of the timeout if that is more.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// As many as curl takes.
const MAX_HEADERS: usize = 5000;

#[derive(Default)]
pub(super) struct Pools {
    clients: Mutex<HashMap<PoolKind, Arc<OnceCell<Client>>>>,
    /// The origins that have refused HTTP/2.
    http1_origins: Mutex<HashSet<Origin>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PoolKind {
    refuses_private_addresses: bool,
    /// Loading them is slow, and of no use to plain HTTP.
    has_root_certificates: bool,
    is_http1_only: bool,
}

impl Pools {
    pub(super) fn kind_for(&self, settings: &Settings, scope: AddressScope, url: &Url) -> PoolKind {
        let is_secure = |url: &Url| url.scheme() == "https";
        PoolKind {
            refuses_private_addresses: scope == AddressScope::Public,
            has_root_certificates: is_secure(url)
                || settings.proxies.for_url(url).is_some_and(is_secure),
            is_http1_only: is_secure(url) && self.http1_origins.lock().contains(&url.origin()),
        }
    }

    pub(super) async fn client(
        &self,
        settings: &Settings,
        kind: PoolKind,
    ) -> Result<Client, Error> {
        let cell = Arc::clone(self.clients.lock().entry(kind).or_default());
        cell.get_or_try_init(|| start(settings, kind)).await.cloned()
    }

    pub(super) fn require_http1(&self, url: &Url) {
        self.http1_origins.lock().insert(url.origin());
    }

    /// Makes later requests open new connections.
    pub(super) fn discard(&self, kind: PoolKind) {
        self.clients.lock().remove(&kind);
    }
}

async fn start(settings: &Settings, kind: PoolKind) -> Result<Client, Error> {
    let mut builder = Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        // Its own retries would multiply ours.
        .retry(reqwest::retry::never())
        .no_proxy()
        // Another crate in the build may turn these features on.
        .no_gzip()
        .no_deflate()
        .no_brotli()
        .no_zstd()
        .http1_title_case_headers()
        .http1_max_headers(MAX_HEADERS)
        .http1_ignore_invalid_headers_in_responses(true)
        .http1_allow_obsolete_multiline_headers_in_responses(true)
        .http1_allow_spaces_after_header_name_in_responses(true)
        .http2_max_header_list_size(256 << 10)
        // Without pings, every retry would go to the same dead connection.
        .http2_keep_alive_interval(CONNECT_TIMEOUT)
        .connect_timeout(CONNECT_TIMEOUT.max(settings.limits.timeout / 3));
    let proxy_hosts: Vec<_> =
        settings.proxies.iter().filter_map(Url::host_str).map(str::to_owned).collect();
    if !proxy_hosts.is_empty() {
        let proxies = settings.proxies.clone();
        builder = builder.proxy(Proxy::custom(move |url| proxies.for_url(url).cloned()));
    }
    if kind.refuses_private_addresses {
        builder = builder.dns_resolver(PublicResolver { proxy_hosts });
    }
    off_thread(move || {
        let roots = if kind.has_root_certificates { Roots::System } else { Roots::Empty };
        let mut tls = tls_config(roots)?;
        tls.alpn_protocols.retain(|protocol| !kind.is_http1_only || protocol != b"h2");
        builder.tls_backend_preconfigured(tls).build().map_err(cannot_start)
    })
    .await
}

/// A client for plain HTTP to a service that the user named, with no proxy or mirror.
#[cfg(feature = "browser")]
pub(crate) fn plain_client() -> Result<Client, Error> {
    Client::builder()
        .no_proxy()
        .tls_backend_preconfigured(tls_config(Roots::Empty)?)
        .build()
        .map_err(cannot_start)
}

fn cannot_start(cause: reqwest::Error) -> Error {
    Error::invalid("the HTTP client cannot start with these settings")
        .with_source(cause.without_url())
}

#[allow(deprecated, reason = "ring builds with no tools but a C compiler")]
pub(crate) fn crypto_provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub(super) fn tls_config(roots: Roots) -> Result<ClientConfig, Error> {
    let failed = |cause: rustls::Error| {
        let problem = format!("TLS cannot start ({cause}); install the system's CA certificates");
        Error::new(ErrorKind::Network, problem).transient(false)
    };
    let builder = ClientConfig::builder_with_provider(crypto_provider())
        .with_safe_default_protocol_versions()
        .map_err(failed)?;
    let builder = match roots {
        Roots::System => builder.with_platform_verifier().map_err(failed)?,
        Roots::Empty => builder.with_root_certificates(RootCertStore::empty()),
    };
    let mut config = builder.with_no_client_auth();
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(config)
}

/// The certificate authorities that a client trusts.
#[derive(Clone, Copy)]
pub(super) enum Roots {
    System,
    /// For a client that makes no TLS connection, and so need not load them.
    Empty,
}
