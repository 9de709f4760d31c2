//! Requests that failed in a row, and when they show that a site is refusing us or is down.
//!
//! Requests are counted as they fail, so one whose download is then cancelled counts too. Both
//! rules give a site that has answered before more time, since its trouble is likely to pass.

use std::time::Duration;

use tokio::time::Instant;

use crate::{Error, ErrorKind, defaults};

/// Fewer downloads than this may be flaky pages of a healthy site.
const MANY_DOWNLOADS: usize = 3;
/// Two downloads are enough once they have failed this often between them.
const ROUNDS_OF_TWO_DOWNLOADS: u32 = 5;
/// A `Retry-After` up to this long is waited for, even if another source could answer.
const SHORT_WAIT: Duration = Duration::from_secs(10);
/// How long a site that has answered may refuse before its pages are paused.
const SHORT_REFUSAL: Duration = Duration::from_secs(30);
/// How long a site that has answered may fail before that is an outage.
const SHORT_OUTAGE: Duration = Duration::from_mins(2);
/// The same for a site that has never answered. Refused requests come slower, so they get longer.
const REFUSED_FROM_THE_START: Duration = Duration::from_secs(40);
const SILENT_FROM_THE_START: Duration = Duration::from_secs(30);
/// Time in which nothing was asked says nothing of the site, so a gap counts this much at most.
const MAX_GAP: Duration = Duration::from_secs(10);

/// One request that failed.
#[derive(Debug, Clone, Copy)]
pub struct Failure<'a> {
    /// Why it failed.
    pub error: &'a Error,
    /// Whether its download would try again.
    pub can_retry: bool,
    /// Tells its download from every other.
    pub(crate) download: u64,
    pub(crate) sent_at: Instant,
}

impl Failure<'_> {
    /// Whether no whole response arrived.
    pub fn is_unanswered(&self) -> bool {
        let is_network = matches!(self.error.kind(), ErrorKind::Network | ErrorKind::Timeout);
        is_network && self.error.status().is_none()
    }
}

/// The requests that were refused or unanswered since the last answer.
#[derive(Debug, Default)]
pub struct Streak {
    refused: u32,
    unanswered: u32,
    /// Requests that were in flight together are one round.
    rounds: u32,
    round_failed_at: Option<Instant>,
    /// The first few downloads that they belong to.
    downloads: Vec<u64>,
    /// The downloads that ended in a refusal.
    given_up: u32,
    length: Duration,
    failed_at: Option<Instant>,
    last_error: Option<Error>,
    has_answered: bool,
}

impl Streak {
    /// The site has answered, so the streak is over.
    pub fn end(&mut self) {
        *self = Self { has_answered: true, ..Self::default() };
    }

    /// Counts a failed request. One that the site answered without refusing ends the streak.
    pub fn add(&mut self, failure: &Failure<'_>) {
        let error = failure.error;
        if error.is_refusal() {
            self.refused = self.refused.saturating_add(1);
            self.given_up = self.given_up.saturating_add(u32::from(!failure.can_retry));
        } else if failure.is_unanswered() {
            self.unanswered = self.unanswered.saturating_add(1);
        } else {
            if error.status().is_some() {
                self.end();
            }
            return;
        }
        if self.round_failed_at.is_none_or(|failed_at| failure.sent_at > failed_at) {
            self.rounds = self.rounds.saturating_add(1);
            self.round_failed_at = Some(Instant::now());
        }
        self.last_error = Some(error.clone());
        self.prolong(failure);
    }

    /// Counts only the time and the download of a failed request, which went to a second source.
    pub fn prolong(&mut self, failure: &Failure<'_>) {
        if self.downloads.len() < MANY_DOWNLOADS && !self.downloads.contains(&failure.download) {
            self.downloads.push(failure.download);
        }
        let took = failure.sent_at.elapsed();
        self.length += match self.failed_at {
            Some(failed_at) => failed_at.elapsed().min(took + MAX_GAP),
            None => took,
        };
        self.failed_at = Some(Instant::now());
    }

    /// How many requests were refused.
    pub fn refused(&self) -> u32 {
        self.refused
    }

    /// How many requests got no whole response.
    pub fn unanswered(&self) -> u32 {
        self.unanswered
    }

    /// The error of the last request.
    pub fn last_error(&self) -> Option<&Error> {
        self.last_error.as_ref()
    }

    /// Whether the site has answered at any time.
    pub fn has_answered(&self) -> bool {
        self.has_answered
    }

    /// Whether a caller with another source should turn to that.
    pub(super) fn calls_for_pause(&self) -> bool {
        let patience = if self.has_answered { SHORT_REFUSAL } else { Duration::ZERO };
        let asked_wait = self.last_error.as_ref().and_then(Error::retry_after);
        if asked_wait.is_some_and(|wait| wait > patience.max(SHORT_WAIT)) {
            return true;
        }
        if self.given_up as usize >= MANY_DOWNLOADS {
            return true;
        }
        let is_widespread = match self.downloads.len() {
            0 | 1 => false,
            2 => self.rounds >= ROUNDS_OF_TWO_DOWNLOADS,
            _ => self.rounds as usize >= MANY_DOWNLOADS,
        };
        is_widespread && self.length >= patience
    }

    /// Whether going on is pointless, for a caller who allows `max_blocks` failures in a row.
    pub fn is_outage(&self, max_blocks: u32) -> bool {
        let Some(last_error) = &self.last_error else { return false };
        if self.given_up >= max_blocks {
            return true;
        }
        // Whoever allows more failures than the default is also willing to wait longer.
        let factor = max_blocks.div_ceil(defaults::MAX_BLOCKS);
        let has_lasted = |time: Duration| self.length >= time.saturating_mul(factor);
        if self.has_answered {
            return self.rounds >= max_blocks && has_lasted(SHORT_OUTAGE);
        }
        let patience =
            if last_error.is_refusal() { REFUSED_FROM_THE_START } else { SILENT_FROM_THE_START };
        self.rounds >= max_blocks
            || (self.downloads.len() >= MANY_DOWNLOADS && has_lasted(patience))
    }
}
