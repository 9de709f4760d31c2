//! Builds values from tokens, and hands their items on before they take much memory.
//!
//! Whether an object is an item or a wrapper around items may show only at its end, so a document
//! is held whole while it is small.

use std::mem;
use std::sync::Arc;

use super::items::{Items, Scope};
use super::node::{Kind, Node};
use super::tokens::Token;
use crate::event::Fault;
use crate::table::Tables;
use crate::vocabulary::Vocabulary;

const MAX_HELD_BYTES: usize = 16 << 20;
const MAX_DEPTH: usize = 64;
/// The scalars that are kept of an object that is too large to hold.
const MAX_KEPT_FIELDS: usize = 256;

/// An array or object that is not closed yet.
struct Frame {
    node: Node,
    expects: Expects,
    key: String,
    /// The size of its finished children.
    bytes: usize,
    /// Set once its items are being read as they come.
    scope: Option<Scope>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Expects {
    Key,
    Colon,
    Value,
    Comma,
}

pub(super) struct Tree {
    items: Items,
    frames: Vec<Frame>,
}

impl Tree {
    pub(super) fn new(vocabulary: Arc<Vocabulary>) -> Self {
        Self { items: Items::new(vocabulary), frames: Vec::new() }
    }

    pub(super) fn is_open(&self) -> bool {
        !self.frames.is_empty()
    }

    /// Whether the document is an object that has begun a field, and no array is open in it.
    pub(super) fn is_in_fields(&self) -> bool {
        let has_begun =
            |frame: &Frame| frame.expects != Expects::Key || !frame.node.children.is_empty();
        self.frames.first().is_some_and(has_begun)
            && self.frames.iter().all(|frame| frame.node.kind == Kind::Object)
    }

    /// Whether an object would be a syntax error here.
    pub(super) fn refuses_object(&self) -> bool {
        let is_root_array = matches!(&self.frames[..], [root] if root.node.kind == Kind::Array);
        !is_root_array && self.frames.last().is_some_and(|frame| frame.expects != Expects::Value)
    }

    pub(super) fn push(
        &mut self,
        token: Token,
        line: u64,
        tables: &mut Tables,
    ) -> Result<(), &'static str> {
        let Some(frame) = self.frames.last_mut() else {
            return match token {
                Token::OpenObject => self.open(Kind::Object, line),
                Token::OpenArray => self.open(Kind::Array, line),
                // What is left of an array whose elements stand one on a line.
                Token::Comma | Token::CloseArray => Ok(()),
                _ => Err("text follows the document"),
            };
        };
        let is_array = frame.node.kind == Kind::Array;
        match (token, frame.expects) {
            (Token::Value(key), Expects::Key) => {
                frame.key = key;
                frame.expects = Expects::Colon;
            }
            (Token::Colon, Expects::Colon) => frame.expects = Expects::Value,
            (Token::Comma, _) if is_array => frame.expects = Expects::Value,
            (Token::Comma, Expects::Comma) => frame.expects = Expects::Key,
            (Token::Value(text), expects) if is_array || expects == Expects::Value => {
                let key = mem::take(&mut frame.key);
                let bytes = key.len() + text.len();
                self.add(Node::new(key, line, Kind::Scalar, text), bytes, tables);
            }
            (Token::CloseArray, _) if is_array => self.close(tables),
            (Token::CloseObject, Expects::Key | Expects::Comma) if !is_array => self.close(tables),
            (Token::OpenObject, _) => self.open(Kind::Object, line)?,
            (Token::OpenArray, _) => self.open(Kind::Array, line)?,
            (_, expects) => return Err(expected(expects)),
        }
        Ok(())
    }

    /// Reads the finished items of a broken document, and forgets the rest.
    pub(super) fn abandon(&mut self, tables: &mut Tables) {
        let last_array = self.frames.iter().position(|frame| frame.node.kind == Kind::Array);
        self.read_held(last_array.map_or(0, |at| at + 1), tables);
        self.frames.clear();
    }

    fn open(&mut self, kind: Kind, line: u64) -> Result<(), &'static str> {
        if let Some(frame) = self.frames.last()
            && self.refuses_object()
        {
            return Err(expected(frame.expects));
        }
        if self.frames.len() == MAX_DEPTH {
            return Err("it is nested too deeply");
        }
        let key = self.frames.last_mut().map(|frame| mem::take(&mut frame.key)).unwrap_or_default();
        let is_array = kind == Kind::Array;
        self.frames.push(Frame {
            node: Node::new(key, line, kind, String::new()),
            expects: if is_array { Expects::Value } else { Expects::Key },
            key: String::new(),
            bytes: 0,
            scope: (is_array && self.frames.is_empty()).then(Scope::default),
        });
        Ok(())
    }

    fn close(&mut self, tables: &mut Tables) {
        let Some(Frame { node, bytes, scope, .. }) = self.frames.pop() else { return };
        if let Some(scope) = scope
            && node.kind == Kind::Object
            && node.is_partly_read
            && let Some(late) = self.items.other_marketplace(&node, &scope)
        {
            let reason = format!(
                "the marketplace comes after items that were already read without it; if they are \
                 all in {late}, run again with --tld {late}"
            );
            tables.push_fault(node.line, Fault::new(late, reason));
        }
        if !self.frames.is_empty() {
            self.add(node, bytes, tables);
        } else if node.kind != Kind::Array {
            self.items.read_element(&node, &Scope::default(), tables);
        }
    }

    fn add(&mut self, node: Node, bytes: usize, tables: &mut Tables) {
        let Some(frame) = self.frames.last_mut() else { return };
        frame.expects = Expects::Comma;
        if let Some(scope) = frame.scope.as_ref()
            && frame.node.kind == Kind::Array
        {
            return self.items.read_element(&node, scope, tables);
        }
        frame.node.children.push(node);
        frame.bytes += bytes + size_of::<Node>();
        if self.frames.iter().map(|frame| frame.bytes).sum::<usize>() > MAX_HELD_BYTES {
            let largest = self.frames.iter().enumerate().max_by_key(|(_, frame)| frame.bytes);
            self.read_held(largest.map_or(0, |(at, _)| at + 1), tables);
        }
    }

    /// Reads the finished items of the outermost `depth` frames, and frees their children.
    fn read_held(&mut self, depth: usize, tables: &mut Tables) {
        let mut parent = Some(Scope::default());
        for at in 0..depth {
            let Frame { node, scope, bytes, .. } = &mut self.frames[at];
            // What is inside an item, or belongs to something else, holds no items.
            parent = parent.and_then(|parent| self.items.enter(node, &parent));
            let has_items =
                parent.as_ref().is_some_and(|outer| self.items.read_inside(node, outer, tables));

            let is_object = node.kind == Kind::Object;
            node.children.retain(|child| {
                is_object && child.is_scalar() && !self.items.is_keyed_by_id(child)
            });
            node.children.truncate(MAX_KEPT_FIELDS);
            *bytes = 0;
            if is_object || has_items {
                *scope = scope.take().or_else(|| parent.clone());
            }
            if has_items {
                for frame in &mut self.frames[..=at] {
                    frame.node.is_partly_read = true;
                }
            }
        }
    }
}

fn expected(what: Expects) -> &'static str {
    match what {
        Expects::Key => "expected a key",
        Expects::Colon => "expected `:`",
        Expects::Value => "expected a value",
        Expects::Comma => "expected `,` or a closing bracket",
    }
}
