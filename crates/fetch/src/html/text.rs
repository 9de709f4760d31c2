//! The text that a reader sees.

use scraper::node::Element;
use scraper::{ElementRef, Node};

use super::HtmlError;
use crate::Page;

impl Page {
    /// The visible text, as [`text_of`] lays it out.
    pub fn text(&self) -> Result<String, HtmlError> {
        Ok(text_of(self.document()?.root_element()))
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

fn is_shown(element: &Element) -> bool {
    match element.name() {
        "head" | "title" | "script" | "style" | "noscript" | "iframe" | "svg" => false,
        "template" => element.attrs().any(|(name, _)| name.starts_with("shadowroot")),
        _ => !element.attrs().any(|(name, value)| {
            name == "hidden" || (name == "style" && value.replace(' ', "").contains("display:none"))
        }),
    }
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
