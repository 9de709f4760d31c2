//! The generated code: a table of the fields, and calls into `scraped-extract`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use crate::field::{Content, Field, Shape, Source};
use crate::input::Input;
use crate::model::Model;

pub(crate) fn expand(input: &Input<'_>) -> TokenStream {
    let Input { ident, visibility, model, .. } = input;
    let extract = extract_impl(input);
    let model_impl = model.as_ref().map(|model| model_impl(input, model));
    let model_type = model.as_ref().map(|Model { ident: model, id_type, url, .. }| {
        let doc = format!("The model that reads [`{ident}`] from `{}`.", url.value());
        quote! {
            #[doc = #doc]
            #[derive(Debug, Clone)]
            #visibility struct #model(#visibility #id_type);
        }
    });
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
    let read_by_type = || fields.iter().filter(|field| field.with.is_none());
    let nested = read_by_type().map(|field| constant(field, &quote!(FINGERPRINT)));
    let checks = read_by_type().filter(|field| field.needs_text()).map(|field| {
        let is_struct = constant(field, &quote!(IS_STRUCT));
        quote_spanned! {field.value_type.span()=>
            const _: () = ::core::assert!(
                !#is_struct,
                "a nested struct is read inside each match, so it takes only `css` and `schema`",
            );
        }
    });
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
                __fields: &[__rt::Field],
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

/// A constant of the field's `FieldValue`, with the type's span for when it has none.
fn constant(field: &Field<'_>, name: &TokenStream) -> TokenStream {
    let ty = field.value_type;
    quote_spanned!(ty.span()=> <#ty as __rt::FieldValue>::#name)
}

fn rule(field: &Field<'_>) -> TokenStream {
    let name = field.ident.unraw().to_string();
    let sources = field.sources.iter().map(|source| match source {
        Source::Css(css, Content::Text) => quote!(css(#css)),
        Source::Css(css, Content::Attribute(name)) => quote!(attr(#css, #name)),
        Source::Css(css, Content::Html) => quote!(html(#css)),
        Source::Schema(path) => quote!(schema(#path)),
        Source::Meta(name) => quote!(meta(#name)),
    });
    let regex = field.regex.iter();
    let reader = field.with.is_none().then(|| constant(field, &quote!(READER))).into_iter();
    quote! {
        __rt::Field::new(#name, ::std::vec![#(__rt::Source::#sources),*])
            #(.with_regex(#regex))*
            #(.with_nested(&#reader))*
    }
}

fn value(index: usize, field: &Field<'_>) -> TokenStream {
    let Field { ident, value_type, .. } = field;
    let method = match field.shape {
        Shape::Required => quote!(required),
        Shape::Optional => quote!(optional),
        Shape::List => quote!(list),
        Shape::OptionalList => quote!(optional_list),
    };
    let reader = match &field.with {
        Some(with) => quote_spanned! {with.span()=>
            __rt::Reader::<#value_type>::Text(|__text| __rt::Converted::<#value_type>::into_value(#with(__text)))
        },
        None => constant(field, &quote!(READER)),
    };
    quote!(#ident: __fields[#index].#method(__scope, &#reader)?)
}

fn model_impl(input: &Input<'_>, model: &Model) -> TokenStream {
    let data = input.ident;
    let Model { ident, id_type, url, name, recognise } = model;
    let recognise =
        recognise.as_ref().map_or_else(|| quote!(__rt::Verdict::of), |function| quote!(#function));
    quote! {
        const __ADDRESS: __rt::Address = __rt::Address { name: #name, template: #url };

        #[automatically_derived]
        impl __rt::ScrapedModel for #ident {
            type Input = #id_type;
            type Identity = #id_type;
            type Data = #data;

            const PARSER_FINGERPRINT: ::core::option::Option<u64> =
                ::core::option::Option::Some(#data::FINGERPRINT);

            fn from_input(id: #id_type) -> Self {
                Self(id)
            }
            fn identity(&self) -> #id_type {
                ::core::clone::Clone::clone(&self.0)
            }
            fn name() -> &'static str {
                #name
            }
            fn cache_key(&self) -> ::std::string::String {
                __ADDRESS.cache_key(&self.0)
            }
            fn url(&self) -> __rt::Url {
                __ADDRESS.url(&self.0)
            }
            fn recover_input(key_or_url: &str) -> ::core::option::Option<#id_type> {
                __ADDRESS.recover(key_or_url)
            }
            fn recognise(&self, page: &__rt::Page) -> __rt::Verdict {
                __ADDRESS.refusal(&self.0).unwrap_or_else(|| #recognise(page))
            }
            fn parse_html(
                &self,
                page: &__rt::Page,
            ) -> ::core::result::Result<#data, __rt::ParseError> {
                #data::extract(page)
            }
            fn usual_fields(_: &#data) -> &'static [&'static str] {
                <#data as __rt::Extract>::USUAL_FIELDS
            }
        }
    }
}
