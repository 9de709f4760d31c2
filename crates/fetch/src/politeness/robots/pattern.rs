//! Matching a URL against the path of an `Allow` or `Disallow` line.

use memchr::memmem;
use url::{Position, Url};

/// Escapes of these bytes mean something else than the bytes themselves.
const DELIMITERS: &[u8] = b"/?#&=+;%";

pub(super) struct Pattern {
    /// What stands between the `*`s. There is at least one.
    pieces: Vec<Vec<u8>>,
    /// Whether it ends in `$`.
    is_anchored: bool,
}

/// A URL's path and query, with the slashes in the query escaped as they were, and all unescaped.
pub(super) struct Target([Vec<u8>; 2]);

impl Target {
    pub(super) fn new(url: &Url) -> Self {
        let text = url[Position::BeforePath..Position::AfterQuery].as_bytes();
        Self([normalise(text), normalise(&unescape_query_slashes(text))])
    }
}

impl Pattern {
    pub(super) fn new(text: &[u8]) -> Self {
        let open = text.strip_suffix(b"$");
        let text = unescape_query_slashes(open.unwrap_or(text));
        let pieces = text.split(|&byte| byte == b'*').map(normalise).collect();
        Self { pieces, is_anchored: open.is_some() }
    }

    /// Of the rules that match, the longest decides.
    pub(super) fn length(&self) -> usize {
        self.pieces.iter().map(|piece| piece.len() + 1).sum::<usize>()
            + usize::from(self.is_anchored)
    }

    pub(super) fn matches(&self, target: &Target) -> bool {
        target.0.iter().any(|form| self.rest_of(form).is_some())
    }

    /// What follows the match. It takes linear time, as the first place of each piece is the best.
    fn rest_of<'a>(&self, path: &'a [u8]) -> Option<&'a [u8]> {
        let (first, mut others) = self.pieces.split_first()?;
        let mut rest = path.strip_prefix(first.as_slice())?;
        if self.is_anchored {
            let Some((last, middle)) = others.split_last() else {
                return rest.is_empty().then_some(rest);
            };
            rest = rest.strip_suffix(last.as_slice())?;
            others = middle;
        }
        others
            .iter()
            .try_fold(rest, |rest, piece| Some(&rest[memmem::find(rest, piece)? + piece.len()..]))
    }
}

/// One spelling for all that name the same path: only delimiters stay escaped, in upper case.
fn normalise(text: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len());
    let mut rest = text;
    while let Some((&byte, after)) = rest.split_first() {
        rest = after;
        match (byte, escaped_byte(after)) {
            (b'%', Some(escaped)) => {
                rest = &after[2..];
                if DELIMITERS.contains(&escaped) {
                    bytes.extend(format!("%{escaped:02X}").bytes());
                } else {
                    bytes.push(escaped);
                }
            }
            (b'%', None) => bytes.extend(b"%25"),
            _ => bytes.push(byte),
        }
    }
    bytes
}

fn escaped_byte(after_percent: &[u8]) -> Option<u8> {
    let [high, low] = after_percent.first_chunk::<2>()?.map(|digit| char::from(digit).to_digit(16));
    u8::try_from(high? * 16 + low?).ok()
}

/// In a query, a slash delimits nothing.
fn unescape_query_slashes(text: &[u8]) -> Vec<u8> {
    let query_at = memchr::memchr(b'?', text).unwrap_or(text.len());
    let (path, mut rest) = text.split_at(query_at);
    let mut bytes = path.to_vec();
    while let Some((&byte, after)) = rest.split_first() {
        let is_slash = byte == b'%' && escaped_byte(after) == Some(b'/');
        bytes.push(if is_slash { b'/' } else { byte });
        rest = if is_slash { &after[2..] } else { after };
    }
    bytes
}
