//! The tags of a document, found as a browser finds them but without building anything.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memchr2, memchr3};
use wide::u8x32;

/// What the HTML standard says of an element, as far as finding its end needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Has no content and no end tag.
    Void,
    /// Holds text that is not markup.
    Raw,
    Inline,
    /// `svg` and `math`, inside which `/>` ends an element.
    Foreign,
    Paragraph,
    Division,
    Heading,
    Block,
    List,
    Item,
    Row,
    Cell,
    /// `table` and `template`, which no tag from inside can close past.
    Scope,
}

impl Kind {
    #[inline(always)]
    fn of(name: &[u8]) -> Self {
        match name {
            b"div" | b"address" => Self::Division,
            b"p" => Self::Paragraph,
            b"li" | b"dd" | b"dt" => Self::Item,
            b"ul" | b"ol" | b"dl" | b"menu" => Self::List,
            [b'h', b'1'..=b'6'] => Self::Heading,
            b"tr" => Self::Row,
            b"td" | b"th" => Self::Cell,
            b"table" | b"template" => Self::Scope,
            b"svg" | b"math" => Self::Foreign,
            b"area" | b"base" | b"br" | b"col" | b"embed" | b"hr" | b"img" | b"input" | b"link"
            | b"meta" | b"param" | b"source" | b"track" | b"wbr" => Self::Void,
            b"script" | b"style" | b"title" | b"textarea" | b"noscript" | b"iframe" | b"xmp"
            | b"noembed" | b"noframes" => Self::Raw,
            b"article" | b"aside" | b"blockquote" | b"body" | b"center" | b"details"
            | b"dialog" | b"fieldset" | b"figcaption" | b"figure" | b"footer" | b"form"
            | b"header" | b"main" | b"nav" | b"pre" | b"section" | b"summary" | b"tbody"
            | b"tfoot" | b"thead" => Self::Block,
            _ if name.iter().any(u8::is_ascii_uppercase) => Self::of_any_case(name),
            _ => Self::Inline,
        }
    }

    #[cold]
    fn of_any_case(name: &[u8]) -> Self {
        Self::of(&name.to_ascii_lowercase())
    }
}

/// A start or end tag.
#[derive(Clone)]
pub(crate) struct Tag<'a> {
    pub(crate) name: &'a [u8],
    pub(crate) kind: Kind,
    pub(crate) is_end: bool,
    /// Whether no end tag follows: the element has no content, or is raw and all within `span`.
    pub(crate) is_whole: bool,
    pub(crate) span: Range<usize>,
    /// The part of `span` that is a raw element's text.
    pub(crate) text: Range<usize>,
    attributes: &'a [u8],
}

impl<'a> Tag<'a> {
    pub(crate) fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name.as_bytes())
    }

    /// The value as written, with any character references left in.
    pub(crate) fn attribute(&self, wanted: &str) -> Option<&'a [u8]> {
        self.attributes()
            .find_map(|(name, value)| name.eq_ignore_ascii_case(wanted.as_bytes()).then_some(value))
    }

    pub(crate) fn attributes(&self) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        let mut rest = self.attributes;
        std::iter::from_fn(move || {
            take_until(&mut rest, |byte| !byte.is_ascii_whitespace() && byte != b'/');
            rest.first()?;
            let name = take_until(&mut rest, |byte| ends_name(byte) || byte == b'=');
            let Some(value) = rest.trim_ascii_start().strip_prefix(b"=") else {
                rest = rest.get(1..).unwrap_or_default();
                return Some((name, &[][..]));
            };
            rest = value.trim_ascii_start();
            let [quote @ (b'"' | b'\''), quoted @ ..] = rest else {
                return Some((name, take_until(&mut rest, |byte| byte.is_ascii_whitespace())));
            };
            let end = memchr(*quote, quoted).unwrap_or(quoted.len());
            rest = quoted.get(end + 1..).unwrap_or_default();
            Some((name, &quoted[..end]))
        })
    }
}

fn ends_name(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == b'/' || byte == b'>'
}

fn take_until<'a>(rest: &mut &'a [u8], stop: impl Fn(u8) -> bool) -> &'a [u8] {
    let taken;
    (taken, *rest) = rest.split_at(rest.iter().position(|&byte| stop(byte)).unwrap_or(rest.len()));
    taken
}

/// Every tag outside comments, scripts and other raw text.
pub(crate) struct Tags<'a> {
    markup: &'a [u8],
    at: usize,
    foreign_depth: usize,
}

impl<'a> Tags<'a> {
    pub(crate) fn new(markup: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        Self { markup: markup.as_ref(), at: 0, foreign_depth: 0 }
    }

