//! The HTTP client for AWS, with the environment's proxy and certificate authorities.

use std::path::Path;
use std::sync::Once;

use aws_smithy_http_client::proxy::ProxyConfig;
use aws_smithy_http_client::tls::rustls_provider::CryptoMode;
use aws_smithy_http_client::tls::{Provider, TlsContext, TrustStore};
use aws_smithy_http_client::{Builder, Connector};
use aws_smithy_runtime_api::client::http::SharedHttpClient;
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use crate::{Error, ErrorKind};

/// The SDK's own client, but on ring.
pub(super) fn client() -> Result<SharedHttpClient, Error> {
    let proxy = proxy();
    let tls = tls_context()?;
    Ok(Builder::new().build_with_connector_fn(move |settings, components| {
        let mut connector = Connector::builder().tls_provider(Provider::Rustls(CryptoMode::Ring));
        connector.set_connector_settings(settings.cloned());
        connector.set_sleep_impl(components.and_then(|components| components.sleep_impl()));
        connector.tls_context(tls.clone()).proxy_config(proxy.clone()).build()
    }))
}

/// The environment's proxy, without any SOCKS proxy: the SDK would speak HTTP to it.
fn proxy() -> ProxyConfig {
    static NOTICE: Once = Once::new();
    let is_socks = |url: &String| url.to_lowercase().starts_with("socks");
    let proxies = ["HTTPS_PROXY", "HTTP_PROXY", "ALL_PROXY"].map(proxy_variable);
    if !proxies.iter().flatten().any(is_socks) {
        return ProxyConfig::from_env();
    }
    NOTICE.call_once(|| tracing::warn!("calls to AWS do not go through the SOCKS proxy"));
    let [https, http, all] = proxies.map(|url| url.filter(|url| !is_socks(url)));
    let proxy = match (https.or(all.clone()), http.or(all)) {
        (Some(https), Some(http)) if https == http => ProxyConfig::all(https).ok(),
        (Some(https), _) => ProxyConfig::https(https).ok(),
        (None, http) => http.and_then(|http| ProxyConfig::http(http).ok()),
    };
    let exceptions = proxy_variable("NO_PROXY").unwrap_or_default();
    proxy.map_or_else(ProxyConfig::disabled, |proxy| proxy.no_proxy(exceptions))
}

fn proxy_variable(name: &str) -> Option<String> {
    let value = std::env::var(name).or_else(|_| std::env::var(name.to_lowercase()));
    value.ok().filter(|value| !value.is_empty())
}

/// As in AWS's own tools, the bundle replaces the system's certificate authorities.
fn tls_context() -> Result<TlsContext, Error> {
    let Some(path) = std::env::var_os("AWS_CA_BUNDLE").filter(|path| !path.is_empty()) else {
        return Ok(TlsContext::default());
    };
    read_bundle(path.as_ref()).map_err(|cause| {
        let path = path.display();
        let message = format!("cannot use AWS_CA_BUNDLE ({path}): {cause}; name a PEM file");
        Error::new(ErrorKind::InvalidLocation, message)
    })
}

fn read_bundle(path: &Path) -> Result<TlsContext, Box<dyn std::error::Error>> {
    let pem = std::fs::read(path)?;
    // The SDK panics on a certificate that it cannot read.
    let mut roots = RootCertStore::empty();
    for certificate in CertificateDer::pem_slice_iter(&pem) {
        roots.add(certificate?)?;
    }
    if roots.is_empty() {
        return Err("it contains no certificate".into());
    }
    let trusted = TrustStore::empty().with_pem_certificate(pem);
    Ok(TlsContext::builder().with_trust_store(trusted).build()?)
}
