//! All that goes to standard error: messages, the library's log, events and the progress bar.

use std::collections::HashSet;
use std::fmt::{self, Write as _};
use std::io::Write;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use parking_lot::Mutex;
use scraped::output::clean;
use scraped::{Event, Summary};
use tracing::level_filters::LevelFilter;
use tracing::{Level, Metadata, span};

/// Past this many different warnings in a period, the rest are shown only with `--verbose`.
const MAX_WARNINGS: usize = 50;
const WARNING_PERIOD: Duration = Duration::from_mins(10);

static OPTIONS: OnceLock<ConsoleOptions> = OnceLock::new();
static BAR: OnceLock<ProgressBar> = OnceLock::new();

#[derive(Debug, Clone, Copy, Default, clap::Args)]
#[command(next_help_heading = "Messages")]
pub(crate) struct ConsoleOptions {
    /// Show only warnings and errors
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    pub(crate) quiet: bool,
    /// Show each step of each scrape
    #[arg(short, long, global = true)]
    pub(crate) verbose: bool,
    /// Write every event and message to standard error as a line of JSON
    #[arg(long, global = true, hide_short_help = true)]
    pub(crate) events: bool,
}

pub(crate) fn set_up(options: ConsoleOptions) {
    OPTIONS.get_or_init(|| options);
    let level = match options {
        ConsoleOptions { verbose: true, .. } => Level::DEBUG,
        _ => Level::WARN,
    };
    let warned = Mutex::new((Instant::now(), HashSet::new()));
    // Fails only if there is one already.
    let _ = tracing::subscriber::set_global_default(LogSubscriber { level, warned });
}

pub(crate) fn options() -> ConsoleOptions {
    OPTIONS.get().copied().unwrap_or_default()
}

/// Keeps later messages from being written over this bar.
pub(crate) fn register_bar(bar: &ProgressBar) {
    BAR.get_or_init(|| bar.clone());
}

/// Runs `write` with the progress bar out of its way.
pub(crate) fn suspend_bar<T>(write: impl FnOnce() -> T) -> T {
    match BAR.get().filter(|bar| !bar.is_finished()) {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

fn write_line(line: &str) {
    // If standard error is gone, there is nowhere to say so.
    let _ = suspend_bar(|| std::io::stderr().write_all(format!("{line}\n").as_bytes()));
}

fn write_message(level: &str, message: impl fmt::Display) {
    let message = clean::message(&message.to_string());
    if options().events {
        let ts = jiff::Timestamp::now().as_duration().as_secs_f64();
        let line =
            serde_json::json!({"event": "log", "level": level, "message": message, "ts": ts});
        write_line(&line.to_string());
    } else if level == "info" {
        write_line(&message);
    } else {
        write_line(&format!("{level}: {message}"));
    }
}

pub(crate) fn error(message: impl fmt::Display) {
    write_message("error", message);
}

/// Writes a warning to standard error, even with `--quiet`.
pub fn warning(message: impl fmt::Display) {
    write_message("warning", message);
}

/// A note that even `--quiet` shows.
pub(crate) fn notice(message: impl fmt::Display) {
    write_message("info", message);
}

/// Writes a line to standard error, unless `--quiet` was given.
pub fn note(message: impl fmt::Display) {
    if !options().quiet {
        notice(message);
    }
}

pub(crate) fn event(event: &Event) {
    if let Ok(json) = serde_json::to_string(event) {
        write_line(&clean::json(&json));
    }
}

/// Shows the counts, then what needs attention, which even `--quiet` does not hide.
pub(crate) fn summary(mut summary: Summary) {
    let warnings = std::mem::take(&mut summary.warnings);
    let stopped = summary.stopped.take();
    note(summary);
    warnings.iter().for_each(warning);
    if let Some(reason) = stopped {
        error(format_args!("stopped: {reason}"));
    }
}

/// Shows the library's own log. That of its dependencies may hold credentials, and is left out.
struct LogSubscriber {
    level: Level,
    /// The start of the period, and the warnings shown in it.
    warned: Mutex<(Instant, HashSet<String>)>,
}

impl LogSubscriber {
    fn warn(&self, message: String) {
        let (since, warned) = &mut *self.warned.lock();
        if since.elapsed() >= WARNING_PERIOD {
            *since = Instant::now();
            *warned = HashSet::new();
        }
        if self.level > Level::WARN {
            warning(message);
        } else if warned.len() < MAX_WARNINGS && warned.insert(message.clone()) {
            warning(message);
            if warned.len() == MAX_WARNINGS {
                warning(
                    "further warnings are suppressed for a few minutes; --verbose shows them all",
                );
            }
        }
    }
}

impl tracing::Subscriber for LogSubscriber {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        let target = metadata.target();
        metadata.is_event()
            && *metadata.level() <= self.level
            && target.starts_with("scraped")
            // These repeat the summary.
            && target != "scraped::summary"
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(self.level.into())
    }

    fn event(&self, event: &tracing::Event<'_>) {
        let mut message = String::new();
        event.record(&mut |field: &tracing::field::Field, value: &dyn fmt::Debug| {
            let _ = match field.name() {
                "message" => write!(message, "{value:?}"),
                name => write!(message, " {name}={value:?}"),
            };
        });
        match *event.metadata().level() {
            Level::ERROR | Level::WARN => self.warn(message),
            _ => write_message("debug", message.trim_start()),
        }
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}

    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}

    fn enter(&self, _: &span::Id) {}

    fn exit(&self, _: &span::Id) {}
}
