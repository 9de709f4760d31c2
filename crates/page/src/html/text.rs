//! The text that a reader sees.

use scraper::node::Element;
use scraper::{ElementRef, Html, Node};

use super::HtmlError;
use super::shadow::{self, is_shadow_root};
use crate::Page;
use crate::page::Content;

impl Page {
    /// The visible text, as [`text_of`] lays it out. Plain text and JSON are given as they are.
    ///
    /// # Errors
    ///
    /// Fails on a file that is not text, such as a PDF, and as [`document`](Self::document) does.
    pub fn text(&self) -> Result<String, HtmlError> {
        match self.shown_document()? {
            Some(document) => Ok(text_of(document.root_element())),
            None => Ok(self.html().to_owned()),
        }
    }

    /// The document with its shadow roots in place, or `None` for text that is not markup.
    pub(super) fn shown_document(&self) -> Result<Option<Html>, HtmlError> {
        if let Some(kind) = self.binary_type() {
            return Err(HtmlError::new(format!("the body is {kind}, not text; read it as bytes")));
        }
        if matches!(self.content(), Content::Json | Content::Text) {
            return Ok(None);
        }
        let mut document = self.document()?;
        shadow::flatten(&mut document);
        Ok(Some(document))
    }
}

/// The visible text of an element: white space collapsed, a blank line between paragraphs, and
/// a line break for each `<br>`, list item and row. Scripts, styles and `hidden` elements inside
/// it are left out.
pub fn text_of(element: ElementRef<'_>) -> String {
    let mut text = Writer::default();
    // Each entry is the children still to visit, the gap that follows them, and whether they are
    // preformatted. A loop, not recursion, so that no depth overflows the stack.
    let mut pending = vec![(element.children(), Gap::None, element.value().name() == "pre")];
    while let Some((children, after, preformatted)) = pending.last_mut() {
        let preformatted = *preformatted;
        let Some(node) = children.next() else {
            text.widen(*after);
            pending.pop();
            continue;
        };
        match node.value() {
            Node::Text(run) if preformatted => text.word(run),
            Node::Text(run) => text.words(run),
            Node::Element(inner) if inner.name() == "br" => text.line_break(),
            Node::Element(inner) if is_shown(inner) => {
                let gap = Gap::around(inner.name());
                text.widen(gap);
                pending.push((node.children(), gap, preformatted || inner.name() == "pre"));
            }
            Node::Fragment => pending.push((node.children(), Gap::None, preformatted)),
            _ => {}
        }
    }
    text.written
}

pub(super) fn is_shown(element: &Element) -> bool {
    match element.name() {
        "head" | "title" | "script" | "style" | "noscript" | "iframe" | "svg" => false,
        "template" => is_shadow_root(element),
        "dialog" if element.attr("open").is_none() => false,
        _ => !element
            .attrs()
            .any(|(name, value)| name == "hidden" || (name == "style" && hides(value))),
    }
}

fn hides(style: &str) -> bool {
    let style = style.to_ascii_lowercase().replace(char::is_whitespace, "");
    style
        .split(';')
        .any(|rule| rule.starts_with("display:none") || rule.starts_with("visibility:hidden"))
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Gap {
    #[default]
    None,
    Space,
    Line,
    Paragraph,
}

impl Gap {
    fn around(element: &str) -> Self {
        match element {
            "p" | "h1" | "h2" | "h3" | "h4" | "h5" | "h6" | "ul" | "ol" | "dl" | "blockquote"
            | "pre" | "table" | "hr" | "figure" | "section" | "article" => Self::Paragraph,
            "div" | "li" | "dt" | "dd" | "tr" | "header" | "footer" | "nav" | "main" | "aside"
            | "form" | "address" | "caption" | "figcaption" | "details" | "summary" | "option"
            | "fieldset" | "center" => Self::Line,
            "td" | "th" | "button" => Self::Space,
            _ => Self::None,
        }
    }
}

#[derive(Default)]
struct Writer {
    written: String,
    gap: Gap,
}

impl Writer {
    fn widen(&mut self, gap: Gap) {
        self.gap = self.gap.max(gap);
    }

    fn line_break(&mut self) {
        self.gap = if self.gap >= Gap::Line { Gap::Paragraph } else { Gap::Line };
    }

    fn words(&mut self, run: &str) {
        for (index, word) in
            run.split(|c: char| c.is_ascii_whitespace() || c == '\u{a0}').enumerate()
        {
            if index > 0 {
                self.widen(Gap::Space);
            }
            self.word(word);
        }
    }

    fn word(&mut self, word: &str) {
        if word.is_empty() {
            return;
        }
        let gap = std::mem::take(&mut self.gap);
        if !self.written.is_empty() {
            self.written.push_str(["", " ", "\n", "\n\n"][gap as usize]);
        }
        self.written.push_str(word);
    }
}

#[cfg(test)]
mod tests {
    use crate::html::test_page;

    #[test]
    fn keeps_paragraphs_and_drops_what_is_not_shown() {
        let page = test_page(
            "<title>t</title><h1> Salt\n &amp; <i>Ash</i>es</h1><script>x</script><p>a<br>b<br><br>c\
             <p hidden>x<p style='display: none'>x</p><ul><li>1<li>2</ul><template>x</template>\
             <table><tr><td>k<td>v</table><pre>a\n  b</pre>",
        );
        assert_eq!(page.text().unwrap(), "Salt & Ashes\n\na\nb\n\nc\n\n1\n2\n\nk v\n\na\n  b");
    }
}
