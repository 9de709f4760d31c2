//! The `extract` attributes of the struct itself, which describe its model.

use std::time::Duration;

use scraped_syntax::{self as syntax, Template};
use syn::ext::IdentExt;
use syn::meta::ParseNestedMeta;
use syn::{DeriveInput, Error, Expr, Ident, LitInt, LitStr, Result, Type};

use crate::check::{self, checked, set_once, string, strings};
use crate::field::function;

const KEYS: &str = "`model`, `id`, `url`, `matches`, `hosts`, `name`, `blocked`, `not_found`, \
                    `lifetime`, `browser`, `wait_for`, `about`, `recognise` or `version`";
const INCOMPLETE: &str = "a model needs `model`, `id` and `url`, as in \
                          `model = Recipe, id = u32, url = \"https://recipes.example/{id}\"`";

pub(crate) struct Model {
    pub(crate) ident: Ident,
    pub(crate) name: String,
    pub(crate) keys: Keys,
}

#[derive(Default)]
pub(crate) struct Keys {
    model: Option<Ident>,
    name: Option<LitStr>,
    /// Without it, the input is a `PageId`.
    pub(crate) id: Option<Type>,
    pub(crate) url: Option<LitStr>,
    pub(crate) matches: Vec<LitStr>,
    pub(crate) hosts: Vec<LitStr>,
    pub(crate) blocked: Vec<LitStr>,
    pub(crate) not_found: Vec<LitStr>,
    /// `Some(None)` never ends.
    pub(crate) lifetime: Option<Option<Duration>>,
    pub(crate) browser: bool,
    pub(crate) wait_for: Vec<LitStr>,
    pub(crate) about: Option<LitStr>,
    pub(crate) recognise: Option<Expr>,
    /// It counts through the fingerprint alone.
    version: Option<LitInt>,
    /// Whether there is any other key than that one.
    describes_model: bool,
}

impl Keys {
    fn add(&mut self, meta: &ParseNestedMeta<'_>) -> Result<()> {
        let key = check::key_of(meta);
        self.describes_model |= key != "version";
        match key.as_str() {
            "model" => set_once(&mut self.model, meta.value()?.parse()?, meta)?,
            "id" => set_once(&mut self.id, meta.value()?.parse()?, meta)?,
            "url" => set_once(&mut self.url, meta.value()?.parse()?, meta)?,
            "matches" => self.matches.extend(strings(meta, syntax::regex)?),
            "hosts" => self.hosts.extend(strings(meta, syntax::host)?),
            "name" => set_once(&mut self.name, string(meta, syntax::model_name)?, meta)?,
            "blocked" => self.blocked.extend(strings(meta, syntax::selector)?),
            "not_found" => self.not_found.extend(strings(meta, syntax::selector)?),
            "lifetime" => {
                let length = checked(&meta.value()?.parse()?, syntax::lifetime)?;
                set_once(&mut self.lifetime, length, meta)?;
            }
            "browser" => self.browser = check::flag(meta)?,
            "wait_for" => self.wait_for.extend(strings(meta, syntax::selector)?),
            "about" => set_once(&mut self.about, meta.value()?.parse()?, meta)?,
            "recognise" => set_once(&mut self.recognise, function(meta)?, meta)?,
            "version" => set_once(&mut self.version, meta.value()?.parse()?, meta)?,
            _ => return Err(check::unknown_key(meta, KEYS)),
        }
        Ok(())
    }

    /// Checks `url` with the keys that depend on it. Returns whether they are enough for a model.
    fn check_address(&self) -> Result<bool> {
        let Some(url) = &self.url else {
            let problem = "`matches` needs a `url`, whose names its groups fill";
            return match self.matches.first() {
                Some(pattern) => Err(Error::new(pattern.span(), problem)),
                None => Ok(self.id.is_none()),
            };
        };
        let template = checked(url, Template::parse)?;
        if let Some(host) = self.hosts.first() {
            return Err(Error::new(host.span(), "`hosts` is for a model without `url`"));
        }
        for pattern in &self.matches {
            checked(pattern, |pattern| template.check_spelling(pattern))?;
        }
        let problem = match (&self.id, &template.names().collect::<Vec<_>>()[..]) {
            (id, ["id"]) => return Ok(id.is_some()),
            (None, _) => return Ok(true),
            (Some(_), [_]) => "the URL must contain `{id}`",
            (Some(_), _) => "`id` is the type of a lone `{id}`; leave it out for several names",
        };
        Err(Error::new(url.span(), problem))
    }
}

impl Model {
    /// The model that the struct asks for, if it does.
    pub(crate) fn parse(input: &DeriveInput) -> Result<Option<Self>> {
        let mut keys = Keys::default();
        let mut last = None;
        for attribute in input.attrs.iter().filter(|attribute| attribute.path().is_ident("extract"))
        {
            attribute.parse_nested_meta(|meta| keys.add(&meta))?;
            last = Some(attribute);
        }
        if !keys.describes_model {
            return Ok(None);
        }
        let is_complete = keys.check_address()?;
        let Some(ident) = keys.model.take().filter(|_| is_complete) else {
            return Err(Error::new_spanned(last, INCOMPLETE));
        };
        if ident == input.ident {
            let problem = "the model is a new type, so it needs another name";
            return Err(Error::new(ident.span(), problem));
        }
        let name = keys.name.as_ref().map_or_else(|| snake_case(&ident), LitStr::value);
        Ok(Some(Self { ident, name, keys }))
    }
}

fn snake_case(ident: &Ident) -> String {
    let mut name = String::new();
    let mut after_lower_case = false;
    for c in ident.unraw().to_string().chars() {
        if c.is_uppercase() && after_lower_case {
            name.push('_');
        }
        name.extend(c.to_lowercase());
        after_lower_case = c.is_lowercase() || c.is_ascii_digit();
    }
    name
}
