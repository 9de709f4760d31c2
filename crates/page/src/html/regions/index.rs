//! Which rules may match a tag, found without reading its attributes.

use aho_corasick::{AhoCorasick, Input, MatchKind};

use crate::html::HtmlError;
use crate::html::pattern::Compound;
use crate::tags::Tag;

/// A rule is known by its place among the triggers.
#[derive(Debug, Clone, Default)]
pub(super) struct RuleIndex {
    /// Each hint, with its rule.
    hints: Vec<(String, usize)>,
    finder: Option<AhoCorasick>,
    /// The rules without a hint, by the first letter of the tags that they may match.
    unhinted: [Vec<usize>; 26],
}

impl RuleIndex {
    pub(super) fn new<'a>(triggers: impl Iterator<Item = &'a Compound>) -> Result<Self, HtmlError> {
        let mut index = Self::default();
        for (rule, trigger) in triggers.enumerate() {
            let hints = trigger.hints();
            for (letter, rules) in ('a'..='z').zip(&mut index.unhinted) {
                if hints.is_empty() && trigger.name().is_none_or(|name| name.starts_with(letter)) {
                    rules.push(rule);
                }
            }
            index.hints.extend(hints.into_iter().map(|hint| (hint, rule)));
        }
        let hints = index.hints.iter().map(|(hint, _)| hint);
        index.finder = (!index.hints.is_empty())
            .then(|| AhoCorasick::builder().match_kind(MatchKind::LeftmostFirst).build(hints))
            .transpose()
            .map_err(|cause| HtmlError::new(format!("too many selectors: {cause}")))?;
        Ok(index)
    }

    pub(super) fn search<'a>(&'a self, markup: &'a str) -> Search<'a> {
        Search { index: self, markup: markup.as_bytes(), next_hint: 0, found: Vec::new() }
    }
}

/// A search of one document, whose tags are asked about in order.
pub(super) struct Search<'a> {
    index: &'a RuleIndex,
    markup: &'a [u8],
    /// No hint starts between the last tag and this.
    next_hint: usize,
    found: Vec<usize>,
}

impl Search<'_> {
    /// The rules that may match a start tag, in order.
    #[inline]
    pub(super) fn rules_for(&mut self, tag: &Tag<'_>) -> &[usize] {
        let unhinted = &self.index.unhinted[usize::from(tag.name[0].to_ascii_lowercase() - b'a')];
        if self.next_hint <= tag.span.start {
            self.skip_to(tag.span.start);
        }
        if self.next_hint >= tag.text.start {
            return unhinted;
        }
        self.found.clone_from(unhinted);
        while self.next_hint < tag.text.start {
            // Several hints may start at one place.
            let rest = &self.markup[self.next_hint..];
            for (hint, rule) in &self.index.hints {
                let is_here = rest.iter().take(hint.len()).copied().eq(hint.bytes());
                if is_here && !self.found.contains(rule) {
                    self.found.push(*rule);
                }
            }
            self.skip_to(self.next_hint + 1);
        }
        self.found.sort_unstable();
        &self.found
    }

    fn skip_to(&mut self, start: usize) {
        let input = Input::new(self.markup).range(start..);
        let found = self.index.finder.as_ref().and_then(|finder| finder.find(input));
        self.next_hint = found.map_or(usize::MAX, |hint| hint.start());
    }
}
