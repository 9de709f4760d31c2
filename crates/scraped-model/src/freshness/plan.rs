//! The one decision about cached entries: serve, rebuild or fetch.

use jiff::Timestamp;

use super::is_well_ahead;
use super::policy::{Age, Policy, State};
use crate::compat::scraperator;

/// How a call uses the caches.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum CacheMode {
    /// Serve what is fresh, and fetch the rest.
    Use,
    /// Always ask the site, with the stored page's validators.
    Revalidate,
    /// Ignore the cached entries.
    Refresh,
    /// Serve whatever is cached, and never fetch.
    Offline,
    /// Rebuild the record from its page, unless the record is from a later fetch.
    Reparse,
}

impl CacheMode {
    /// Whether no request may be made.
    pub(crate) fn is_offline(self) -> bool {
        self == Self::Offline
    }

    /// Whether the item is treated as new: nothing is read, and its failures are forgotten.
    pub(crate) fn ignores_entries(self) -> bool {
        self == Self::Refresh
    }

    /// Whether the call is there to replace the entries. It skips no item, and serves none stale.
    pub(crate) fn renews(self) -> bool {
        matches!(self, Self::Revalidate | Self::Refresh)
    }

    /// Nobody waits for a revalidation, so its failures must not get the item skipped.
    pub(crate) fn counts_failures(self) -> bool {
        self != Self::Revalidate
    }
}

/// What to do next for one item.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Step {
    /// Return the record. With `refresh`, also renew it in the background.
    Serve {
        stale: bool,
        refresh: bool,
    },
    /// The answer depends on the page: read it, and plan again.
    ReadPage,
    /// Parse the stored page, and plan again with the result.
    Rebuild,
    /// Fetch with the stored page's validators.
    Revalidate,
    Fetch,
    /// Nothing is cached, and fetching is not allowed.
    Miss,
}

/// Which parser made a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parser {
    Current,
    Older,
    Scraperator,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct RecordAge {
    pub(crate) age: Age,
    pub(crate) parser: Parser,
}

/// A page is large, so it is read only when the record does not settle the question.
#[derive(Debug, Clone, Copy)]
pub(crate) enum PageAge {
    Unread,
    Missing,
    Stored { age: Age, imported: bool },
}

pub(crate) fn plan(
    mode: CacheMode,
    policy: &Policy<'_>,
    now: Timestamp,
    record: Option<RecordAge>,
    page: PageAge,
) -> Step {
    let serve = |age| {
        let (stale, refresh) = match (mode, policy.state(age, now)) {
            (CacheMode::Offline | CacheMode::Reparse, state) => (state == State::Expired, false),
            (CacheMode::Use, State::Fresh) => (false, false),
            (CacheMode::Use, State::Ageing) => (false, true),
            (CacheMode::Use, State::Expired) if policy.freshness.stale_while_refresh => {
                (true, true)
            }
            _ => return None,
        };
        Some(Step::Serve { stale, refresh })
    };
    let improves_on_record = |page: Age, imported| {
        let Some(record) = record else { return true };
        let is_same_fetch = page.fetched_at == record.age.fetched_at;
        if is_well_ahead(page.fetched_at, now) && !is_same_fetch {
            return false;
        }
        if page.fetched_at > record.age.fetched_at {
            return true;
        }
        if !record.came_from(page, imported) {
            return false;
        }
        match mode {
            CacheMode::Reparse => true,
            _ if record.parser == Parser::Current => false,
            // A record that is younger than its page must not be traded for an expired one.
            CacheMode::Use => is_same_fetch || is_fresh(policy, now, page),
            _ => true,
        }
    };
    let has_current_parser = record.is_some_and(|record| record.parser == Parser::Current);
    let is_current = has_current_parser && mode != CacheMode::Reparse;

    match (record.and_then(|record| serve(record.age)), page) {
        _ if mode == CacheMode::Refresh => Step::Fetch,
        (Some(step), _) if step.is_fresh() && is_current => step,
        (_, PageAge::Unread) => Step::ReadPage,
        (_, PageAge::Stored { age, imported })
            if serve(age).is_some() && improves_on_record(age, imported) =>
        {
            Step::Rebuild
        }
        (Some(step), _) => step,
        (None, _) if matches!(mode, CacheMode::Offline | CacheMode::Reparse) => Step::Miss,
        (None, PageAge::Stored { .. }) => Step::Revalidate,
        (None, PageAge::Missing) => Step::Fetch,
    }
}

/// Whether an ordinary scrape would serve an entry of this age, and not as stale.
pub(crate) fn is_fresh(policy: &Policy<'_>, now: Timestamp, age: Age) -> bool {
    let record = RecordAge { age, parser: Parser::Current };
    plan(CacheMode::Use, policy, now, Some(record), PageAge::Missing).is_fresh()
}

impl Step {
    pub(crate) fn is_fresh(self) -> bool {
        matches!(self, Self::Serve { stale: false, .. })
    }
}

