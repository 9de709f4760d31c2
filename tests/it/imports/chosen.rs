//! The ten packages that the project's owner chose each stay in real use.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use super::tree::ModuleTree;

const CHOSEN: [&str; 10] = [
    "async-trait",
    "aws-sdk-dynamodb",
    "aws-sdk-s3",
    "chromiumoxide",
    "image",
    "regex",
    "scraper",
    "serde",
    "tokio",
    "tracing",
];

/// The workspace's crates, as `cargo metadata` describes them.
pub(super) fn workspace_crates() -> Vec<Value> {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--format-version=1", "--no-deps", "--offline"])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    metadata["packages"].as_array().unwrap().clone()
}

/// Whether `member` is published, has `package` as a normal dependency, and names it outside tests.
fn uses(member: &Value, package: &str) -> bool {
    let is_published = member["publish"] != json!([]);
    let mut dependencies = member["dependencies"].as_array().unwrap().iter();
    let is_dependency = dependencies
        .any(|dependency| dependency["name"] == package && dependency["kind"].is_null());
    if !is_published || !is_dependency {
        return false;
    }
    let mut targets = member["targets"].as_array().unwrap().iter();
    let Some(library) = targets.find(|target| target["kind"] == json!(["lib"])) else {
        return false;
    };
    let tree = ModuleTree::read(Path::new(library["src_path"].as_str().unwrap()));
    let name = package.replace('-', "_");
    tree.modules.values().flat_map(|module| &module.paths).any(|path| path[0] == name)
}

#[test]
fn each_chosen_package_is_used_by_a_published_crate() {
    let members = workspace_crates();
    let unused: Vec<_> = CHOSEN
        .into_iter()
        .filter(|package| !members.iter().any(|member| uses(member, package)))
        .collect();
    assert!(unused.is_empty(), "no published crate uses {unused:?}");
}

#[test]
fn a_package_that_is_only_listed_or_only_tested_with_is_not_used() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().join("lib.rs");
    let member = json!({
        "publish": null,
        "dependencies": [{ "name": "aws-sdk-s3", "kind": null }],
        "targets": [{ "kind": ["lib"], "src_path": root }],
    });
    let is_used = |member: &Value, source: &str| {
        std::fs::write(&root, source).unwrap();
        uses(member, "aws-sdk-s3")
    };

    let import = "use aws_sdk_s3::Client;";
    assert!(is_used(&member, import));
    for source in [
        "",
        "// use aws_sdk_s3::Client;",
        "const NAME: &str = \"aws_sdk_s3::Client\";",
        "#[cfg(test)] mod tests { use aws_sdk_s3::Client; }",
    ] {
        assert!(!is_used(&member, source), "{source}");
    }
    for (field, value) in [
        ("publish", json!([])),
        ("dependencies", json!([])),
        ("dependencies", json!([{ "name": "aws-sdk-s3", "kind": "dev" }])),
    ] {
        let mut changed = member.clone();
        changed[field] = value;
        assert!(!is_used(&changed, import), "{changed}");
    }
}
