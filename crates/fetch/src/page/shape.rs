//! Quick questions about markup that need no parser.

use memchr::{memchr, memmem};

use super::Page;

/// A body with scripts and less text than this, such as "Loading…", is waiting for them.
const SHELL_TEXT: usize = 24;
/// The same for one that also has an empty mount point or asks for JavaScript, and so may have a
/// menu and a footer around it.
const FRAMED_SHELL_TEXT: usize = 400;
const MOUNT_POINTS: [&str; 7] = ["root", "app", "main", "content", "__next", "__nuxt", "___gatsby"];
/// Elements whose content is neither markup nor shown in the page.
const OPAQUE: [&str; 6] = ["script", "style", "title", "noscript", "template", "textarea"];

impl Page {
    pub(crate) fn is_html(&self) -> bool {
        match self.header("content-type") {
            Some(kind) => kind.to_ascii_lowercase().contains("html"),
            None => self.html().trim_start().starts_with('<'),
        }
    }

    /// Whether this is a frame that scripts are to fill.
    pub(crate) fn is_script_shell(&self) -> bool {
        if !self.is_html() {
            return false;
        }
        let (mut text, mut scripts, mut hinted, mut has_data) = (0, false, false, false);
        let mut in_mount_point = false;
        for token in Tokens::new(self.html().as_bytes()) {
            match token {
                Token::Text(run) if run.trim_ascii().is_empty() => continue,
                Token::Text(run) => {
                    text += run.iter().filter(|byte| !byte.is_ascii_whitespace()).count();
                    if text >= FRAMED_SHELL_TEXT {
                        return false;
                    }
                }
                Token::Close => hinted |= in_mount_point,
                Token::Open(tag) if tag.is("script") => {
                    let kind = tag.attribute("type").unwrap_or_default().to_ascii_lowercase();
                    has_data |= kind == b"application/ld+json";
                    scripts |= kind.is_empty() || kind == b"module" || kind.ends_with(b"script");
                }
                Token::Open(tag) if tag.is("noscript") => {
                    let notice = tag.content.to_ascii_lowercase();
                    hinted |= memmem::find(&notice, b"javascript").is_some();
                }
                Token::Open(_) => {}
            }
            in_mount_point = matches!(token, Token::Open(tag) if tag.is_mount_point());
        }
        scripts && (hinted || (text < SHELL_TEXT && !has_data))
    }
}

#[derive(Clone, Copy)]
pub(super) enum Token<'a> {
    Open(Tag<'a>),
    Close,
    Text(&'a [u8]),
}

#[derive(Clone, Copy)]
pub(super) struct Tag<'a> {
    name: &'a [u8],
    attributes: &'a [u8],
    /// What an opaque element holds.
    content: &'a [u8],
}

impl<'a> Tag<'a> {
    pub(super) fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name.as_bytes())
    }

    pub(super) fn attribute(&self, wanted: &str) -> Option<&'a [u8]> {
        let mut rest = self.attributes;
        std::iter::from_fn(|| next_attribute(&mut rest))
            .find_map(|(name, value)| name.eq_ignore_ascii_case(wanted.as_bytes()).then_some(value))
    }

    fn is_mount_point(&self) -> bool {
        let named = |id| MOUNT_POINTS.iter().any(|known| known.as_bytes() == id);
        self.is("app-root") || self.is("main") || self.attribute("id").is_some_and(named)
    }
}

/// The tags and text of markup, without its comments.
pub(super) struct Tokens<'a>(&'a [u8]);

impl<'a> Tokens<'a> {
    pub(super) fn new(markup: &'a [u8]) -> Self {
        Self(markup)
    }

    fn skip_past(&mut self, end: &[u8]) {
        self.0 = memmem::find(self.0, end).map_or(&[], |at| &self.0[at + end.len()..]);
    }

    fn open_tag(&mut self) -> Tag<'a> {
        self.0 = &self.0[1..];
        let name = take_until(&mut self.0, |b| b.is_ascii_whitespace() || b == b'/' || b == b'>');
        let mut tag = Tag { name, attributes: self.0, content: &[] };
        while next_attribute(&mut self.0).is_some() {}
        self.0 = self.0.get(1..).unwrap_or_default();
        if OPAQUE.iter().any(|opaque| tag.is(opaque)) {
            let closes = |&at: &usize| {
                self.0[at + 2..].get(..name.len()).is_some_and(|end| end.eq_ignore_ascii_case(name))
            };
            let end = memmem::find_iter(self.0, b"</").find(closes).unwrap_or(self.0.len());
            (tag.content, self.0) = self.0.split_at(end);
        }
        tag
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            match self.0 {
                [] => return None,
                [b'<', b'!', b'-', b'-', ..] => self.skip_past(b"-->"),
                [b'<', b'!', ..] => self.skip_past(b">"),
                [b'<', b'/', ..] => {
                    self.skip_past(b">");
                    return Some(Token::Close);
                }
                [b'<', b'a'..=b'z' | b'A'..=b'Z' | b'?', ..] => {
                    return Some(Token::Open(self.open_tag()));
                }
                [_, after @ ..] => {
                    let text;
                    (text, self.0) =
                        self.0.split_at(1 + memchr(b'<', after).unwrap_or(after.len()));
                    return Some(Token::Text(text));
                }
            }
        }
    }
}

fn take_until<'a>(rest: &mut &'a [u8], stop: impl Fn(u8) -> bool) -> &'a [u8] {
    let taken;
    (taken, *rest) = rest.split_at(rest.iter().position(|&b| stop(b)).unwrap_or(rest.len()));
    taken
}

/// Reads one attribute, or stops before the `>` that ends the tag.
fn next_attribute<'a>(rest: &mut &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
    take_until(rest, |b| !b.is_ascii_whitespace() && b != b'/');
    if *rest.first()? == b'>' {
        return None;
    }
    let name = take_until(rest, |b| b.is_ascii_whitespace() || b"=/>".contains(&b));
    let Some(value) = rest.trim_ascii_start().strip_prefix(b"=") else { return Some((name, &[])) };
    *rest = value.trim_ascii_start();
    let value = match **rest {
        [quote @ (b'"' | b'\''), ..] => {
            *rest = &rest[1..];
            let value = take_until(rest, |b| b == quote);
            *rest = rest.get(1..).unwrap_or_default();
            value
        }
        _ => take_until(rest, |b| b.is_ascii_whitespace() || b == b'>'),
    };
    Some((name, value))
}
