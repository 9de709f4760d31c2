//! Lifetimes, schedules, URL patterns and the rules made of them.

use std::str::FromStr;
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use regex::Regex;

use crate::util::setters::setters;
use crate::{Error, Url};

/// How long an entry is fresh.
///
/// It parses from text such as `90s`, `12h`, `30d`, `2w` or `never`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Lifetime {
    /// This long after its page was fetched.
    For(Duration),
    /// It never expires.
    Forever,
}

impl Lifetime {
    /// The length of the lifetime, if it has an end.
    pub fn duration(self) -> Option<Duration> {
        match self {
            Self::For(duration) => Some(duration),
            Self::Forever => None,
        }
    }
}

impl From<Duration> for Lifetime {
    fn from(duration: Duration) -> Self {
        Self::For(duration)
    }
}

impl FromStr for Lifetime {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_ascii_lowercase().as_str() {
            "never" | "forever" => Ok(Self::Forever),
            _ => scraped_util::parse_duration(text).map(Self::For).ok_or_else(|| {
                let remedy = "write a number and a unit, such as 90s, 15m, 12h, 30d or 2w";
                Error::invalid_input(text, format!("not a valid duration; {remedy}"))
            }),
        }
    }
}

/// The moments at which entries expire: a cron expression such as `0 4 * * MON`, in UTC.
#[derive(Debug, Clone)]
pub struct Schedule(Box<croner::Cron>);

impl Schedule {
    pub(super) fn next_after(&self, moment: Timestamp) -> Option<Timestamp> {
        let next = self.0.find_next_occurrence(&TimeZone::UTC.to_datetime(moment), false).ok()?;
        TimeZone::UTC.to_timestamp(next).ok()
    }
}

impl FromStr for Schedule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text.trim().parse().map(|cron| Self(Box::new(cron))).map_err(|cause| {
            let problem = format!("not a cron schedule such as \"0 4 * * *\": {cause}");
            Error::invalid_input(text, problem)
        })
    }
}

/// A set of URLs: those that contain the text, in which `*` stands for anything.
///
/// `audible.de/pd/*` matches every German product. For more than that, use
/// [`regex`](Self::regex).
#[derive(Debug, Clone)]
pub struct UrlPattern(Regex);

impl UrlPattern {
    /// The URLs in which this regular expression finds a match.
    ///
    /// # Errors
    ///
    /// Fails if it is not a valid regular expression.
    pub fn regex(expression: &str) -> Result<Self, Error> {
        Regex::new(expression).map(Self).map_err(|cause| Error::invalid_input(expression, cause))
    }

    /// Whether the URL is in the set.
    pub fn matches(&self, url: &Url) -> bool {
        self.matches_text(url.as_str())
    }

    pub(crate) fn matches_text(&self, text: &str) -> bool {
        self.0.is_match(text)
    }
}

impl FromStr for UrlPattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text.trim().is_empty() {
            return Err(Error::invalid_input(text, "an empty pattern; write * to match every URL"));
        }
        let pieces: Vec<String> = text.trim().split('*').map(regex::escape).collect();
        Self::regex(&pieces.join(".*"))
    }
}

/// The freshness of the URLs that match one pattern. What it leaves unset is as for all others.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Rule {
    pub(super) lifetime: Option<Lifetime>,
    pub(super) schedule: Option<Schedule>,
    pub(super) min_age: Option<Duration>,
    pub(super) never_cache: bool,
}

impl Rule {
    /// A rule that sets nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    setters! { self:
        /// Sets how long an entry is fresh.
        fn lifetime(lifetime: impl Into<Lifetime>) { self.lifetime = Some(lifetime.into()) }
        /// Ends an entry's lifetime early, at the schedule's first moment after its fetch.
        fn expire_on(schedule: Schedule) { self.schedule = Some(schedule) }
        /// Uses an entry only once it is this old.
        fn min_age(age: Duration) { self.min_age = Some(age) }
        /// Neither reads nor writes the caches.
        fn never_cache() { self.never_cache = true }
    }
}
