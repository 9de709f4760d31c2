//! When a batch gives up on a site that refuses every request, or answers none.
//!
//! The rule is that of each host's tracker. A batch applies it to its own requests, since those may
//! go to many hosts, and a catalog may answer for a host that has refused pages for hours.

use parking_lot::Mutex;
use scraped_fetch::internal::{Failure, Streak};

/// What a download is to its call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// An item's page, or its catalog reply if that is the source.
    Source,
    /// A catalog reply in place of refused pages.
    Fallback,
    /// An image or a sitemap, which says nothing of the items' site.
    Extra,
}

#[derive(Default)]
pub(crate) struct Outage {
    /// With 0, the call never gives up.
    max_blocks: u32,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    streak: Streak,
    fallback_refusals: u32,
    has_warned: bool,
}

impl Outage {
    pub(crate) fn new(max_blocks: u32) -> Self {
        Self { max_blocks, state: Mutex::default() }
    }

    /// The call has got what it asked for, from any source.
    pub(crate) fn answered(&self) {
        let mut state = self.state.lock();
        state.streak.end();
        state.fallback_refusals = 0;
    }

    pub(super) fn failed(&self, role: Role, failure: &Failure<'_>) {
        let mut state = self.state.lock();
        let error = failure.error;
        match role {
            Role::Source => state.streak.add(failure),
            Role::Fallback => {
                state.streak.prolong(failure);
                state.fallback_refusals += u32::from(error.is_refusal());
            }
            Role::Extra => return,
        }
        // The retries take a while, and the cause is often a setting that can be fixed at once.
        let is_silent_from_the_start = failure.is_unanswered() && !state.streak.has_answered();
        if self.max_blocks > 0 && is_silent_from_the_start && failure.can_retry && !state.has_warned
        {
            state.has_warned = true;
            tracing::warn!("{error}; trying again");
        }
    }

    /// Why the batch must stop, if it must.
    pub(crate) fn reason(&self) -> Option<String> {
        let State { streak, fallback_refusals, .. } = &*self.state.lock();
        if self.max_blocks == 0 || !streak.is_outage(self.max_blocks) {
            return None;
        }
        let last_error = streak.last_error()?;
        if !last_error.is_refusal() {
            let count = streak.unanswered();
            return Some(format!(
                "{count} requests in a row got no answer: {}",
                last_error.reason()
            ));
        }
        let mut reason = format!("the site refused {} requests in a row", streak.refused());
        if *fallback_refusals > 0 {
            reason += &format!(", and its catalog {fallback_refusals}");
        }
        let remedy = match last_error.status() {
            Some(401) => "check the login or token",
            Some(407) => "check the proxy's user name and password",
            _ => "wait, then run the rest at a lower rate",
        };
        Some(format!("{reason}; {remedy}"))
    }
}
