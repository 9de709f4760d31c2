//! Keys to relative paths and back, one to one.
//!
//! An everyday key is its own file name. Whatever a file system would refuse or read as something
//! else is percent-encoded, so no path has a part that is empty or starts with a dot.

use std::fmt::Write;

use percent_encoding::percent_decode_str;

const JSON: &str = ".json";
const EMPTY_SEGMENT: &str = "%_";
/// Joins the pieces of a segment that is too long for one name.
const CONTINUED: &str = "%~/~";
const MAX_NAME_BYTES: usize = 240;

/// The path of `key`'s file, with `/` between its parts.
pub(super) fn path_of(key: &str) -> String {
    let mut path = String::with_capacity(key.len() + JSON.len());
    let mut segments = key.split('/').peekable();
    while let Some(segment) = segments.next() {
        let start = path.len();
        let is_folder = segments.peek().is_some();
        escape(segment, is_folder, &mut path);
        if !is_folder && takes_json_suffix(segment) {
            path.push_str(JSON);
        }
        split_long_name(&mut path, start);
        if is_folder {
            path.push('/');
        }
    }
    path
}

/// The key whose file is at `path`, if there is one.
pub(super) fn key_of(path: &str) -> Option<String> {
    let name = unescape(path)?;
    let short = name.strip_suffix(JSON).filter(|key| !key.is_empty() && path_of(key) == path);
    short.map(Into::into).or_else(|| (path_of(&name) == path).then_some(name))
}

/// Whether the folder at `path`, which ends in `/`, can hold keys that start with `prefix`.
pub(super) fn folder_may_hold(path: &str, prefix: &str) -> bool {
    path.ends_with("%~/")
        || unescape(path)
            .is_some_and(|start| start.starts_with(prefix) || prefix.starts_with(&start))
}

fn unescape(path: &str) -> Option<String> {
    if !path.contains('%') {
        return Some(path.to_owned());
    }
    let joined = path.replace(CONTINUED, "").replace(EMPTY_SEGMENT, "");
    percent_decode_str(&joined).decode_utf8().ok().map(Into::into)
}

/// Where the dot of the extension is. `co.uk_B01` has none, and neither has `.profile`.
fn extension_dot(name: &str) -> Option<usize> {
    let (stem, extension) = name.rsplit_once('.')?;
    let is_extension = (1..=8).contains(&extension.len())
        && extension.bytes().all(|byte| byte.is_ascii_alphanumeric());
    (is_extension && !stem.is_empty()).then_some(stem.len())
}

/// `a` is the file `a.json`, so the key `a.json` has to be the file `a.json.json`.
fn takes_json_suffix(name: &str) -> bool {
    extension_dot(name.trim_end_matches(JSON)).is_none()
}

fn escape(segment: &str, is_folder: bool, path: &mut String) {
    if segment.is_empty() {
        return path.push_str(EMPTY_SEGMENT);
    }
    // Every file has an extension and no folder has, so the two never want the same name.
    let folder_dot = extension_dot(segment).filter(|_| is_folder);
    for (at, character) in segment.char_indices() {
        let rest = &segment[at + character.len_utf8()..];
        let is_special = match character {
            '\0'..='\x1f' | '\x7f' | '\\' | ':' | '*' | '?' | '"' | '<' | '>' | '|' => true,
            '%' => rest.starts_with(|next: char| next.is_ascii_hexdigit() || "_~".contains(next)),
            '.' => at == 0 || rest.is_empty() || folder_dot == Some(at),
            ' ' => rest.is_empty(),
            _ => at == 0 && is_windows_device(segment),
        };
        if is_special {
            let _ = write!(path, "%{:02X}", character as u32);
        } else {
            path.push(character);
        }
    }
}

fn is_windows_device(segment: &str) -> bool {
    let stem = segment.split('.').next().unwrap_or_default().trim_end().as_bytes();
    let is_any =
        |word: &[u8], of: &[&str]| of.iter().any(|w| word.eq_ignore_ascii_case(w.as_bytes()));
    match stem {
        [word @ .., b'0'..=b'9'] => is_any(word, &["com", "lpt"]),
        word => is_any(word, &["con", "prn", "aux", "nul"]),
    }
}

fn split_long_name(path: &mut String, mut start: usize) {
    while path.len() - start > MAX_NAME_BYTES {
        let cut = path.floor_char_boundary(start + MAX_NAME_BYTES);
        path.insert_str(cut, CONTINUED);
        start = cut + CONTINUED.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arbitrary::{check, key};

    #[test]
    fn every_key_has_a_safe_path_that_leads_back_to_it() {
        check(key(), |key| {
            let path = path_of(&key);
            for name in path.split('/') {
                assert!((1..=248).contains(&name.len()) && !name.starts_with('.'), "{path}");
                assert!(!name.contains(['\\', ':', '\0']), "{path}");
            }
            for (end, _) in path.match_indices('/') {
                assert!(folder_may_hold(&path[..=end], &key), "{path}");
                assert_eq!(key_of(&path[..end]), None, "a file wants the name of a folder");
            }
            assert_eq!(key_of(&path), Some(key));
        });
    }

    #[test]
    fn these_names_never_change() {
        for (key, path) in [
            ("audible_product_co.uk_B0TEST0001", "audible_product_co.uk_B0TEST0001.json"),
            ("ab12.page", "ab12.page"),
            ("authors/Ana María 100%.jpg", "authors/Ana María 100%.jpg"),
            ("a.json", "a.json.json"),
            ("../a:b", "%2E%2E/a%3Ab.json"),
            ("/v1.2/nul", "%_/v1%2E2/%6Eul.json"),
        ] {
            assert_eq!(path_of(key), path);
        }
    }
}
