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