    /// The next tag, having shown `on_text` the text that comes before it.
    #[inline(always)]
    pub(crate) fn next_with(&mut self, mut on_text: impl FnMut(&[u8])) -> Option<Tag<'a>> {
        loop {
            let unread = &self.markup[self.at..];
            let (text, rest) = unread.split_at(find_near([b'<'], unread).unwrap_or(unread.len()));
            on_text(text);
            self.at += text.len();
            self.at += match rest.get(1..)? {
                [b'a'..=b'z' | b'A'..=b'Z', ..] => return Some(self.tag(self.at, false)),
                [b'/', b'a'..=b'z' | b'A'..=b'Z', ..] => return Some(self.tag(self.at, true)),
                [b'!', b'-', b'-', ..] => comment_length(rest),
                [b'!' | b'?' | b'/', ..] => memchr(b'>', rest).map_or(rest.len(), |end| end + 1),
                _ => 1,
            };
        }
    }

    #[inline(always)]
    fn tag(&mut self, start: usize, is_end: bool) -> Tag<'a> {
        let mut rest = &self.markup[start + 1 + usize::from(is_end)..];
        let name = take_until(&mut rest, ends_name);
        let attributes = &rest[..closing_bracket(rest)];
        self.at = self.markup.len() - rest.len().saturating_sub(attributes.len() + 1);

        let kind = Kind::of(name);
        let in_foreign = self.foreign_depth > 0 || kind == Kind::Foreign;
        let mut is_whole = kind == Kind::Void || (in_foreign && attributes.ends_with(b"/"));
        let mut text = self.at..self.at;
        match kind {
            Kind::Foreign if is_end => self.foreign_depth = self.foreign_depth.saturating_sub(1),
            Kind::Foreign if !is_whole => self.foreign_depth += 1,
            Kind::Raw if !is_end && !is_whole => {
                text.end += raw_length(&self.markup[self.at..], name);
                let end_tag = &self.markup[text.end..];
                self.at = text.end + memchr(b'>', end_tag).map_or(end_tag.len(), |end| end + 1);
                is_whole = true;
            }
            _ => {}
        }
        Tag { name, kind, is_end, is_whole, span: start..self.at, text, attributes }
    }
}

impl<'a> Iterator for Tags<'a> {
    type Item = Tag<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Tag<'a>> {
        self.next_with(|_| {})
    }
}

/// Like `memchr`, whose call costs more than the search when the next tag is some bytes away.
#[inline(always)]
fn find_near<const N: usize>(wanted: [u8; N], bytes: &[u8]) -> Option<usize> {
    let (blocks, tail) = bytes.as_chunks::<32>();
    for (index, &block) in blocks.iter().enumerate() {
        let matches = |byte| u8x32::from_array(block).simd_eq(u8x32::splat(byte)).to_bitmask();
        let found = wanted.into_iter().fold(0, |found, byte| found | matches(byte));
        if found != 0 {
            return Some(index * 32 + found.trailing_zeros() as usize);
        }
    }
    tail.iter().position(|byte| wanted.contains(byte)).map(|at| blocks.len() * 32 + at)
}

/// Where the `>` that ends a tag is, given what follows the tag's name.
#[inline(always)]
fn closing_bracket(rest: &[u8]) -> usize {
    if rest.first() == Some(&b'>') {
        return 0;
    }
    // The first `>` is inside a value only if the last quote before it may have opened one.
    if let Some(end) = find_near([b'>', b'\''], rest).filter(|&end| rest[end] == b'>') {
        let quote = rest[..end].iter().rposition(|&byte| byte == b'"');
        if !quote.is_some_and(|quote| expects_value(&rest[..quote])) {
            return end;
        }
    }
    bracket_after_values(rest)
}

fn bracket_after_values(rest: &[u8]) -> usize {
    let mut at = 0;
    loop {
        let Some(found) = memchr3(b'>', b'"', b'\'', &rest[at..]) else { return rest.len() };
        let before = &rest[at..at + found];
        let mark = rest[at + found];
        if mark == b'>' {
            return at + found;
        }
        at += found + 1;
        if expects_value(before) {
            let Some(length) = memchr(mark, &rest[at..]) else { return rest.len() };
            at += length + 1;
        }
    }
}

fn expects_value(before: &[u8]) -> bool {
    before.trim_ascii_end().ends_with(b"=")
}

fn comment_length(comment: &[u8]) -> usize {
    let closes =
        |&at: &usize| comment[..at].ends_with(b"--") || (at > 6 && comment[..at].ends_with(b"--!"));
    memchr_iter(b'>', comment).find(closes).map_or(comment.len(), |at| at + 1)
}

/// The length of an element's raw text.
fn raw_length(text: &[u8], name: &[u8]) -> usize {
    let names_it = |rest: &[u8]| {
        rest.get(name.len()).is_some_and(|&next| ends_name(next))
            && rest[..name.len()].eq_ignore_ascii_case(name)
    };
    let is_script = name.eq_ignore_ascii_case(b"script");
    // Between `<!--` and `-->`, a script may hold a whole `<script></script>` and not end.
    let mut escaped = false;
    let mut nested = false;
    let mut at = 0;
    while let Some(found) = memchr2(b'<', if escaped { b'>' } else { b'<' }, &text[at..]) {
        at += found;
        match &text[at..] {
            [b'<', b'/', rest @ ..] if names_it(rest) && !nested => return at,
            [b'<', b'/', rest @ ..] => nested &= !names_it(rest),
            [b'<', b'!', b'-', b'-', ..] => escaped = is_script,
            [b'<', rest @ ..] => nested |= escaped && names_it(rest),
            _ if text[..at].ends_with(b"--") => {
                escaped = false;
                nested = false;
            }
            _ => {}
        }
        at += 1;
    }
    text.len()
}
