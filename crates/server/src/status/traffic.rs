//! Requests over the last hour.
//!
//! Sources tell only running totals, and at uneven times. What a total has gained is spread over the
//! time in which it was gained, so a gap in the readings shows as its average rate, not as a spike.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use scraped_model::{JobStatus, Timestamp};
use tokio::time::Instant;

pub(super) const INTERVAL: Duration = Duration::from_secs(5);
const MAX_SAMPLES: usize = 720;
const SPAN: Duration = INTERVAL.saturating_mul(MAX_SAMPLES as u32);
/// A job stores its counts once a second, so an interval is not complete as soon as it is over.
const SETTLING_TIME: Duration = Duration::from_secs(2);

/// Requests in some stretch of time. A share of a count need not be whole.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Sample {
    pub(super) requests: f64,
    pub(super) refusals: f64,
}

impl Sample {
    pub(super) fn new(requests: u64, refusals: u64) -> Self {
        Self { requests: requests as f64, refusals: refusals as f64 }
    }

    pub(super) fn add(&mut self, other: Self, share: f64) {
        self.requests += other.requests * share;
        self.refusals += other.refusals * share;
    }

    /// What a running total has gained.
    fn since(self, earlier: Self) -> Self {
        Self {
            requests: (self.requests - earlier.requests).max(0.0),
            refusals: (self.refusals - earlier.refusals).max(0.0),
        }
    }
}

/// What a job's stored state said when it was read.
#[derive(Clone)]
pub(super) struct Reading {
    name: String,
    total: Sample,
    /// The start of the run, and the attempt's number in it.
    attempt: (Timestamp, u32),
    stored_at: Timestamp,
    /// How long before it was read it was stored, if the two machines' clocks agree.
    age: Duration,
    is_own: bool,
}

impl Reading {
    fn gain_since(&self, earlier: &Self) -> Sample {
        let was_reset =
            self.attempt != earlier.attempt && self.total.requests < earlier.total.requests;
        if was_reset { self.total } else { self.total.since(earlier.total) }
    }
}

impl From<&JobStatus> for Reading {
    fn from(job: &JobStatus) -> Self {
        Self {
            name: job.progress.name.clone(),
            total: Sample::new(job.traffic.requests, job.traffic.refusals),
            attempt: (job.progress.started_at, job.run.attempts),
            stored_at: job.progress.updated_at,
            age: between(job.progress.updated_at, Timestamp::now()),
            is_own: job.is_own,
        }
    }
}

/// Zero if `end` is the earlier.
pub(super) fn between(start: Timestamp, end: Timestamp) -> Duration {
    Duration::try_from(end.duration_since(start)).unwrap_or_default()
}

pub(super) struct Traffic {
    timeline: Timeline,
    /// The server's own total, and when it was that.
    own: (Sample, Instant),
    jobs: HashMap<String, (Reading, Instant)>,
    listed_at: Option<Instant>,
}

impl Traffic {
    pub(super) fn new(own_total: Sample, now: Instant) -> Self {
        let timeline = Timeline { start: now, samples: VecDeque::new() };
        Self { timeline, own: (own_total, now), jobs: HashMap::new(), listed_at: None }
    }

    pub(super) fn count_own(&mut self, total: Sample, now: Instant) {
        let (earlier, read_at) = std::mem::replace(&mut self.own, (total, now));
        self.timeline.add(total.since(earlier), now - read_at, Duration::ZERO, now);
    }

    /// Counts what a job has done since it was last read.
    pub(super) fn count_job(&mut self, reading: Reading, now: Instant) {
        let earlier = self.jobs.insert(reading.name.clone(), (reading.clone(), now));
        let (gain, known_at) = match (&earlier, self.listed_at) {
            (Some((earlier, read_at)), _) => (reading.gain_since(earlier), *read_at),
            // The last listing lacked it, so it has done everything since then.
            (None, Some(listed_at)) => (reading.total, listed_at),
            (None, None) => return,
        };
        let gap = now - known_at;
        // The server's total has its own jobs. After a longer gap, nothing says what is in the chart.
        if reading.is_own || gap > SPAN {
            return;
        }

        let age = reading.age.min(gap);
        let length = match earlier {
            // Longer than the gap if the job could not store its counts for a while.
            Some((earlier, _)) if earlier.attempt == reading.attempt => {
                between(earlier.stored_at, reading.stored_at)
            }
            _ => gap - age,
        };
        self.timeline.add(gain, length, age, now);
    }

    /// Counts every job that there is.
    pub(super) fn count_listing(&mut self, readings: Vec<Reading>, now: Instant) {
        for reading in readings {
            self.count_job(reading, now);
        }
        self.jobs.retain(|_, (_, read_at)| *read_at == now);
        self.listed_at = Some(now);
    }

