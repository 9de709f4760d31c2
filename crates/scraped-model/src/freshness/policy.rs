//! How old an entry is, measured against the lifetime that applies to it.

use std::time::Duration;

use jiff::Timestamp;

use super::{Freshness, Lifetime, Rule, elapsed, is_well_ahead};
use crate::Url;

/// The client's [`Freshness`], as it applies to one item in one call.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Policy<'a> {
    pub(crate) freshness: &'a Freshness,
    pub(crate) model: &'a str,
    pub(crate) model_lifetime: Option<Lifetime>,
    pub(crate) call_lifetime: Option<Lifetime>,
    pub(crate) url: Option<&'a Url>,
}

/// The facts in an entry that its freshness depends on.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Age {
    pub(crate) found: bool,
    pub(crate) fetched_at: Timestamp,
    pub(crate) declared_lifetime: Option<Duration>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    TooYoung,
    Fresh,
    /// Fresh, and due for a refresh ahead of its expiry.
    Ageing,
    Expired,
}

impl Policy<'_> {
    pub(super) fn state(&self, age: Age, now: Timestamp) -> State {
        let min_age = self.rules_and_default().find_map(|rule| rule.min_age);
        match self.used_share(age, now) {
            1.0.. => State::Expired,
            _ if min_age.is_some_and(|min| elapsed(age.fetched_at, now) < min) => State::TooYoung,
            used if self.freshness.refresh_ahead.is_some_and(|at| used >= at) => State::Ageing,
            _ => State::Fresh,
        }
    }

    /// How much of its lifetime the entry has used: 1 or more once it has expired.
    pub(crate) fn used_share(&self, age: Age, now: Timestamp) -> f64 {
        match self.lifetime(age) {
            Lifetime::Forever => 0.0,
            Lifetime::For(Duration::ZERO) => f64::INFINITY,
            // Its age is not known.
            Lifetime::For(_) if is_well_ahead(age.fetched_at, now) => f64::INFINITY,
            Lifetime::For(lifetime) => elapsed(age.fetched_at, now).div_duration_f64(lifetime),
        }
    }

    pub(crate) fn lifetime(&self, age: Age) -> Lifetime {
        let freshness = self.freshness;
        let of_model = freshness.by_model.iter().find(|(model, _)| model == self.model);
        let lifetime = self
            .call_lifetime
            .or(freshness.not_found.filter(|_| !age.found))
            .or_else(|| freshness.rules(self.url).find_map(|rule| rule.lifetime))
            .or(age.declared_lifetime.filter(|_| freshness.follow_headers).map(Lifetime::For))
            .or(of_model.map(|&(_, lifetime)| lifetime))
            .or(freshness.default.lifetime)
            .or(self.model_lifetime)
            .unwrap_or(crate::defaults::LIFETIME.into());
        let mut rules = self.rules_and_default();
        let end = rules.find_map(|rule| rule.schedule.as_ref()?.next_after(age.fetched_at));
        end.map_or(lifetime, |end| lifetime.min(elapsed(age.fetched_at, end).into()))
    }

    fn rules_and_default(&self) -> impl Iterator<Item = &Rule> {
        self.freshness.rules(self.url).chain([&self.freshness.default])
    }
}
