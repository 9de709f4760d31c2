//! The HTTP client's errors in plain words.

use std::error::Error as StdError;
use std::io;

use crate::{Error, ErrorKind};

/// Explains a failed exchange with `peer`, which is a host, the mirror or the proxy.
pub(super) fn explain(error: reqwest::Error, peer: &str) -> Error {
    let error = error.without_url();
    if let Some(refusal) = causes(&error).find_map(|cause| cause.downcast_ref::<Error>()) {
        return refusal.clone();
    }
    let root = causes(&error).last().map(ToString::to_string).unwrap_or_default();
    let io_kind =
        causes(&error).filter_map(|c| c.downcast_ref::<io::Error>()).last().map(io::Error::kind);
    let tls = causes(&error).find_map(|cause| cause.downcast_ref::<rustls::Error>());
    let network = |problem| Error::new(ErrorKind::Network, problem);
    let no_connection = |kind, why: &str| {
        Error::new(kind, format!("cannot reach {peer}: {why}; check the network and the address"))
            .unreachable()
    };
    let explained = if error.is_builder() {
        Error::invalid(format!("it cannot be sent as a request ({root})"))
    } else if let Some(tls) = tls.filter(|_| error.is_connect()) {
        network(format!("no secure connection to {peer} ({tls})"))
            .transient(!matches!(tls, rustls::Error::InvalidCertificate(_)))
    } else if error.is_dns() {
        no_connection(ErrorKind::Network, "its name does not resolve")
    } else if !error.is_connect() {
        network(format!("the answer from {peer} broke off ({root})"))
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
                _ => root,
            },
        )
    };
    explained.with_source(error)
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
    use crate::web::transport::tls_config;

    #[tokio::test]
    async fn a_name_that_resolves_to_a_private_address_is_disallowed_and_gets_no_request() {
        let site = Site::start(|_| Reply::status(200));
        let client = reqwest::Client::builder()
            .no_proxy()
            .tls_backend_preconfigured(tls_config(false).unwrap());
        let client =
            client.dns_resolver(PublicResolver { proxy_hosts: Vec::new() }).build().unwrap();
        let cause =
            client.get(format!("http://localhost:{}/", site.port())).send().await.unwrap_err();
        assert_eq!(
            (explain(cause, "localhost").kind(), site.hits().len()),
            (ErrorKind::Disallowed, 0)
        );
    }
}
