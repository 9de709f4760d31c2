//! The generated model.

use proc_macro2::TokenStream;
use quote::quote;

use crate::input::Input;
use crate::model::{Keys, Model};

pub(super) fn model_type(input: &Input<'_>, model: &Model) -> TokenStream {
    let Input { ident: data, visibility, .. } = input;
    let ident = &model.ident;
    let id_type = id_type(model);
    let doc = match &model.keys.url {
        Some(url) => format!("The model that reads [`{data}`] from `{}`.", url.value()),
        None => format!("The model that reads [`{data}`] from the URL that it is given."),
    };
    quote! {
        #[doc = #doc]
        #[derive(Debug, Clone)]
        #visibility struct #ident(#visibility #id_type);
    }
}

fn id_type(Model { ident, keys, .. }: &Model) -> TokenStream {
    match &keys.id {
        Some(id_type) => quote!(#id_type),
        None => quote!(::scraped::extract::PageId<#ident>),
    }
}

pub(super) fn model_impl(input: &Input<'_>, model: &Model) -> TokenStream {
    let data = input.ident;
    let Model { ident, name, keys } = model;
    let id_type = id_type(model);
    let new_plan = new_plan(input, model);
    let plan = quote!(<#ident as __rt::Planned>::model_plan());
    let values = match keys.id {
        Some(_) => quote!(&[::std::string::ToString::to_string(&self.0)]),
        None => quote!(self.0.values()),
    };
    let recover = match keys.id {
        Some(_) => quote!(#plan.address.recover_id),
        None => quote!(__rt::PageId::recover),
    };
    let recognise = match &keys.recognise {
        Some(function) => quote!(#function),
        None => quote!(__rt::Verdict::of),
    };
    let lifetime = lifetime(keys);
    quote! {
        #[automatically_derived]
        impl __rt::Planned for #ident {
            fn model_plan() -> &'static __rt::ModelPlan {
                static PLAN: ::std::sync::LazyLock<__rt::ModelPlan> =
                    ::std::sync::LazyLock::new(|| #new_plan);
                &PLAN
            }
        }

        #[automatically_derived]
        impl __rt::ScrapedModel for #ident {
            type Input = #id_type;
            type Identity = #id_type;
            type Data = #data;

            const PARSER_FINGERPRINT: ::core::option::Option<u64> =
                ::core::option::Option::Some(#data::FINGERPRINT);
            #lifetime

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
                #plan.address.cache_key(#values)
            }
            fn url(&self) -> __rt::Url {
                #plan.address.url(#values)
            }
            fn request(&self, settings: &__rt::ModelSettings) -> __rt::Request {
                #plan.request(#values, settings)
            }
            fn recover_input(key_or_url: &str) -> ::core::option::Option<#id_type> {
                #recover(key_or_url)
            }
            fn recognise(&self, page: &__rt::Page) -> __rt::Verdict {
                #plan.recognise(#values, page, #recognise)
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
            fn plan() -> ::core::option::Option<
                &'static (dyn ::core::any::Any + ::core::marker::Send + ::core::marker::Sync),
            > {
                ::core::option::Option::Some(#plan)
            }
        }
    }
}

fn new_plan(input: &Input<'_>, Model { name, keys, .. }: &Model) -> TokenStream {
    let data = input.ident;
    let Keys { url, matches, hosts, blocked, not_found, browser, wait_for, about, .. } = keys;
    let address = match url {
        Some(url) => {
            let problem = format!("invalid `url` or `matches` of `{name}`");
            quote!(__rt::Address::template(#name, #url, &[#(#matches),*]).expect(#problem))
        }
        None => quote!(__rt::Address::any_url(#name, &[#(#hosts),*])),
    };
    let about = match about {
        Some(about) => quote!(::core::option::Option::Some(#about)),
        None => quote!(::core::option::Option::None),
    };
    quote! {
        __rt::ModelPlan::new(
            #address,
            #about,
            &__rt::PageKeys {
                blocked: &[#(#blocked),*],
                not_found: &[#(#not_found),*],
                browser: #browser,
                wait_for: &[#(#wait_for),*],
            },
            ::core::clone::Clone::clone(<#data as __rt::Extract>::__plan()),
        )
    }
}

fn lifetime(keys: &Keys) -> Option<TokenStream> {
    let lifetime = match keys.lifetime? {
        Some(length) => {
            let seconds = length.as_secs();
            let nanoseconds = length.subsec_nanos();
            quote!(For(::core::time::Duration::new(#seconds, #nanoseconds)))
        }
        None => quote!(Forever),
    };
    Some(quote! {
        const LIFETIME: ::core::option::Option<__rt::Lifetime> =
            ::core::option::Option::Some(__rt::Lifetime::#lifetime);
    })
}
