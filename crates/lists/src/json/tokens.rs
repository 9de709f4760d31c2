//! Bytes as the tokens of JSON or of a Python literal.
//!
//! `serde_json` pulls from a blocking reader, refuses single quotes, and cannot go on after a
//! broken line. So it is used only to unescape strings.

use std::mem;

use crate::cells::trim;
use crate::lines::single_bytes;

/// Longer values are descriptions or pictures, and only their start is kept.
const MAX_VALUE_BYTES: usize = 4096;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Token {
    OpenObject,
    OpenArray,
    CloseObject,
    CloseArray,
    Comma,
    Colon,
    /// A string, a number or a word. It is empty for null.
    Value(String),
}

#[derive(Debug, Default, Clone, Copy)]
enum State {
    #[default]
    Between,
    Word,
    Quoted {
        quote: u8,
        is_escaped: bool,
    },
    Comment,
}

#[derive(Debug, Default)]
pub(super) struct Tokens {
    state: State,
    value: Vec<u8>,
}

impl Tokens {
    /// Adds the tokens that this byte completes.
    pub(super) fn push(&mut self, byte: u8, tokens: &mut Vec<Token>) {
        match self.state {
            State::Comment => {}
            State::Quoted { quote, is_escaped: false } if byte == quote => {
                self.state = State::Between;
                tokens.push(Token::Value(unescape(&mem::take(&mut self.value))));
            }
            State::Quoted { quote, is_escaped } => {
                self.state = State::Quoted { quote, is_escaped: !is_escaped && byte == b'\\' };
                self.keep(byte);
            }
            State::Between | State::Word => self.push_unquoted(byte, tokens),
        }
    }

    /// Ends a line. Returns `false` if it ends inside a string.
    pub(super) fn end_line(&mut self, tokens: &mut Vec<Token>) -> bool {
        self.end_word(tokens);
        !matches!(mem::take(self).state, State::Quoted { .. })
    }

    fn push_unquoted(&mut self, byte: u8, tokens: &mut Vec<Token>) {
        let token = match byte {
            b'{' => Token::OpenObject,
            b'}' => Token::CloseObject,
            b'[' | b'(' => Token::OpenArray,
            b']' | b')' => Token::CloseArray,
            b',' | b';' => Token::Comma,
            b':' if !self.value.starts_with(b"http") => Token::Colon,
            b'"' | b'\'' => {
                // Python's `u'…'` and `b'…'`.
                if self.value.len() == 1 && self.value[0].is_ascii_alphabetic() {
                    self.value.clear();
                }
                self.end_word(tokens);
                self.state = State::Quoted { quote: byte, is_escaped: false };
                return;
            }
            ..=b' ' => return self.end_word(tokens),
            _ => {
                self.state = State::Word;
                self.keep(byte);
                if matches!(&self.value[..], b"#" | b"//") {
                    self.state = State::Comment;
                }
                return;
            }
        };
        self.end_word(tokens);
        tokens.push(token);
    }

    fn end_word(&mut self, tokens: &mut Vec<Token>) {
        if matches!(self.state, State::Word) {
            self.state = State::Between;
            match trim(&single_bytes(&mem::take(&mut self.value))) {
                "" => {}
                "null" | "None" | "NaN" | "nan" => tokens.push(Token::Value(String::new())),
                word => tokens.push(Token::Value(word.to_owned())),
            }
        }
    }

    fn keep(&mut self, byte: u8) {
        if self.value.len() < MAX_VALUE_BYTES {
            self.value.push(byte);
        }
    }
}

/// Escapes that JSON lacks stay as they are: no id has one.
fn unescape(bytes: &[u8]) -> String {
    let text = single_bytes(bytes);
    let unescaped = text.contains('\\').then(|| serde_json::from_str(&format!("\"{text}\"")).ok());
    unescaped.flatten().unwrap_or_else(|| text.into_owned())
}
