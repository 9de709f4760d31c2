//! The groups of a robots.txt, and what they say to one crawler.

use std::time::Duration;

use url::Url;

use super::pattern::{Pattern, Target};
use crate::limits::seconds;

/// The standard lets a reader stop here.
const MAX_READ: usize = 500 << 10;

#[derive(Default)]
pub(super) struct RobotsFile(Vec<Group>);

#[derive(Default)]
struct Group {
    agents: Vec<String>,
    /// Each with the number of `agents` that were named before it.
    crawl_delays: Vec<(usize, Duration)>,
    rules: Vec<Rule>,
    /// Whether a rule, even an empty one, has ended the list of agents.
    is_closed: bool,
}

struct Rule {
    pattern: Pattern,
    allows: bool,
}

impl RobotsFile {
    /// Reads bytes, as the file is UTF-8 whatever its headers say.
    pub(super) fn parse(bytes: &[u8]) -> Self {
        let is_break = |byte: &u8| matches!(byte, b'\n' | b'\r');
        // Half of a rule could allow too much.
        let end = bytes.iter().skip(MAX_READ).position(is_break).map(|rest| MAX_READ + rest);
        let bytes = &bytes[..end.unwrap_or(bytes.len())];
        // A byte-order mark, or a part of one.
        let mark = bytes.iter().zip("\u{feff}".as_bytes()).take_while(|(a, b)| a == b).count();

        let mut groups: Vec<Group> = Vec::new();
        for (key, value) in bytes[mark..].split(is_break).filter_map(key_and_value) {
            let text = || String::from_utf8_lossy(value);
            match (key.as_str(), groups.last_mut()) {
                ("useragent", Some(group)) if !group.is_closed => group.agents.push(name(&text())),
                ("useragent", _) => {
                    groups.push(Group { agents: vec![name(&text())], ..Group::default() });
                }
                // These slips are common enough that search engines obey them.
                (
                    "allow" | "disallow" | "dissallow" | "dissalow" | "disalow" | "diasllow"
                    | "disallaw",
                    Some(group),
                ) => {
                    group.is_closed = true;
                    let rule = || Rule { pattern: Pattern::new(value), allows: key == "allow" };
                    group.rules.extend((!value.is_empty()).then(rule));
                }
                ("crawldelay", Some(group)) => {
                    let delay =
                        text().parse().ok().filter(|delay: &f64| delay.is_finite()).map(seconds);
                    group.crawl_delays.extend(delay.map(|delay| (group.agents.len(), delay)));
                }
                _ => {}
            }
        }
        Self(groups)
    }

    pub(super) fn allows(&self, agent: &str, url: &Url) -> bool {
        let target = Target::new(url);
        let rules = self.groups_for(agent).flat_map(|(group, _)| &group.rules);
        let decisive = rules
            .filter(|rule| rule.pattern.matches(&target))
            .max_by_key(|rule| (rule.pattern.length(), rule.allows));
        url.path() == "/robots.txt" || decisive.is_none_or(|rule| rule.allows)
    }

    pub(super) fn crawl_delay(&self, agent: &str) -> Duration {
        let delay = self.groups_for(agent).find_map(|(group, place)| {
            group.crawl_delays.iter().find(|(agents_before, _)| place < *agents_before)
        });
        delay.map_or(Duration::ZERO, |&(_, delay)| delay)
    }

    /// The groups that name the agent, or else those for `*`, each with that name's place in it.
    fn groups_for<'a>(&'a self, agent: &'a str) -> impl Iterator<Item = (&'a Group, usize)> {
        let naming = move |agent: &'a str| {
            let place =
                move |group: &Group| group.agents.iter().position(|token| names(token, agent));
            self.0.iter().filter_map(move |group| Some((group, place(group)?)))
        };
        naming(if naming(agent).next().is_some() { agent } else { "*" })
    }
}

/// The key in lower case and without its hyphen, and the value without its comment.
fn key_and_value(line: &[u8]) -> Option<(String, &[u8])> {
    let line = line.split(|&byte| byte == b'#').next()?.trim_ascii();
    let colon = line.iter().position(|&byte| byte == b':');
    let (key, value) =
        line.split_at(colon.or_else(|| line.iter().position(u8::is_ascii_whitespace))?);
    let value = value[1..].trim_ascii();
    // Without a colon, only two words are taken for a line.
    if colon.is_none() && value.iter().any(u8::is_ascii_whitespace) {
        return None;
    }
    let letters = key.iter().filter(|&&byte| byte != b'-' && !byte.is_ascii_whitespace());
    Some((letters.map(|byte| char::from(byte.to_ascii_lowercase())).collect(), value))
}

