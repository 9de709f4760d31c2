//! The struct that derives `Extract`, checked.

use serde_derive_internals::{Ctxt, Derive, ast};
use syn::{Data, DataStruct, DeriveInput, Error, Fields, Ident, Result, Visibility};

use crate::check::checked;
use crate::field::{Field, Shape};
use crate::fingerprint::fingerprint;
use crate::model::Model;
use crate::source::{Kind, Source};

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
        let mut fields: Vec<_> = named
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
        set_keys(input, &mut fields);
        Ok(Self {
            ident: &input.ident,
            visibility: &input.vis,
            model,
            usual_fields: usual_fields(&fields),
            fields,
            fingerprint: fingerprint(input, named),
        })
    }
}

/// Only a nested struct has an item at which a path without a type can start.
fn missing_type(source: &Source) -> Option<Error> {
    let Kind::Schema(path) = &source.kind else { return None };
    checked(path, scraped_syntax::typed_schema_path).err()
}

/// Notes the name under which serde writes each field.
fn set_keys(input: &DeriveInput, fields: &mut [Field<'_>]) {
    let context = Ctxt::new();
    let container = ast::Container::from_ast(&context, input, Derive::Serialize, &input.ident);
    // serde's own derive reports its attributes' errors.
    drop(context.check());
    let Some(container) = container.filter(|container| !container.attrs.transparent()) else {
        return;
    };
    for (serde, field) in container.data.all_fields().zip(fields) {
        if !serde.attrs.skip_serializing() && !serde.attrs.flatten() {
            field.key = Some(serde.attrs.name().serialize_name().value.clone());
        }
    }
}

fn usual_fields(fields: &[Field<'_>]) -> Vec<String> {
    let is_usual = |field: &&Field<'_>| matches!(field.shape, Shape::Required | Shape::List);
    let read = fields.iter().filter(|field| !field.skip);
    read.filter(is_usual).filter_map(|field| field.key.clone()).collect()
}
