//! Hides credentials before a URL or a message is shown, logged or stored.
//!
//! | You have | Use |
//! | --- | --- |
//! | A parsed URL | [`url()`] |
//! | A message, id or key that may contain URLs | [`text`] |
//! | A setting that should be a web address, and may be malformed | [`address`] |
//! | The connection string of a database | [`connection_string`] |
//!
//! Passwords often hold characters that should have been escaped, so these functions hide too much
//! where the text is ambiguous.

use std::ops::Range;

use url::Url;

/// The URL without its user name and password.
pub fn url(url: &Url) -> Url {
    let mut shown = url.clone();
    // These fail only for URLs that cannot hold credentials.
    let _ = shown.set_password(None);
    let _ = shown.set_username("");
    shown
}

/// Any text, with the login of each URL and each `password=` value replaced by `***`.
///
/// ```
/// use scraped_util::redact;
///
/// assert_eq!(redact::text("at https://ann:pw@shop.example/"), "at https://***@shop.example/");
/// assert_eq!(redact::text("https://blog.example/@ann"), "https://blog.example/@ann");
/// ```
pub fn text(text: &str) -> String {
    let logins = ends_of(text, "://").into_iter().filter_map(|start| {
        let length = login_in_prose(&text[start..])?.len();
        Some(start..start + length)
    });
    let passwords = ends_of(text, "password=").into_iter().map(|start| {
        let length = text[start..].find(|c: char| c.is_whitespace() || "&'\"".contains(c));
        start..length.map_or(text.len(), |length| start + length)
    });
    mask(text, logins.chain(passwords))
}

/// One web address, which need not parse, without its login and its query.
///
/// ```
/// use scraped_util::redact;
///
/// assert_eq!(redact::address("ann:pw@proxy.example:80"), "***@proxy.example:80");
/// assert_eq!(redact::address("wss://host/?token=abc"), "wss://host/?***");
/// ```
pub fn address(address: &str) -> String {
    let start = match address.split_once("://") {
        Some((scheme, _)) if scheme.trim().chars().all(char::is_alphanumeric) => scheme.len() + 3,
        _ => 0,
    };
    let login = login(&address[start..]).map(|login| start..start + login.len());
    let host_start = login.as_ref().map_or(start, |login| login.end + 1);
    let rest = &address[host_start..];
    // A query may hold a token, and proxy lists are often written host:port:user:password.
    let authority = rest.split('/').next().filter(|host| !host.starts_with('['));
    let second_colon = authority.and_then(|host| Some(host.match_indices(':').nth(1)?.0));
    let tail = rest.find('?').into_iter().chain(second_colon);
    mask(address, tail.map(|at| host_start + at + 1..address.len()).chain(login))
}

/// One connection string without its passwords. The user name and the settings stay, because
/// they tell one store from another.
///
/// ```
/// let shown = scraped_util::redact::connection_string("postgres://ann:pw@db/books?table=t");
/// assert_eq!(shown, "postgres://ann:***@db/books?table=t");
/// ```
pub fn connection_string(url: &str) -> String {
    // A password in the query may hold an `&`, so all that follows it is hidden.
    let in_query = ["password=", "pass="].into_iter().flat_map(|name| ends_of(url, name));
    let in_login = url.split_once("://").and_then(|(scheme, rest)| {
        let start = scheme.len() + 3;
        let login = login(rest)?;
        // A Redis login without a colon is usually a password.
        let from = login.find(':').map(|at| at + 1).or(scheme.starts_with("redis").then_some(0))?;
        (from < login.len()).then_some(start + from..start + login.len())
    });
    mask(url, in_query.map(|start| start..url.len()).chain(in_login))
}

/// Whether a header's name suggests that it holds a cookie or a credential.
///
/// ```
/// use scraped_util::redact::is_secret_header;
///
/// assert!(is_secret_header("Set-Cookie") && is_secret_header("x-api-key"));
/// assert!(!is_secret_header("etag"));
/// ```
pub fn is_secret_header(name: &str) -> bool {
    const WORDS: [&str; 8] =
        ["cookie", "auth", "token", "session", "secret", "apikey", "csrf", "password"];
    let name = name.to_ascii_lowercase().replace(['-', '_'], "");
    WORDS.iter().any(|word| name.contains(word))
}

