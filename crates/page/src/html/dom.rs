//! Building a tree, within limits.

use html5ever::Parser;
use html5ever::tendril::{StrTendril, TendrilSink};
use memchr::memchr2;
use scraper::node::Text;
use scraper::{Html, HtmlTreeSink, Node};

use super::HtmlError;
use crate::Page;
use crate::tags::{Tag, Tags};

/// The parser's work grows with the square of the depth, so the tree is checked this often.
const CHUNK: usize = 4096;
/// Its work also grows with the square of the number of attributes on one tag.
const MAX_ATTRIBUTES: usize = 1024;

impl Page {
    /// The whole page as a [`scraper`] document. [`Regions`](super::Regions) is many times faster
    /// when only a few elements matter.
    ///
    /// ```
    /// use scraped_page::{Page, scraper::Selector, text_of};
    ///
    /// let page = Page::new("https://shop.example/".parse()?, "<h1>Salt &amp; Ash</h1>");
    /// let document = page.document()?;
    /// let title = document.select(&Selector::parse("h1")?).next().map(text_of);
    /// assert_eq!(title.as_deref(), Some("Salt & Ash"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails on markup that nests deeper than [`max_depth`](Self::max_depth).
    pub fn document(&self) -> Result<Html, HtmlError> {
        parse(self.html(), self.max_depth())
    }
}

pub(super) fn parse(markup: &str, max_depth: usize) -> Result<Html, HtmlError> {
    Tags::new(markup).try_for_each(|tag| refuse_if_crowded(&tag))?;
    let mut builder = Builder::new(max_depth);
    builder.feed(markup)?;
    Ok(builder.parser.finish())
}

/// The same tree as [`parse`] gives. The parser is slow on scripts, whose text needs no parsing,
/// so that is copied into the tree.
pub(super) fn parse_around_scripts(markup: &str, max_depth: usize) -> Result<Html, HtmlError> {
    let mut builder = Builder::new(max_depth);
    let mut at = 0;
    for tag in Tags::new(markup) {
        refuse_if_crowded(&tag)?;
        let text = &markup[tag.text.clone()];
        // The parser would replace these two.
        if tag.is("script") && !text.is_empty() && memchr2(b'\r', 0, text.as_bytes()).is_none() {
            builder.feed(&markup[at..tag.span.start])?;
            let is_copied = builder.script(&markup[tag.span.start..tag.text.start], text)?;
            at = if is_copied { tag.text.end } else { tag.text.start };
        }
    }
    builder.feed(&markup[at..])?;
    Ok(builder.parser.finish())
}

fn refuse_if_crowded(tag: &Tag<'_>) -> Result<(), HtmlError> {
    if tag.span.len() > 2 * MAX_ATTRIBUTES && tag.attributes().nth(MAX_ATTRIBUTES).is_some() {
        let message = format!("the HTML has a tag with more than {MAX_ATTRIBUTES} attributes");
        return Err(HtmlError::past_limit(message));
    }
    Ok(())
}

struct Builder {
    parser: Parser<HtmlTreeSink>,
    max_depth: usize,
    bytes_fed: usize,
    nodes_checked: usize,
}

impl Builder {
    fn new(max_depth: usize) -> Self {
        let sink = HtmlTreeSink::new(Html::new_document());
        let parser = html5ever::parse_document(sink, html5ever::ParseOpts::default());
        Self { parser, max_depth, bytes_fed: 0, nodes_checked: 0 }
    }

    fn feed(&mut self, mut markup: &str) -> Result<(), HtmlError> {
        while !markup.is_empty() {
            let chunk;
            (chunk, markup) = markup.split_at(markup.floor_char_boundary(CHUNK));
            self.parser.process(StrTendril::from_slice(chunk));
            self.bytes_fed += chunk.len();
            self.check()?;
        }
        Ok(())
    }

    fn check(&mut self) -> Result<(), HtmlError> {
        let tree = &self.parser.tokenizer.sink.sink.0.borrow().tree;
        let nodes = tree.values().len();
        let added = tree.nodes().rev().take(nodes - self.nodes_checked);
        let mut elements = added.filter(|node| node.value().is_element());
        if elements.any(|node| node.ancestors().nth(self.max_depth).is_some()) {
            return Err(HtmlError::too_deep(self.max_depth));
        }
        // Unclosed formatting tags are copied into every later paragraph.
        if nodes > self.bytes_fed + CHUNK {
            return Err(HtmlError::past_limit(
                "the HTML leaves so many tags open that it has more elements than bytes",
            ));
        }
        self.nodes_checked = nodes;
        Ok(())
    }

    /// Feeds a start tag, and adds `text` if the parser agrees that it opens an HTML script.
    fn script(&mut self, start_tag: &str, text: &str) -> Result<bool, HtmlError> {
        let before = self.nodes_checked;
        self.feed(start_tag)?;
        let tree = &mut self.parser.tokenizer.sink.sink.0.borrow_mut().tree;
        let newest = tree.nodes().next_back().filter(|_| self.nodes_checked > before);
        let script = newest.filter(|node| {
            let element = node.value().as_element();
            element.is_some_and(|element| {
                element.name() == "script" && element.name.ns.ends_with("xhtml")
            })
        });
        let Some(mut script) = script.map(|node| node.id()).and_then(|id| tree.get_mut(id)) else {
            return Ok(false);
        };
        script.append(Node::Text(Text { text: text.into() }));
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use crate::html::test_page;

    #[test]
    fn nesting_is_refused_one_level_past_the_limit() {
        // `html` and `body` are two of the levels.
        assert!(test_page(&"<div>".repeat(510)).document().is_ok());
        let deep = test_page(&"<div>".repeat(511));
        let error = deep.document().unwrap_err();
        assert!(error.is_too_large() && error.to_string().contains("512"), "{error}");
        assert!(deep.with_max_depth(600).document().is_ok());
    }

    #[test]
    fn costly_markup_is_refused() {
        let open: String = (0..400).map(|n| format!("<b id={n}>")).collect();
        let attributes: String = (0..5000).map(|n| format!(" a{n}")).collect();
        for markup in [
            "<div>".repeat(100_000),
            "<template>".repeat(10_000),
            format!("<p>{open}{}", "<p>x".repeat(100_000)),
            format!("<p{attributes}>"),
            format!("<p{attributes}"),
        ] {
            assert!(test_page(&markup).document().unwrap_err().is_too_large());
        }
    }

    #[test]
    fn copying_scripts_changes_no_tree() {
        let parts = "<script>|<SCRIPT a='>'>|<script/>|</script>|</script a>|<!--|-->|<svg>|</svg>|\
                     <p>|<b>|<table>|<template>|<select>|<textarea>|<plaintext>|&amp;|\r\n|\0|é";
        let parts: Vec<_> = parts.split('|').collect();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let markup: String = (0..10).map(|_| parts[random.usize(..parts.len())]).collect();
            let [plain, copied] = [super::parse, super::parse_around_scripts]
                .map(|parse| parse(&markup, 512).unwrap().html());
            assert_eq!(copied, plain, "{markup:?}");
        }
    }

    #[test]
    fn tags_that_close_themselves_are_not_nesting() {
        assert!(test_page(&"<p>é<li>b<br>".repeat(2000)).document().is_ok());
    }
}
