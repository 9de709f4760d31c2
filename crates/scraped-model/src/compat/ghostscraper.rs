//! The pages that the Python package ghostscraper stored, in files or in DynamoDB.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::fmt::rfc2822::DateTimeParser;
use jiff::tz::TimeZone;
use scraped_fetch::header::CONTENT_TYPE;
use scraped_fetch::{HeaderMap, HeaderName, HeaderValue, Redirect};
use scraped_store::Entry;
use serde::Deserialize;

use crate::{Page, Url};

/// How long ghostscraper has a table keep a page, unless it is told otherwise.
const TABLE_KEEPS: Duration = Duration::from_hours(999 * 24);
/// No two time zones are further apart.
const MAX_ZONE_GAP: Duration = Duration::from_hours(26);

/// A file wraps the response in `data`; a table holds the response alone.
#[derive(Deserialize)]
struct Saved {
    #[serde(rename = "_saved_at")]
    saved_at: Option<String>,
    data: Option<Box<Saved>>,
    #[serde(rename = "_html")]
    html: Option<String>,
    #[serde(rename = "_response_code")]
    status: Option<u16>,
    #[serde(rename = "_response_headers")]
    headers: Option<BTreeMap<String, String>>,
    #[serde(rename = "_redirect_chain")]
    responses: Option<Vec<Response>>,
}

/// The redirects and the document come first, and then the images and scripts.
#[derive(Deserialize)]
struct Response {
    url: String,
    status: u16,
}

/// The page and when it was fetched, or why the entry gives none.
///
/// `fetched_url` turns a page's canonical URL into the one that would have been fetched.
pub(crate) fn read(
    key: &str,
    entry: &Entry,
    fetched_url: impl Fn(&str) -> Option<Url>,
) -> Result<(Page, Timestamp), String> {
    if key.starts_with("bytes-") {
        return Err("it is a file that was stored without its URL".into());
    }
    let json = entry.value.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&entry.value);
    let mut saved: Saved = serde_json::from_slice(json)
        .map_err(|cause| format!("it is not ghostscraper's JSON: {cause}"))?;
    let saved_at = saved.saved_at.take();
    let saved = saved.data.take().map_or(saved, |data| *data);
    let no_page = "it contains no page";
    let html = saved.html.filter(|html| !html.is_empty()).ok_or(no_page)?;
    let status = saved.status.ok_or(no_page)?;

    let headers = saved.headers.unwrap_or_default();
    let date = headers.iter().find(|(name, _)| name.eq_ignore_ascii_case("date"));
    let fetched_at =
        fetched_at(saved_at.as_deref(), date.map(|(_, date)| &**date), entry.expires_at)
            .ok_or("it has no fetch time")?;

    let responses = saved.responses.unwrap_or_default();
    let responses: Vec<_> =
        responses.iter().filter_map(|r| Some((r.url.parse().ok()?, r.status))).collect();
    let (url, redirects, final_url) = match follow(key, &responses) {
        Some(chain) => chain,
        None => {
            let url = url_from_markup(key, &html, fetched_url).ok_or("it has no URL")?;
            (url.clone(), Vec::new(), url)
        }
    };
    let page = Page::new(url, html).with_status(status).with_redirects(redirects, final_url);
    Ok((page.with_headers(header_map(headers)), fetched_at))
}

/// The URL asked for, the redirects, and where they led.
fn follow(key: &str, responses: &[(Url, u16)]) -> Option<(Url, Vec<Redirect>, Url)> {
    let start = responses.iter().position(|(url, _)| has_slug(url, key)).unwrap_or(0);
    let chain = &responses[start..];
    let hops = chain.iter().take_while(|(_, status)| (300..400).contains(status));
    let redirects: Vec<_> = hops.map(|(url, status)| Redirect::new(url.clone(), *status)).collect();
    let (final_url, _) = chain.get(redirects.len()).or(chain.last())?;
    Some((chain.first()?.0.clone(), redirects, final_url.clone()))
}

/// A URL that the page names for itself, if the key bears it out.
fn url_from_markup(
    key: &str,
    html: &str,
    fetched_url: impl Fn(&str) -> Option<Url>,
) -> Option<Url> {
    let page = Page::new("about:blank".parse().ok()?, html.to_owned());
    let canonical = page.seo().canonical?.to_string();
    [fetched_url(&canonical), canonical.parse().ok()]
        .into_iter()
        .flatten()
        .find(|url| has_slug(url, key))
}

fn has_slug(url: &Url, slug: &str) -> bool {
    let words =
        url.as_str().split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").eq_ignore_ascii_case(slug)
}

/// `_saved_at` is in the unnamed zone of the machine that wrote it, so the response's `Date` is
/// taken where the two can be the same moment.
fn fetched_at(
    saved_at: Option<&str>,
    date: Option<&str>,
    expires_at: Option<SystemTime>,
) -> Option<Timestamp> {
    let date = date.and_then(|date| DateTimeParser::new().parse_timestamp(date).ok());
    let saved_at = saved_at
        .and_then(|text| TimeZone::system().to_timestamp(text.parse::<DateTime>().ok()?).ok());
    let agrees = |date: &Timestamp| {
        saved_at
            .is_none_or(|saved_at| saved_at.duration_since(*date).unsigned_abs() <= MAX_ZONE_GAP)
    };
    date.filter(agrees)
        .or(saved_at)
        .or_else(|| expires_at?.checked_sub(TABLE_KEEPS)?.try_into().ok())
}

fn header_map(headers: BTreeMap<String, String>) -> HeaderMap {
    let valid = |(name, value)| {
        Some((HeaderName::try_from(name).ok()?, HeaderValue::try_from(value).ok()?))
    };
    let mut headers: HeaderMap = headers.into_iter().filter_map(valid).take(256).collect();
    // The browser had decoded the page, whatever charset it declares.
    headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/html; charset=utf-8"));
    headers
}
