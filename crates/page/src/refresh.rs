//! The redirect that a `Refresh` header or its `<meta>` tag stands for.

use std::time::Duration;

use memchr::memmem;
use scraper::Html;
use url::{Position, Url};

use crate::tags::Tags;
use crate::{Page, Select, Verdict, css};

/// A page that stays longer is there to be read, as with a sign-out after some minutes.
pub const MAX_REFRESH_DELAY: Duration = Duration::from_secs(10);
/// A page that only redirects says so early.
const WINDOW: usize = 16 * 1024;

impl Page {
    /// Where a browser would soon go instead. A wall is no redirect, whatever it does next.
    #[doc(hidden)]
    pub fn refresh_target(&self, verdict: &Verdict) -> Option<Url> {
        let may_be_a_stub =
            matches!(verdict, Verdict::Page | Verdict::NeedsBrowser | Verdict::WrongPage(_));
        if !may_be_a_stub || !(200..300).contains(&self.status()) {
            return None;
        }
        let from_header = || Some((self.header("refresh")?.to_owned(), self.final_url().clone()));
        let (instruction, base) = from_header().or_else(|| self.meta_refresh())?;
        let target = base.join(address_in(&instruction)?).ok()?;
        let is_elsewhere =
            target[..Position::AfterQuery] != self.final_url()[..Position::AfterQuery];
        (is_elsewhere && matches!(target.scheme(), "http" | "https")).then_some(target)
    }

    /// The tag's content, and the URL that it is relative to.
    fn meta_refresh(&self) -> Option<(String, Url)> {
        let start = &self.bytes()[..self.bytes().len().min(WINDOW)];
        memmem::find(start, b"efresh").or_else(|| memmem::find(start, b"EFRESH"))?;
        let html = self.is_html().then(|| self.html())?;
        let is_refresh = |value: &[u8]| value.trim_ascii().eq_ignore_ascii_case(b"refresh");
        let mut base = "";
        for tag in Tags::new(&html.as_bytes()[..html.len().min(WINDOW)]) {
            if tag.is("base") && base.is_empty() {
                base = html.get(tag.span)?;
            } else if tag.is("meta") && tag.attribute("http-equiv").is_some_and(is_refresh) {
                // The parser decodes the character references.
                let tags = Html::parse_document(&format!("{base}{}", html.get(tag.span)?));
                let content = tags.first(css!("meta"))?.attr("content")?;
                return Some((content.to_owned(), self.base_url(&tags)));
            }
        }
        None
    }
}

/// The address in `5; url='/next'`, if the wait is short.
fn address_in(instruction: &str) -> Option<&str> {
    let (delay, rest) = instruction.trim().split_once([';', ',', ' '])?;
    if !(0.0..=MAX_REFRESH_DELAY.as_secs_f64()).contains(&delay.parse().ok()?) {
        return None;
    }
    let rest = rest.trim_start_matches([';', ',', ' ']);
    let address = match rest.split_once('=') {
        Some((key, address)) if key.trim().eq_ignore_ascii_case("url") => address.trim_start(),
        _ => rest,
    };
    match address.chars().next()? {
        quote @ ('"' | '\'') => address[1..].split(quote).next(),
        _ => Some(address),
    }
}

#[cfg(test)]
mod tests {
    use crate::Verdict;
    use crate::html::test_page;

    #[test]
    fn only_a_prompt_move_to_another_web_page_is_a_redirect() {
        let meta = |content: &str| format!("<META HTTP-EQUIV=Refresh content=\"{content}\">");
        for (html, expected) in [
            (meta("0; url=/a?b=1&amp;c=2"), Some("/a?b=1&c=2")),
            (meta("3,URL = 'next' ignored"), Some("/books/next")),
            (meta("0.5 2"), Some("/books/2")),
            (format!("<base href=/shelf/>{}", meta("0;url=2")), Some("/shelf/2")),
            (meta("900; url=/sign-out"), None),
            (meta("5"), None),
            (meta("0; url=1#top"), None),
            (meta("0; url=app://book"), None),
            (format!("<noscript>{}</noscript>", meta("0; url=/plain")), None),
            (format!("<!-- {} -->", meta("0; url=/old")), None),
        ] {
            let target = test_page(&html).refresh_target(&Verdict::Page).map(String::from);
            assert_eq!(target, expected.map(|it| format!("https://shop.example{it}")), "{html}");
        }
        assert_eq!(test_page(&meta("0; url=/a")).refresh_target(&Verdict::Challenge), None);
    }
}
