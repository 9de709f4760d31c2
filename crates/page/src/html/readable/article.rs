//! A page's main article.

use serde::{Deserialize, Serialize};

use super::metadata::Metadata;
use crate::html::dom;
use crate::{HtmlError, Page, text_of};

/// The main content of a page, without its menus and sidebars.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Article {
    /// The headline.
    pub title: Option<String>,
    /// Who wrote it.
    pub authors: Vec<String>,
    /// When it was first published, in ISO 8601: a date, with the time and the offset if the page
    /// gives them.
    pub published: Option<String>,
    /// The content as plain text, paragraphs kept.
    pub text: String,
    /// The content as HTML.
    pub html: String,
}

/// A way of finding a page's main article.
///
/// ```
/// use scraped_page::{Article, ArticleExtractor, HtmlError, Page};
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
    ///
    /// # Errors
    ///
    /// Fail if the page has no main article.
    fn extract(&self, page: &Page) -> Result<Article, HtmlError>;
}

/// The default extractor, a port of Firefox's reader view.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Readability;

impl ArticleExtractor for Readability {
    fn extract(&self, page: &Page) -> Result<Article, HtmlError> {
        // The port builds its own tree, with no limits, so ours comes first.
        let document = page
            .shown_document()?
            .ok_or_else(|| HtmlError::new("the page has no main article: it is not HTML"))?;
        let url = Some(page.final_url().as_str());
        let found = dom_smoothie::Readability::new(document.html(), url, None)
            .and_then(|mut reader| reader.parse())
            .map_err(|cause| HtmlError::new(format!("the page has no main article: {cause}")))?;
        let metadata = Metadata::new(page, &document);
        Ok(Article {
            title: Some(found.title).filter(|title| !title.is_empty()),
            authors: metadata.authors(found.byline.as_deref()),
            published: metadata.published(),
            text: text_of(dom::parse(&found.content, usize::MAX)?.root_element()),
            html: found.content.to_string(),
        })
    }
}

impl Page {
    /// The main article, as [`Readability`] finds it.
    ///
    /// # Errors
    ///
    /// Fails if the page is not HTML or has no main article.
    pub fn article(&self) -> Result<Article, HtmlError> {
        self.article_with(&Readability)
    }

    /// The main article, as your own extractor finds it.
    ///
    /// # Errors
    ///
    /// Fails if the extractor does.
    pub fn article_with(&self, extractor: &dyn ArticleExtractor) -> Result<Article, HtmlError> {
        extractor.extract(self)
    }
}

#[cfg(test)]
mod tests {
    use crate::MarkdownOptions;
    use crate::html::test_page;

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
