//! A page that is little more than a CAPTCHA, whoever made it and in any language.

use std::sync::LazyLock;

use super::outline::{Element, Outline};
use crate::{Page, Regions};

/// A longer page has content of its own, whatever forms it holds.
const MAX_WALL_BYTES: usize = 32 * 1024;
/// A wall explains itself in a paragraph or two, with a link or two for help.
const MAX_LETTERS: usize = 800;
const MAX_LINKS: usize = 5;

const WIDGET_NAMES: [&str; 4] = ["cf-turnstile", "arkose", "geetest", "geetest_holder"];
const WIDGET_FRAMES: [&str; 4] = ["captcha", "challenges.cloudflare.com", "arkoselabs", "geetest"];
/// A form that posts to one of these is the site's own, even if scripts add its fields.
const FORM_PURPOSES: [&str; 9] = [
    "comment",
    "contact",
    "feedback",
    "login",
    "newsletter",
    "register",
    "signin",
    "signup",
    "subscribe",
];

/// Whether the page shows a CAPTCHA, and has nothing that the CAPTCHA could be there to protect.
pub(super) fn is_all_there_is(outline: &Outline<'_>) -> bool {
    if outline.has_article || outline.has_mount_point {
        return false;
    }
    if outline.letters() > MAX_LETTERS || outline.links > MAX_LINKS {
        return false;
    }
    let content = || outline.elements.iter().filter(|element| !element.is_in_menu);
    if content().any(is_form_with_purpose) {
        return false;
    }
    let fields = content().filter(|element| is_own_field(element)).count();
    if content().any(is_widget) && fields == 0 {
        return true;
    }
    // The answer to a picture is typed into a field, which may have any name.
    let answers = content().filter(|element| is_text_field(element)).count();
    content().any(is_picture) && answers == 1 && fields <= 1
}

fn is_widget(element: &Element<'_>) -> bool {
    if element.is("iframe") {
        let is_shown = !element.has_part("src", "size=invisible");
        return is_shown && WIDGET_FRAMES.iter().any(|part| element.has_part("src", part));
    }
    if element.is("altcha-widget") {
        return true;
    }
    // An invisible widget is bound to a button, or says that it is invisible.
    if !element.is("div") || element.has_part("data-size", "invisible") {
        return false;
    }
    let is_widget_name = |name: &str| {
        let name = name.to_ascii_lowercase();
        let is_holder = name.starts_with("captcha") && !name.contains("noti");
        name.ends_with("captcha") || is_holder || WIDGET_NAMES.contains(&&*name)
    };
    element.attribute("data-sitekey").is_some() || element.names().any(is_widget_name)
}

fn is_picture(element: &Element<'_>) -> bool {
    let names_captcha = |attribute| element.has_part(attribute, "captcha");
    element.is("img") && ["src", "id", "class"].into_iter().any(names_captcha)
}

fn is_form_with_purpose(element: &Element<'_>) -> bool {
    let action = element.attribute("action").unwrap_or_default();
    // A wall's query holds the address to return to, which may be anything.
    let path = action.split('?').next().unwrap_or_default();
    let path = path.to_ascii_lowercase().replace(['-', '_'], "");
    element.is("form") && FORM_PURPOSES.iter().any(|purpose| path.contains(purpose))
}

fn is_text_field(element: &Element<'_>) -> bool {
    let kind = element.attribute("type").unwrap_or("text");
    element.is("input") && kind.eq_ignore_ascii_case("text")
}

/// Whether a visitor fills it in for another reason than the CAPTCHA.
fn is_own_field(element: &Element<'_>) -> bool {
    const NOT_FILLED_IN: [&str; 6] = ["button", "checkbox", "hidden", "image", "search", "submit"];
    let is_field = element.is("input") || element.is("textarea") || element.is("select");
    let kind = element.attribute("type").unwrap_or_default();
    let is_filled_in = !NOT_FILLED_IN.iter().any(|other| kind.eq_ignore_ascii_case(other));
    is_field && is_filled_in && !element.has_part("name", "captcha")
}

/// Whether this is a short page with a form whose one job is to have a CAPTCHA checked.
pub(super) fn has_checking_form(page: &Page) -> bool {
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
