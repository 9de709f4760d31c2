//! A page for reading: Markdown, and the main article.

mod article;
mod byline;
mod date;
mod markdown;
mod metadata;
mod table;

pub use self::article::{Article, ArticleExtractor, Readability};
pub use self::markdown::MarkdownOptions;
