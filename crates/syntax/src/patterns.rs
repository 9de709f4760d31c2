//! Selectors, regexes and schema.org paths.

use crate::{Checked, require};

/// The selector parser recurses at each one.
const MAX_PARENTHESES: usize = 100;

/// A CSS selector.
pub fn selector(text: &str) -> Checked {
    if text.matches('(').count() > MAX_PARENTHESES {
        return Err(format!("a selector can have at most {MAX_PARENTHESES} parentheses"));
    }
    // The parser's own messages name its internal states.
    let hint = match text {
        _ if text.contains("::text") || text.contains("::attr") => {
            "; the text is read by default, and `attr = \"name\"` reads an attribute"
        }
        _ if text.contains(":contains") => "; `:contains` is not CSS, so filter with `regex`",
        _ if text.starts_with('/') => "; XPath is not supported",
        _ if text.starts_with('>') => "; write `:scope > …` for the children of a match",
        _ if text.starts_with("$.") => "; a JSON path goes under `json`",
        _ => "",
    };
    require(scraper::Selector::parse(text).is_ok(), &format!("invalid CSS selector{hint}"))
}

/// A regex.
pub fn regex(text: &str) -> Checked {
    let cause = match regex_syntax::parse(text) {
        Ok(_) => return Ok(()),
        Err(regex_syntax::Error::Parse(error)) => error.kind().to_string(),
        Err(regex_syntax::Error::Translate(error)) => error.kind().to_string(),
        Err(error) => error.to_string(),
    };
    Err(format!("invalid regex: {cause}"))
}

/// A schema.org path, with or without a type.
pub fn schema_path(text: &str) -> Checked {
    let is_name = |name: &str| {
        let is_word = name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-');
        (is_word && !name.is_empty()) || name == "@id" || name == "@type"
    };
    require(
        text.split('.').all(is_name),
        "invalid schema path; expected a type and its properties, as in \"Recipe.author.name\"",
    )
}

/// A schema.org path outside a nested field, where there is no item for it to start at.
pub fn typed_schema_path(text: &str) -> Checked {
    schema_path(text)?;
    require(
        text.starts_with(|c: char| c.is_ascii_uppercase() || c.is_ascii_digit()),
        "a model's schema path must start with a type, as in \"Recipe.name\"",
    )
}
