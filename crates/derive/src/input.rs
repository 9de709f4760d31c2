//! The struct that derives `Extract`, checked.

use serde_derive_internals::{Ctxt, Derive, ast};
use syn::{Data, DataStruct, DeriveInput, Error, Fields, Ident, Result, Visibility};

use crate::field::{Field, Shape, Source};
use crate::fingerprint::fingerprint;
use crate::model::Model;

pub(crate) struct Input<'a> {
    pub(crate) ident: &'a Ident,
    pub(crate) visibility: &'a Visibility,
    pub(crate) model: Option<Model>,
    pub(crate) fields: Vec<Field<'a>>,
    /// The names in a record of the required and list fields.
    pub(crate) usual_fields: Vec<String>,
    pub(crate) fingerprint: u64,
}

impl<'a> Input<'a> {
    /// Reports the errors of all fields at once.
    pub(crate) fn parse(input: &'a DeriveInput) -> Result<Self> {
        let Data::Struct(DataStruct { fields: Fields::Named(named), .. }) = &input.data else {
            return Err(Error::new(
                input.ident.span(),
                "`Extract` needs a struct with named fields",
            ));
        };
        if !input.generics.params.is_empty() {
            return Err(Error::new_spanned(&input.generics, "`Extract` does not support generics"));
        }
        let mut errors = Vec::new();
        let model = Model::parse(input).map_err(|error| errors.push(error)).ok().flatten();
        let fields: Vec<_> = named
            .named
            .iter()
            .filter_map(|field| Some(Field::parse(field.ident.as_ref()?, field)))
            .filter_map(|field| field.map_err(|error| errors.push(error)).ok())
            .collect();
        if model.is_some() {
            errors.extend(fields.iter().flat_map(|field| &field.sources).filter_map(missing_type));
        }
        let combine = |mut all: Error, next| {
            all.combine(next);
            all
        };
        if let Some(error) = errors.into_iter().reduce(combine) {
            return Err(error);
        }
        Ok(Self {
            ident: &input.ident,
            visibility: &input.vis,
            model,
            usual_fields: usual_fields(input, &fields),
            fields,
            fingerprint: fingerprint(input, named),
        })
    }
}

/// Only a nested struct has an item at which a path without a type can start.
fn missing_type(source: &Source) -> Option<Error> {
    let Source::Schema(path) = source else { return None };
    let has_type = path.value().starts_with(|c: char| c.is_ascii_uppercase() || c.is_ascii_digit());
    let problem = "a model's schema path must start with a type, as in \"Recipe.name\"";
    (!has_type).then(|| Error::new(path.span(), problem))
}

fn usual_fields(input: &DeriveInput, fields: &[Field<'_>]) -> Vec<String> {
    let context = Ctxt::new();
    let container = ast::Container::from_ast(&context, input, Derive::Serialize, &input.ident);
    // serde's own derive reports its attributes' errors.
    drop(context.check());
    let Some(container) = container.filter(|container| !container.attrs.transparent()) else {
        return Vec::new();
    };
    let is_usual = |field: &Field<'_>| matches!(field.shape, Shape::Required | Shape::List);
    container
        .data
        .all_fields()
        .zip(fields)
        .filter(|(_, field)| is_usual(field) && !field.skip)
        .filter(|(serde, _)| !serde.attrs.skip_serializing() && !serde.attrs.flatten())
        .map(|(serde, _)| serde.attrs.name().serialize_name().value.clone())
        .collect()
}
