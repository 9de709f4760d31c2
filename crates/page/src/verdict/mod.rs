//! What a response turned out to be.

mod captcha;
mod firewalls;
mod outline;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use url::Url;

use self::outline::Outline;
use crate::Page;

/// What a page is, going by its content. `Blocked` and `Challenge` count with any status but 429;
/// the others only with a status of success.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The page asked for.
    Page,
    /// The site's own "not found" page.
    NotFound,
    /// A refusal, named in a few words such as "a CAPTCHA".
    Blocked(Cow<'static, str>),
    /// A script wall. It gets one try in the browser, and is otherwise a block.
    Challenge,
    /// The content comes from scripts.
    NeedsBrowser,
    /// The site's own error page.
    ServerError,
    /// Another page, named in a few words such as "the home page".
    WrongPage(Cow<'static, str>),
    /// The answer is at this URL instead. It is followed over HTTP like a redirect, with any status.
    Moved(Url),
}

impl Verdict {
    /// The verdict for a site of which nothing is known.
    ///
    /// That is `Blocked` or `Challenge` for the pages of the common firewalls, `Blocked` for a page
    /// that is little more than a CAPTCHA, `NeedsBrowser` for scripts with next to no text around
    /// them, and otherwise `Page`. A page with content of its own is never taken for a firewall's.
    pub fn of(page: &Page) -> Self {
        if let Some(verdict) = wall(page) {
            return verdict;
        }
        if page.is_script_shell() { Self::NeedsBrowser } else { Self::Page }
    }
}

fn wall(page: &Page) -> Option<Verdict> {
    let blocked_by_captcha = Verdict::Blocked("a CAPTCHA".into());
    match page.header("x-amzn-waf-action").or_else(|| page.header("cf-mitigated")) {
        Some("challenge") => return Some(Verdict::Challenge),
        Some("captcha") => return Some(blocked_by_captcha),
        _ => {}
    }
    if captcha::has_checking_form(page) {
        return Some(blocked_by_captcha);
    }

    let outline = Outline::of_short_page(page)?;
    if outline.has_data {
        return None;
    }
    if let Some(verdict) = firewalls::recognise(&outline, page.status()) {
        return Some(verdict);
    }
    let is_missing = matches!(page.status(), 404 | 410);
    (!is_missing && captcha::is_all_there_is(&outline)).then_some(blocked_by_captcha)
}
