//! One field and its `extract` attributes.

use scraped_syntax as syntax;
use syn::meta::ParseNestedMeta;
use syn::{Error, Expr, GenericArgument, Ident, LitStr, PathArguments, Result, Token, Type};

use crate::check::{self, set_once, string};
use crate::source::{self, Source};

const KEYS: &str = "`css`, `attr`, `html`, `schema`, `meta`, `label`, `json`, `script`, `from`, \
                    `regex`, `map`, `default`, `format`, `currency`, `lenient`, `follow`, `with` \
                    or `skip`";

pub(crate) struct Field<'a> {
    pub(crate) ident: &'a Ident,
    /// Its name in a record, if serde writes it under one.
    pub(crate) key: Option<String>,
    pub(crate) shape: Shape,
    /// The type of one value, inside any `Option` or `Vec`.
    pub(crate) value_type: &'a Type,
    pub(crate) sources: Vec<Source>,
    pub(crate) text: TextKeys,
    pub(crate) is_lenient: bool,
    pub(crate) skip: bool,
}

/// The keys that work on a text.
#[derive(Default)]
pub(crate) struct TextKeys {
    pub(crate) regex: Option<LitStr>,
    pub(crate) map: Option<Vec<(LitStr, String)>>,
    pub(crate) default: Option<String>,
    pub(crate) format: Option<LitStr>,
    pub(crate) currency: Option<LitStr>,
    pub(crate) follow: Option<LitStr>,
    pub(crate) with: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    Required,
    Optional,
    List,
    OptionalList,
}

impl<'a> Field<'a> {
    pub(crate) fn parse(ident: &'a Ident, field: &'a syn::Field) -> Result<Self> {
        let (shape, value_type) = shape_of(&field.ty);
        let mut parsed = Self {
            ident,
            key: None,
            shape,
            value_type,
            sources: Vec::new(),
            text: TextKeys::default(),
            is_lenient: false,
            skip: false,
        };
        for attribute in field.attrs.iter().filter(|attribute| attribute.path().is_ident("extract"))
        {
            attribute.parse_nested_meta(|meta| parsed.add(&meta))?;
        }
        match parsed.problem() {
            Some(problem) => Err(Error::new(ident.span(), problem)),
            None => Ok(parsed),
        }
    }

    fn add(&mut self, meta: &ParseNestedMeta<'_>) -> Result<()> {
        let text = &mut self.text;
        match check::key_of(meta).as_str() {
            "from" => self.sources.push(source::group(meta)?),
            "regex" => set_once(&mut text.regex, string(meta, syntax::regex)?, meta)?,
            "map" => set_once(&mut text.map, mappings(meta)?, meta)?,
            "default" => set_once(&mut text.default, check::constant(meta.value()?)?, meta)?,
            "format" => set_once(&mut text.format, string(meta, syntax::date_format)?, meta)?,
            "currency" => set_once(&mut text.currency, string(meta, syntax::currency)?, meta)?,
            "follow" => set_once(&mut text.follow, string(meta, syntax::model_name)?, meta)?,
            "with" => set_once(&mut text.with, function(meta)?, meta)?,
            "lenient" => self.is_lenient = check::flag(meta)?,
            "skip" => self.skip = true,
            _ if source::add(&mut self.sources, meta)? => {}
            _ => return Err(check::unknown_key(meta, KEYS)),
        }
        Ok(())
    }

    /// What is wrong with its keys taken together.
    fn problem(&self) -> Option<&'static str> {
        let TextKeys { default, format, currency, with, .. } = &self.text;
        let is_list = matches!(self.shape, Shape::List | Shape::OptionalList);
        if self.skip {
            let has_others = !self.sources.is_empty() || self.text.has_any() || self.is_lenient;
            has_others.then_some("`skip` cannot be combined with other keys")
        } else if self.sources.is_empty() {
            Some(
                "this field has no source; add `#[extract(css = \"…\")]`, `schema`, `meta` or `skip`",
            )
        } else if is_list && default.is_some() {
            Some("a list has no `default`: without a match it is empty")
        } else if with.is_some() && (format.is_some() || currency.is_some()) {
            Some(
                "a `with` function gets the text as it is, so `format` and `currency` do not apply",
            )
        } else {
            None
        }
    }

    /// Whether the attributes give only text, which a nested struct cannot be read from.
    pub(crate) fn needs_text(&self) -> bool {
        self.text.has_any() || !self.sources.iter().all(Source::has_inside)
    }
}

impl TextKeys {
    fn has_any(&self) -> bool {
        let Self { regex, map, default, format, currency, follow, with } = self;
        [regex, format, currency, follow].iter().any(|key| key.is_some())
            || map.is_some()
            || default.is_some()
            || with.is_some()
    }
}

/// The entries of `map("One" = 1, "Two" = 2)`.
fn mappings(meta: &ParseNestedMeta<'_>) -> Result<Vec<(LitStr, String)>> {
    if !meta.input.peek(syn::token::Paren) {
        return Err(meta.error("write it as `map(\"One\" = 1, \"Two\" = 2)`"));
    }
    let entries;
    syn::parenthesized!(entries in meta.input);
    let entry = |input: syn::parse::ParseStream<'_>| {
        let text = input.parse()?;
        input.parse::<Token![=]>()?;
        Ok((text, check::constant(input)?))
    };
    Ok(entries.parse_terminated(entry, Token![,])?.into_iter().collect())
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
