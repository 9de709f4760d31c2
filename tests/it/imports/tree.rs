//! A crate's modules and the paths that each one names, without test code.

use std::collections::BTreeMap;
use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Attribute, Item, Meta, Token, UseTree};

/// The segments of a path. An absolute one starts below the crate root.
pub(super) type Segments = Vec<String>;

/// How many re-exports are followed. `use log::log` would otherwise lead to itself for ever.
const MAX_REEXPORTS: usize = 16;

#[derive(Default)]
pub(super) struct Module {
    /// Every path in its code, as written. A glob import ends in `*`.
    pub(super) paths: Vec<Segments>,
    /// The names that its `use` items bind.
    bindings: BTreeMap<String, Segments>,
}

#[derive(Default)]
pub(super) struct ModuleTree {
    pub(super) modules: BTreeMap<Segments, Module>,
}

impl ModuleTree {
    /// Reads the crate whose root is this file.
    pub(super) fn read(root: &Path) -> Self {
        let mut tree = Self::default();
        tree.add_file(Vec::new(), root, root.parent().unwrap());
        tree
    }

    fn add_file(&mut self, name: Segments, file: &Path, folder: &Path) {
        let source = std::fs::read_to_string(file).map_err(|cause| cause.to_string());
        let parsed = source.and_then(|text| syn::parse_file(&text).map_err(|e| e.to_string()));
        let parsed = parsed.unwrap_or_else(|cause| panic!("{}: {cause}", file.display()));
        if !is_test_only(&parsed.attrs) {
            self.add_items(name, &parsed.items, folder);
        }
    }

    /// `folder` holds the files of the module's children.
    fn add_items(&mut self, name: Segments, items: &[Item], folder: &Path) {
        let mut module = Module::default();
        for item in items.iter().filter(|item| !is_test_only(attributes(item))) {
            match item {
                Item::Mod(child) => self.add_child(&name, child, folder),
                Item::Use(import) => {
                    module.bindings.extend(flatten(&import.tree, Vec::new()));
                    module.visit_item(item);
                }
                _ => module.visit_item(item),
            }
        }
        self.modules.insert(name, module);
    }

    fn add_child(&mut self, parent: &[String], child: &syn::ItemMod, folder: &Path) {
        let name = [parent, &[child.ident.to_string()]].concat();
        let folder = folder.join(child.ident.to_string());
        match (&child.content, folder.with_extension("rs")) {
            (Some((_, items)), _) => self.add_items(name, items, &folder),
            (None, file) if file.exists() => self.add_file(name, &file, &folder),
            (None, _) => self.add_file(name, &folder.join("mod.rs"), &folder),
        }
    }

    /// The absolute form of a path in the module `from`, or `None` if it is not of this crate.
    ///
    /// Re-exports of `from`'s ancestors are followed. Any other module answers for its own.
    pub(super) fn resolve(&self, from: &[String], path: &[String]) -> Option<Segments> {
        let (mut scope, mut path) = (from.to_vec(), path.to_vec());
        for _ in 0..MAX_REEXPORTS {
            let absolute = self.absolute(&scope, &path)?;
            let depth = common_depth(from, &absolute);
            let (ancestor, rest) = absolute.split_at(depth);
            let is_module = !rest.is_empty() && self.modules.contains_key(&absolute[..=depth]);
            match rest.first().and_then(|name| self.modules[ancestor].bindings.get(name)) {
                Some(original) if !is_module => {
                    (scope, path) = (ancestor.to_vec(), [original, &rest[1..]].concat());
                }
                _ => return Some(absolute),
            }
        }
        None
    }

    fn absolute(&self, scope: &[String], path: &[String]) -> Option<Segments> {
        let (first, rest) = path.split_first()?;
        match first.as_str() {
            "crate" => Some(rest.to_vec()),
            "self" => Some([scope, rest].concat()),
            "super" => {
                let levels = path.iter().take_while(|segment| *segment == "super").count();
                Some([&scope[..scope.len().checked_sub(levels)?], &path[levels..]].concat())
            }
            _ => {
                let absolute = [scope, path].concat();
                let is_ours = self.modules.contains_key(&absolute[..=scope.len()])
                    || self.modules[scope].bindings.contains_key(first);
                is_ours.then_some(absolute)
            }
        }
    }
}

