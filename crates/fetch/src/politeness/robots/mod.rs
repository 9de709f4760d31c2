//! robots.txt, after RFC 9309.
//!
//! The crates that read it either compare escapes as written or build a regex from each rule.

mod file;
mod pattern;

use std::time::Duration;

use http::HeaderValue;
use scraped_util::redact;
use tokio::time::Instant;
use url::Url;

use self::file::RobotsFile;
use crate::retry_after::retry_after;
use crate::{Error, ErrorKind, Page};

const LIFETIME: Duration = Duration::from_secs(24 * 60 * 60);
const OWN_NAME: &str = "scraped";
/// The products that a browser's user agent lists.
const BROWSER_PRODUCTS: [&str; 12] = [
    "Mozilla",
    "AppleWebKit",
    "Chrome",
    "HeadlessChrome",
    "Safari",
    "Version",
    "Mobile",
    "Gecko",
    "Firefox",
    "Edg",
    "OPR",
    "MSIE",
];

pub(crate) struct RobotsRules {
    file: RobotsFile,
    read_at: Instant,
}

impl RobotsRules {
    /// The name to look for in `User-agent` lines: the user's own product, or ours.
    pub(crate) fn agent(user_agent: Option<&HeaderValue>) -> &str {
        let text = user_agent.and_then(|value| value.to_str().ok()).unwrap_or_default();
        let compatible = text.split_once("compatible;").map(|(_, rest)| rest.trim_start());
        let outside_comments = text.split(')').filter_map(|part| part.split('(').next());
        let products =
            compatible.into_iter().chain(outside_comments.flat_map(str::split_whitespace));
        let is_own = |name: &&str| !name.is_empty() && !BROWSER_PRODUCTS.contains(name);
        products.map(product_name).find(is_own).unwrap_or(OWN_NAME)
    }

    /// A missing file allows everything. A failing server allows nothing until it answers.
    pub(crate) fn read(response: &Page) -> Result<Self, Error> {
        let status = response.status();
        let unanswered = |kind| {
            let error = Error::new(kind, format!("status {status}")).with_status(status);
            Err(error.with_retry_after(retry_after(response)))
        };
        let file = match status {
            200..=299 if response.bytes().iter().take(4).any(|&byte| byte == 0) => {
                // UTF-16 is against the standard, but what it forbids is plain enough.
                RobotsFile::parse(response.html().as_bytes())
            }
            200..=299 => RobotsFile::parse(response.bytes()),
            408 => return unanswered(ErrorKind::Timeout),
            429 => return unanswered(ErrorKind::RateLimited),
            421 | 425 | 500.. => return unanswered(ErrorKind::Server),
            _ => RobotsFile::default(),
        };
        Ok(Self { file, read_at: Instant::now() })
    }

    pub(crate) fn is_fresh(&self) -> bool {
        self.read_at.elapsed() < LIFETIME
    }

    /// The crawl delay, if `agent` may fetch `url`.
    pub(crate) fn check(&self, agent: &str, url: &Url, limit: Duration) -> Result<Duration, Error> {
        let delay = self.file.crawl_delay(agent);
        let problem = if !self.file.allows(agent, url) {
            format!("robots.txt does not allow {}", redact::url(url))
        } else if delay > limit {
            format!(
                "robots.txt asks for {delay:?} between requests, over the limit of {limit:?}; \
                 raise the Retry-After limit"
            )
        } else {
            return Ok(delay);
        };
        Err(Error::new(ErrorKind::Disallowed, problem))
    }
}

/// The name at the start of `FooBot/1.0`.
fn product_name(product: &str) -> &str {
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_');
    product.split(|c| !is_in_name(c)).next().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_agent_is_the_product_that_is_no_browser() {
        for (text, name) in [
            ("FooBot/1.0 (+https://foo.test/bot)", "FooBot"),
            ("Mozilla/5.0 (compatible; FooBot/1.0; +https://foo.test)", "FooBot"),
            ("Mozilla/5.0 (KHTML, like Gecko;compatible;Foo-Bot) Chrome/156.0", "Foo-Bot"),
            ("Mozilla/5.0 (X11; Linux) Gecko/20100101 Firefox/140.0 FooBot/2", "FooBot"),
            ("Mozilla/5.0 (X11) AppleWebKit/537.36 (KHTML, like Gecko) Safari/537.36", "scraped"),
            ("", "scraped"),
        ] {
            assert_eq!(RobotsRules::agent(Some(&text.parse().unwrap())), name, "{text}");
        }
    }
}
