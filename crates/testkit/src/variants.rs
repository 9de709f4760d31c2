//! The same page spelled in other ways, none of which may change its record.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use crate::shared;

/// Text that a careless search for markup would take for the page's own.
const DECOY: &str = "<link rel=canonical href=https://www.audible.de/pd/B0DECOY001>\
    <meta property=og:image content=https://decoy.example/a.jpg><h1 slot=title class=bc-heading>\
    Decoy</h1><h2 slot=subtitle>Decoy</h2><ul><li class=seriesLabel><a href=/series/B0DECOY002>\
    Decoy</a></li></ul><div class=bc-expander-content>Decoy</div><p id=ap-author-name>Decoy</p>\
    <form action=/errors/validateCaptcha></form><img src=icn-pagenotfound.svg></div></ul>";
/// The same for structured data, whose end tag lets it hide only in a comment.
const DECOY_DATA: &str =
    r#"<script type=application/ld+json>{"@type":"Audiobook","duration":"PT1M"}</script>"#;

/// A saved page in `../shared/pages` or `../shared/cases/pages`, by its name without `.html`.
pub fn real_page(name: &str) -> String {
    let file = format!("pages/{name}.html");
    let file = if shared::path("").join(&file).exists() { file } else { format!("cases/{file}") };
    String::from_utf8(shared::read(&file)).expect("a page in UTF-8")
}

/// The page itself, and then each variant of it, with their names.
pub fn of_markup(html: &str) -> Vec<(&'static str, String)> {
    let requoted = respell(html, |_, attributes| {
        for (_, value) in attributes {
            let bare = value.trim_matches('"');
            if !bare.is_empty() && bare.chars().all(|c| c.is_ascii_alphanumeric() || c == '-') {
                *value = bare.to_owned();
            } else if value.starts_with('"') && !value.contains('\'') {
                *value = format!("'{bare}'");
            }
        }
    });
    let shouted = respell(html, |name, attributes| {
        name.make_ascii_uppercase();
        attributes.reverse();
        for (name, _) in attributes.iter_mut() {
            name.make_ascii_uppercase();
        }
    });
    let hidden = format!(
        "<!-- {DECOY}{DECOY_DATA} --><script>const a = '{DECOY}';</script>\
         <style>/* {DECOY} */</style><meta name=decoy data-markup=\"{DECOY}\">"
    );
    let decoyed = ["<h1", "<meta"]
        .iter()
        .fold(html.to_owned(), |html, tag| html.replacen(tag, &format!("{hidden}{tag}"), 1));
    vec![
        ("as saved", html.to_owned()),
        ("other quoting", requoted),
        ("upper case, attributes reversed", shouted),
        ("markers in comments, scripts and attributes", decoyed),
    ]
}

/// Rewrites the name and attributes of every tag outside comments, scripts and styles.
fn respell(html: &str, change: impl Fn(&mut String, &mut Vec<(String, String)>)) -> String {
    const ATTRIBUTE: &str = r#"([^\s"'=<>/]+)(?:\s*=\s*("[^"]*"|'[^']*'|[^\s"'>]+))?"#;
    static ATTRIBUTES: LazyLock<Regex> = LazyLock::new(|| Regex::new(ATTRIBUTE).unwrap());
    static MARKUP: LazyLock<Regex> = LazyLock::new(|| {
        let tag = r#"</?[a-zA-Z](?:[^>"']|"[^"]*"|'[^']*')*>"#;
        Regex::new(&format!("(?s)<!--.*?-->|{tag}")).unwrap()
    });
    let mut respelled = String::new();
    let mut rest = html;
    while let Some(found) = MARKUP.find(rest) {
        respelled.push_str(&rest[..found.start()]);
        rest = &rest[found.end()..];
        let tag = found.as_str();
        if tag.starts_with("<!") || tag.ends_with("/>") {
            respelled.push_str(tag);
            continue;
        }
        let inside = &tag[1..tag.len() - 1];
        let (name, written) = inside.split_once(char::is_whitespace).unwrap_or((inside, ""));
        let pair = |found: Captures<'_>| {
            (found[1].to_owned(), found.get(2).map_or("", |v| v.as_str()).to_owned())
        };
        let mut new_name = name.to_owned();
        let mut attributes = Vec::<(String, String)>::new();
        for (name, value) in ATTRIBUTES.captures_iter(written).map(pair) {
            // Of two attributes with one name the first counts, whatever the new order.
            if attributes.iter().all(|(known, _)| *known != name) {
                attributes.push((name, value));
            }
        }
        change(&mut new_name, &mut attributes);
        respelled.extend(["<", &new_name]);
        for (name, value) in &attributes {
            respelled.extend([" ", name, if value.is_empty() { "" } else { "=" }, value]);
        }
        respelled.push('>');
        if matches!(name, "script" | "style") {
            let raw;
            (raw, rest) = rest.split_at(rest.find(&format!("</{name}")).unwrap_or(rest.len()));
            respelled.push_str(raw);
        }
    }
    respelled + rest
}
