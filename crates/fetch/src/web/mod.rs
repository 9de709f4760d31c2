//! Fetching over HTTP.

mod address;
mod body;
mod chain;
mod cookies;
mod failure;
mod guard;
mod mirror;
mod pools;
mod proxy;
mod settings;
#[cfg(feature = "browser-install")]
mod stream;
mod transport;

pub(crate) use address::parse_url;
pub(crate) use chain::{FinalResponse, RedirectChain};
pub(crate) use cookies::CookieJar;
pub(crate) use guard::AddressGuard;
pub(crate) use mirror::Mirror;
#[cfg(feature = "webdriver")]
pub(crate) use pools::crypto_provider;
pub(crate) use proxy::Proxies;
pub(crate) use settings::Settings;

#[cfg(feature = "browser")]
pub(crate) use {
    cookies::Cookies,
    guard::{AddressScope, refuse_private_name},
    pools::plain_client,
    proxy::Exception,
    transport::{ACCEPTED_CODINGS, Outgoing},
};

use self::pools::Pools;

/// What HTTP and the browser share.
pub(crate) struct HttpContext {
    pub(crate) settings: Settings,
    pub(crate) jar: CookieJar,
    pools: Pools,
}

impl HttpContext {
    pub(crate) fn new(settings: Settings, jar: CookieJar) -> Self {
        Self { settings, jar, pools: Pools::default() }
    }
}
