//! A hash of everything in a struct that decides what its records hold.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Attribute, DeriveInput, FieldsNamed};

/// Hashes the `extract` and `serde` attributes and the fields' names and types. Layout, comments
/// and the compiler's version do not count.
pub(crate) fn fingerprint(input: &DeriveInput, fields: &FieldsNamed) -> u64 {
    let mut hash = Fnv::default();
    hash.attributes(&input.attrs);
    for field in &fields.named {
        hash.tokens(field.ident.to_token_stream());
        hash.tokens(field.ty.to_token_stream());
        hash.attributes(&field.attrs);
    }
    hash.0
}

/// FNV-1a, since the standard library's hasher may change between releases.
struct Fnv(u64);

impl Default for Fnv {
    fn default() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }
}

impl Fnv {
    fn attributes(&mut self, attributes: &[Attribute]) {
        for attribute in attributes {
            if attribute.path().is_ident("extract") || attribute.path().is_ident("serde") {
                self.tokens(attribute.meta.to_token_stream());
            }
        }
    }

    fn tokens(&mut self, tokens: TokenStream) {
        for token in tokens {
            match token {
                TokenTree::Group(group) => self.tokens(group.stream()),
                // A formatter adds and removes trailing commas.
                TokenTree::Punct(punct) if punct.as_char() == ',' => {}
                token => self.word(&token.to_string()),
            }
        }
    }

    fn word(&mut self, word: &str) {
        for byte in word.bytes().chain([0xff]) {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
    }
}
