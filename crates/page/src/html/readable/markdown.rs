//! A page as Markdown.

use htmd::element_handler::Handlers;
use scraper::{Html, Node};
use url::Url;

use super::table;
use crate::html::text::is_shown;
use crate::{HtmlError, Page};

/// What [`Page::markdown`] keeps. By default, both links and images.
#[derive(Debug, Clone)]
pub struct MarkdownOptions {
    links: bool,
    images: bool,
}

impl Default for MarkdownOptions {
    fn default() -> Self {
        Self { links: true, images: true }
    }
}

impl MarkdownOptions {
    /// Whether links keep their targets. Their text stays either way.
    #[must_use]
    pub fn links(mut self, keep: bool) -> Self {
        self.links = keep;
        self
    }

    /// Whether images are kept.
    #[must_use]
    pub fn images(mut self, keep: bool) -> Self {
        self.images = keep;
        self
    }
}

impl Page {
    /// The visible page as Markdown, with absolute links. Plain text and JSON are given as they are.
    ///
    /// # Errors
    ///
    /// Fails as [`text`](Self::text) does.
    pub fn markdown(&self, options: &MarkdownOptions) -> Result<String, HtmlError> {
        let Some(mut document) = self.shown_document()? else { return Ok(self.html().to_owned()) };
        let base = self.base_url(&document);
        make_links_absolute(&mut document, &base);
        remove_hidden(&mut document);
        table::reshape_all(&mut document);

        let mut converter = htmd::HtmlToMarkdown::builder();
        if !options.images {
            converter = converter.skip_tags(vec!["img"]);
        }
        if !options.links {
            let only_text = |handlers: &dyn Handlers, link: htmd::Element<'_>| {
                Some(handlers.walk_children(link.node))
            };
            converter = converter.add_handler(vec!["a"], only_text);
        }
        let markup = document.html();
        // The converter recurses, with frames too large for an ordinary thread at full depth.
        let converted = std::thread::scope(|scope| {
            std::thread::Builder::new()
                .stack_size(self.max_depth().clamp(128, 32 * 1024) * 32 * 1024)
                .spawn_scoped(scope, || converter.build().convert(&markup))?
                .join()
                .unwrap_or_else(|_| Err(std::io::Error::other("the converter panicked")))
        });
        converted.map_err(|cause| {
            HtmlError::new(format!("the page cannot be converted to Markdown: {cause}"))
        })
    }
}

fn remove_hidden(document: &mut Html) {
    let hidden = document
        .tree
        .nodes()
        .filter(|node| node.value().as_element().is_some_and(|element| !is_shown(element)))
        // Pages hide these until their scripts have run.
        .filter(|node| {
            node.value()
                .as_element()
                .is_some_and(|element| !matches!(element.name(), "html" | "body"))
        })
        .map(|node| node.id());
    for id in hidden.collect::<Vec<_>>() {
        if let Some(mut node) = document.tree.get_mut(id) {
            node.detach();
        }
    }
}

fn make_links_absolute(document: &mut Html, base: &Url) {
    for node in document.tree.values_mut() {
        let Node::Element(element) = node else { continue };
        for (name, value) in &mut element.attrs {
            if matches!(&*name.local, "href" | "src")
                && let Ok(absolute) = base.join(value)
            {
                *value = absolute.as_str().into();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::MarkdownOptions;
    use crate::html::test_page;

    #[test]
    fn markdown_keeps_links_and_images_as_told() {
        let page = test_page(
            "<title>t</title><h1>Salt</h1><script>x</script><p><a href=/a>Ash</a> <img src=b.png alt=B>",
        );
        let markdown = |options| page.markdown(&options).unwrap();
        assert_eq!(
            markdown(MarkdownOptions::default()),
            "# Salt\n\n[Ash](https://shop.example/a) ![B](https://shop.example/books/b.png)"
        );
        assert_eq!(
            markdown(MarkdownOptions::default().links(false).images(false)),
            "# Salt\n\nAsh"
        );
    }
}
