//! One URL of a sitemap, and its date.

use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;
use jiff::{Span, Timestamp};
use serde::Serialize;

use crate::{Request, Url};

/// A page that a sitemap lists. It converts into an [untrusted](Request::untrusted) request.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SitemapEntry {
    /// The page's address.
    pub url: Url,
    /// When the page last changed, as the sitemap writes it, such as `2025-01-31`.
    pub lastmod: Option<String>,
}

impl SitemapEntry {
    /// [`lastmod`](Self::lastmod) as a time, if it can be read. A year, month or day gives its
    /// start, and UTC is assumed where no offset is written.
    pub fn modified(&self) -> Option<Timestamp> {
        Some(period(self.lastmod.as_deref()?)?.0)
    }

    /// Whether all of the period that `lastmod` names is before `time`.
    pub(super) fn is_older_than(&self, time: Timestamp) -> bool {
        self.lastmod.as_deref().and_then(period).is_some_and(|(_, end)| end <= time)
    }
}

impl From<SitemapEntry> for Request {
    fn from(entry: SitemapEntry) -> Self {
        Self::new(entry.url).untrusted()
    }
}

/// The start and the exclusive end of a W3C datetime.
fn period(text: &str) -> Option<(Timestamp, Timestamp)> {
    let utc = |time: DateTime| Offset::UTC.to_timestamp(time).ok();
    let (padding, length) = match text.len() {
        4 => ("-01-01", Span::new().years(1)),
        7 => ("-01", Span::new().months(1)),
        10 => ("", Span::new().days(1)),
        _ => {
            let time = text.parse().ok().or_else(|| utc(text.parse().ok()?))?;
            return Some((time, time.checked_add(Span::new().nanoseconds(1)).ok()?));
        }
    };
    let start: Date = format!("{text}{padding}").parse().ok()?;
    Some((utc(start.into())?, utc(start.checked_add(length).ok()?.into())?))
}