/// The product that a `User-agent` line names, without its version.
fn name(value: &str) -> String {
    match value.split_whitespace().next() {
        Some("*") => "*",
        _ => super::product_name(value),
    }
    .to_owned()
}

/// The standard has no digits in a name, so `FooBot2` is FooBot. Real names such as MJ12bot do.
fn names(listed: &str, agent: &str) -> bool {
    let before_digits = listed.split(|c: char| c.is_ascii_digit()).next().unwrap_or(listed);
    listed.eq_ignore_ascii_case(agent) || before_digits.eq_ignore_ascii_case(agent)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allows(file: &str, agent: &str, path: &str) -> bool {
        let url = format!("https://shop.test{path}").parse().unwrap();
        RobotsFile::parse(file.as_bytes()).allows(agent, &url)
    }

    #[test]
    fn the_longest_matching_rule_decides() {
        for (rules, forbidden, allowed) in [
            ("Disallow: /\nDisallow:", "/a", "/robots.txt"),
            ("Allow:\nDisallow: /a", "/a/b", "/A"),
            ("Disallow: /*.pdf$", "/a.pdf#page=2", "/a.pdf?page=2"),
            ("Disallow: /~joe", "/%7Ejoe", "/joe"),
            ("Disallow: /%7ejoe", "/~joe/a", "/%257ejoe"),
            ("Disallow: /café", "/caf%c3%a9", "/cafe"),
            ("Disallow: /caf%c3%a9", "/café", "/caf%e9"),
            ("Disallow: /a%2Ab", "/a*b", "/axb"),
            ("Disallow: /a%24", "/a$b", "/a"),
            ("Disallow: /a$b", "/a%24b", "/a"),
            ("Disallow: /a/b", "/a/b", "/a%2Fb"),
            ("Disallow: /a?to=https://b", "/a?to=https%3A%2F%2Fb", "/a"),
            ("Disallow: /*=https%3A%2F%2F", "/a?to=https%3a%2f%2fb", "/a?to=b"),
            ("Disallow: /a b", "/a b", "/a"),
            ("Disallow: /a*a$", "/aba", "/a"),
            ("Disallow: /$", "/", "/a"),
            ("Disallow: /a\nAllow: /a/b\nDisallow: /a/b", "/a/c", "/a/b"),
            ("Allow: /page\nDisallow: /*.htm", "/page.htm", "/page"),
            ("Disalow /a # no colon\rdisallow /b c", "/a", "/b%20c"),
        ] {
            let file = format!("\u{feff}User-agent: *\n{rules}");
            assert!(!allows(&file, "Bot", forbidden), "{rules}: {forbidden}");
            assert!(allows(&file, "Bot", allowed), "{rules}: {allowed}");
        }
    }

    #[test]
    fn a_long_or_costly_rule_bars_only_what_it_matches() {
        let long = "a".repeat(200_000);
        let stars = "*a".repeat(20_000);
        let file = format!("User-agent: *\nDisallow: /{long}$\nDisallow: /{stars}b$");
        assert!(allows(&file, "Bot", "/book") && allows(&file, "Bot", &format!("/{long}c")));
        assert!(!allows(&file, "Bot", &format!("/{long}")));
    }

    #[test]
    fn groups_that_name_the_agent_are_joined_and_replace_the_general_one() {
        let file = "Disallow: /early\nUser-agent: *\nDisallow: /x\n\n\
            User-agent: FooBot/1.0\nCrawl-delay: 2.5\nUser-agent: MJ12bot\nDisallow: /a\n\
            User-agent: Free\nDisallow:\nuser-agent: foobot\nSitemap: https://shop.test/s\nDisallow: /b";
        let forbidden = |agent| ["/early", "/x", "/a", "/b"].map(|it| !allows(file, agent, it));
        assert_eq!(forbidden("FooBot"), [false, false, true, true]);
        assert_eq!(forbidden("MJ12bot"), [false, false, true, false]);
        assert_eq!(forbidden("Foo"), [false, true, false, false]);
        assert_eq!(forbidden("Free"), [false; 4]);
        let delay = |agent| RobotsFile::parse(file.as_bytes()).crawl_delay(agent).as_millis();
        assert_eq!([delay("FooBot"), delay("MJ12bot")], [2500, 0]);
    }
}
