//! The generated code for one field.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use crate::field::{Field, Shape, TextKeys};
use crate::source::{Content, Kind, Source};

/// An item of the field's `FieldValue`, with the type's span for when it has none.
pub(super) fn constant(field: &Field<'_>, name: &TokenStream) -> TokenStream {
    let ty = field.value_type;
    quote_spanned!(ty.span()=> <#ty as __rt::FieldValue>::#name)
}

/// Assertions that the field's type takes its keys. Only the compiler knows that type.
pub(super) fn type_checks(field: &Field<'_>) -> TokenStream {
    let class = constant(field, &quote!(CLASS));
    let mut checks = Vec::new();
    if field.needs_text() {
        let problem = "a nested struct is read inside each match, so it takes only `css`, \
                       `schema`, `label`, `json` and `lenient`";
        checks.push(quote!(!::core::matches!(#class, __rt::Class::Struct), #problem));
    }
    if field.text.format.is_some() {
        let problem = "`format` needs a `Date`, `DateTime` or `Timestamp`";
        checks.push(quote!(::core::matches!(#class, __rt::Class::Date), #problem));
    }
    if field.text.currency.is_some() {
        let problem = "`currency` needs a `Money`";
        checks.push(quote!(::core::matches!(#class, __rt::Class::Money), #problem));
    }
    quote_spanned!(field.value_type.span()=> #(const _: () = ::core::assert!(#checks);)*)
}

/// The field's entry in the plan.
pub(super) fn rule(field: &Field<'_>) -> TokenStream {
    let Field { key, value_type, is_lenient, .. } = field;
    let TextKeys { regex, map, default, format, currency, follow, with } = &field.text;
    let name = field.ident.unraw().to_string();
    let shape = match field.shape {
        Shape::Required => quote!(Required),
        Shape::Optional => quote!(Optional),
        Shape::List => quote!(List),
        Shape::OptionalList => quote!(OptionalList),
    };
    let sources = field.sources.iter().map(source);
    let reader = match with {
        Some(with) => quote_spanned! {with.span()=>
            __rt::Reader::Text(|__found| {
                #[allow(unused_imports)]
                use __rt::ShowText as _;
                let __value = __rt::Converted::<#value_type>::into_value(#with(__found.text))?;
                ::core::result::Result::Ok(__value.map(|__value| __rt::Shown(__value, __found.text).json()))
            })
        },
        None => constant(field, &quote!(JSON_READER)),
    };
    let nested = with.is_none().then(|| constant(field, &quote!(nested()))).into_iter();
    let mappings = map.iter().flatten().map(|(text, value)| quote!(#text, #value));
    let [regex, format, currency, follow] = [regex, format, currency, follow].map(Option::iter);
    let [key, default] = [key, default].map(Option::iter);
    quote! {
        __rt::Field::new(#name, __rt::Shape::#shape, ::std::vec![#(#sources),*], #reader)
            .with_lenient(#is_lenient)
            #(.with_key(#key))*
            #(.with_nested(#nested))*
            #(.with_regex(#regex))*
            #(.with_mapping(#mappings))*
            #(.with_default(#default))*
            #(.with_format(#format))*
            #(.with_currency(#currency))*
            #(.with_follow(#follow))*
    }
}

fn source(source: &Source) -> TokenStream {
    let constructor = match &source.kind {
        Kind::Css(css, Content::Text) => quote!(css(#css)),
        Kind::Css(css, Content::Attribute(name)) => quote!(attr(#css, #name)),
        Kind::Css(css, Content::Html) => quote!(html(#css)),
        Kind::Schema(path) => quote!(schema(#path)),
        Kind::Meta(name) => quote!(meta(#name)),
        Kind::Label(label) => quote!(label(#label)),
        Kind::Json { path, script: None } => quote!(json(#path, ::core::option::Option::None)),
        Kind::Json { path, script: Some(script) } => {
            quote!(json(#path, ::core::option::Option::Some(#script)))
        }
    };
    let regex = source.regex.iter();
    quote!(__rt::Source::#constructor #(.with_regex(#regex))*)
}

/// The field's part of the struct literal.
pub(super) fn value(index: usize, field: &Field<'_>) -> TokenStream {
    let Field { ident, value_type, .. } = field;
    let method = match field.shape {
        Shape::Required => quote!(required),
        Shape::Optional => quote!(optional),
        Shape::List => quote!(list),
        Shape::OptionalList => quote!(optional_list),
    };
    let reader = match &field.text.with {
        Some(with) => quote_spanned! {with.span()=>
            __rt::Reader::<#value_type>::Text(|__found| __rt::Converted::<#value_type>::into_value(#with(__found.text)))
        },
        None => constant(field, &quote!(READER)),
    };
    quote!(#ident: __rt::Reading::new(&__plan.fields()[#index], __scope, &#reader).#method()?)
}
