//! The JSON documents in a script: the whole of it, or the literals in its JavaScript.
//!
//! Nothing is run. One pass pairs the brackets and splits their members, and `json5` reads the
//! strings and numbers. A member that is code is `null`, and the literals inside it stand alone.

mod tokens;

use serde_json::{Map, Value};

use self::tokens::{Token, Tokens};

/// Deeper brackets are skipped, which keeps every later recursion shallow.
const MAX_DEPTH: usize = 100;
/// A key, a colon and the longest value that is not code. The rest of a member is not kept.
const MAX_PARTS: usize = 5;

/// The objects and arrays of a script that are not inside another, and that hold something.
pub(super) fn documents(script: &str) -> Vec<Value> {
    if let Ok(value @ (Value::Array(_) | Value::Object(_))) = serde_json::from_str(script) {
        return vec![value];
    }
    let mut reader = Reader { tokens: Tokens::new(script), documents: Vec::new() };
    while !reader.tokens.is_done() {
        let (parts, _) = reader.member(0);
        reader.set_free(parts);
    }
    reader.documents.sort_by_key(|(start, _)| *start);
    reader.documents.into_iter().map(|(_, value)| value).collect()
}

enum Part<'a> {
    Token(Token<'a>),
    /// An object or array, and where it starts.
    Literal(usize, Value),
    Code,
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    documents: Vec<(usize, Value)>,
}

impl<'a> Reader<'a> {
    /// The parts up to the next comma or closing bracket, and whether more members follow.
    fn member(&mut self, depth: usize) -> (Vec<Part<'a>>, bool) {
        let mut parts = Vec::new();
        loop {
            let follows_value = self.tokens.follows_value();
            let part = match self.tokens.next() {
                None | Some(Token::Close) => return (parts, false),
                Some(Token::Mark(b',')) => return (parts, true),
                Some(Token::Open(_)) if depth == MAX_DEPTH => self.skip_brackets(),
                Some(Token::Open(b'{')) => self.object(depth + 1),
                Some(Token::Open(b'[')) if !follows_value => self.array(depth + 1),
                Some(Token::Open(_)) => self.arguments(depth + 1),
                Some(Token::Word(word)) if word.ends_with("JSON.parse") => self.parsed_json(),
                Some(token) => Part::Token(token),
            };
            if parts.len() < MAX_PARTS {
                parts.push(part);
            } else {
                self.set_free([part]);
            }
        }
    }

    fn members(&mut self, depth: usize, mut add: impl FnMut(&mut Self, Vec<Part<'a>>)) {
        loop {
            let (parts, has_more) = self.member(depth);
            if !parts.is_empty() {
                add(self, parts);
            }
            if !has_more {
                return;
            }
        }
    }

    /// A block of code has no members that look like an object's, and so comes out empty.
    fn object(&mut self, depth: usize) -> Part<'a> {
        let start = self.tokens.position();
        let mut object = Map::new();
        self.members(depth, |reader, mut parts| match key(&parts) {
            Some(key) => {
                object.insert(key, reader.value(parts.split_off(2)));
            }
            None => reader.set_free(parts),
        });
        self.literal(start, Value::Object(object))
    }

