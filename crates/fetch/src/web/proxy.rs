//! Which proxy a URL goes through.

use std::net::IpAddr;

use ipnet::IpNet;
use scraped_util::redact;
use url::{Host, Url};

use super::address::parse_url;
use crate::Error;

const SCHEMES: [&str; 6] = ["http", "https", "socks5", "socks5h", "socks4", "socks4a"];

/// It holds passwords, so it has no `Debug`.
#[derive(Clone, Default)]
pub(crate) struct Proxies {
    pub(crate) http: Option<Url>,
    pub(crate) https: Option<Url>,
    /// The entries of `NO_PROXY`.
    pub(crate) exceptions: Vec<Exception>,
    #[cfg_attr(not(feature = "browser"), expect(dead_code))]
    pub(crate) is_from_environment: bool,
}

#[derive(Clone)]
pub(crate) enum Exception {
    Everything,
    Network(IpNet),
    /// A host with its subdomains, on one port or on all.
    Host(Host, Option<u16>),
}

impl Proxies {
    /// The proxy that the user set, or else those that the environment names.
    ///
    /// A variable that cannot be used is an error: without it, requests would go direct.
    pub(crate) fn new(
        setting: Option<&str>,
        variable: impl Fn(&str) -> Option<String>,
    ) -> Result<Self, Error> {
        let first_set = |names: &[&'static str]| {
            // Under CGI, a visitor sets this one with a `Proxy` header.
            let is_safe = |name| name != "HTTP_PROXY" || variable("REQUEST_METHOD").is_none();
            let mut values = names.iter().filter_map(|&name| Some((name, variable(name)?)));
            values.find(|(name, value)| is_safe(*name) && !value.trim().is_empty())
        };
        let choose = |upper, lower| match setting {
            Some(text) => parse_proxy("proxy", text).map(Some),
            None => first_set(&[upper, lower, "ALL_PROXY", "all_proxy"])
                .map(|(name, value)| {
                    let scheme = if value.contains("://") { "" } else { "http://" };
                    parse_proxy(&format!("proxy in {name}"), &format!("{scheme}{}", value.trim()))
                })
                .transpose(),
        };
        let (_, no_proxy) = first_set(&["NO_PROXY", "no_proxy"]).unwrap_or_default();
        Ok(Self {
            http: choose("HTTP_PROXY", "http_proxy")?,
            https: choose("HTTPS_PROXY", "https_proxy")?,
            exceptions: no_proxy.split([',', ' ', '\t']).filter_map(Exception::parse).collect(),
            is_from_environment: setting.is_none(),
        })
    }

    pub(crate) fn for_url(&self, url: &Url) -> Option<&Url> {
        if self.exceptions.iter().any(|entry| entry.covers(url)) {
            return None;
        }
        if url.scheme() == "https" { self.https.as_ref() } else { self.http.as_ref() }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Url> {
        self.http.iter().chain(&self.https)
    }
}

fn parse_proxy(what: &str, text: &str) -> Result<Url, Error> {
    let url = parse_url(what, text, &SCHEMES)?;
    // The first is a password whose `/`, `?` or `#` ended the host. The HTTP client would ignore
    // the second.
    if url[url::Position::BeforePath..].contains('@') || url.as_str().parse::<http::Uri>().is_err()
    {
        return Err(Error::invalid(format!(
            "the {what} {:?} is not a usable URL; percent-encode its user name and password",
            redact::address(text)
        )));
    }
    Ok(url)
}

impl Exception {
    /// An entry that cannot be read is left out, which sends more through the proxy and not less.
    fn parse(entry: &str) -> Option<Self> {
        if entry == "*" {
            return Some(Self::Everything);
        }
        if let Ok(network) = entry.parse().or_else(|_| entry.parse::<IpAddr>().map(IpNet::from)) {
            return Some(Self::Network(network));
        }
        let with_port =
            entry.rsplit_once(':').and_then(|(host, it)| Some((host, it.parse().ok()?)));
        let (host, port) = with_port.map_or((entry, None), |(host, port)| (host, Some(port)));
        let host = host.trim_start_matches(['*', '.']).trim_end_matches('.');
        Some(Self::Host(Host::parse(host).ok()?, port))
    }

    fn covers(&self, url: &Url) -> bool {
        match (self, url.host()) {
            (Self::Everything, _) => true,
            (Self::Network(network), Some(Host::Ipv4(ip))) => network.contains(&IpAddr::V4(ip)),
            (Self::Network(network), Some(Host::Ipv6(ip))) => network.contains(&IpAddr::V6(ip)),
            (Self::Host(_, Some(port)), _) if url.port_or_known_default() != Some(*port) => false,
            (Self::Host(Host::Domain(domain), _), Some(Host::Domain(name))) => {
                let subdomain = name.trim_end_matches('.').strip_suffix(domain);
                subdomain.is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
            }
            (Self::Host(listed, _), Some(host)) => *listed == host,
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn route(setting: Option<&str>, variables: &[(&str, &str)], url: &str) -> String {
        let variable = |name: &str| Some(variables.iter().find(|it| it.0 == name)?.1.to_owned());
        match Proxies::new(setting, variable) {
            Ok(all) => all.for_url(&url.parse().unwrap()).map_or("direct", Url::as_str).to_owned(),
            Err(error) => error.to_string(),
        }
    }

    #[test]
    fn variables_are_read_as_the_setting_is() {
        for (variables, expected) in [
            (&[("http_proxy", "http://ann:a^b c@p.test:1 ")][..], "http://ann:a%5Eb%20c@p.test:1/"),
            (&[("HTTP_PROXY", ""), ("http_proxy", "p.test:1")], "http://p.test:1/"),
            (&[("ALL_PROXY", "socks5h://p.test")], "socks5h://p.test"),
            (&[("HTTPS_PROXY", "http://p.test")], "direct"),
            (&[("HTTP_PROXY", "http://p.test"), ("REQUEST_METHOD", "GET")], "direct"),
            (
                &[("all_proxy", "socks://p.test")],
                "the proxy in all_proxy \"socks://p.test\" is not",
            ),
            (&[("http_proxy", "http://ann:12#34@p.test")], "the proxy in http_proxy \"http://***@"),
        ] {
            let found = route(None, variables, "http://shop.test/");
            assert!(found.starts_with(expected), "{variables:?}: {found}");
        }
    }

    #[test]
    fn no_proxy_applies_to_the_setting_too() {
        for (list, url, is_direct) in [
            ("*", "http://10.1.2.3/", true),
            ("a.test, *", "http://[::1]/", true),
            ("shop.test", "https://www.shop.test./", true),
            (".Shop.test", "https://shop.test/", true),
            ("*.shop.test", "https://bookshop.test/", false),
            ("shop.test:443", "https://shop.test/", true),
            ("shop.test:443", "http://shop.test/", false),
            ("10.0.0.0/8", "http://10.1.2.3/", true),
            ("10.1.2.3:81", "http://10.1.2.3:81/", true),
            ("::1", "http://[::1]/", true),
            ("2.3", "http://10.1.2.3/", false),
            (",", "http://shop.test/", false),
        ] {
            let found = route(Some("http://p.test"), &[("no_proxy", list)], url);
            assert_eq!(found == "direct", is_direct, "{list} for {url}: {found}");
        }
    }
}
