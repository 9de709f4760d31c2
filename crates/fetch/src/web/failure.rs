//! The HTTP client's errors in plain words.

use std::error::Error as StdError;
use std::{fmt, io};

use url::{Position, Url};

use super::settings::Settings;
use crate::{Error, ErrorKind};

/// The other end of an exchange. It displays as the site, or as the mirror in its place.
pub(super) struct Peer<'a> {
    pub(super) url: &'a Url,
    settings: &'a Settings,
}

impl<'a> Peer<'a> {
    pub(super) fn new(settings: &'a Settings, url: &'a Url) -> Self {
        Self { url, settings }
    }

    fn proxy(&self) -> Option<&Url> {
        self.settings.proxies.for_url(self.url)
    }
}

impl fmt::Display for Peer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.settings.mirror, self.proxy()) {
            (Some(mirror), _) => write!(f, "the mirror {}", mirror.origin()),
            (None, Some(proxy)) => {
                write!(f, "{} through the proxy {}", host(self.url), host(proxy))
            }
            (None, None) => f.write_str(host(self.url)),
        }
    }
}

fn host(url: &Url) -> &str {
    &url[Position::BeforeHost..Position::AfterPort]
}

pub(super) fn explain(error: reqwest::Error, peer: &Peer<'_>) -> Error {
    let error = error.without_url();
    if let Some(refusal) = causes(&error).find_map(|cause| cause.downcast_ref::<Error>()) {
        return refusal.clone();
    }
    let root = causes(&error).last().map(ToString::to_string).unwrap_or_default();
    let io_kind =
        causes(&error).filter_map(|c| c.downcast_ref::<io::Error>()).last().map(io::Error::kind);
    let tls = causes(&error).find_map(|cause| cause.downcast_ref::<rustls::Error>());
    let network = |problem| Error::new(ErrorKind::Network, problem);
    // With a proxy, ours is the only connection that the system makes, and its name the only one
    // that it looks up, unless the proxy is of a kind that wants addresses.
    let dead_proxy = peer.proxy().filter(|proxy| {
        if error.is_dns() {
            !matches!(proxy.scheme(), "socks4" | "socks5")
        } else {
            io_kind.is_some() || root.contains("underlying connection")
        }
    });
    let no_connection = |kind, why: &str| {
        let problem = match dead_proxy {
            Some(proxy) => {
                format!("cannot reach the proxy {}: {why}; check that it is running", host(proxy))
            }
            None => format!("cannot reach {peer}: {why}; check the network and the address"),
        };
        Error::new(kind, problem).unreachable()
    };
    let explained = if error.is_builder() {
        Error::invalid(format!("it cannot be sent as a request ({root})"))
    } else if let Some(tls) = tls
        && error.is_connect()
    {
        network(format!("no secure connection to {peer} ({tls})"))
            .transient(!matches!(tls, rustls::Error::InvalidCertificate(_)))
    } else if error.is_dns() {
        no_connection(ErrorKind::Network, "its name does not resolve")
    } else if !error.is_connect() {
        network(format!("the response from {peer} was cut off ({root})"))
    } else if error.is_timeout() {
        no_connection(ErrorKind::Timeout, "the connection timed out")
    } else if is_proxy_refusal(&root) {
        Error::new(ErrorKind::Blocked, "the proxy refused access; check its user name and password")
            .with_status(407)
    } else {
        no_connection(
            ErrorKind::Network,
            &match io_kind {
                Some(io::ErrorKind::ConnectionRefused) => "the connection was refused".to_owned(),
                Some(io::ErrorKind::NetworkUnreachable) => "there is no network".to_owned(),
                _ => root.clone(),
            },
        )
    };
    explained.with_source(error)
}

pub(super) fn http2_error(error: &reqwest::Error) -> Option<&h2::Error> {
    causes(error)
        .find_map(|cause| cause.downcast_ref::<h2::Error>())
        .filter(|cause| cause.is_remote())
}

pub(super) fn is_unexpected_end(error: &reqwest::Error) -> bool {
    let mut io_errors = causes(error).filter_map(|cause| cause.downcast_ref::<io::Error>());
    io_errors.any(|cause| cause.kind() == io::ErrorKind::UnexpectedEof)
}

/// The types of tunnel and SOCKS errors are private, which leaves their text.
fn is_proxy_refusal(cause: &str) -> bool {
    ["proxy authorization required", "credentials not accepted", "authentication"]
        .iter()
        .any(|words| cause.contains(words))
}

fn causes<'a>(
    error: &'a (dyn StdError + 'static),
) -> impl Iterator<Item = &'a (dyn StdError + 'static)> {
    // The `source` of an I/O error skips the error that it wraps.
    std::iter::successors(Some(error), |&cause| match cause.downcast_ref::<io::Error>() {
        Some(io) => io.get_ref().map(|inner| inner as _),
        None => cause.source(),
    })
}

#[cfg(test)]
mod tests {
    use scraped_testkit::site::{Reply, Site};

    use super::*;
    use crate::web::guard::PublicResolver;
    use crate::web::pools::{Roots, tls_config};

    #[tokio::test]
    async fn a_name_that_resolves_to_a_private_address_is_disallowed_and_gets_no_request() {
        let site = Site::start(|_| Reply::status(200));
        let client = reqwest::Client::builder()
            .no_proxy()
            .tls_backend_preconfigured(tls_config(Roots::Empty).unwrap());
        let client =
            client.dns_resolver(PublicResolver { proxy_hosts: Vec::new() }).build().unwrap();
        let url: Url = format!("http://localhost:{}/", site.port()).parse().unwrap();
        let cause = client.get(url.clone()).send().await.unwrap_err();
        let error = explain(cause, &Peer::new(&Settings::default(), &url));
        assert_eq!((error.kind(), site.hits().len()), (ErrorKind::Disallowed, 0));
    }
}