/// All before the last `@`, since a password may hold one too.
fn login(after_scheme: &str) -> Option<&str> {
    Some(after_scheme.rsplit_once('@')?.0)
}

/// The login of a URL that may be followed by other words.
fn login_in_prose(after_scheme: &str) -> Option<&str> {
    const AUTHORITY_ENDS: [char; 4] = ['/', '?', '#', '\n'];
    // A password may hold a slash, but a user name cannot: that `@` is part of a path.
    let in_word = login(after_scheme.split(char::is_whitespace).next()?)
        .filter(|login| login.split(':').next().is_some_and(|user| !user.contains(AUTHORITY_ENDS)));
    // A password may hold a space too.
    let in_authority =
        login(after_scheme.split(AUTHORITY_ENDS).next()?).filter(|login| login.contains(':'));
    in_word.into_iter().chain(in_authority).max_by_key(|login| login.len())
}

/// The offset just after each occurrence of the lowercase `marker`, ignoring ASCII case.
fn ends_of(text: &str, marker: &str) -> Vec<usize> {
    text.to_ascii_lowercase().match_indices(marker).map(|(at, _)| at + marker.len()).collect()
}

/// Replaces each range with `***`. Ranges that overlap are merged.
fn mask(text: &str, secrets: impl Iterator<Item = Range<usize>>) -> String {
    let mut secrets: Vec<_> = secrets.collect();
    secrets.sort_by_key(|secret| secret.start);
    let mut shown = String::new();
    let mut done = 0;
    for secret in secrets {
        if shown.is_empty() || secret.start > done {
            shown += &text[done..secret.start];
            shown += "***";
        }
        done = done.max(secret.end);
    }
    shown + &text[done..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_loses_only_its_login() {
        let parsed = "https://ann:pw@shop.example/a?b#c".parse().unwrap();
        assert_eq!(url(&parsed).as_str(), "https://shop.example/a?b#c");
    }

    #[test]
    fn text_loses_every_login_and_password() {
        for (given, shown) in [
            ("at 'redis://:a/b@c@host:1' x", "at 'redis://***@host:1' x"),
            ("https://ann:two words@x.example/é", "https://***@x.example/é"),
            ("https://token@a/ and http://b:c@d", "https://***@a/ and http://***@d"),
            ("s3://b?endpoint=http://ann:pw@host", "s3://b?endpoint=http://***@host"),
            ("postgres://h/d?Password=pw&a=b", "postgres://h/d?Password=***&a=b"),
            ("redis://:password=x@host y", "redis://*** y"),
        ] {
            assert_eq!(text(given), shown);
            assert_eq!(text(shown), shown);
        }
    }

    #[test]
    fn text_without_credentials_is_unchanged() {
        for given in [
            "",
            "audible/com/B0A0000001",
            "ann:pw@host",
            "https://blog.example/@ada",
            "https://blog.example?by=ada@mail.example",
            "https://blog.example belongs to ada@mail.example",
        ] {
            assert_eq!(text(given), given);
        }
    }

    #[test]
    fn an_address_need_not_parse() {
        for (given, shown) in [
            ("me:pw@proxy.test:80", "***@proxy.test:80"),
            ("proxy.test:8080:me:pw", "proxy.test:8080:***"),
            ("http://me:p/w@proxy.test/?key=1", "http://***@proxy.test/?***"),
            ("http://[::1]:80/", "http://[::1]:80/"),
        ] {
            assert_eq!(address(given), shown);
        }
    }

    #[test]
    fn a_connection_string_keeps_its_user() {
        for (given, shown) in [
            ("postgres://ana@host/a", "postgres://ana@host/a"),
            ("redis://pw@host", "redis://***@host"),
            ("postgres://ana:a@b@host?password=c&d", "postgres://ana:***@host?password=***"),
            ("postgres://host:1?password=a@b", "postgres://host:***"),
        ] {
            assert_eq!(connection_string(given), shown);
        }
    }
}
