//! JSON and Python literals, in any layout and of any size.
//!
//! Bytes become `tokens`, tokens become a `tree`, and `items` finds the rows in that. This module
//! knows where a document starts and ends, and how to go on after a broken one.

mod items;
mod node;
mod tokens;
mod tree;

use std::sync::Arc;

use self::tokens::{Token, Tokens};
use self::tree::Tree;
use crate::cells::trim;
use crate::event::Fault;
use crate::lines::{Piece, single_bytes};
use crate::table::Tables;
use crate::vocabulary::Vocabulary;

pub(crate) struct Json {
    tokens: Tokens,
    tree: Tree,
    /// The line on which the open document starts, and its first bytes.
    start: (u64, Vec<u8>),
    last_line: u64,
    is_at_line_start: bool,
    skipping: Option<Skipping>,
}

/// What is left of a broken document. Read as text, it would give the ids of authors and series.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Skipping {
    Line,
    Document,
}

/// The bracket that opens a document, if the line starts one. `name = [` does.
pub(crate) fn start(line: &str, is_whole: bool) -> Option<u8> {
    let line = trim(line);
    let is_name = |name: &str| name.chars().all(|c| c.is_alphanumeric() || " _.".contains(c));
    let line = match line.split_once('=') {
        Some((name, value)) if is_name(name) => trim(value),
        _ => line,
    };
    let (bracket, rest) = line.split_at_checked(1)?;
    let rest = trim(rest);
    let is_quoted = rest.strip_prefix(['u', 'b']).unwrap_or(rest).starts_with(['"', '\'']);
    let is_start = match bracket {
        "{" => rest.is_empty() || is_quoted || rest.starts_with('}') || rest.contains(": "),
        "(" => is_quoted,
        // Markdown links, `[x] Title` and `[ID] Title` are text.
        "[" => {
            let is_plain_list = match rest.split_once(']') {
                Some((_, after)) => matches!(after, "" | "," | ";"),
                None => rest.is_empty() || rest.ends_with(',') || !is_whole,
            };
            let is_nested = rest.starts_with(['[', '(', '#']) && !rest.contains("](");
            rest.starts_with('{') || is_plain_list || is_nested || is_quoted && !rest.contains("](")
        }
        _ => false,
    };
    is_start.then(|| bracket.as_bytes()[0])
}

impl Json {
    pub(crate) fn new(vocabulary: Arc<Vocabulary>) -> Self {
        Self {
            tokens: Tokens::default(),
            tree: Tree::new(vocabulary),
            start: (0, Vec::new()),
            last_line: 0,
            is_at_line_start: false,
            skipping: None,
        }
    }

    /// Whether this line belongs to the document before it.
    pub(crate) fn continues(&mut self, line: &str, tables: &mut Tables) -> bool {
        if line.starts_with('{') && (self.is_cut_line() || self.tree.refuses_object()) {
            self.finish(tables);
        }
        let starts_anew = line.starts_with(['{', '[']);
        self.skipping =
            self.skipping.filter(|&skipping| skipping == Skipping::Document && !starts_anew);
        self.skipping.is_some() || self.tree.is_open()
    }

    pub(crate) fn push(&mut self, piece: Piece<'_>, tables: &mut Tables) {
        self.is_at_line_start = piece.ends_line;
        let mut tokens = Vec::new();
        for (at, &byte) in piece.bytes.iter().enumerate() {
            if self.skipping.is_some() {
                return;
            }
            if matches!(byte, b'{' | b'[' | b'(') && !self.tree.is_open() {
                self.start = (piece.number, piece.bytes[at..].iter().take(60).copied().collect());
            }
            self.tokens.push(byte, &mut tokens);
            if !tokens.is_empty() {
                self.build(piece.number, &mut tokens, tables);
            }
        }
        if piece.ends_line && self.skipping.is_none() {
            if self.tokens.end_line(&mut tokens) {
                self.build(piece.number, &mut tokens, tables);
            } else {
                self.skip_rest(piece.number, "a string is not closed", tables);
            }
        }
    }

    pub(crate) fn pause(&mut self, tables: &mut Tables) {
        if self.is_cut_line() && self.is_at_line_start {
            self.finish(tables);
        }
    }

    pub(crate) fn finish(&mut self, tables: &mut Tables) {
        if self.tree.is_open() {
            let reason = format!("not valid JSON: it is cut short on line {}", self.last_line);
            self.abandon(self.start.0, reason, tables);
        }
    }

    /// Whether the open document looks like a line of JSON Lines that was cut short.
    fn is_cut_line(&self) -> bool {
        self.start.0 == self.last_line && self.tree.is_in_fields()
    }

    fn build(&mut self, line: u64, tokens: &mut Vec<Token>, tables: &mut Tables) {
        for token in tokens.drain(..) {
            self.last_line = line;
            if let Err(problem) = self.tree.push(token, line, tables) {
                return self.skip_rest(line, problem, tables);
            }
        }
    }

    fn skip_rest(&mut self, line: u64, problem: &str, tables: &mut Tables) {
        let (skipping, rest) = if line == self.start.0 || !self.tree.is_open() {
            (Skipping::Line, "line")
        } else {
            (Skipping::Document, "document")
        };
        self.skipping = Some(skipping);
        let reason = format!("not valid JSON: {problem}; the rest of the {rest} is not read");
        self.abandon(line, reason, tables);
    }

    fn abandon(&mut self, line: u64, reason: String, tables: &mut Tables) {
        self.tokens = Tokens::default();
        self.tree.abandon(tables);
        tables.push_fault(line, Fault::new(trim(&single_bytes(&self.start.1)), reason));
    }
}
