//! Keeps URLs that came from a page away from the user's own network.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use scraped_util::redact;
use url::{Host, Url};

use crate::{Error, ErrorKind, Request};

const LOOKUP_TIMEOUT: Duration = Duration::from_secs(5);

/// The hosts that the user allowed.
#[derive(Default)]
pub(crate) struct AddressGuard {
    allowed: Vec<Host>,
}

/// Where a URL that passed the guard may lead.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum AddressScope {
    Anywhere,
    /// Its name has still to prove public when it is resolved.
    Public,
}

impl AddressGuard {
    pub(crate) fn new(hosts: &[String]) -> Result<Self, Error> {
        let allowed = hosts.iter().map(|text| parse_host(text.trim())).collect::<Result<_, _>>()?;
        Ok(Self { allowed })
    }

    /// Judges a URL that is to be fetched in the course of `request`, as far as its text tells.
    pub(crate) fn check(&self, request: &Request, url: &Url) -> Result<AddressScope, Error> {
        let Some(host) = url.host().filter(|_| matches!(url.scheme(), "http" | "https")) else {
            let problem = format!("{} is not an http or https address", redact::url(url));
            return Err(Error::new(ErrorKind::Disallowed, problem));
        };
        let named = !request.is_untrusted() && request.url().host() == url.host();
        if named || self.allowed.iter().any(|allowed| *allowed == host) {
            return Ok(AddressScope::Anywhere);
        }
        let private = match host {
            Host::Ipv4(address) => !is_public(address.into()),
            Host::Ipv6(address) => !is_public(address.into()),
            Host::Domain(name) => {
                name.trim_end_matches('.').rsplit('.').next() == Some("localhost")
            }
        };
        if private { Err(refusal(&host.to_string())) } else { Ok(AddressScope::Public) }
    }
}

/// Reads a bare host, or the host of `host:port` or of a URL.
fn parse_host(text: &str) -> Result<Host, Error> {
    if let Ok(address) = text.parse() {
        return Ok(Host::Ipv6(address));
    }
    let url = if text.contains("://") { text.to_owned() } else { format!("http://{text}") };
    Url::parse(&url).ok().and_then(|url| Some(url.host()?.to_owned())).ok_or_else(|| {
        let shown = redact::address(text);
        Error::invalid(format!("{shown:?} is not a host to allow; give a name or an IP address"))
    })
}

fn refusal(host: &str) -> Error {
    let problem = format!(
        "a page or redirect leads to {host}, a loopback, private or link-local address; \
         allow that host if you trust it"
    );
    Error::new(ErrorKind::Disallowed, problem)
}

fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => is_public_v4(address),
        IpAddr::V6(address) => match embedded_v4(address) {
            Some(address) => is_public_v4(address),
            // Global unicast is 2000::/3.
            None => address.segments()[0] & 0xe000 == 0x2000,
        },
    }
}

fn is_public_v4(address: Ipv4Addr) -> bool {
    // "This network", carrier-grade NAT, protocol assignments, multicast and above.
    let special = matches!(
        address.octets(),
        [0, ..] | [100, 64..=127, ..] | [192, 0, 0, _] | [224..=255, ..]
    );
    !(special || address.is_loopback() || address.is_private() || address.is_link_local())
}

/// The IPv4 address that a mapped, NAT64 or 6to4 address stands for.
fn embedded_v4(address: Ipv6Addr) -> Option<Ipv4Addr> {
    match address.segments() {
        [0, 0, 0, 0, 0, 0xffff, high, low]
        | [0x64, 0xff9b, 0, 0, 0, 0, high, low]
        | [0x2002, high, low, ..] => Some((u32::from(high) << 16 | u32::from(low)).into()),
        _ => None,
    }
}

fn refuse_private(name: &str, addresses: &[SocketAddr]) -> Result<(), Error> {
    match addresses.iter().find(|address| !is_public(address.ip())) {
        Some(private) => Err(refusal(&format!("{name} at {}", private.ip()))),
        None => Ok(()),
    }
}

/// The check for a connection that a proxy or the browser makes. A name that is unknown here
/// passes, as only they may be able to resolve it.
pub(crate) async fn refuse_private_name(url: &Url) -> Result<(), Error> {
    let Some(name) = url.domain() else { return Ok(()) };
    match tokio::time::timeout(LOOKUP_TIMEOUT, tokio::net::lookup_host((name, 0))).await {
        Ok(Ok(addresses)) => refuse_private(name, &addresses.collect::<Vec<_>>()),
        _ => Ok(()),
    }
}

