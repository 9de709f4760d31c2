//! Who may call the server.

use std::io;
use std::net::{IpAddr, SocketAddr};

use axum::extract::Request;
use axum::http::header::{AUTHORIZATION, HOST};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode};
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::problem::Problem;

#[derive(Default)]
pub(crate) struct Access {
    /// Digests are compared, so that the time taken does not even tell the token's length.
    token_digest: Option<[u8; 32]>,
    pub(crate) is_open: bool,
    names: Vec<String>,
}

impl Access {
    pub(crate) fn set_token(&mut self, token: &str) {
        self.token_digest = Some(Sha256::digest(token.trim()).into());
    }

    pub(crate) fn has_token(&self) -> bool {
        self.token_digest.is_some()
    }

    pub(crate) fn add_name(&mut self, name: &str) {
        let name = name.trim();
        self.names.push(host_of(name).unwrap_or_else(|| name.to_owned()));
    }

    pub(crate) fn check_address(&self, address: SocketAddr) -> io::Result<()> {
        if address.ip().to_canonical().is_loopback() || self.has_token() || self.is_open {
            return Ok(());
        }
        let problem = format!("other machines can reach {address}; set a token, or make it open");
        Err(io::Error::new(io::ErrorKind::PermissionDenied, problem))
    }

    pub(crate) fn check(&self, request: &Request) -> Result<(), Problem> {
        if is_from_another_site(request) {
            return Err(forbidden("cross-site requests are not allowed"));
        }
        if let Some(digest) = &self.token_digest {
            if request.uri().path() == "/health" || has_token(request.headers(), digest) {
                return Ok(());
            }
            let message = "the token is missing or wrong; send `Authorization: Bearer TOKEN`";
            return Err(Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", message));
        }
        if self.answers_to(request) {
            return Ok(());
        }
        Err(forbidden("the Host header is not a name of this server; set a server name or a token"))
    }

    /// A page can make its own name resolve to this machine, but cannot hide that name.
    fn answers_to(&self, request: &Request) -> bool {
        let header = request.headers().get(HOST).and_then(|value| value.to_str().ok());
        // Every browser sends one.
        let Some(authority) = request.uri().authority().map(Authority::as_str).or(header) else {
            return !request.headers().contains_key(HOST);
        };
        let Some(host) = host_of(authority) else { return false };
        let is_localhost = host == "localhost" || host.ends_with(".localhost");
        let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
        let is_allowed_address =
            address.is_ok_and(|address| self.is_open || address.to_canonical().is_loopback());
        let is_allowed_name = self.names.iter().any(|name| name == "*" || *name == host);
        is_localhost || is_allowed_address || is_allowed_name
    }
}

fn forbidden(message: &str) -> Problem {
    Problem::new(StatusCode::FORBIDDEN, "forbidden", message)
}

fn host_of(authority: &str) -> Option<String> {
    if authority.contains('@') {
        return None;
    }
    let parsed = authority.parse::<Authority>().ok()?;
    Some(parsed.host().trim_end_matches('.').to_ascii_lowercase())
}

/// Such a page cannot read the answer, but could make us fetch. Following a link is allowed.
fn is_from_another_site(request: &Request) -> bool {
    let header = |name| request.headers().get(name).map(|value| value.as_bytes());
    let is_link = request.method().is_safe() && header("sec-fetch-dest") == Some(b"document");
    matches!(header("sec-fetch-site"), Some(b"cross-site" | b"same-site")) && !is_link
}

fn has_token(headers: &HeaderMap, digest: &[u8; 32]) -> bool {
    let Some(header) = headers.get(AUTHORIZATION) else { return false };
    let value = header.as_bytes();
    let password = basic_password(value);
    let candidates = [Some(value), after_scheme(value, b"Bearer "), password.as_deref()];
    let is_token =
        |token: &[u8]| !token.is_empty() && bool::from(Sha256::digest(token).ct_eq(digest));
    candidates.into_iter().flatten().any(is_token)
}

fn after_scheme<'a>(authorization: &'a [u8], scheme: &[u8]) -> Option<&'a [u8]> {
    let (start, rest) = authorization.split_at_checked(scheme.len())?;
    start.eq_ignore_ascii_case(scheme).then(|| rest.trim_ascii())
}

fn basic_password(authorization: &[u8]) -> Option<Vec<u8>> {
    let encoded = after_scheme(authorization, b"Basic ")?;
    let login = BASE64_STANDARD.decode(encoded).ok()?;
    let colon = login.iter().position(|&byte| byte == b':')?;
    Some(login[colon + 1..].to_vec())
}