    /// A sample for each complete interval, the oldest first.
    pub(super) fn samples(&self, now: Instant) -> Vec<Sample> {
        let settled = (now - self.timeline.start).saturating_sub(SETTLING_TIME);
        let complete = settled.div_duration_f64(INTERVAL) as usize;
        let sample = |index| self.timeline.samples.get(index).copied().unwrap_or_default();
        (complete.saturating_sub(MAX_SAMPLES)..complete).map(sample).collect()
    }
}

struct Timeline {
    /// When the first sample's interval begins.
    start: Instant,
    samples: VecDeque<Sample>,
}

impl Timeline {
    /// Spreads `gain` evenly over a stretch of this `length`, which ended `age` before `now`.
    fn add(&mut self, gain: Sample, length: Duration, age: Duration, now: Instant) {
        self.extend_to(now);

        // In intervals from the start. What lies before the start is dropped.
        let end = (now - self.start).div_duration_f64(INTERVAL) - age.div_duration_f64(INTERVAL);
        let length = length.max(Duration::from_millis(1)).div_duration_f64(INTERVAL);
        let start = end - length;
        for (index, sample) in self.samples.iter_mut().enumerate().skip(start.max(0.0) as usize) {
            let overlap = end.min(index as f64 + 1.0) - start.max(index as f64);
            sample.add(gain, overlap.max(0.0) / length);
        }
    }

    fn extend_to(&mut self, now: Instant) {
        while now >= self.start + INTERVAL * self.samples.len() as u32 {
            self.samples.push_back(Sample::default());
            // Two more are kept, as the latest are not complete.
            if self.samples.len() > MAX_SAMPLES + 2 {
                self.samples.pop_front();
                self.start += INTERVAL;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One job's total, the number of its attempt, and the second at which they were stored.
    struct Stored {
        requests: u64,
        attempt: u32,
        second: u64,
    }

    /// The requests in each interval, after the jobs were listed at these seconds.
    fn chart(listings: &[(u64, Option<Stored>)]) -> Vec<u64> {
        let start = Instant::now();
        let mut traffic = Traffic::new(Sample::default(), start);
        let mut now = start;
        for (second, stored) in listings {
            now = start + Duration::from_secs(*second);
            let reading = stored.as_ref().map(|stored| Reading {
                name: "nightly".to_owned(),
                total: Sample::new(stored.requests, 0),
                attempt: (Timestamp::UNIX_EPOCH, stored.attempt),
                stored_at: Timestamp::from_second(stored.second as i64).unwrap(),
                age: Duration::from_secs(second - stored.second),
                is_own: false,
            });
            traffic.count_own(Sample::default(), now);
            traffic.count_listing(reading.into_iter().collect(), now);
        }
        let samples = traffic.samples(now + SETTLING_TIME);
        samples.iter().map(|sample| sample.requests.round() as u64).collect()
    }

    fn stored(requests: u64, attempt: u32, second: u64) -> Option<Stored> {
        Some(Stored { requests, attempt, second })
    }

    #[test]
    fn what_a_job_did_before_it_was_first_read_is_left_out() {
        assert_eq!(chart(&[(5, stored(900, 1, 5)), (10, stored(910, 1, 10))]), [0, 10]);
    }

    #[test]
    fn a_gap_in_reading_shows_as_its_average() {
        assert_eq!(chart(&[(0, stored(0, 1, 0)), (20, stored(40, 1, 20))]), [10; 4]);
        assert_eq!(chart(&[(0, stored(0, 1, 0)), (20, stored(40, 2, 10))]), [20, 20, 0, 0]);
    }

    #[test]
    fn a_gap_in_storing_shows_as_its_average() {
        let listings = [(0, stored(0, 1, 0)), (15, stored(0, 1, 0)), (20, stored(40, 1, 20))];
        assert_eq!(chart(&listings), [10; 4]);
    }

    #[test]
    fn nothing_is_made_of_the_nights_on_which_nobody_looked() {
        let later = 3 * 86_400;
        let samples = chart(&[
            (0, stored(0, 1, 0)),
            (later, stored(9_000_000, 2, later)),
            (later + 5, stored(9_000_010, 2, later + 5)),
        ]);
        assert_eq!(samples.len(), MAX_SAMPLES);
        assert_eq!(samples.last(), Some(&10));
        assert_eq!(samples.iter().sum::<u64>(), 10);
    }

    #[test]
    fn a_job_between_two_readings_is_counted_and_so_is_one_that_was_reset() {
        let listings = [(0, None), (5, stored(7, 1, 3)), (10, stored(4, 2, 8))];
        assert_eq!(chart(&listings), [7, 4]);
    }
}
