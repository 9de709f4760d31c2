//! Rewrites the almost-JSON that templates produce as JSON.

use crate::html::embedded::decode_entities;

/// The objects and arrays of a script, one after another, without what surrounds them.
pub(super) fn repair(script: &str) -> String {
    let mut script = script.to_owned();
    if script.contains("<![CDATA[") {
        script = script.replace("//<![CDATA[", "").replace("<![CDATA[", "").replace("]]>", "");
    }
    if !script.contains('"') {
        script = decode_entities(&script).into_owned();
    }
    let mut repairer = Repairer { rest: &script, json: String::new(), depth: 0, comma: false };
    while let Some(next) = repairer.next_token() {
        repairer.token(next);
    }
    repairer.json
}

struct Repairer<'a> {
    rest: &'a str,
    json: String,
    depth: usize,
    /// Whether a comma was read and is not yet written, since it may be a trailing one.
    comma: bool,
}

impl Repairer<'_> {
    fn next_char(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let next = chars.next();
        self.rest = chars.as_str();
        next
    }

    /// The next character outside comments.
    fn next_token(&mut self) -> Option<char> {
        while let Some(after) = self.after_comment() {
            self.rest = &self.rest[self.rest.len() - after..];
        }
        self.next_char()
    }

    /// If a comment starts here, the length of what follows it.
    fn after_comment(&self) -> Option<usize> {
        let until = |text: &str, end| text.split_once(end).map_or(0, |(_, after)| after.len());
        if let Some(comment) = self.rest.strip_prefix("<!--") {
            let wraps_json = self.depth == 0 && comment.trim_start().starts_with(['{', '[', '/']);
            return Some(if wraps_json { comment.len() } else { until(comment, "-->") });
        }
        let line = self.rest.strip_prefix("//").map(|comment| until(comment, "\n"));
        line.or_else(|| self.rest.strip_prefix("/*").map(|comment| until(comment, "*/")))
    }

    fn token(&mut self, token: char) {
        match token {
            '{' | '[' => {
                self.start_value();
                self.json.push(token);
                self.depth += 1;
            }
            _ if self.depth == 0 => {}
            '}' | ']' => {
                self.json.push(token);
                self.depth -= 1;
                self.comma = false;
            }
            ',' => self.comma = !self.json.ends_with(['{', '[']),
            '"' => {
                self.start_value();
                self.string();
            }
            // Kept after a number or a word, so that `1 2` does not become `12`.
            _ if token.is_whitespace() || token.is_control() => {
                if self.json.ends_with(char::is_alphanumeric) {
                    self.json.push(' ');
                }
            }
            _ => {
                if std::mem::take(&mut self.comma) {
                    self.json.push(',');
                }
                self.json.push(token);
            }
        }
    }

    /// Writes the comma before a string, object or array, even if the script left it out.
    fn start_value(&mut self) {
        self.comma = false;
        if self.depth > 0 && !self.json.ends_with(['{', '[', ':']) {
            self.json.push(',');
        }
    }

    fn string(&mut self) {
        let may_be_key = !self.json.ends_with(':');
        self.json.push('"');
        while let Some(next) = self.next_char() {
            match next {
                '"' if ends_string(self.rest, may_be_key) => return self.json.push('"'),
                '"' => self.json.push_str("\\\""),
                '\\' => self.escape(),
                _ if next.is_ascii_control() => self.json.push(' '),
                _ => self.json.push(next),
            }
        }
    }

    /// Copies what follows a backslash.
    fn escape(&mut self) {
        let second_unit = || code_unit(self.rest.get(5..)?.strip_prefix('\\')?);
        let length = match (code_unit(self.rest), second_unit()) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => 11,
            // Half of an emoji, as left by cutting a text to length.
            (Some(0xd800..0xe000), _) => {
                self.rest = &self.rest[5..];
                return self.json.push(char::REPLACEMENT_CHARACTER);
            }
            (Some(_), _) => 5,
            _ if self.rest.starts_with(['"', '\\', '/', 'b', 'f', 'n', 'r', 't']) => 1,
            _ if self.rest.starts_with(['\'', '&']) => return,
            _ => return self.json.push_str("\\\\"),
        };
        let escape;
        (escape, self.rest) = self.rest.split_at(length);
        self.json.extend(["\\", escape]);
    }
}

/// The number in `u00e9`.
fn code_unit(escape: &str) -> Option<u16> {
    let digits = escape.strip_prefix('u')?.get(..4).filter(|digits| !digits.starts_with('+'))?;
    u16::from_str_radix(digits, 16).ok()
}

/// Whether a quote before this text ends its string, or is one that the page did not escape.
fn ends_string(after: &str, may_be_key: bool) -> bool {
    let starts_comment =
        |text: &str| ["//", "/*", "<!--"].iter().any(|opening| text.starts_with(opening));
    let next = after.trim_start();
    match next.chars().next() {
        None | Some('}' | ']') => true,
        Some(':') => may_be_key,
        Some(',') => {
            let next = next[1..].trim_start();
            let starts_literal = next.starts_with(|c: char| c.is_ascii_digit() || c == '-')
                || ["true", "false", "null"].iter().any(|word| next.starts_with(word));
            next.starts_with(['"', '{', '[', '}', ']', ','])
                || starts_comment(next)
                || (may_be_key && starts_literal)
        }
        // A comma is missing at the end of a line.
        Some('"') => after[..after.len() - next.len()].contains('\n'),
        _ => starts_comment(next),
    }
}
