//! The pages of the common firewalls.
//!
//! A site's own pages carry its firewall's scripts too, and may quote its words. So a script counts
//! only on a blank page, and words only on a page that has nothing of the site's.

use self::Mark::{Address, Frame, Name, Script};
use super::Verdict;
use super::outline::{Element, Outline};

/// A page with less text, such as "One moment", is blank.
const BLANK_LETTERS: usize = 24;
const MAX_BARE_LINKS: usize = 2;

enum Mark {
    /// An id or a class.
    Name(&'static str),
    /// A part of the address of a script, a frame, a style sheet or a form, or of a refresh.
    Address(&'static str),
    /// A part of a frame's address.
    Frame(&'static str),
    /// A part of an inline script.
    Script(&'static str),
}

struct Firewall {
    name: &'static str,
    /// What only its refusal or its CAPTCHA has.
    blocks: &'static [Mark],
    /// What only its script challenge has.
    challenges: &'static [Mark],
    /// What it adds to the site's own pages too.
    sensors: &'static [Mark],
    /// The titles of its pages, unless the site has set its own.
    titles: &'static [&'static str],
    /// Whether the text has the reference by which it logs a refusal.
    has_reference: fn(&Outline<'_>) -> bool,
}

const FIREWALLS: [Firewall; 8] = [
    Firewall {
        name: "Akamai's firewall",
        blocks: &[],
        challenges: &[
            Address("bm-verify="),
            Address("/_sec/cp_challenge"),
            Script("/_sec/verify"),
            Name("sec-if-cpt-container"),
            Name("sec-cpt-if"),
        ],
        sensors: &[Address("/akam/")],
        titles: &["access denied"],
        has_reference: has_akamai_reference,
    },
    Firewall {
        name: "AWS's firewall",
        blocks: &[Address("captcha.awswaf.com"), Script("CaptchaScript.renderCaptcha")],
        challenges: &[Script("gokuProps"), Script("AwsWafIntegration.checkForceRefresh")],
        sensors: &[Address(".awswaf.com"), Script("awsWafCookieDomainList")],
        titles: &["human verification"],
        has_reference: |page| says(page, "cloudfront") && says(page, "request blocked"),
    },
    Firewall {
        name: "Cloudflare's firewall",
        blocks: &[Name("cf-error-details"), Address("/cdn-cgi/styles/cf.errors")],
        challenges: &[
            Script("_cf_chl_opt"),
            Address("__cf_chl_"),
            Address("/orchestrate/chl_page"),
            Name("cf-browser-verification"),
            Name("cf-challenge-running"),
            Name("challenge-error-text"),
        ],
        sensors: &[Address("/cdn-cgi/challenge-platform/h/")],
        titles: &["just a moment...", "just a moment…", "attention required! | cloudflare"],
        has_reference: has_ray_id,
    },
    Firewall {
        name: "DataDome's firewall",
        blocks: &[Address("captcha-delivery.com"), Script("geo.captcha-delivery.com")],
        challenges: &[],
        sensors: &[],
        titles: &[],
        has_reference: |_| false,
    },
    Firewall {
        name: "F5's firewall",
        blocks: &[],
        challenges: &[],
        sensors: &[Address("/TSPD/"), Script("bobcmn")],
        titles: &["request rejected"],
        has_reference: has_f5_reference,
    },
    Firewall {
        name: "HUMAN's firewall",
        blocks: &[Name("px-captcha"), Address("captcha.px-cdn.net"), Script("captcha.px-cdn.net")],
        challenges: &[],
        sensors: &[],
        titles: &["access to this page has been denied", "access to this page has been denied."],
        has_reference: |_| false,
    },
    Firewall {
        name: "Imperva's firewall",
        blocks: &[
            Frame("/_Incapsula_Resource"),
            Address("distil_r_captcha"),
            Address("distil_r_blocked"),
            Name("distilCaptchaForm"),
        ],
        challenges: &[
            Name("distilIdentificationBlock"),
            Name("distil_ident_block"),
            Script("reeseSkipExpirationCheck"),
        ],
        sensors: &[Address("/_Incapsula_Resource"), Script("_Incapsula_Resource")],
        titles: &["pardon our interruption"],
        has_reference: |page| says(page, "incapsula incident id"),
    },
    Firewall {
        name: "Sucuri's firewall",
        blocks: &[Address("cdn.sucuri.net/sucuri-firewall-block")],
        challenges: &[Script("sucuri_cloudproxy_js")],
        sensors: &[],
        titles: &["sucuri website firewall - access denied"],
        has_reference: |_| false,
    },
];

pub(super) fn recognise(page: &Outline<'_>, status: u16) -> Option<Verdict> {
    // Firewalls use the template of a refusal for a server that is down too, which is retried.
    let may_be_refusal = matches!(status, 200..=299 | 401 | 403 | 405 | 406);
    let is_bare = may_be_refusal && is_bare(page);
    let is_blank = is_bare && page.letters() < BLANK_LETTERS && !page.has_mount_point;
    let has_any = |marks: &[Mark]| {
        marks.iter().any(|mark| page.elements.iter().any(|element| mark.is_on(element)))
    };
    let blocked_by = |firewall: &Firewall| Some(Verdict::Blocked(firewall.name.into()));

    for firewall in &FIREWALLS {
        if may_be_refusal && has_any(firewall.blocks) {
            return blocked_by(firewall);
        }
        if has_any(firewall.challenges) || (is_blank && has_any(firewall.sensors)) {
            return Some(Verdict::Challenge);
        }
    }
    if !is_bare {
        return None;
    }
    let firewall = FIREWALLS.iter().find(|firewall| {
        let has_title = firewall.titles.contains(&page.title.as_str());
        (firewall.has_reference)(page) || (has_title && addresses_a_client(page))
    })?;
    blocked_by(firewall)
}

impl Mark {
    fn is_on(&self, element: &Element<'_>) -> bool {
        match *self {
            Name(name) => element.names().any(|other| other == name),
            Frame(part) => element.is("iframe") && element.has_part("src", part),
            Script(part) => element.is("script") && element.raw_text.contains(part),
            Address(part) => address_attribute(element)
                .is_some_and(|attribute| element.has_part(attribute, part)),
        }
    }
}

fn address_attribute(element: &Element<'_>) -> Option<&'static str> {
    if element.is("script") || element.is("iframe") {
        Some("src")
    } else if element.is("form") {
        Some("action")
    } else if element.is("link") && element.has_part("rel", "stylesheet") {
        Some("href")
    } else if element.is("meta") && element.has_part("http-equiv", "refresh") {
        Some("content")
    } else {
        None
    }
}

/// Whether the page has nothing that a site gives its own pages.
fn is_bare(page: &Outline<'_>) -> bool {
    !page.has_navigation && !page.has_article && page.links <= MAX_BARE_LINKS
}

fn says(page: &Outline<'_>, words: &str) -> bool {
    page.all_text.contains(words)
}

/// A book may have the title of a firewall's page, but its page does not speak of the visitor's
/// browser.
fn addresses_a_client(page: &Outline<'_>) -> bool {
    const PHRASES: [&str; 8] = [
        "your browser",
        "javascript",
        "cookies",
        " a bot",
        "a human",
        "automation",
        "permission to access",
        "support id",
    ];
    page.is_noindex || PHRASES.iter().any(|phrase| says(page, phrase))
}

/// Such as `#18.5f0d1602.1700000000.2b3c4d`.
fn has_akamai_reference(page: &Outline<'_>) -> bool {
    let is_hex =
        |part: &&str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_hexdigit());
    let is_reference = |after_sign: &str| {
        let word = after_sign.split_whitespace().next().unwrap_or_default();
        let parts: Vec<&str> = word.trim_end_matches('.').split('.').collect();
        // The third part is a time in seconds, which tells it from a version or an address.
        parts.len() == 4 && parts.iter().all(is_hex) && parts[2].len() >= 9
    };
    says(page, "errors.edgesuite.net") || page.all_text.split('#').skip(1).any(is_reference)
}

fn has_ray_id(page: &Outline<'_>) -> bool {
    let Some((_, rest)) = page.all_text.split_once("ray id") else { return false };
    let id = rest.trim_start_matches([':', ' ']);
    id.bytes().take_while(u8::is_ascii_hexdigit).count() >= 12
}

/// A support id of 19 or 20 digits, beside its name or the link that goes back.
fn has_f5_reference(page: &Outline<'_>) -> bool {
    let mut numbers = page.all_text.split(|letter: char| !letter.is_ascii_digit());
    let has_id = numbers.any(|number| (17..=20).contains(&number.len()));
    let goes_back = |element: &Element<'_>| element.has_part("href", "history.back");
    has_id && (says(page, "support id") || page.elements.iter().any(goes_back))
}
