//! One field and its `extract` attributes.

use syn::meta::ParseNestedMeta;
use syn::{Error, Expr, GenericArgument, Ident, LitStr, PathArguments, Result, Type};

use crate::check::{self, set_once, string};

pub(crate) struct Field<'a> {
    pub(crate) ident: &'a Ident,
    pub(crate) shape: Shape,
    /// The type of one value, inside any `Option` or `Vec`.
    pub(crate) value_type: &'a Type,
    pub(crate) sources: Vec<Source>,
    pub(crate) regex: Option<LitStr>,
    pub(crate) with: Option<Expr>,
    pub(crate) skip: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    Required,
    Optional,
    List,
    OptionalList,
}

pub(crate) enum Source {
    Css(LitStr, Content),
    Schema(LitStr),
    Meta(LitStr),
}

/// What is read from an element.
pub(crate) enum Content {
    Text,
    Attribute(LitStr),
    Html,
}

impl<'a> Field<'a> {
    pub(crate) fn parse(ident: &'a Ident, field: &'a syn::Field) -> Result<Self> {
        let (shape, value_type) = shape_of(&field.ty);
        let mut parsed = Self {
            ident,
            shape,
            value_type,
            sources: Vec::new(),
            regex: None,
            with: None,
            skip: false,
        };
        for attribute in field.attrs.iter().filter(|attribute| attribute.path().is_ident("extract"))
        {
            attribute.parse_nested_meta(|meta| parsed.add(&meta))?;
        }
        let problem = match (parsed.skip, parsed.sources.is_empty()) {
            (false, true) => {
                "this field has no source; add `#[extract(css = \"…\")]`, `schema`, `meta` or `skip`"
            }
            (true, _) if !parsed.sources.is_empty() || parsed.converts_text() => {
                "`skip` cannot be combined with other keys"
            }
            _ => return Ok(parsed),
        };
        Err(Error::new(ident.span(), problem))
    }

    fn add(&mut self, meta: &ParseNestedMeta<'_>) -> Result<()> {
        match meta.path.get_ident().map(Ident::to_string).unwrap_or_default().as_str() {
            "css" => self.sources.push(Source::Css(string(meta, check::selector)?, Content::Text)),
            "schema" => self.sources.push(Source::Schema(string(meta, check::schema_path)?)),
            "meta" => self.sources.push(Source::Meta(string(meta, check::html_name)?)),
            "attr" => {
                self.set_content(Content::Attribute(string(meta, check::html_name)?), meta)?
            }
            "html" => self.set_content(Content::Html, meta)?,
            "regex" => set_once(&mut self.regex, string(meta, check::regex)?, meta)?,
            "with" => set_once(&mut self.with, function(meta)?, meta)?,
            "skip" => self.skip = true,
            _ => {
                let known = "`css`, `attr`, `html`, `schema`, `meta`, `regex`, `with` or `skip`";
                return Err(check::unknown_key(meta, known));
            }
        }
        Ok(())
    }

    fn set_content(&mut self, content: Content, meta: &ParseNestedMeta<'_>) -> Result<()> {
        let Some(Source::Css(_, slot @ Content::Text)) = self.sources.last_mut() else {
            let problem = "`attr` and `html` each need a `css` of their own right before them";
            return Err(Error::new_spanned(&meta.path, problem));
        };
        *slot = content;
        Ok(())
    }

    fn converts_text(&self) -> bool {
        self.regex.is_some() || self.with.is_some()
    }

    /// Whether the attributes give only text, which a nested struct cannot be read from.
    pub(crate) fn needs_text(&self) -> bool {
        let has_inside =
            |source: &Source| matches!(source, Source::Css(_, Content::Text) | Source::Schema(_));
        self.converts_text() || !self.sources.iter().all(has_inside)
    }
}

/// The path after `key =`. It may be in quotes, as serde's are.
pub(crate) fn function(meta: &ParseNestedMeta<'_>) -> Result<Expr> {
    let value = meta.value()?;
    let path = if value.peek(LitStr) { value.parse::<LitStr>()?.parse() } else { value.parse() };
    path.map(Expr::Path)
}

fn shape_of(ty: &Type) -> (Shape, &Type) {
    match (argument_of("Option", ty), argument_of("Vec", ty)) {
        (Some(inner), _) => match argument_of("Vec", inner) {
            Some(item) => (Shape::OptionalList, item),
            None => (Shape::Optional, inner),
        },
        (_, Some(item)) => (Shape::List, item),
        _ => (Shape::Required, ty),
    }
}

/// `T`, if the type is `wrapper<T>`.
fn argument_of<'a>(wrapper: &str, ty: &'a Type) -> Option<&'a Type> {
    let last = match ty {
        Type::Path(ty) => ty.path.segments.last().filter(|last| last.ident == wrapper)?,
        // A type that was passed through `macro_rules!`.
        Type::Group(group) => return argument_of(wrapper, &group.elem),
        _ => return None,
    };
    let PathArguments::AngleBracketed(arguments) = &last.arguments else { return None };
    match arguments.args.first()? {
        GenericArgument::Type(inner) => Some(inner),
        _ => None,
    }
}
