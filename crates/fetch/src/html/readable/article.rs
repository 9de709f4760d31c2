//! A page for reading: Markdown, and the main article.

use htmd::element_handler::Handlers;
use scraper::Node;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{HtmlError, dom, text_of};
use crate::Page;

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

/// The main content of a page, without its menus and sidebars.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Article {
    /// The headline.
    pub title: Option<String>,
    /// Who wrote it.
    pub authors: Vec<String>,
    /// The content as plain text, paragraphs kept.
    pub text: String,
    /// The content as HTML.
    pub html: String,
}

/// A way of finding a page's main article.
///
/// ```
/// use scraped_fetch::{Article, ArticleExtractor, HtmlError, Page};
///
/// struct Everything;
///
/// impl ArticleExtractor for Everything {
///     fn extract(&self, page: &Page) -> Result<Article, HtmlError> {
///         let mut article = Article::default();
///         article.text = page.text()?;
///         Ok(article)
///     }
/// }
///
/// let page = Page::new("https://news.example/".parse()?, "<p>Tide tables");
/// assert_eq!(page.article_with(&Everything)?.text, "Tide tables");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait ArticleExtractor: Send + Sync {
    /// The article, or an error if the page has none.
    fn extract(&self, page: &Page) -> Result<Article, HtmlError>;
}

/// The default extractor, a port of Firefox's reader view.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Readability;

impl ArticleExtractor for Readability {
    fn extract(&self, page: &Page) -> Result<Article, HtmlError> {
        // The port builds its own tree, with no limits.
        page.document()?;
        let found =
            dom_smoothie::Readability::new(page.html(), Some(page.final_url().as_str()), None)
                .and_then(|mut reader| reader.parse())
                .map_err(|cause| {
                    HtmlError::new(format!("the page has no main article: {cause}"))
                })?;
        let mut authors = declared_authors(page);
        if authors.is_empty() {
            authors.extend(found.byline.map(|line| line.trim().trim_start_matches("By ").into()));
        }
        Ok(Article {
            title: Some(found.title).filter(|title| !title.is_empty()),
            authors,
            text: text_of(dom::parse(&found.content, usize::MAX)?.root_element()),
            html: found.content.to_string(),
        })
    }
}

/// JSON-LD names the authors one by one, where a byline runs them together.
fn declared_authors(page: &Page) -> Vec<String> {
    let objects = page.json_ld();
    let authors = match objects.iter().find_map(|object| object.get("author")) {
        Some(Value::Array(several)) => several.as_slice(),
        Some(one) => std::slice::from_ref(one),
        None => &[],
    };
    let names = authors.iter().filter_map(|author| author.get("name").unwrap_or(author).as_str());
    names.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty()).collect()
}

impl Page {
    /// The page as Markdown, with absolute links.
    pub fn markdown(&self, options: &MarkdownOptions) -> Result<String, HtmlError> {
        let mut left_out = vec!["head", "script", "style", "noscript", "template", "svg", "iframe"];
        if !options.images {
            left_out.push("img");
        }
        let mut converter = htmd::HtmlToMarkdown::builder().skip_tags(left_out);
        if !options.links {
            let only_text = |handlers: &dyn Handlers, link: htmd::Element<'_>| {
                Some(handlers.walk_children(link.node))
            };
            converter = converter.add_handler(vec!["a"], only_text);
        }
        let markup = self.with_absolute_links()?;
        // The converter recurses, with frames too large for an ordinary thread at full depth.
        let converted = std::thread::scope(|scope| {
            std::thread::Builder::new()
                .stack_size(self.max_depth().clamp(128, 32 * 1024) * 32 * 1024)
                .spawn_scoped(scope, || converter.build().convert(&markup))?
                .join()
                .unwrap_or_else(|_| Err(std::io::Error::other("the converter panicked")))
        });
        converted.map_err(|cause| HtmlError::new(format!("no Markdown could be made: {cause}")))
    }

    fn with_absolute_links(&self) -> Result<String, HtmlError> {
        let mut document = self.document()?;
        let mut base = self.final_url().clone();
        for node in document.tree.values_mut() {
            let Node::Element(element) = node else { continue };
            let is_base = element.name() == "base";
            for (name, value) in &mut element.attrs {
                if matches!(&*name.local, "href" | "src")
                    && let Ok(absolute) = base.join(value)
                {
                    *value = absolute.as_str().into();
                    if is_base {
                        base = absolute;
                    }
                }
            }
        }
        Ok(document.html())
    }

    /// The main article, as [`Readability`] finds it.
    pub fn article(&self) -> Result<Article, HtmlError> {
        self.article_with(&Readability)
    }

    /// The main article, as your own extractor finds it.
    pub fn article_with(&self, extractor: &dyn ArticleExtractor) -> Result<Article, HtmlError> {
        extractor.extract(self)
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

    #[test]
    fn the_article_leaves_out_the_menu() {
        let paragraph =
            "<p>The tide came in over the flats, slowly, and the birds rose with it.</p>";
        let page = test_page(&format!(
            r#"<title>Notes on the Tide</title><script type="application/ld+json">
            {{"@type":"Article","author":[{{"name":"Ada Marsh"}},"Ben Reed"]}}</script>
            <nav><a href=/>Menu</a></nav><article>{}</article>"#,
            paragraph.repeat(12)
        ));
        let article = page.article().unwrap();
        assert_eq!(article.title.as_deref(), Some("Notes on the Tide"));
        assert_eq!(article.authors, ["Ada Marsh", "Ben Reed"]);
        assert!(article.text.contains("with it.\n\nThe tide") && !article.text.contains("Menu"));
    }

    #[test]
    fn nesting_is_read_up_to_the_limit_and_refused_past_it() {
        let options = MarkdownOptions::default();
        let deepest = test_page(&format!("{}deep", "<div>".repeat(510)));
        assert_eq!(deepest.markdown(&options).unwrap(), "deep");
        assert_eq!(deepest.article().unwrap().text, "deep");
        let too_deep = test_page(&"<div>".repeat(5000));
        assert!(too_deep.markdown(&options).unwrap_err().is_too_large());
        assert!(too_deep.article().unwrap_err().is_too_large());
    }
}
