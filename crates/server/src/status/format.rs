//! Numbers and times for people.

use std::time::Duration;

/// With commas between the thousands.
pub(super) fn count(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", count(number / 1000), number % 1000),
    }
}

/// The number with its noun, as in `1 job` and `2 jobs`.
pub(super) fn counted(number: u64, noun: &str) -> String {
    let ending = if number == 1 { "" } else { "s" };
    format!("{} {noun}{ending}", count(number))
}

pub(super) fn share(part: u64, whole: u64) -> f64 {
    if whole == 0 { 0.0 } else { (part as f64 / whole as f64).min(1.0) }
}

/// Only all is 100%, and only none is 0%.
pub(super) fn percent(part: u64, whole: u64) -> String {
    if whole == 0 {
        return "–".to_owned();
    }
    let mut percent = share(part, whole) * 100.0;
    if 0 < part && part < whole {
        percent = percent.clamp(1.0, 99.0);
    }
    format!("{percent:.0}%")
}

pub(super) fn time(duration: Duration) -> String {
    match duration.as_secs() {
        seconds @ 0..90 => format!("{seconds} s"),
        seconds @ 90..5400 => format!("{} min", (seconds + 30) / 60),
        seconds @ 5400..172_800 => format!("{} h", (seconds + 1800) / 3600),
        seconds => format!("{} days", seconds / 86_400),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_hides_no_exception() {
        assert_eq!([percent(0, 0), percent(0, 9), percent(1, 999)], ["–", "0%", "1%"]);
        assert_eq!([percent(998, 999), percent(9, 9)], ["99%", "100%"]);
        assert_eq!(count(1_004_000), "1,004,000");
    }
}
