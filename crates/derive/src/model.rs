//! The `extract` attributes of the struct itself, which describe its model.

use syn::ext::IdentExt;
use syn::meta::ParseNestedMeta;
use syn::{DeriveInput, Error, Expr, Ident, LitInt, LitStr, Result, Type};

use crate::check::{self, set_once, string};
use crate::field::function;

pub(crate) struct Model {
    pub(crate) ident: Ident,
    pub(crate) id_type: Type,
    pub(crate) url: LitStr,
    pub(crate) name: String,
    pub(crate) recognise: Option<Expr>,
}

#[derive(Default)]
struct Keys {
    model: Option<Ident>,
    id: Option<Type>,
    url: Option<LitStr>,
    name: Option<LitStr>,
    recognise: Option<Expr>,
    /// It counts through the fingerprint alone.
    version: Option<LitInt>,
}

impl Keys {
    fn add(&mut self, meta: &ParseNestedMeta<'_>) -> Result<()> {
        match meta.path.get_ident().map(Ident::to_string).unwrap_or_default().as_str() {
            "model" => set_once(&mut self.model, meta.value()?.parse()?, meta),
            "id" => set_once(&mut self.id, meta.value()?.parse()?, meta),
            "url" => set_once(&mut self.url, string(meta, check::url_template)?, meta),
            "name" => set_once(&mut self.name, string(meta, check::model_name)?, meta),
            "recognise" => set_once(&mut self.recognise, function(meta)?, meta),
            "version" => set_once(&mut self.version, meta.value()?.parse()?, meta),
            _ => {
                let known = "`model`, `id`, `url`, `name`, `recognise` or `version`";
                Err(check::unknown_key(meta, known))
            }
        }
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
        match keys {
            Keys { model: Some(ident), .. } if ident == input.ident => {
                Err(Error::new(ident.span(), "the model is a new type, so it needs another name"))
            }
            Keys {
                model: Some(ident), id: Some(id_type), url: Some(url), name, recognise, ..
            } => {
                let name = name.map_or_else(|| snake_case(&ident), |name| name.value());
                Ok(Some(Self { ident, id_type, url, name, recognise }))
            }
            Keys { model: None, id: None, url: None, name: None, recognise: None, .. } => Ok(None),
            _ => Err(Error::new_spanned(
                last,
                "a model needs `model`, `id` and `url`, as in \
                 `model = Recipe, id = u32, url = \"https://recipes.example/{id}\"`",
            )),
        }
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
