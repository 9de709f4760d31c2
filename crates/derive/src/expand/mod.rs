//! The generated code: a table of the fields, and calls into `scraped-extract`.

mod field;
mod model;

use proc_macro2::TokenStream;
use quote::quote;

use self::field::{constant, rule, type_checks, value};
use self::model::{model_impl, model_type};
use crate::input::Input;

pub(crate) fn expand(input: &Input<'_>) -> TokenStream {
    let extract = extract_impl(input);
    let model_impl = input.model.as_ref().map(|model| model_impl(input, model));
    let model_type = input.model.as_ref().map(|model| model_type(input, model));
    quote! {
        #model_type
        const _: () = {
            use ::scraped::extract::__private as __rt;
            #extract
            #model_impl
        };
    }
}

fn extract_impl(input: &Input<'_>) -> TokenStream {
    let Input { ident, visibility, fingerprint, usual_fields, .. } = input;
    let (skipped, fields): (Vec<_>, Vec<_>) = input.fields.iter().partition(|field| field.skip);
    let skipped = skipped.iter().map(|field| field.ident);
    let rules = fields.iter().map(|field| rule(field));
    let values = fields.iter().enumerate().map(|(index, field)| value(index, field));
    let read_by_type = || fields.iter().filter(|field| field.text.with.is_none());
    let nested = read_by_type().map(|field| constant(field, &quote!(FINGERPRINT)));
    let checks = read_by_type().map(|field| type_checks(field));
    quote! {
        #(#checks)*

        #[automatically_derived]
        impl __rt::Extract for #ident {
            const FINGERPRINT: u64 = __rt::fingerprint(&[#fingerprint, #(#nested),*]);
            const USUAL_FIELDS: &'static [&'static str] = &[#(#usual_fields),*];

            fn __plan() -> &'static __rt::Plan {
                static PLAN: ::std::sync::LazyLock<__rt::Plan> =
                    ::std::sync::LazyLock::new(|| __rt::Plan::new(::std::vec![#(#rules),*]));
                &PLAN
            }

            fn __read(
                __plan: &__rt::Plan,
                __scope: &__rt::Scope<'_>,
            ) -> ::core::result::Result<Self, __rt::FieldError> {
                ::core::result::Result::Ok(Self {
                    #(#values,)*
                    #(#skipped: ::core::default::Default::default(),)*
                })
            }
        }

        #[allow(dead_code)]
        impl #ident {
            /// A hash of how this struct is read, for a model's `PARSER_FINGERPRINT`.
            #visibility const FINGERPRINT: u64 = <Self as __rt::Extract>::FINGERPRINT;

            /// Reads this struct from a page.
            ///
            /// # Errors
            ///
            /// Fails if a required field is missing, or a value does not parse.
            #visibility fn extract(
                page: &__rt::Page,
            ) -> ::core::result::Result<Self, __rt::ParseError> {
                <Self as __rt::Extract>::extract(page)
            }
        }
    }
}
