//! Telling the page asked for from what the shops send instead.
//!
//! Healthy pages also say "went wrong" and link to the sign-in form, and every marketplace has
//! its own language, so this goes by structure.

use std::sync::LazyLock;

use aho_corasick::{AhoCorasick, MatchKind};
use memchr::memmem;
use scraped_fetch::scraper::Html;
use scraped_fetch::{Regions, Select, css};
use scraped_model::{Page, ParseError, Url, Verdict};

use super::address::{Section, Target};

const OWN_URL: &str = "link[rel~=canonical], meta[property='og:url']";
const CAPTCHA: &str =
    "form[action*='/errors/validateCaptcha'], form[action*='/errors_page/validateCaptcha']";
const AKAMAI_CHALLENGE: &str = "meta[http-equiv][content*='bm-verify=']";
const SERVER_ERROR: &str = "a[href*='cs_503_logo'], a[href*='cs_503_link'], \
    img[src*='500-title._TTD_'], img[src*='/error/500_503.']";
/// The link to `/dogsofamazon` is no sign, as the error page has it too.
const NOT_FOUND: &str = "img[src*='icn-pagenotfound'], a[href*='cs_404_logo'], \
    img[src*='/error/'][src*='/title._TTD_']";
const SIGN_IN: &str = "form[action*='/ap/signin'], form[name='signIn']";
/// A page that has the wanted canonical URL and none of these is the page asked for.
const OVERRIDING_MARKS: [&str; 3] = ["validateCaptcha", "cs_404_logo", "icn-pagenotfound"];

fn regions(selectors: &[&str]) -> Regions {
    Regions::new(&selectors.join(",")).expect("simple selectors")
}

impl Target {
    /// Judges a response. `has_content` says whether it holds what only this kind of page holds,
    /// and is asked only when the page's own URL leaves doubt.
    pub fn recognise(self, page: &Page, has_content: impl Fn() -> bool) -> Verdict {
        if page.header("x-amzn-waf-action").is_some() {
            return obstacle(page).unwrap_or(Verdict::Challenge);
        }
        // The rest of such a page may well have a sign-in box or a firewall's script.
        if matches!(page.status(), 404 | 410) && !contains(page, "validateCaptcha") {
            return Verdict::NotFound;
        }
        let wanted = self.section().0;
        let claimed = own_url(page).map(|url| match Section::of(&url).0 {
            section if section == wanted && self.marketplace_of(&url).is_none() => Section::Other,
            section => section,
        });
        if claimed == Some(wanted) && !self.left_the_marketplace(page) && !is_marked(page) {
            return Verdict::Page;
        }

        let reached = Section::of(page.final_url()).0;
        let is_target = match claimed {
            None | Some(Section::Other) => has_content(),
            Some(section) => section == wanted,
        };
        match obstacle(page) {
            // A healthy page may carry a firewall's script, a sign-in box or a failed widget.
            Some(Verdict::Challenge | Verdict::ServerError) if is_target => {}
            Some(Verdict::Blocked(by)) if is_target && by == SIGN_IN_WALL => {}
            Some(Verdict::NotFound) if self.left_the_marketplace(page) || has_content() => {}
            Some(verdict) => return verdict,
            None => {}
        }
        match claimed.unwrap_or(reached) {
            _ if reached == Section::SignIn => Verdict::Blocked(SIGN_IN_WALL.into()),
            _ if self.left_the_marketplace(page) => {
                Verdict::WrongPage("another country's store".into())
            }
            _ if is_target => Verdict::Page,
            section if section != wanted => Verdict::WrongPage(section.description().into()),
            _ if Verdict::of(page) == Verdict::NeedsBrowser => Verdict::NeedsBrowser,
            _ => Verdict::WrongPage(Section::Other.description().into()),
        }
    }

    /// Whether a search's results may have been sent, in the same marketplace, for an unknown item.
    pub fn may_be_listing(self, page: &Page) -> bool {
        let url = own_url(page).unwrap_or_else(|| page.final_url().clone());
        let section = Section::of(&url).0;
        !self.left_the_marketplace(page) && [Section::Search, self.section().0].contains(&section)
    }

    fn left_the_marketplace(self, page: &Page) -> bool {
        let asked = self.marketplace_of(page.url());
        let reached = self.marketplace_of(page.final_url());
        (asked.is_some() && reached.is_some() && asked != reached)
            || page.final_url().query().is_some_and(|query| query.contains("ipRedirectOriginalURL"))
    }
}

const SIGN_IN_WALL: &str = "a sign-in wall";

