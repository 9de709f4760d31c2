//! The cookies of one downloader, kept in memory under the real URLs.

mod date;

use std::cmp::Reverse;
use std::collections::HashMap;

use cookie_store::{Cookie, CookieError, CookieStore, RawCookie};
use http::header::{COOKIE, SET_COOKIE};
use http::{HeaderMap, HeaderValue};
use jiff::Timestamp;
use parking_lot::{Mutex, MutexGuard};
use url::Url;

#[derive(Default)]
pub(crate) struct CookieJar(Mutex<Cookies>);

#[derive(Default)]
pub(crate) struct Cookies {
    pub(crate) store: CookieStore,
    /// What was set or deleted since a browser last took these, by domain, path and name.
    pub(crate) changes: HashMap<[String; 3], Cookie<'static>>,
}

impl CookieJar {
    pub(crate) fn lock(&self) -> MutexGuard<'_, Cookies> {
        self.0.lock()
    }

    /// Takes a `Set-Cookie` line from `url`.
    pub(crate) fn set(&self, line: &str, url: &Url) -> Result<(), CookieError> {
        let mut raw = RawCookie::parse(with_max_age(line))?;
        if let Some(domain) = raw.domain().map(str::to_ascii_lowercase)
            && psl::domain_str(&domain).is_none()
        {
            // A public suffix, such as `co.uk`, spans sites. Only a host of that name may use it.
            if url.host_str() != Some(&domain) && !domain.is_empty() {
                return Err(CookieError::DomainMismatch);
            }
            raw.unset_domain();
        }
        let cookie = Cookie::try_from_raw_cookie(&raw, url)?.into_owned();
        let mut cookies = self.lock();
        cookies.store.insert(cookie.clone(), url)?;
        let key = [String::from(&cookie.domain), String::from(&cookie.path), cookie.name().into()];
        cookies.changes.insert(key, cookie);
        Ok(())
    }

    pub(crate) fn receive(&self, url: &Url, headers: &HeaderMap) {
        for value in headers.get_all(SET_COOKIE) {
            // A browser drops a cookie that it cannot use, too.
            let _ = self.set(&String::from_utf8_lossy(value.as_bytes()), url);
        }
    }

    /// Adds the cookies for `url` to any that the user put in `headers`.
    pub(crate) fn attach(&self, url: &Url, headers: &mut HeaderMap) {
        let mut pairs: Vec<_> =
            headers.get_all(COOKIE).iter().map(|own| own.as_bytes().to_vec()).collect();
        let cookies = self.lock();
        let mut matching = cookies.store.matches(url);
        matching.sort_by_key(|cookie| Reverse(cookie.path.len()));
        pairs.extend(
            matching.iter().map(|cookie| format!("{}={}", cookie.name(), cookie.value()).into()),
        );
        if !pairs.is_empty()
            && let Ok(mut value) = HeaderValue::try_from(pairs.join(&b"; "[..]))
        {
            value.set_sensitive(true);
            headers.insert(COOKIE, value);
        }
    }
}

/// The cookie parser knows few ways to write a date, so `Expires` is restated as `Max-Age`. It
/// goes first, where a `Max-Age` of the line's own overrides it.
fn with_max_age(line: &str) -> String {
    let (pair, attributes) = line.split_once(';').unwrap_or((line, ""));
    let expires = attributes.rsplit(';').find_map(|attribute| {
        let (name, value) = attribute.split_once('=')?;
        name.trim().eq_ignore_ascii_case("expires").then(|| date::parse(value))?
    });
    match expires.map(|time| time.duration_since(Timestamp::now()).as_secs()) {
        Some(seconds) => format!("{pair}; Max-Age={};{attributes}", seconds.max(0)),
        None => line.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sent(lines: &[&str], from: &str, to: &str) -> String {
        let jar = CookieJar::default();
        let mut headers = HeaderMap::new();
        for line in lines {
            let _ = jar.set(line, &from.parse().unwrap());
        }
        jar.attach(&to.parse().unwrap(), &mut headers);
        headers.get(COOKIE).map_or("", |line| line.to_str().unwrap()).to_owned()
    }

    #[test]
    fn a_cookie_does_not_cross_sites() {
        for (domain, from, to, expected) in [
            ("co.uk", "https://a.co.uk", "https://b.co.uk", ""),
            (".CO.uk", "https://a.co.uk", "https://a.co.uk", ""),
            ("com", "https://a.com", "https://b.com", ""),
            ("github.io", "https://a.github.io", "https://b.github.io", ""),
            ("a.co.uk", "https://www.a.co.uk", "https://m.a.co.uk", "id=7"),
            ("localhost", "http://localhost", "http://localhost", "id=7"),
            ("localhost", "http://localhost", "http://a.localhost", ""),
            ("127.0.0.1", "http://127.0.0.1", "http://127.0.0.1", "id=7"),
        ] {
            assert_eq!(sent(&[&format!("id=7; Domain={domain}")], from, to), expected, "{domain}");
        }
    }

    #[test]
    fn longer_paths_come_first_and_then_older_cookies() {
        let lines = ["z=1; Path=/", "a=2; Path=/", "id=3; Path=/a/b", "id=4; Path=/a"];
        assert_eq!(sent(&lines, "http://a.test", "http://a.test/a/b"), "id=3; id=4; z=1; a=2");
    }

    #[test]
    fn a_past_date_deletes_however_it_is_written() {
        let after = |attributes: &str| {
            sent(&["id=1", &format!("id=2; {attributes}")], "http://a.test", "http://a.test")
        };
        for date in [
            "Thu, 01 Jan 1970 00:00:00 UTC",
            "Thu, 01 Jan 1970 00:00:01 +0000",
            "Sunday, 06-Nov-94 08:49:37 GMT",
            "Sun Nov  6 08:49:37 1994",
            "Mon, 1 january 2001 1:2:3",
        ] {
            assert_eq!(after(&format!("expires={date}")), "", "{date}");
            assert_eq!(after(&format!("Max-Age=60; Expires={date}")), "id=2", "{date}");
        }
        for date in ["Fri, 31 Dec 9999 23:59:59 UTC", "Tue, 31 Feb 1970 00:00:00 UTC", "never"] {
            assert_eq!(after(&format!("Expires={date}")), "id=2", "{date}");
        }
    }
}
