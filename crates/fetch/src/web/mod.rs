//! Fetching over HTTP.

mod chain;
mod cookies;
mod failure;
mod guard;
mod mirror;
mod settings;
mod transport;

pub(crate) use chain::{FinalResponse, RedirectChain};
pub(crate) use cookies::CookieJar;
pub(crate) use guard::AddressGuard;
pub(crate) use mirror::Mirror;
pub(crate) use settings::{Settings, parse_url};

#[cfg(feature = "browser")]
pub(crate) use {
    guard::{AddressScope, refuse_private_name},
    settings::may_share_secrets,
    transport::{ACCEPTED_CODINGS, Outgoing, plain_client},
};

use self::transport::Transport;

/// What HTTP and the browser share.
pub(crate) struct HttpContext {
    pub(crate) settings: Settings,
    pub(crate) jar: CookieJar,
    transport: Transport,
}

impl HttpContext {
    pub(crate) fn new(settings: Settings, jar: CookieJar) -> Self {
        Self { transport: Transport::new(&settings), settings, jar }
    }
}