/// Judges what should be a reply in JSON.
pub fn recognise_json(page: &Page) -> Verdict {
    if page.html().trim_start().starts_with('{') {
        return Verdict::Page;
    }
    obstacle(page).unwrap_or(Verdict::WrongPage("something other than JSON".into()))
}

/// The verdict on a page that has the marks of a block, an error or "not found".
fn obstacle(page: &Page) -> Option<Verdict> {
    static REGIONS: LazyLock<Regions> =
        LazyLock::new(|| regions(&[CAPTCHA, AKAMAI_CHALLENGE, SERVER_ERROR, NOT_FOUND, SIGN_IN]));
    let document = REGIONS.document(page).unwrap_or_else(|_| Html::parse_document(""));
    let has = |selector| document.first(selector).is_some();
    let firewall = page.header("x-amzn-waf-action");
    if firewall == Some("captcha") || has(css!(CAPTCHA)) {
        Some(Verdict::Blocked("a CAPTCHA".into()))
    } else if firewall.is_some() || page.status() == 202 || has(css!(AKAMAI_CHALLENGE)) {
        Some(Verdict::Challenge)
    } else if has(css!(NOT_FOUND)) {
        Some(Verdict::NotFound)
    } else if has(css!(SERVER_ERROR)) {
        Some(Verdict::ServerError)
    } else if has(css!(SIGN_IN)) {
        Some(Verdict::Blocked(SIGN_IN_WALL.into()))
    } else {
        let firewall_scripts = ["awsWafCookieDomainList", "/_sec/verify"];
        if firewall_scripts.iter().any(|mark| contains(page, mark)) {
            return Some(Verdict::Challenge);
        }
        let verdict = Verdict::of(page);
        matches!(verdict, Verdict::Blocked(_) | Verdict::Challenge).then_some(verdict)
    }
}

fn is_marked(page: &Page) -> bool {
    static MARKS: LazyLock<AhoCorasick> = LazyLock::new(|| {
        // Only this kind of match is searched for with vector instructions.
        let mut builder = AhoCorasick::builder();
        builder.match_kind(MatchKind::LeftmostFirst).build(OVERRIDING_MARKS).expect("a few words")
    });
    MARKS.find(page.html()).is_some()
}

fn contains(page: &Page, text: &str) -> bool {
    memmem::find(page.html().as_bytes(), text.as_bytes()).is_some()
}

/// The URL that the page's head gives it.
fn own_url(page: &Page) -> Option<Url> {
    static REGIONS: LazyLock<Regions> =
        LazyLock::new(|| regions(&[OWN_URL]).until("body").expect("a simple selector"));
    let document = REGIONS.document(page).ok()?;
    let canonical = document.first(css!("link")).and_then(|link| link.attr("href"));
    let shared = || document.first(css!("meta"))?.attr("content");
    page.final_url().join(canonical.or_else(shared).filter(|url| !url.trim().is_empty())?).ok()
}

/// Lets a parser that is called directly refuse what recognition would have.
///
/// # Errors
///
/// For every verdict but [`Verdict::Page`], saying what the page is.
pub fn refuse_unless_page(verdict: Verdict) -> Result<(), ParseError> {
    let found = match verdict {
        Verdict::Page => return Ok(()),
        Verdict::Blocked(what) | Verdict::WrongPage(what) => what,
        Verdict::NotFound => "the shop's \"not found\" page".into(),
        Verdict::ServerError => "the shop's error page".into(),
        _ => "a page that needs a browser".into(),
    };
    Err(ParseError::new(format!("this is {found}, not the page asked for")))
}

/// Whether a stored name is the heading of a block, error, sign-in or listing page. Only for
/// records whose page is gone: a page itself is judged by its structure.
pub fn is_wall_heading(name: &str) -> bool {
    const PARTS: [&str; 14] = [
        "javascript",
        "captcha",
        "robot check",
        "not a robot",
        "went wrong",
        "page not found",
        "continue shopping",
        "access denied",
        "service unavailable",
        "403 ",
        "404 ",
        "503 ",
        "confirm you are human",
        "all categories",
    ];
    const WHOLE: [&str; 18] = [
        "",
        "sign in",
        "sign-in",
        "sign in or create account",
        "anmelden",
        "s'identifier",
        "accedi",
        "iniciar sesión",
        "fazer login",
        "inloggen",
        "ログイン",
        "error",
        "forbidden",
        "not found",
        "bad gateway",
        "amazon",
        "amazon.com",
        "audible",
    ];
    let name = name.trim().to_lowercase();
    WHOLE.contains(&&*name) || PARTS.iter().any(|part| name.contains(part))
}
