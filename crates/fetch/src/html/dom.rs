//! Building a tree, within limits.

use html5ever::tendril::{StrTendril, TendrilSink};
use scraper::{Html, HtmlTreeSink};

use super::HtmlError;
use super::tags::Tags;
use crate::Page;

/// The parser's work grows with the square of the depth, so the tree is checked this often.
const CHUNK: usize = 4096;
/// Its work also grows with the square of the number of attributes on one tag.
const MAX_ATTRIBUTES: usize = 1024;

impl Page {
    /// The whole page as a [`scraper`] document. [`Regions`](super::Regions) is many times faster
    /// when only a few elements matter.
    ///
    /// Fails on markup that nests deeper than [`max_depth`](Self::max_depth).
    ///
    /// ```
    /// use scraped_fetch::{Page, scraper::Selector, text_of};
    ///
    /// let page = Page::new("https://shop.example/".parse()?, "<h1>Salt &amp; Ash</h1>");
    /// let document = page.document()?;
    /// let title = document.select(&Selector::parse("h1")?).next().map(text_of);
    /// assert_eq!(title.as_deref(), Some("Salt & Ash"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn document(&self) -> Result<Html, HtmlError> {
        parse(self.html(), self.max_depth())
    }
}

pub(super) fn parse(markup: &str, max_depth: usize) -> Result<Html, HtmlError> {
    refuse_crowded_tags(markup)?;
    let sink = HtmlTreeSink::new(Html::new_document());
    let mut parser = html5ever::parse_document(sink, html5ever::ParseOpts::default());
    let (mut rest, mut checked) = (markup, 0);
    while !rest.is_empty() {
        let chunk;
        (chunk, rest) = rest.split_at(rest.floor_char_boundary(CHUNK));
        parser.process(StrTendril::from_slice(chunk));

        let tree = &parser.tokenizer.sink.sink.0.borrow().tree;
        let nodes = tree.values().len();
        let mut added = tree.nodes().rev().take(nodes - checked);
        if added.any(|node| node.value().is_element() && node.ancestors().nth(max_depth).is_some())
        {
            return Err(HtmlError::too_deep(max_depth));
        }
        // Unclosed formatting tags are copied into every later paragraph.
        if nodes > markup.len() - rest.len() + CHUNK {
            return Err(HtmlError::past_limit(
                "the HTML leaves so many tags open that it has more elements than bytes",
            ));
        }
        checked = nodes;
    }
    Ok(parser.finish())
}

fn refuse_crowded_tags(markup: &str) -> Result<(), HtmlError> {
    let mut long = Tags::new(markup).filter(|tag| tag.span.len() > 2 * MAX_ATTRIBUTES);
    if long.any(|tag| tag.attributes().nth(MAX_ATTRIBUTES).is_some()) {
        let message = format!("the HTML has a tag with more than {MAX_ATTRIBUTES} attributes");
        return Err(HtmlError::past_limit(message));
    }
    Ok(())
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
    fn tags_that_close_themselves_are_not_nesting() {
        assert!(test_page(&"<p>é<li>b<br>".repeat(2000)).document().is_ok());
    }
}
