//! Cookies between the downloader's jar and a browser, for one page.
//!
//! WebDriver reaches only the cookies of the page that is shown. So the jar's go out with the first
//! request to each host, and come to the browser as `Set-Cookie` lines of that response.

use std::collections::HashSet;

use cookie_store::{Cookie, CookieDomain, CookieExpiration};
use fantoccini::Client;
use fantoccini::wd::WebDriverCompatibleCommand;
use http::header::{COOKIE, SET_COOKIE};
use http::{HeaderMap, HeaderValue, Method};
use parking_lot::Mutex;
use serde::Deserialize;
use url::Url;

use super::error::explain;
use crate::Error;
use crate::browser::cookie::BrowserCookie;
use crate::web::CookieJar;

#[derive(Default)]
pub(super) struct CookieBridge {
    /// The hosts whose cookies the browser has been given.
    seeded_hosts: Mutex<HashSet<String>>,
    /// Each `name=value` that the relay gave it. Any other cookie is a script's.
    relayed: Mutex<HashSet<String>>,
}

impl CookieBridge {
    /// Puts the jar's cookies in the first request to a host, and returns the lines that set them.
    pub(super) fn attach(
        &self,
        jar: &CookieJar,
        url: &Url,
        headers: &mut HeaderMap,
    ) -> Vec<String> {
        if self.seeded_hosts.lock().contains(url.host_str().unwrap_or_default()) {
            return Vec::new();
        }
        let cookies = jar.lock();
        let matching = cookies.store.iter_unexpired().filter(|cookie| cookie.domain.matches(url));
        let seeds: Vec<_> = matching.map(for_browser).collect();
        drop(cookies);
        let sent = headers.remove(COOKIE);
        let pairs = sent.iter().flat_map(HeaderValue::to_str).flat_map(|line| line.split("; "));
        let is_in_jar =
            |pair: &str| seeds.iter().any(|seed| pair.split('=').next() == Some(&seed.name));
        for pair in pairs.filter(|pair| !is_in_jar(pair)).flat_map(HeaderValue::from_str) {
            headers.append(COOKIE, pair);
        }
        jar.attach(url, headers);
        seeds.iter().map(BrowserCookie::line).collect()
    }

    /// Stores a response's cookies, and puts `seeds` before them.
    pub(super) fn receive(
        &self,
        jar: &CookieJar,
        url: &Url,
        seeds: Vec<String>,
        headers: &mut HeaderMap,
    ) {
        jar.receive(url, headers);
        let own: Vec<_> = headers.get_all(SET_COOKIE).iter().cloned().collect();
        headers.remove(SET_COOKIE);
        // A request that ran beside this one may have set newer values.
        let is_first =
            self.seeded_hosts.lock().insert(url.host_str().unwrap_or_default().to_owned());
        for line in
            seeds.into_iter().filter(|_| is_first).flat_map(HeaderValue::try_from).chain(own)
        {
            let text = String::from_utf8_lossy(line.as_bytes());
            self.relayed.lock().extend(text.split(';').next().map(|pair| pair.trim().to_owned()));
            headers.append(SET_COOKIE, line);
        }
    }

    /// Moves the cookies that scripts set on the shown page to the jar.
    pub(super) async fn collect(&self, client: &Client, jar: &CookieJar) -> Result<(), Error> {
        let reply = client.issue_cmd(GetCookies).await.map_err(explain)?;
        for cookie in reply.as_array().into_iter().flatten().flat_map(BrowserCookie::deserialize) {
            if !self.relayed.lock().contains(&format!("{}={}", cookie.name, cookie.value))
                && let Some(url) = cookie.url()
            {
                let _ = jar.set(&cookie.line(), &url);
            }
        }
        client.delete_all_cookies().await.map_err(explain)
    }
}

fn for_browser(cookie: &Cookie<'_>) -> BrowserCookie {
    BrowserCookie {
        name: cookie.name().to_owned(),
        value: cookie.value().to_owned(),
        domain: match &cookie.domain {
            CookieDomain::Suffix(host) => format!(".{host}"),
            other => other.into(),
        },
        path: String::from(&cookie.path),
        secure: cookie.secure().unwrap_or(false),
        http_only: cookie.http_only().unwrap_or(false),
        same_site: cookie.same_site().map(|policy| policy.to_string()),
        expires: match cookie.expires {
            CookieExpiration::AtUtc(time) => time.unix_timestamp() as f64,
            CookieExpiration::SessionEnd => 0.0,
        },
    }
}

/// The client's own command loses the dot that says whether subdomains get a cookie.
#[derive(Debug)]
struct GetCookies;

impl WebDriverCompatibleCommand for GetCookies {
    fn endpoint(&self, base: &Url, session: Option<&str>) -> Result<Url, url::ParseError> {
        base.join(&format!("session/{}/cookie", session.unwrap_or_default()))
    }

    fn method_and_body(&self, _: &Url) -> (Method, Option<String>) {
        (Method::GET, None)
    }
}
