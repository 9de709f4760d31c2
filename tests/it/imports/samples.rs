//! The check itself, on small crates.

use super::rules::{Layers, violations};
use super::tree::ModuleTree;

const TWO_LAYERS: Layers =
    Layers { rows: &[&["high"], &["low"]], exceptions: &[("low", "high::Allowed")] };

fn check_files(files: &[(&str, &str)], layers: &Layers) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, source) in files {
        let file = folder.path().join(name);
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, source).unwrap();
    }
    violations(&ModuleTree::read(&folder.path().join("lib.rs")), layers)
}

fn check_low(code: &str) -> Vec<String> {
    let root =
        format!("pub use high::{{Allowed, Top as Alias}}; mod high {{}} mod low {{ {code} }}");
    check_files(&[("lib.rs", &root)], &TWO_LAYERS)
}

#[test]
fn an_upward_import_is_caught_however_it_is_written() {
    for code in [
        "use crate::high::Top;",
        "use super::{high::Top as Other};",
        "use crate::Alias;",
        "fn f() { use crate::high::Top; }",
        "fn f(_: Vec<crate::high::Top>) {}",
        "fn f() { println!(\"{}\", (crate::Alias)); }",
        "macro_rules! m { () => { $crate::high::Top } }",
        "#[arg(parser = crate::high::Top)] struct S;",
        "#[cfg(not(test))] use crate::high::Top;",
        "#[cfg(any(test, unix))] use crate::high::Top;",
    ] {
        assert_eq!(check_low(code), ["import from a higher layer: low uses high::Top"], "{code}");
    }
    assert_eq!(
        check_low("mod inner { use super::super::high::{self}; }"),
        ["import from a higher layer: low::inner uses high"]
    );
}

#[test]
fn tests_exceptions_and_other_crates_are_allowed() {
    for code in [
        "#[cfg(test)] mod tests { use super::*; use crate::high::Top; }",
        "#[cfg(all(unix, test))] use crate::high::Top;",
        "impl S { #[cfg(test)] fn f(_: crate::high::Top) {} }",
        "use crate::Allowed; fn f() { Allowed::new(); }",
        "use high::Top; use log::log; use other::*;",
        "/// See [`crate::high::Top`].\nstruct S;",
    ] {
        assert_eq!(check_low(code), [""; 0], "{code}");
    }
}

#[test]
fn a_cycle_is_caught_at_any_depth_and_through_reexports() {
    let files = |last: &'static str| {
        [
            ("lib.rs", "mod outer;"),
            ("outer/mod.rs", "mod a; mod b; mod c; pub use self::a::A; use b::B; struct Own;"),
            ("outer/a.rs", "mod deep;"),
            ("outer/a/deep.rs", "use crate::outer::B;"),
            ("outer/b.rs", "use super::c::C;"),
            ("outer/c.rs", last),
        ]
    };
    assert_eq!(check_files(&files("use super::Own;"), &Layers::default()), [""; 0]);
    assert_eq!(
        check_files(&files("use super::A;"), &Layers::default()),
        [
            "cycle: outer::a::deep uses outer::b::B; outer::b uses outer::c::C; outer::c uses outer::a::A"
        ]
    );
}

#[test]
fn a_glob_import_of_a_module_is_refused() {
    assert_eq!(check_low("use crate::*;"), ["glob import: low uses *"]);
    assert_eq!(check_low("enum Kind {} use self::Kind::*;"), [""; 0]);
}

#[test]
fn the_layers_must_list_exactly_the_modules() {
    assert_eq!(
        check_files(&[("lib.rs", "mod high {} mod new {}")], &TWO_LAYERS),
        ["in no layer: new", "no such module: low"]
    );
}
