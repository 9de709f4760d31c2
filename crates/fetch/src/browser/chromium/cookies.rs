//! Cookies between the downloader's jar and the browser's.

use chromiumoxide::cdp::browser_protocol::network::{CookieParam, TimeSinceEpoch};
use cookie_store::{Cookie, CookieDomain, CookieExpiration};

use crate::browser::cookie::BrowserCookie;
use crate::web::{CookieJar, Cookies};

pub(super) fn all(jar: &CookieJar) -> Vec<CookieParam> {
    let mut cookies = jar.lock();
    cookies.changes.clear();
    cookies.store.iter_unexpired().filter_map(to_param).collect()
}

/// A cookie that was deleted is among them, as one that has expired.
pub(super) fn take_changes(jar: &CookieJar) -> Vec<CookieParam> {
    jar.lock().changes.drain().filter_map(|(_, cookie)| to_param(&cookie)).collect()
}

fn to_param(cookie: &Cookie<'_>) -> Option<CookieParam> {
    let host = cookie.domain.as_cow()?;
    let secure = cookie.secure().unwrap_or(false);
    let scheme = if secure { "https" } else { "http" };

    let mut param = CookieParam::new(cookie.name(), cookie.value());
    param.url = Some(format!("{scheme}://{host}/"));
    param.path = Some(String::from(&cookie.path));
    param.secure = Some(secure);
    param.http_only = Some(cookie.http_only().unwrap_or(false));
    param.same_site = cookie.same_site().and_then(|policy| policy.to_string().parse().ok());
    if matches!(cookie.domain, CookieDomain::Suffix(_)) {
        param.domain = Some(format!(".{host}"));
    }
    if let CookieExpiration::AtUtc(time) = cookie.expires {
        param.expires = Some(TimeSinceEpoch::new(time.unix_timestamp().max(1) as f64));
    }
    Some(param)
}

/// Applies what changed in the browser, and so leaves alone what HTTP received meanwhile.
pub(super) fn copy_changes(before: &[BrowserCookie], after: &[BrowserCookie], jar: &CookieJar) {
    let Cookies { store, changes } = &mut *jar.lock();
    let is_latest = |cookie: &&BrowserCookie| {
        !changes.contains_key(&[cookie.host(), &cookie.path, &cookie.name].map(str::to_owned))
    };
    for gone in before.iter().filter(|cookie| !after.contains(cookie)).filter(is_latest) {
        store.remove(gone.host(), &gone.path, &gone.name);
    }
    for new in after.iter().filter(|cookie| !before.contains(cookie)).filter(is_latest) {
        if let Some(url) = new.url() {
            let _ = store.parse(&new.line(), &url);
        }
    }
}
