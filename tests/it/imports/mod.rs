//! Imports go one way: no crate has a cycle between sibling modules, and no module of
//! `scraped-model` imports from a higher layer. A module may use its parent's own items.

mod chosen;
mod rules;
mod samples;
mod tree;

use std::path::{Path, PathBuf};

use self::rules::{Layers, violations};
use self::tree::ModuleTree;

const MODEL_LAYERS: Layers = Layers {
    rows: &[
        &["ops", "run", "upkeep", "fixture", "discovery"],
        &["client"],
        &["changes", "job", "links"],
        &["engine"],
        &["record"],
        &["model"],
        &["freshness", "compat"],
        &["defaults", "error", "util"],
    ],
    // The provided methods of `ScrapedModel`.
    exceptions: &[("model", "client::Client"), ("model", "ops"), ("model", "record::Record")],
};

#[test]
fn imports_go_one_way() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR"));
    let members = std::fs::read_dir(workspace.join("crates")).unwrap();
    let packages = members.map(|entry| entry.unwrap().path()).chain([workspace.to_owned()]);
    let roots: Vec<PathBuf> = packages
        .flat_map(|package| {
            ["src/lib.rs", "src/main.rs", "src/bin/scraped/main.rs"].map(|root| package.join(root))
        })
        .filter(|root| root.exists())
        .collect();
    let model = workspace.join("crates/scraped-model/src/lib.rs");
    assert!(roots.contains(&model));

    let mut found = Vec::new();
    for root in roots {
        let layers = if root == model { MODEL_LAYERS } else { Layers::default() };
        let name = root.strip_prefix(workspace).unwrap().display();
        let lines = violations(&ModuleTree::read(&root), &layers);
        found.extend(lines.iter().map(|line| format!("{name}: {line}")));
    }
    assert!(found.is_empty(), "\n{}", found.join("\n"));
}

#[test]
fn the_page_crate_opens_no_connection() {
    const NETWORKING: [&str; 5] = ["hyper", "reqwest", "rustls", "scraped-fetch", "tokio"];
    let members = chosen::workspace_crates();
    let page = members.iter().find(|member| member["name"] == "scraped-page").unwrap();
    for dependency in page["dependencies"].as_array().unwrap() {
        let name = dependency["name"].as_str().unwrap();
        assert!(!NETWORKING.contains(&name), "scraped-page depends on {name}");
    }
    let tree =
        ModuleTree::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("crates/page/src/lib.rs"));
    for (name, module) in &tree.modules {
        let uses_sockets =
            module.paths.iter().any(|path| path.starts_with(&["std".into(), "net".into()]));
        assert!(!uses_sockets, "{} uses std::net", name.join("::"));
    }
}
