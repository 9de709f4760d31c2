//! The settings in a location's query.

use std::time::Duration;

use percent_encoding::percent_decode_str;
use scraped_util::parse_duration;

/// Checked when parsed, so a value that is there can be read as its kind.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Settings(Vec<(String, String)>);

impl Settings {
    /// Reads `query`, in which the names of `known` may appear. An error is the reason alone.
    pub(super) fn parse(query: &str, known: &[&str]) -> Result<Self, String> {
        let mut settings = Self::default();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            if !known.contains(&name) {
                // What looks like a setting may be the rest of a password that was not encoded.
                let is_safe = !query.contains('@') && settings.text("password").is_none();
                let name = if is_safe { format!("{name:?}") } else { "of that name".into() };
                return Err(format!(
                    "unknown setting {name}; this store takes {}",
                    known.join(", ")
                ));
            }
            if settings.text(name).is_some() {
                return Err(format!("{name} is set twice"));
            }
            let value = percent_decode_str(value).decode_utf8_lossy().into_owned();
            if let Some(wanted) = expected_if_invalid(name, &value) {
                return Err(format!("{name} must be {wanted}"));
            }
            settings.0.push((name.to_owned(), value));
        }
        Ok(settings)
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(set, _)| set == name).map(|(_, value)| value.as_str())
    }

    #[cfg(any(feature = "dynamodb", feature = "s3"))]
    pub(super) fn flag(&self, name: &str) -> Option<bool> {
        self.text(name)?.parse().ok()
    }

    pub(super) fn take(&mut self, name: &str) -> Option<String> {
        let index = self.0.iter().position(|(set, _)| set == name)?;
        Some(self.0.remove(index).1)
    }

    pub(super) fn size(&self, name: &str) -> Option<usize> {
        size(self.text(name)?)
    }

    pub(super) fn interval(&self, name: &str) -> Option<Duration> {
        interval(self.text(name)?)
    }
}

fn expected_if_invalid(name: &str, value: &str) -> Option<&'static str> {
    let (is_met, need) = match name {
        "max_size" | "compress_over" => {
            (size(value).is_some(), "a size such as 4096, 64MB or 2GiB")
        }
        "sweep" => (interval(value).is_some(), "an interval such as 30s, 5m or 1h"),
        "create" | "consistent_reads" | "expiry_index" | "path_style" => {
            (value.parse::<bool>().is_ok(), "true or false")
        }
        "endpoint" => (
            (value.starts_with("http://") || value.starts_with("https://")) && !value.contains('@'),
            "an http:// or https:// URL without a login",
        ),
        _ => (!value.is_empty(), "given a value"),
    };
    (!is_met).then_some(need)
}

fn size(text: &str) -> Option<usize> {
    let decimal = [("", 1), ("B", 1), ("KB", 1000), ("MB", 1000u64.pow(2)), ("GB", 1000u64.pow(3))];
    let binary = [("KiB", 1 << 10), ("MiB", 1 << 20), ("GiB", 1 << 30), ("TiB", 1 << 40)];
    let mut units = decimal.into_iter().chain([("TB", 1000u64.pow(4))]).chain(binary);

    let digits = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let (number, unit) = text.split_at(digits);
    let (_, scale) = units.find(|(name, _)| name.eq_ignore_ascii_case(unit))?;
    ((number.parse::<f64>().ok()? * scale as f64) as u64).try_into().ok()
}

fn interval(text: &str) -> Option<Duration> {
    parse_duration(text).filter(|interval| !interval.is_zero())
}
