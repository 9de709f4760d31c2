//! As much of JavaScript's syntax as it takes to tell brackets from strings and comments.

#[derive(Clone, Copy)]
pub(super) enum Token<'a> {
    Open(u8),
    Close,
    /// A string, with its quotes.
    Text(&'a str),
    /// A name with any dots in it, or a number.
    Word(&'a str),
    Mark(u8),
    /// A regex, a template string, or a string that is not closed.
    Other,
}

#[derive(Clone)]
pub(super) struct Tokens<'a> {
    script: &'a str,
    position: usize,
    follows_value: bool,
    is_done: bool,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(script: &'a str) -> Self {
        Self { script, position: 0, follows_value: false, is_done: false }
    }

    pub(super) fn position(&self) -> usize {
        self.position
    }

    /// Whether `next` has found no more tokens.
    pub(super) fn is_done(&self) -> bool {
        self.is_done
    }

    /// Whether the last token ended a value, so that `/` divides and `[` indexes.
    pub(super) fn follows_value(&self) -> bool {
        self.follows_value
    }

    fn rest(&self) -> &'a [u8] {
        self.script.as_bytes().get(self.position..).unwrap_or_default()
    }

    fn skip_past(&mut self, end: &[u8]) {
        let found = self.rest().windows(end.len()).position(|window| window == end);
        self.position += found.map_or(self.rest().len(), |at| at + end.len());
    }

    /// Moves past the closing `delimiter`, and says whether there was one.
    fn skip_quoted(&mut self, delimiter: u8) -> bool {
        let mut in_class = false;
        while let Some(&byte) = self.rest().first() {
            self.position += 1;
            match byte {
                b'\\' => self.position += if self.rest().starts_with(b"\r\n") { 2 } else { 1 },
                b'\n' if delimiter != b'`' => return false,
                b'[' | b']' if delimiter == b'/' => in_class = byte == b'[',
                _ if byte == delimiter && !in_class => return true,
                _ => {}
            }
        }
        false
    }

    fn word(&mut self, start: usize) -> Token<'a> {
        let bytes = self.script.as_bytes();
        let is_number = bytes[start].is_ascii_digit();
        while let Some(&byte) = self.rest().first() {
            let follows_exponent =
                is_number && bytes[self.position - 1].eq_ignore_ascii_case(&b'e');
            if !(is_in_word(byte) || (follows_exponent && matches!(byte, b'-' | b'+'))) {
                break;
            }
            self.position += 1;
        }
        self.script.get(start..self.position).map_or(Token::Other, Token::Word)
    }

    fn read(&mut self) -> Option<Token<'a>> {
        loop {
            let start = self.position;
            let rest = self.rest();
            let byte = *rest.first()?;
            self.position += 1;
            match byte {
                _ if byte.is_ascii_whitespace() => {}
                b'/' if rest.starts_with(b"//") => self.skip_past(b"\n"),
                b'/' if rest.starts_with(b"/*") => self.skip_past(b"*/"),
                b'/' if self.follows_value => return Some(Token::Mark(byte)),
                b'/' | b'`' => {
                    self.skip_quoted(byte);
                    return Some(Token::Other);
                }
                b'"' | b'\'' if self.skip_quoted(byte) => {
                    return self.script.get(start..self.position).map(Token::Text);
                }
                b'"' | b'\'' => return Some(Token::Other),
                b'{' | b'[' | b'(' => return Some(Token::Open(byte)),
                b'}' | b']' | b')' => return Some(Token::Close),
                _ if is_in_word(byte) => return Some(self.word(start)),
                _ => return Some(Token::Mark(byte)),
            }
        }
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let token = self.read();
        self.is_done = token.is_none();
        self.follows_value = match token? {
            Token::Word(word) => !matches!(word, "return" | "case" | "in" | "of" | "default"),
            Token::Close | Token::Text(_) | Token::Other => true,
            Token::Open(_) | Token::Mark(_) => false,
        };
        token
    }
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | b'.') || !byte.is_ascii()
}
