//! The options that say how pages are fetched.

use std::time::Duration;

use clap::Args;
use scraped::fetch::FetchMode;
use scraped::{ClientBuilder, Source, defaults};

use super::values::with_default;
use super::{Apply, values};
use crate::failure::Failure;

// What may hold a secret is plain text here, since clap's errors quote the value.
#[derive(Args)]
#[command(next_help_heading = "Fetching")]
pub(crate) struct NetworkOptions {
    /// How pages are fetched; auto uses the browser only for a page that needs it
    #[arg(long, value_name = "auto|http|browser", default_value = "auto", hide_short_help = true)]
    fetcher: FetchMode,
    /// Where the records of models with a catalog come from; page-then-catalog uses the catalog when a page is refused
    #[arg(
        long,
        value_name = "page|catalog|page-then-catalog",
        default_value_t,
        hide_short_help = true
    )]
    pub(crate) source: Source,
    /// Number of items fetched in parallel
    #[arg(long, value_name = "N", default_value_t = defaults::CONCURRENCY, value_parser = values::at_least_one)]
    pub(super) concurrency: usize,
    /// Requests per second per host; 0 is no limit
    #[arg(long, value_name = "N", default_value_t = defaults::RATE, value_parser = values::non_negative)]
    rate: f64,
    /// Number of retries after a failed request
    #[arg(long, value_name = "N", default_value_t = defaults::MAX_RETRIES, hide_short_help = true)]
    retries: u32,
    /// Timeout for one request
    #[arg(long, value_name = "TIME", default_value = values::in_seconds(defaults::TIMEOUT), value_parser = values::positive_duration, hide_short_help = true)]
    timeout: Duration,
    /// Fetch https://HOST/PATH from URL/HOST/PATH, and nothing from anywhere else
    #[arg(long, value_name = "URL", hide_short_help = true)]
    mirror: Option<String>,
    /// An http, https or socks5 proxy, with any credentials
    #[arg(long, value_name = "URL")]
    proxy: Option<String>,
    /// Obey robots.txt and its crawl delay
    #[arg(long, hide_short_help = true)]
    robots: bool,
    #[arg(long, value_name = "FACTOR", value_parser = values::non_negative, hide_short_help = true)]
    #[arg(help = with_default("Wait FACTOR to the power of n seconds between retries; 0 is no wait", defaults::BACKOFF_FACTOR))]
    backoff: Option<f64>,
    /// Statuses that are not retried, such as 500,503
    #[arg(long, value_name = "STATUS", value_delimiter = ',', hide_short_help = true)]
    #[arg(value_parser = clap::value_parser!(u16).range(100..600))]
    no_retry: Vec<u16>,
    #[arg(long, value_name = "N", hide_short_help = true)]
    #[arg(help = with_default("Skip an item after this many failed scrapes; 0 never skips", defaults::MAX_SCRAPE_ATTEMPTS))]
    max_scrape_attempts: Option<u32>,
    #[arg(long, value_name = "N", value_parser = values::at_least_one, hide_short_help = true)]
    #[arg(help = with_default("Parallel requests per host", format!("--concurrency, and at least {}", defaults::HOST_CONCURRENCY)))]
    host_concurrency: Option<usize>,
    /// The User-Agent header
    #[arg(long, value_name = "TEXT", hide_short_help = true)]
    user_agent: Option<String>,
    /// The Accept-Language header [default: the model's own, or English]
    #[arg(long, value_name = "TEXT", hide_short_help = true)]
    language: Option<String>,
    /// A header for every request
    #[arg(short = 'H', long, value_name = "NAME: VALUE", hide_short_help = true)]
    header: Vec<String>,
    /// A cookie, as if the URL had sent it in Set-Cookie
    #[arg(long, value_name = "URL NAME=VALUE", hide_short_help = true)]
    cookie: Vec<String>,
    /// Allow redirects and links to this host even if its address is private
    #[arg(long, value_name = "HOST", hide_short_help = true)]
    allow_host: Vec<String>,
}

impl NetworkOptions {
    /// For a command that runs for good, and so never skips an item.
    #[cfg(any(feature = "queue", feature = "server"))]
    pub(crate) fn warn_of_max_scrape_attempts(&self, reason: &str) {
        if self.max_scrape_attempts.is_some_and(|attempts| attempts > 0) {
            crate::console::warning(format_args!("--max-scrape-attempts is ignored: {reason}"));
        }
    }

    #[cfg(feature = "browser")]
    pub(super) fn browser_concurrency(&self) -> Option<usize> {
        (self.fetcher != FetchMode::Http).then_some(self.concurrency)
    }

