//! Whether a stored entry may answer. Nothing here reads a clock or a store.

mod clock;
pub(crate) mod headers;
mod plan;
mod policy;
mod rule;

use std::time::Duration;

pub use self::clock::Clock;
pub(crate) use self::clock::{elapsed, is_well_ahead};
pub(crate) use self::plan::{CacheMode, PageAge, Parser, RecordAge, Step, is_fresh, plan};
pub(crate) use self::policy::{Age, Policy};
pub use self::rule::{Lifetime, Rule, Schedule, UrlPattern};
use crate::util::setters::setters;
use crate::{Error, ErrorKind, Url};

/// How long entries are fresh, and what happens once they are not.
///
/// An entry's lifetime is the first of these that is set: the call's, that for "not found", a URL
/// pattern's, the response's own (on request), the model's here, the default here, the model's
/// [`LIFETIME`](crate::ScrapedModel::LIFETIME), and 30 days.
///
/// ```
/// use std::time::Duration;
/// use scraped_model::{Freshness, Lifetime, Rule};
///
/// let freshness = Freshness::new()
///     .lifetime("7d".parse::<Lifetime>()?)
///     .not_found_lifetime(Duration::from_hours(24))
///     .rule("audible.de/*".parse()?, Rule::new().expire_on("0 4 * * *".parse()?))
///     .stale_if_error(true);
/// # Ok::<(), scraped_model::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Freshness {
    default: Rule,
    not_found: Option<Lifetime>,
    by_model: Vec<(String, Lifetime)>,
    by_url: Vec<(UrlPattern, Rule)>,
    refresh_ahead: Option<f64>,
    pub(crate) follow_headers: bool,
    stale_while_refresh: bool,
    pub(crate) stale_if_error: bool,
}

impl Freshness {
    /// The defaults: 30 days, and nothing stale is served.
    pub fn new() -> Self {
        Self::default()
    }

    setters! { self:
        /// Sets the default lifetime.
        fn lifetime(lifetime: impl Into<Lifetime>) {
            self.default = self.default.lifetime(lifetime)
        }
        /// Sets the lifetime of "not found".
        fn not_found_lifetime(lifetime: impl Into<Lifetime>) {
            self.not_found = Some(lifetime.into())
        }
        /// Sets the lifetime for the model with this [`name`](crate::ScrapedModel::name).
        fn model_lifetime(model: &str, lifetime: impl Into<Lifetime>) {
            self.by_model.insert(0, (model.to_owned(), lifetime.into()))
        }
        /// Ends every lifetime early, at the schedule's first moment after the fetch.
        fn expire_on(schedule: Schedule) { self.default = self.default.expire_on(schedule) }
        /// Uses an entry only once it is this old.
        fn min_age(age: Duration) { self.default = self.default.min_age(age) }
        /// Adds a rule for the items whose URL matches. Of two that set one thing, the first wins.
        fn rule(pattern: UrlPattern, rule: Rule) { self.by_url.push((pattern, rule)) }
        /// Follows a response's `Cache-Control` and `Expires`.
        fn follow_headers(follow: bool) { self.follow_headers = follow }
        /// Serves an expired record at once, and refreshes it in the background.
        /// [`Client::close`](crate::Client::close) waits for that.
        fn stale_while_refresh(serve: bool) { self.stale_while_refresh = serve }
        /// Serves an expired record when its refresh fails.
        fn stale_if_error(serve: bool) { self.stale_if_error = serve }
        /// Refreshes a record in the background when it is read with this share of its lifetime used
        /// up, such as 0.8.
        fn refresh_ahead(share: f64) { self.refresh_ahead = Some(share) }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        match self.refresh_ahead.filter(|share| !(0.0..=1.0).contains(share)) {
            Some(share) => {
                let problem = format!("refresh_ahead is {share}; give a share from 0 to 1");
                Err(Error::new(ErrorKind::InvalidInput, problem))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn serves_stale(&self) -> bool {
        self.stale_while_refresh || self.stale_if_error
    }

    pub(crate) fn is_cached(&self, url: &Url) -> bool {
        !self.rules(Some(url)).any(|rule| rule.never_cache)
    }

    fn rules<'a>(&'a self, url: Option<&'a Url>) -> impl Iterator<Item = &'a Rule> {
        let applies = move |pattern: &UrlPattern| url.is_some_and(|url| pattern.matches(url));
        self.by_url.iter().filter(move |(pattern, _)| applies(pattern)).map(|(_, rule)| rule)
    }
}
