//! Cookies between the downloader's jar and the browser's.

use cookie_store::{Cookie, CookieDomain, CookieExpiration};
use serde::Serialize;

use crate::browser::cookie::BrowserCookie;
use crate::web::{CookieJar, Cookies};

/// A cookie as the browser takes it.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct CookieParam {
    name: String,
    value: String,
    url: String,
    path: String,
    secure: bool,
    http_only: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    domain: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    same_site: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expires: Option<i64>,
}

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
    let (host, secure) = (cookie.domain.as_cow()?, cookie.secure().unwrap_or(false));
    Some(CookieParam {
        name: cookie.name().to_owned(),
        value: cookie.value().to_owned(),
        url: format!("{}://{host}/", if secure { "https" } else { "http" }),
        path: String::from(&cookie.path),
        secure,
        http_only: cookie.http_only().unwrap_or(false),
        domain: matches!(cookie.domain, CookieDomain::Suffix(_)).then(|| format!(".{host}")),
        same_site: cookie.same_site().map(|policy| policy.to_string()),
        expires: match cookie.expires {
            CookieExpiration::AtUtc(time) => Some(time.unix_timestamp().max(1)),
            CookieExpiration::SessionEnd => None,
        },
    })
}

/// Applies what changed in the browser, and so leaves alone what HTTP received meanwhile.
pub(super) fn copy_changes(before: &[BrowserCookie], after: &[BrowserCookie], jar: &CookieJar) {
    let Cookies { store, changes } = &mut *jar.lock();
    let is_latest = |it: &&BrowserCookie| {
        !changes.contains_key(&[it.host(), &it.path, &it.name].map(str::to_owned))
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
