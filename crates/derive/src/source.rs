//! The keys that say where a field is read from.

use scraped_syntax as syntax;
use syn::meta::ParseNestedMeta;
use syn::{Error, LitStr, Result};

use crate::check::{self, key_of, set_once, string};

pub(crate) struct Source {
    pub(crate) kind: Kind,
    /// Only a source in `from(…)` has its own.
    pub(crate) regex: Option<LitStr>,
}

pub(crate) enum Kind {
    Css(LitStr, Content),
    Schema(LitStr),
    Meta(LitStr),
    Label(LitStr),
    Json { path: LitStr, script: Option<LitStr> },
}

/// What is read from an element.
pub(crate) enum Content {
    Text,
    Attribute(LitStr),
    Html,
}

impl Source {
    /// Whether a nested struct can be read inside its matches.
    pub(crate) fn has_inside(&self) -> bool {
        let is_text = matches!(
            self.kind,
            Kind::Css(_, Content::Attribute(_) | Content::Html) | Kind::Meta(_)
        );
        !is_text && self.regex.is_none()
    }
}

/// Adds a source, or completes the last one. Returns whether the key is one that does.
pub(crate) fn add(sources: &mut Vec<Source>, meta: &ParseNestedMeta<'_>) -> Result<bool> {
    let kind = match key_of(meta).as_str() {
        "css" => Kind::Css(string(meta, syntax::selector)?, Content::Text),
        "schema" => Kind::Schema(string(meta, syntax::schema_path)?),
        "meta" => Kind::Meta(string(meta, syntax::html_name)?),
        "label" => Kind::Label(string(meta, syntax::label)?),
        "json" => Kind::Json { path: string(meta, syntax::json_path)?, script: None },
        _ => return complete(sources.last_mut(), meta),
    };
    sources.push(Source { kind, regex: None });
    Ok(true)
}

fn complete(last: Option<&mut Source>, meta: &ParseNestedMeta<'_>) -> Result<bool> {
    let last = last.map(|source| &mut source.kind);
    let content = match key_of(meta).as_str() {
        "attr" => Content::Attribute(string(meta, syntax::html_name)?),
        "html" if check::flag(meta)? => Content::Html,
        "html" => return Ok(true),
        "script" => {
            let Some(Kind::Json { script, .. }) = last else {
                return Err(Error::new_spanned(
                    &meta.path,
                    "`script` needs a `json` right before it",
                ));
            };
            return set_once(script, string(meta, syntax::selector)?, meta).map(|()| true);
        }
        _ => return Ok(false),
    };
    let Some(Kind::Css(_, slot @ Content::Text)) = last else {
        let problem = "`attr` and `html` each need a `css` of their own right before them";
        return Err(Error::new_spanned(&meta.path, problem));
    };
    *slot = content;
    Ok(true)
}

/// The one source in `from(…)`, with any regex of its own.
pub(crate) fn group(meta: &ParseNestedMeta<'_>) -> Result<Source> {
    let mut sources = Vec::new();
    let mut regex = None;
    meta.parse_nested_meta(|inner| {
        if key_of(&inner) == "regex" {
            set_once(&mut regex, string(&inner, syntax::regex)?, &inner)
        } else if add(&mut sources, &inner)? {
            Ok(())
        } else {
            Err(check::unknown_key(&inner, "a source such as `css`, or `regex`"))
        }
    })?;
    match <[Source; 1]>::try_from(sources) {
        Ok([source]) => Ok(Source { regex, ..source }),
        Err(_) => Err(Error::new_spanned(&meta.path, "each `from(…)` holds one source")),
    }
}
