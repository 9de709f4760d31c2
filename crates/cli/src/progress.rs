//! How far a run has come: a bar on a terminal, and a plain line now and then anywhere else.

use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};
use scraped::Wait;
use tokio::time::{Interval, MissedTickBehavior, interval_at};

use crate::console;

const TICK: Duration = Duration::from_millis(200);
const LINE_INTERVAL: Duration = Duration::from_secs(10);
/// A wait this long gets a line as it begins.
const LONG_WAIT: Duration = Duration::from_secs(3);
/// After this long without a result, the rate says nothing of the time left.
const STALL: Duration = Duration::from_secs(10);

pub(crate) struct Progress {
    /// Even hidden, it estimates the rate and the time left.
    bar: ProgressBar,
    last_line: Instant,
    last_done: u64,
    last_result: Instant,
    /// Whether the last plain line told of a wait.
    has_told_of_wait: bool,
}

impl Progress {
    pub(crate) fn new() -> Self {
        let options = console::options();
        let bar = ProgressBar::hidden();
        if stderr().is_terminal() && !options.quiet && !options.events {
            bar.set_draw_target(ProgressDrawTarget::stderr());
            bar.set_style(style("{msg}"));
            console::register_bar(&bar);
        }
        Self {
            bar,
            last_line: Instant::now(),
            last_done: 0,
            last_result: Instant::now(),
            has_told_of_wait: false,
        }
    }

    /// The moments at which to call [`show`](Self::show).
    pub(crate) fn ticks() -> Interval {
        let mut ticks = interval_at(tokio::time::Instant::now() + TICK, TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        ticks
    }

    /// Shows the counts, out of the `total` that is expected if that is known.
    pub(crate) fn show(&mut self, done: u64, failed: u64, total: Option<u64>, wait: Option<&Wait>) {
        if done > self.bar.position() {
            self.last_result = Instant::now();
        }
        self.advance(done, total);
        let rate = if done == 0 { 0.0 } else { self.bar.per_sec() };
        let of_total = total.map(|total| format!("/{}", total.max(done))).unwrap_or_default();
        let mut line = format!("{done}{of_total} done, {failed} failed");
        if let Some(wait) = wait {
            let seconds = wait.left().as_secs_f64().ceil();
            line += &format!(", waiting {seconds} s: {}", wait.reason);
        } else {
            line += &format!(", {rate:.1}/s");
            if total.is_some() && rate > 0.0 && self.last_result.elapsed() < STALL {
                line += &format!(", {:#} left", HumanDuration(self.bar.eta()));
            }
        }

        // A feed or a queue may be quiet for days.
        let is_idle = total.is_none() && done == self.last_done && wait.is_none();
        let is_news = !self.has_told_of_wait && wait.is_some_and(|wait| wait.left() >= LONG_WAIT);
        if !self.bar.is_hidden() {
            self.bar.set_message(line);
        } else if is_news || (self.is_line_due() && !is_idle) {
            self.has_told_of_wait = wait.is_some();
            self.print(line);
        }
    }

    /// Shows how much of a download has arrived.
    #[cfg(feature = "browser-install")]
    pub(crate) fn show_bytes(&mut self, done: u64, total: Option<u64>) {
        self.advance(done, total);
        let of_total = total.map(|total| format!(" of {}", total / 1_000_000)).unwrap_or_default();
        let line = format!("{}{of_total} MB", done / 1_000_000);
        if !self.bar.is_hidden() {
            self.bar.set_message(line);
        } else if self.is_line_due() {
            self.print(line);
        }
    }

    fn advance(&self, done: u64, total: Option<u64>) {
        if let Some(total) = total {
            if self.bar.length().is_none() {
                self.bar.set_style(style("[{bar:24}] {wide_msg}").progress_chars("=> "));
            }
            self.bar.set_length(total.max(done));
        }
        self.bar.set_position(done);
        self.bar.tick();
    }

    fn is_line_due(&self) -> bool {
        self.last_line.elapsed() >= LINE_INTERVAL
    }

    fn print(&mut self, line: String) {
        self.last_line = Instant::now();
        self.last_done = self.bar.position();
        console::note(line);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the templates are valid")
}
