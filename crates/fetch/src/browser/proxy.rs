//! How the browser's requests reach the network.

use percent_encoding::percent_decode_str;
use url::{Position, Url};

use crate::web::Settings;

pub(super) struct ProxyConfig {
    /// Whether our HTTP client sends each request and hands the browser the response. Chromium
    /// knows neither mirrors nor SOCKS passwords.
    pub(super) relayed: bool,
    /// The proxy, or the mirror, as Chromium names a proxy.
    pub(super) proxy_server: Option<String>,
    pub(super) proxy_login: Option<(String, String)>,
}

/// Chromium would otherwise skip the proxy for loopback addresses.
pub(super) const NO_BYPASS: &str = "<-loopback>";

impl ProxyConfig {
    pub(super) fn new(settings: &Settings) -> Self {
        if let Some(mirror) = &settings.mirror {
            return Self { relayed: true, proxy_server: Some(mirror.origin()), proxy_login: None };
        }
        let proxy = settings.proxy.as_ref();
        let is_socks = proxy.is_some_and(|proxy| proxy.scheme().starts_with("socks"));
        let proxy_server = proxy.map(|proxy| {
            let scheme = if is_socks { "socks5" } else { proxy.scheme() };
            format!("{scheme}://{}", &proxy[Position::BeforeHost..Position::AfterPort])
        });
        let proxy_login = proxy.and_then(login);
        Self { relayed: is_socks && proxy_login.is_some(), proxy_server, proxy_login }
    }

    pub(super) fn flags(&self) -> Vec<String> {
        let mut flags = match &self.proxy_server {
            None => return Vec::new(),
            // What cannot be intercepted, such as a WebSocket, then goes nowhere. The rule holds
            // for IP addresses too.
            Some(_) if self.relayed => {
                vec![
                    "--host-resolver-rules=MAP * ~NOTFOUND".to_owned(),
                    "--no-proxy-server".to_owned(),
                ]
            }
            Some(server) => {
                vec![format!("--proxy-server={server}"), format!("--proxy-bypass-list={NO_BYPASS}")]
            }
        };
        flags.push("--webrtc-ip-handling-policy=disable_non_proxied_udp".to_owned());
        flags
    }
}

/// The user name and password in a URL.
pub(super) fn login(url: &Url) -> Option<(String, String)> {
    let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    (!url.username().is_empty() || url.password().is_some())
        .then(|| (decode(url.username()), decode(url.password().unwrap_or_default())))
}
