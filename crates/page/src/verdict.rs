//! What a response turned out to be.

use std::borrow::Cow;
use std::sync::LazyLock;

use crate::{Page, Regions};

/// A longer page has content of its own, whatever forms it holds.
const MAX_WALL_BYTES: usize = 32 * 1024;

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
}

impl Verdict {
    /// The verdict for a site of which nothing is known: `Challenge` when a firewall's header says
    /// so, `Blocked` for a CAPTCHA, `NeedsBrowser` for scripts with next to no text around them,
    /// and otherwise `Page`.
    pub fn of(page: &Page) -> Self {
        match page.header("x-amzn-waf-action").or_else(|| page.header("cf-mitigated")) {
            Some("challenge") => Self::Challenge,
            Some("captcha") => Self::Blocked("a CAPTCHA".into()),
            _ if is_captcha(page) => Self::Blocked("a CAPTCHA".into()),
            _ if page.is_script_shell() => Self::NeedsBrowser,
            _ => Self::Page,
        }
    }
}

/// Whether this is a short page with a form whose one job is to have a CAPTCHA checked.
fn is_captcha(page: &Page) -> bool {
    const CHECKS: [&str; 3] = ["validatecaptcha", "verifycaptcha", "checkcaptcha"];
    static FORMS: LazyLock<Regions> =
        LazyLock::new(|| Regions::new("form[action]").expect("a simple selector"));
    let is_check = |action: &str| {
        let path = action.split('?').next().unwrap_or(action).replace(['-', '_'], "");
        CHECKS.iter().any(|check| path.to_ascii_lowercase().ends_with(check))
    };
    page.bytes().len() <= MAX_WALL_BYTES
        && page.html().contains("aptcha")
        && page.html().trim_start().starts_with('<')
        && FORMS.document(page).is_ok_and(|forms| {
            forms.tree.values().filter_map(|node| node.as_element()?.attr("action")).any(is_check)
        })
}