    pub(super) fn configure(&self, builder: ClientBuilder) -> Result<ClientBuilder, Failure> {
        let headers =
            split_pairs(&self.header, ':', "--header takes 'NAME: VALUE', with the colon")?;
        let cookies =
            split_pairs(&self.cookie, ' ', "--cookie takes 'URL NAME=VALUE', with the space")?;
        Ok(builder
            .mode(self.fetcher)
            .concurrency(self.concurrency)
            .rate(self.rate)
            .max_retries(self.retries)
            .timeout(self.timeout)
            .obey_robots(self.robots)
            .no_retry_statuses(self.no_retry.iter().copied())
            .apply(self.mirror.as_ref(), ClientBuilder::mirror)
            .apply(self.proxy.as_ref(), ClientBuilder::proxy)
            .apply(self.backoff, ClientBuilder::backoff_factor)
            .apply(self.max_scrape_attempts, ClientBuilder::max_scrape_attempts)
            .apply(self.host_concurrency, ClientBuilder::host_concurrency)
            .apply(self.user_agent.as_ref(), ClientBuilder::user_agent)
            .apply(self.language.as_ref(), ClientBuilder::language)
            .apply(headers, |builder, (name, value)| builder.append_header(name, value))
            .apply(cookies, |builder, (url, cookie)| builder.cookie(url, cookie))
            .apply(&self.allow_host, ClientBuilder::allow_host))
    }
}

fn split_pairs<'a>(
    values: &'a [String],
    separator: char,
    usage: &str,
) -> Result<Vec<(&'a str, &'a str)>, Failure> {
    let split = |value: &'a String| {
        let (first, second) = value.trim().split_once(separator)?;
        Some((first.trim(), second.trim())).filter(|(first, _)| !first.contains([' ', '=']))
    };
    values.iter().map(split).collect::<Option<_>>().ok_or_else(|| Failure::usage(usage))
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct LimitOptions {
    /// Maximum size of a page or stored value, decompressed
    #[arg(long, value_name = "SIZE", default_value = values::in_mebibytes(defaults::MAX_BYTES), value_parser = values::size, hide_short_help = true)]
    pub(crate) max_bytes: usize,
    #[arg(long, value_name = "N", value_parser = values::at_least_one, hide_short_help = true)]
    #[arg(help = format!(
        "With --follow or --link, follow at most this many links in a row [default: fail after {}]; \
         otherwise the same as --max-html-depth",
        defaults::MAX_LINK_DEPTH
    ))]
    pub(crate) max_depth: Option<usize>,
    #[arg(long, value_name = "N", value_parser = values::at_least_one, hide_short_help = true)]
    #[arg(help = with_default("Maximum nesting depth of HTML", defaults::MAX_DEPTH))]
    max_html_depth: Option<usize>,
    #[arg(long, value_name = "N", hide_short_help = true)]
    #[arg(help = with_default("Maximum number of redirects", defaults::MAX_REDIRECTS))]
    max_redirects: Option<usize>,
    #[arg(long, value_name = "TIME", value_parser = values::duration, hide_short_help = true)]
    #[arg(help = with_default("Maximum Retry-After to wait for", values::in_largest_unit(defaults::MAX_RETRY_AFTER)))]
    max_retry_after: Option<Duration>,
    #[arg(long, value_name = "SIZE", value_parser = values::size, hide_short_help = true)]
    #[arg(help = with_default("Maximum size of an image", values::in_mebibytes(defaults::MAX_IMAGE_BYTES)))]
    max_image_bytes: Option<usize>,
    #[arg(long, value_name = "PIXELS", hide_short_help = true)]
    #[arg(help = with_default("Maximum width and height of an image", defaults::MAX_IMAGE_SIDE))]
    max_image_side: Option<u32>,
}

impl LimitOptions {
    pub(crate) fn html_depth(&self) -> usize {
        self.max_html_depth.or(self.max_depth).unwrap_or(defaults::MAX_DEPTH)
    }

    pub(super) fn configure(&self, builder: ClientBuilder) -> ClientBuilder {
        builder
            .max_bytes(self.max_bytes)
            .max_depth(self.html_depth())
            .apply(self.max_redirects, ClientBuilder::max_redirects)
            .apply(self.max_retry_after, ClientBuilder::max_retry_after)
            .apply(self.max_image_bytes, ClientBuilder::max_image_bytes)
            .apply(self.max_image_side, ClientBuilder::max_image_side)
    }
}
