//! Keys as text that S3 and SQL can hold, and that nothing on the way reads as a path.
//!
//! Everyday keys are unchanged, and a prefix of a key escapes to a prefix of its escaped form.

use std::fmt::Write;

pub(crate) fn escape(key: &str) -> String {
    let mut escaped = String::with_capacity(key.len());
    let mut starts_segment = true;
    for character in key.chars() {
        match character {
            '\0'..='\x1f' | '^' | '\\' => drop(write!(escaped, "^{:02X}", character as u32)),
            '.' | '/' if starts_segment => drop(write!(escaped, "^{:02X}", character as u32)),
            _ => escaped.push(character),
        }
        starts_segment = character == '/';
    }
    escaped
}

/// The key that escapes to `escaped`, if there is one.
pub(crate) fn unescape(escaped: &str) -> Option<String> {
    let mut pieces = escaped.split('^');
    let mut key = pieces.next()?.to_owned();
    for piece in pieces {
        let (code, rest) = piece.split_at_checked(2)?;
        key.push(u8::from_str_radix(code, 16).ok()?.into());
        key.push_str(rest);
    }
    (!key.is_empty() && escape(&key) == escaped).then_some(key)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arbitrary::{check, key};

    #[test]
    fn escaping_is_reversible_and_keeps_prefixes() {
        check((key(), key()), |(start, end)| {
            let key = [&*start, &end].concat();
            let escaped = escape(&key);
            assert!(escaped.starts_with(&escape(&start)));
            assert!(!escaped.contains("//") && !escaped.contains(|c| c < ' '));
            assert!(escaped.split('/').all(|segment| !segment.starts_with('.')));
            assert_eq!(unescape(&escaped), Some(key));
        });
    }
}
