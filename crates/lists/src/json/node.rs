//! A JSON value that remembers its line.

#[derive(Debug)]
pub(super) struct Node {
    /// Empty for an element of an array.
    pub(super) key: String,
    pub(super) line: u64,
    pub(super) kind: Kind,
    /// The text of a scalar.
    pub(super) text: String,
    pub(super) children: Vec<Node>,
    /// Whether it had items that have been read already, to save memory.
    pub(super) is_partly_read: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Scalar,
    Array,
    Object,
}

impl Node {
    pub(super) fn new(key: String, line: u64, kind: Kind, text: String) -> Self {
        Self { key, line, kind, text, children: Vec::new(), is_partly_read: false }
    }

    pub(super) fn is_scalar(&self) -> bool {
        self.kind == Kind::Scalar
    }

    /// Whether it is an array of scalars, or an object of them with pandas' keys `0`, `1` and so on.
    pub(super) fn is_column(&self) -> bool {
        let is_indexed = self.children.first().is_some_and(|first| first.key == "0");
        (self.kind == Kind::Array || is_indexed) && self.children.iter().all(Self::is_scalar)
    }

    /// Its keys from the root, given its parent's.
    pub(super) fn path(&self, parent: &str) -> String {
        let dot = if parent.is_empty() || self.key.is_empty() { "" } else { "." };
        // An object under a key with spaces is one of many, under its title.
        let key = if self.kind == Kind::Object && self.key.contains(' ') { "*" } else { &self.key };
        [parent, dot, key].concat()
    }
}
