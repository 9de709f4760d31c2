//! How the browser's requests reach the network.

use url::{Host, Position, Url};

use crate::browser::BrowserOptions;
use crate::browser::forward::login;
use crate::web::{Exception, Proxies, Settings};

pub(super) struct ProxyConfig {
    /// Whether our HTTP client sends each request and hands the browser the response. Chromium
    /// knows neither mirrors nor SOCKS passwords.
    pub(super) relayed: bool,
    /// The proxies, or the mirror, as Chromium names them.
    pub(super) proxy_server: Option<String>,
    pub(super) proxies: Proxies,
}

impl ProxyConfig {
    pub(super) fn new(settings: &Settings, options: &BrowserOptions) -> Self {
        let mut proxies = settings.proxies.clone();
        if let Some(mirror) = &settings.mirror {
            return Self { relayed: true, proxy_server: Some(mirror.origin()), proxies };
        }
        let has_own_route =
            options.remote.is_some() || options.flags.iter().any(|flag| flag.contains("proxy-"));
        if proxies.is_from_environment && has_own_route {
            proxies = Proxies::default();
        }
        let servers = [("http", &proxies.http), ("https", &proxies.https)];
        let rules: Vec<_> = servers
            .iter()
            .filter_map(|(scheme, proxy)| Some(format!("{scheme}={}", server(proxy.as_ref()?))))
            .collect();
        let proxy_server = match &proxies.http {
            // Without a scheme before it, it is for WebSockets too.
            Some(proxy) if proxies.http == proxies.https => Some(server(proxy)),
            _ => Some(rules.join(";")).filter(|rules| !rules.is_empty()),
        };
        let relayed = proxies
            .iter()
            .any(|proxy| proxy.scheme().starts_with("socks") && login(proxy).is_some());
        Self { relayed, proxy_server, proxies }
    }

    /// `NO_PROXY` as Chromium writes it. By itself, it would skip the proxy for loopback addresses.
    pub(super) fn bypass_list(&self) -> String {
        let rules = self.proxies.exceptions.iter().map(|exception| match exception {
            Exception::Everything => ";*".to_owned(),
            Exception::Network(network) => format!(";{network}"),
            Exception::Host(host, port) => {
                let port = port.map(|port| format!(":{port}")).unwrap_or_default();
                match host {
                    Host::Domain(_) => format!(";{host}{port};*.{host}{port}"),
                    _ => format!(";{host}{port}"),
                }
            }
        });
        format!("<-loopback>{}", rules.collect::<String>())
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
                vec![
                    format!("--proxy-server={server}"),
                    format!("--proxy-bypass-list={}", self.bypass_list()),
                ]
            }
        };
        flags.push("--webrtc-ip-handling-policy=disable_non_proxied_udp".to_owned());
        flags
    }
}

fn server(proxy: &Url) -> String {
    // Chromium has no names for the variants, as it never resolves a name for SOCKS5 itself.
    let scheme = proxy.scheme().trim_end_matches(['a', 'h']);
    format!("{scheme}://{}", &proxy[Position::BeforeHost..Position::AfterPort])
}