/// The number of leading segments that two paths share.
pub(super) fn common_depth(a: &[String], b: &[String]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        if !is_test_only(attributes(item)) {
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item_fn(&mut self, function: &syn::ImplItemFn) {
        if !is_test_only(&function.attrs) {
            visit::visit_impl_item_fn(self, function);
        }
    }

    fn visit_item_use(&mut self, import: &syn::ItemUse) {
        self.paths.extend(flatten(&import.tree, Vec::new()).into_iter().map(|(_, path)| path));
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 && path.leading_colon.is_none() {
            self.paths.push(path.segments.iter().map(|part| part.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    /// `pub(in path)` imports nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.add_paths_in(call.tokens.clone());
    }

    fn visit_meta_list(&mut self, attribute: &syn::MetaList) {
        self.add_paths_in(attribute.tokens.clone());
    }
}

impl Module {
    /// Finds `a::b::c` among tokens that `syn` leaves unparsed.
    fn add_paths_in(&mut self, tokens: TokenStream) {
        let (mut paths, mut colons) = (Vec::<Segments>::new(), 0);
        for token in tokens {
            match (&token, paths.last_mut()) {
                (TokenTree::Ident(name), Some(path)) if colons == 2 => path.push(name.to_string()),
                (TokenTree::Ident(name), _) => paths.push(vec![name.to_string()]),
                (TokenTree::Group(group), _) => self.add_paths_in(group.stream()),
                _ => {}
            }
            let is_colon = matches!(&token, TokenTree::Punct(mark) if mark.as_char() == ':');
            colons = if is_colon { colons + 1 } else { 0 };
        }
        self.paths.extend(paths.into_iter().filter(|path| path.len() > 1));
    }
}

/// Each name that a `use` binds, with its path.
fn flatten(tree: &UseTree, prefix: Segments) -> Vec<(String, Segments)> {
    let with = |last: String| match last.as_str() {
        "self" if !prefix.is_empty() => prefix.clone(),
        _ => [&prefix[..], &[last]].concat(),
    };
    match tree {
        UseTree::Path(path) => flatten(&path.tree, with(path.ident.to_string())),
        UseTree::Name(name) => {
            let path = with(name.ident.to_string());
            vec![(path[path.len() - 1].clone(), path)]
        }
        UseTree::Rename(alias) => vec![(alias.rename.to_string(), with(alias.ident.to_string()))],
        UseTree::Glob(_) => vec![("_".into(), with("*".into()))],
        UseTree::Group(group) => {
            group.items.iter().flat_map(|tree| flatten(tree, prefix.clone())).collect()
        }
    }
}

fn attributes(item: &Item) -> &[Attribute] {
    match item {
        Item::Const(item) => &item.attrs,
        Item::Enum(item) => &item.attrs,
        Item::Fn(item) => &item.attrs,
        Item::Impl(item) => &item.attrs,
        Item::Macro(item) => &item.attrs,
        Item::Mod(item) => &item.attrs,
        Item::Static(item) => &item.attrs,
        Item::Struct(item) => &item.attrs,
        Item::Trait(item) => &item.attrs,
        Item::Type(item) => &item.attrs,
        Item::Use(item) => &item.attrs,
        _ => &[],
    }
}

/// Whether one of these is `#[test]`, `#[cfg(test)]` or `#[cfg(all(test, …))]`.
fn is_test_only(attributes: &[Attribute]) -> bool {
    fn requires_test(meta: &Meta) -> bool {
        match meta {
            Meta::Path(path) => path.is_ident("test") || path.is_ident("doctest"),
            Meta::List(list) if list.path.is_ident("cfg") || list.path.is_ident("all") => list
                .parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated)
                .is_ok_and(|conditions| conditions.iter().any(requires_test)),
            _ => false,
        }
    }
    attributes.iter().any(|attribute| requires_test(&attribute.meta))
}