/// Refuses private addresses as the connection is made, so that a name cannot change its answer
/// between the check and its use.
pub(super) struct PublicResolver {
    pub(super) proxy_hosts: Vec<String>,
}

impl Resolve for PublicResolver {
    fn resolve(&self, name: Name) -> Resolving {
        let is_proxy = self.proxy_hosts.iter().any(|host| host.eq_ignore_ascii_case(name.as_str()));
        Box::pin(async move {
            let addresses: Vec<_> = tokio::net::lookup_host((name.as_str(), 0)).await?.collect();
            if !is_proxy {
                refuse_private(name.as_str(), &addresses)?;
            }
            Ok(Box::new(addresses.into_iter()) as Addrs)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(allowed: &[&str], request: &Request, url: &str) -> Result<AddressScope, ErrorKind> {
        let allowed: Vec<_> = allowed.iter().map(ToString::to_string).collect();
        AddressGuard::new(&allowed)
            .unwrap()
            .check(request, &url.parse().unwrap())
            .map_err(|e| e.kind())
    }

    fn shop() -> Request {
        "https://shop.test/".parse().unwrap()
    }

    #[test]
    fn private_addresses_are_refused_in_any_spelling() {
        let hosts = "127.0.0.1 127.1 2130706433 0x7f.0.0.1 0177.0.0.1 0.0.0.0 10.1.2.3 172.16.0.1 \
            172.31.255.255 192.168.1.1 169.254.1.1 100.64.0.1 224.0.0.1 255.255.255.255 [::1] [::] \
            [fe80::1] [fd00::1] [fec0::1] [::ffff:10.0.0.1] [::10.0.0.1] [64:ff9b::a00:1] \
            [2002:c0a8:101::] localhost LOCALHOST. app.localhost";
        for host in hosts.split_whitespace() {
            let outcome = check(&[], &shop(), &format!("http://{host}/"));
            assert_eq!(outcome, Err(ErrorKind::Disallowed), "{host}");
        }
    }

    #[test]
    fn public_addresses_pass() {
        for host in ["203.0.113.7", "172.32.0.1", "[2001:db8::1]", "[::ffff:203.0.113.7]", "a.test"]
        {
            assert_eq!(
                check(&[], &shop(), &format!("http://{host}/")),
                Ok(AddressScope::Public),
                "{host}"
            );
        }
    }

    #[test]
    fn other_schemes_are_refused() {
        for url in ["file:///notes.txt", "ftp://shop.test/", "data:text/html,x", "javascript:1"] {
            assert_eq!(check(&["shop.test"], &shop(), url), Err(ErrorKind::Disallowed), "{url}");
        }
    }

    #[test]
    fn a_host_that_the_user_named_passes() {
        let own: Request = "http://10.0.0.5/".parse().unwrap();
        assert_eq!(check(&[], &own, "http://10.0.0.5:81/x"), Ok(AddressScope::Anywhere));
        assert_eq!(check(&[], &own, "http://10.0.0.6/"), Err(ErrorKind::Disallowed));
        assert_eq!(check(&[], &own.untrusted(), "http://10.0.0.5/"), Err(ErrorKind::Disallowed));
        for (allowed, url) in [("::1", "http://[::1]/"), ("LocalHost:80", "http://localhost/")] {
            assert_eq!(check(&[allowed], &shop(), url), Ok(AddressScope::Anywhere), "{allowed}");
        }
    }

    #[test]
    fn one_private_answer_spoils_a_name() {
        let [public, private] = ["203.0.113.7:0", "10.0.0.1:0"].map(|text| text.parse().unwrap());
        assert!(refuse_private("a.test", &[public]).is_ok());
        let error = refuse_private("a.test", &[public, private]).unwrap_err();
        assert!(error.to_string().contains("a.test at 10.0.0.1"), "{error}");
    }

    #[tokio::test]
    async fn a_name_is_judged_by_what_it_resolves_to() {
        let error = refuse_private_name(&"http://localhost/".parse().unwrap()).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Disallowed);
        let resolve =
            |proxy_hosts| PublicResolver { proxy_hosts }.resolve("localhost".parse().unwrap());
        assert!(resolve(Vec::new()).await.is_err());
        assert!(resolve(vec!["localhost".to_owned()]).await.is_ok());
    }
}
