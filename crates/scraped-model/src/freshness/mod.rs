//! Whether a stored entry may answer. Nothing here reads a clock or a store.

mod clock;
pub(crate) mod headers;
mod rule;

use std::time::Duration;

use jiff::Timestamp;

pub use self::clock::Clock;
pub(crate) use self::clock::elapsed;
pub use self::rule::{Lifetime, Rule, Schedule, UrlPattern};
use crate::{Error, ErrorKind, Url};

pub(crate) const DEFAULT_LIFETIME: Duration = Duration::from_hours(30 * 24);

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
    pub(crate) stale_while_refresh: bool,
    pub(crate) stale_if_error: bool,
}

/// What the policy needs to know of an entry.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Facts<'a> {
    pub(crate) model: &'a str,
    pub(crate) model_lifetime: Option<Lifetime>,
    pub(crate) call_lifetime: Option<Lifetime>,
    pub(crate) url: Option<&'a Url>,
    pub(crate) age: Age,
}

/// What an entry itself says that bears on its freshness.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Age {
    pub(crate) found: bool,
    pub(crate) fetched_at: Timestamp,
    pub(crate) declared_lifetime: Option<Duration>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    TooYoung,
    Fresh,
    /// Fresh, and due for a refresh ahead of its expiry.
    Ageing,
    Expired,
}

impl State {
    pub(crate) fn is_fresh(self) -> bool {
        matches!(self, Self::Fresh | Self::Ageing)
    }
}

impl Freshness {
    /// The defaults: 30 days, and nothing stale is served.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the default lifetime.
    pub fn lifetime(mut self, lifetime: impl Into<Lifetime>) -> Self {
        self.default = self.default.lifetime(lifetime);
        self
    }

    /// Sets the lifetime of "not found".
    pub fn not_found_lifetime(mut self, lifetime: impl Into<Lifetime>) -> Self {
        self.not_found = Some(lifetime.into());
        self
    }

    /// Sets the lifetime for the model with this [`name`](crate::ScrapedModel::name).
    pub fn model_lifetime(mut self, model: &str, lifetime: impl Into<Lifetime>) -> Self {
        self.by_model.insert(0, (model.to_owned(), lifetime.into()));
        self
    }

    /// Ends every lifetime early, at the schedule's first moment after the fetch.
    pub fn expire_on(mut self, schedule: Schedule) -> Self {
        self.default = self.default.expire_on(schedule);
        self
    }

    /// Uses an entry only once it is this old.
    pub fn min_age(mut self, age: Duration) -> Self {
        self.default = self.default.min_age(age);
        self
    }

    /// Adds a rule for the items whose URL matches. Of two that set one thing, the first wins.
    pub fn rule(mut self, pattern: UrlPattern, rule: Rule) -> Self {
        self.by_url.push((pattern, rule));
        self
    }

    /// Follows a response's `Cache-Control` and `Expires`.
    pub fn follow_headers(mut self, follow: bool) -> Self {
        self.follow_headers = follow;
        self
    }

    /// Serves an expired record at once, and refreshes it in the background.
    /// [`Client::close`](crate::Client::close) waits for that.
    pub fn stale_while_refresh(mut self, serve: bool) -> Self {
        self.stale_while_refresh = serve;
        self
    }

    /// Serves an expired record when its refresh fails.
    pub fn stale_if_error(mut self, serve: bool) -> Self {
        self.stale_if_error = serve;
        self
    }

    /// Refreshes a record in the background when it is read with this share of its lifetime used
    /// up, such as 0.8.
    pub fn refresh_ahead(mut self, share: f64) -> Self {
        self.refresh_ahead = Some(share);
        self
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

    pub(crate) fn state(&self, facts: &Facts<'_>, now: Timestamp) -> State {
        let min_age = self.rules(facts.url).chain([&self.default]).find_map(|rule| rule.min_age);
        match self.used_share(facts, now) {
            1.0.. => State::Expired,
            _ if min_age.is_some_and(|min| elapsed(facts.age.fetched_at, now) < min) => {
                State::TooYoung
            }
            used if self.refresh_ahead.is_some_and(|share| used >= share) => State::Ageing,
            _ => State::Fresh,
        }
    }

    /// How much of its lifetime the entry has used up: from 1, it has expired.
    pub(crate) fn used_share(&self, facts: &Facts<'_>, now: Timestamp) -> f64 {
        match self.lifetime_of(facts) {
            Lifetime::Forever => 0.0,
            Lifetime::For(Duration::ZERO) => f64::INFINITY,
            Lifetime::For(lifetime) => {
                elapsed(facts.age.fetched_at, now).div_duration_f64(lifetime)
            }
        }
    }

    pub(crate) fn lifetime_of(&self, facts: &Facts<'_>) -> Lifetime {
        let of_model = self.by_model.iter().find(|(model, _)| model == facts.model);
        let lifetime = (facts.call_lifetime)
            .or(self.not_found.filter(|_| !facts.age.found))
            .or_else(|| self.rules(facts.url).find_map(|rule| rule.lifetime))
            .or(facts.age.declared_lifetime.filter(|_| self.follow_headers).map(Lifetime::For))
            .or(of_model.map(|&(_, lifetime)| lifetime))
            .or(self.default.lifetime)
            .or(facts.model_lifetime)
            .unwrap_or(DEFAULT_LIFETIME.into());
        let mut rules = self.rules(facts.url).chain([&self.default]);
        let end = rules.find_map(|rule| rule.schedule.as_ref()?.next_after(facts.age.fetched_at));
        end.map_or(lifetime, |end| lifetime.min(elapsed(facts.age.fetched_at, end).into()))
    }

    fn rules<'a>(&'a self, url: Option<&'a Url>) -> impl Iterator<Item = &'a Rule> {
        let applies = move |pattern: &UrlPattern| url.is_some_and(|url| pattern.matches(url));
        self.by_url.iter().filter(move |(pattern, _)| applies(pattern)).map(|(_, rule)| rule)
    }
}
