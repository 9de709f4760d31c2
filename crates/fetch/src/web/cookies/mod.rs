//! The cookies of one downloader, kept in memory under the real URLs.

use cookie_store::CookieStore;
use http::header::{COOKIE, SET_COOKIE};
use http::{HeaderMap, HeaderValue};
use parking_lot::{Mutex, MutexGuard};
use url::Url;

#[derive(Default)]
pub(crate) struct CookieJar(Mutex<CookieStore>);

impl CookieJar {
    pub(crate) fn lock(&self) -> MutexGuard<'_, CookieStore> {
        self.0.lock()
    }

    pub(super) fn receive(&self, url: &Url, headers: &HeaderMap) {
        for value in headers.get_all(SET_COOKIE) {
            // A browser drops a cookie that it cannot use, too.
            let _ = self.lock().parse(&String::from_utf8_lossy(value.as_bytes()), url);
        }
    }

    /// Adds the cookies for `url` to any that the user put in `headers`.
    pub(super) fn attach(&self, url: &Url, headers: &mut HeaderMap) {
        let mut line = headers.get(COOKIE).map(|own| own.as_bytes().to_vec()).unwrap_or_default();
        for (name, value) in self.lock().get_request_values(url) {
            let separator = if line.is_empty() { "" } else { "; " };
            line.extend([separator, name, "=", value].into_iter().flat_map(str::bytes));
        }
        if !line.is_empty()
            && let Ok(mut value) = HeaderValue::try_from(line)
        {
            value.set_sensitive(true);
            headers.insert(COOKIE, value);
        }
    }
}