impl RecordAge {
    fn came_from(self, page: Age, imported: bool) -> bool {
        let Self { age: record, parser } = self;
        if page.fetched_at == record.fetched_at {
            return true;
        }
        parser == Parser::Scraperator
            && (imported || scraperator::was_parsed_from(page.fetched_at, record.fetched_at))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::CacheMode::{Offline, Refresh, Reparse, Use};
    use super::PageAge::{Missing, Unread};
    use super::Parser::{Current, Older, Scraperator};
    use super::Step::{Fetch, Miss, ReadPage, Rebuild, Revalidate};
    use super::*;
    use crate::Freshness;

    const SERVE: Step = Step::Serve { stale: false, refresh: false };
    const SERVE_STALE: Step = Step::Serve { stale: true, refresh: false };
    const SERVE_AND_REFRESH: Step = Step::Serve { stale: false, refresh: true };
    const SERVE_STALE_AND_REFRESH: Step = Step::Serve { stale: true, refresh: true };
    const NOW: Timestamp = Timestamp::constant(1_800_000_000, 0);

    fn age(days: u64) -> Age {
        let fetched_at = NOW - Duration::from_hours(24 * days);
        Age { found: true, fetched_at, declared_lifetime: None }
    }

    fn record(days: u64, parser: Parser) -> Option<RecordAge> {
        Some(RecordAge { age: age(days), parser })
    }

    fn page(days: u64) -> PageAge {
        PageAge::Stored { age: age(days), imported: false }
    }

    fn imported(days: u64) -> PageAge {
        PageAge::Stored { age: age(days), imported: true }
    }

    /// The table in docs/caching.md. Ages are in days, and the lifetime is 30.
    #[test]
    #[rustfmt::skip]
    fn each_state_of_the_caches_has_its_step() {
        let plain = &Freshness::new();
        let stale_ok = &Freshness::new().stale_while_refresh(true);
        let ahead = &Freshness::new().refresh_ahead(0.8);
        let min_age = &Freshness::new().min_age(Duration::from_hours(48));
        let renew = CacheMode::Revalidate;
        let table = [
            // mode   settings  record                   page          step
            (Use,     plain,    record(1, Current),      Unread,       SERVE),
            (Use,     plain,    record(9, Current),      page(1),      SERVE),
            (Use,     plain,    None,                    Unread,       ReadPage),
            (Use,     plain,    None,                    Missing,      Fetch),
            (Use,     plain,    None,                    page(1),      Rebuild),
            (Use,     plain,    None,                    page(30),     Revalidate),
            (Use,     plain,    record(30, Current),     Unread,       ReadPage),
            (Use,     plain,    record(30, Current),     Missing,      Fetch),
            (Use,     plain,    record(30, Current),     page(30),     Revalidate),
            (Use,     plain,    record(30, Current),     page(1),      Rebuild),
            (Use,     plain,    record(1, Older),        Unread,       ReadPage),
            (Use,     plain,    record(1, Older),        page(1),      Rebuild),
            (Use,     plain,    record(1, Older),        page(9),      SERVE),
            (Use,     plain,    record(1, Older),        Missing,      SERVE),
            (Use,     plain,    record(30, Older),       page(30),     Revalidate),
            (Use,     plain,    record(1, Scraperator),  imported(9),  Rebuild),
            (Use,     plain,    record(1, Scraperator),  page(9),      SERVE),
            (Use,     stale_ok, record(1, Scraperator),  imported(30), SERVE),
            (Use,     stale_ok, record(30, Current),     page(30),     SERVE_STALE_AND_REFRESH),
            (Use,     stale_ok, record(30, Current),     page(1),      Rebuild),
            (Use,     stale_ok, None,                    page(30),     Rebuild),
            (Use,     ahead,    record(23, Current),     Unread,       SERVE),
            (Use,     ahead,    record(24, Current),     Unread,       SERVE_AND_REFRESH),
            (Use,     min_age,  record(1, Current),      page(1),      Revalidate),
            (Use,     min_age,  record(2, Current),      Unread,       SERVE),
            (Offline, plain,    record(30, Current),     page(30),     SERVE_STALE),
            (Offline, plain,    record(30, Older),       page(30),     Rebuild),
            (Offline, plain,    None,                    page(30),     Rebuild),
            (Offline, plain,    None,                    Missing,      Miss),
            (Offline, ahead,    record(24, Current),     Unread,       SERVE),
            (Refresh, plain,    record(1, Current),      page(1),      Fetch),
            (Refresh, plain,    None,                    Unread,       Fetch),
            (renew,   plain,    record(1, Current),      Unread,       ReadPage),
            (renew,   plain,    record(1, Current),      page(1),      Revalidate),
            (renew,   plain,    record(1, Current),      Missing,      Fetch),
            (Reparse, plain,    record(1, Current),      page(1),      Rebuild),
            (Reparse, plain,    None,                    page(30),     Rebuild),
            (Reparse, plain,    record(1, Current),      page(9),      SERVE),
            (Reparse, plain,    record(1, Scraperator),  imported(30), Rebuild),
        ];
        for (row, (mode, freshness, record, page, step)) in table.into_iter().enumerate() {
            let policy =
                Policy { freshness, model: "book", model_lifetime: None, call_lifetime: None, url: None };
            assert_eq!(plan(mode, &policy, NOW, record, page), step, "row {row}");
        }
    }
}