    fn array(&mut self, depth: usize) -> Part<'a> {
        let start = self.tokens.position();
        let mut items = Vec::new();
        self.members(depth, |reader, parts| items.push(reader.value(parts)));
        self.literal(start, Value::Array(items))
    }

    /// One that the script's end has cut short may have lost a part of its last value.
    fn literal(&self, start: usize, value: Value) -> Part<'a> {
        if self.tokens.is_done() { Part::Code } else { Part::Literal(start, value) }
    }

    fn arguments(&mut self, depth: usize) -> Part<'a> {
        self.members(depth, Self::set_free);
        Part::Code
    }

    /// The document in `JSON.parse("…")`, whose name has just been read.
    fn parsed_json(&mut self) -> Part<'a> {
        let start = self.tokens.position();
        let mut ahead = self.tokens.clone();
        let [Some(Token::Open(b'(')), Some(Token::Text(quoted)), Some(Token::Close)] =
            [ahead.next(), ahead.next(), ahead.next()]
        else {
            return Part::Code;
        };
        self.tokens = ahead;
        let value = unquote(quoted).and_then(|json| serde_json::from_str(&json).ok());
        value.map_or(Part::Code, |value| Part::Literal(start, value))
    }

    fn skip_brackets(&mut self) -> Part<'a> {
        let mut open = 1_usize;
        while open > 0 {
            match self.tokens.next() {
                Some(Token::Open(_)) => open += 1,
                Some(Token::Close) => open -= 1,
                Some(_) => {}
                None => break,
            }
        }
        Part::Code
    }

    fn value(&mut self, mut parts: Vec<Part<'a>>) -> Value {
        let value = match &mut parts[..] {
            [Part::Literal(_, value)] => return value.take(),
            [Part::Token(Token::Text(quoted))] => unquote(quoted).map(Value::String),
            [Part::Token(Token::Word(word))] => scalar(word),
            [Part::Token(Token::Mark(b'-')), Part::Token(Token::Word(word))] => {
                scalar(&format!("-{word}"))
            }
            // Minifiers write `true` and `false` so.
            [Part::Token(Token::Mark(b'!')), Part::Token(Token::Word(digit @ ("0" | "1")))] => {
                Some(Value::Bool(*digit == "0"))
            }
            _ => None,
        };
        self.set_free(parts);
        value.unwrap_or_default()
    }

    /// Makes documents of the literals among these parts.
    fn set_free(&mut self, parts: impl IntoIterator<Item = Part<'a>>) {
        for part in parts {
            if let Part::Literal(start, value) = part
                && has_content(&value)
            {
                self.documents.push((start, value));
            }
        }
    }
}

fn key(parts: &[Part<'_>]) -> Option<String> {
    match parts {
        [Part::Token(Token::Word(name)), Part::Token(Token::Mark(b':')), ..] => {
            Some((*name).to_owned())
        }
        [Part::Token(Token::Text(quoted)), Part::Token(Token::Mark(b':')), ..] => unquote(quoted),
        _ => None,
    }
}

fn unquote(quoted: &str) -> Option<String> {
    if quoted.contains('\\') {
        return json5::from_str(quoted).ok();
    }
    Some(quoted.get(1..quoted.len() - 1)?.to_owned())
}

fn scalar(word: &str) -> Option<Value> {
    let is_number = word.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '.');
    if is_number || matches!(word, "true" | "false") { json5::from_str(word).ok() } else { None }
}

fn has_content(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(|item| !item.is_null()),
        Value::Object(members) => members.values().any(|member| !member.is_null()),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    fn documents(script: &str) -> Value {
        super::documents(script).into()
    }

    #[test]
    fn literals_are_found_wherever_they_are_assigned_or_passed() {
        for script in [
            r#"{"a": [1, "é"]}"#,
            r"window.__STATE__ = {a: [1, '\u00e9',],};",
            "var n = m[0], s = {'a': /* } */ [0x1, \"é\"]} // {b: 2}",
            "(function () { if (n < 2) { layer.push({a: [1, 'é']}); } })()",
            r#"s = JSON.parse('{"a": [1, "\\u00e9"]}');"#,
            "r = /['{]/g; t = `{b: 1}`; u = '{c: 1}'; s = n / 2 || {a: [1, 'é']}",
            "function f() { return {a: [1, 'é']} }",
        ] {
            assert_eq!(documents(script), json!([{"a": [1, "é"]}]), "{script}");
        }
    }

    #[test]
    fn code_inside_a_literal_is_null() {
        let script = "s = {a: undefined, b: !0, c: -1.5e-1, d: new Date(1), e: 'x' + y, ...rest, \
                      f() { g({h: 1}) }, i: 007, j: null}";
        let outer = json!({
            "a": null, "b": true, "c": -0.15, "d": null, "e": null, "i": null, "j": null,
        });
        assert_eq!(documents(script), json!([outer, {"h": 1}]));
    }

    #[test]
    fn a_literal_that_is_cut_short_is_no_document() {
        assert_eq!(documents("s = {price: 12"), json!([]));
        assert_eq!(documents("s = [{a: 1}, {price: 12"), json!([]));
    }

    #[test]
    fn endless_nesting_is_skipped() {
        let script = format!("{}{};s = {{a: 1}}", "(".repeat(100_000), ")".repeat(100_000));
        assert_eq!(documents(&script), json!([{"a": 1}]));
    }
}
