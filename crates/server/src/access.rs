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
        self.names.push(host_of(name.trim()).unwrap_or_else(|| name.trim().to_owned()));
    }

    pub(crate) fn check_address(&self, address: SocketAddr) -> io::Result<()> {
        if address.ip().to_canonical().is_loopback() || self.has_token() || self.is_open {
            return Ok(());
        }
        let problem = format!("other machines can reach {address}; set a token, or make it open");
        Err(io::Error::new(io::ErrorKind::PermissionDenied, problem))
    }

    pub(crate) fn check(&self, request: &Request) -> Result<(), Problem> {
        let forbidden = |message| Err(Problem::new(StatusCode::FORBIDDEN, "forbidden", message));
        match &self.token_digest {
            _ if is_from_another_site(request) => forbidden("cross-site requests are not allowed"),
            Some(_) if request.uri().path() == "/health" => Ok(()),
            Some(digest) if has_token(request.headers(), digest) => Ok(()),
            Some(_) => {
                let message = "the token is missing or wrong; send `Authorization: Bearer TOKEN`";
                Err(Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", message))
            }
            None if self.answers_to(request) => Ok(()),
            None => forbidden(
                "the Host header is not a name of this server; set a server name or a token",
            ),
        }
    }

    /// A page can make its own name resolve to this machine, but cannot hide that name.
    fn answers_to(&self, request: &Request) -> bool {
        let header = request.headers().get(HOST).and_then(|value| value.to_str().ok());
        // Every browser sends one.
        let Some(authority) = request.uri().authority().map(Authority::as_str).or(header) else {
            return !request.headers().contains_key(HOST);
        };
        let Some(host) = host_of(authority) else { return false };
        let is_allowed_address = |ip: IpAddr| self.is_open || ip.to_canonical().is_loopback();
        host.rsplit('.').next() == Some("localhost")
            || host.trim_matches(['[', ']']).parse().is_ok_and(is_allowed_address)
            || self.names.iter().any(|name| name == "*" || *name == host)
    }
}

fn host_of(authority: &str) -> Option<String> {
    let parsed = authority.parse::<Authority>().ok().filter(|_| !authority.contains('@'))?;
    Some(parsed.host().trim_end_matches('.').to_ascii_lowercase())
}

/// Such a page cannot read the answer, but could make us fetch. Following a link is allowed.
fn is_from_another_site(request: &Request) -> bool {
    let header = |name| request.headers().get(name).map(|value| value.as_bytes());
    let is_link = request.method().is_safe() && header("sec-fetch-dest") == Some(b"document");
    matches!(header("sec-fetch-site"), Some(b"cross-site" | b"same-site")) && !is_link
}

fn has_token(headers: &HeaderMap, digest: &[u8; 32]) -> bool {
    let Some(value) = headers.get(AUTHORIZATION).map(|value| value.as_bytes()) else {
        return false;
    };
    let after = |scheme: &[u8]| {
        let (start, rest) = value.split_at_checked(scheme.len())?;
        start.eq_ignore_ascii_case(scheme).then(|| rest.trim_ascii())
    };
    let login = after(b"Basic ").and_then(|encoded| BASE64_STANDARD.decode(encoded).ok());
    let password = login.as_ref().and_then(|login| login.splitn(2, |&byte| byte == b':').nth(1));
    let mut candidates = [Some(value), after(b"Bearer "), password].into_iter().flatten();
    candidates.any(|token| !token.is_empty() && bool::from(Sha256::digest(token).ct_eq(digest)))
}
