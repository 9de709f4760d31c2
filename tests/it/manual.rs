//! The examples in the manual are doctests, in `src/manual.rs`. This checks the rest of it.

use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn topics() -> Vec<String> {
    let files = fs::read_dir(Path::new(ROOT).join("docs")).unwrap();
    let paths = files.map(|file| format!("docs/{}", file.unwrap().file_name().display()));
    paths.filter(|path| path.ends_with(".md")).collect()
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(Path::new(ROOT).join(path)).unwrap()
}

#[test]
fn every_page_is_in_the_readme_and_has_its_examples_compiled() {
    let readme = read("README.md");
    let doctests =
        ["src/manual.rs", "crates/cli/src/lib.rs", "scripts/check_tutorial.py"].map(read).concat();
    for topic in topics() {
        assert!(readme.contains(&format!("({topic})")), "README.md does not link to {topic}");
        let is_compiled = doctests.contains(&topic) || !read(&topic).contains("```rust");
        assert!(is_compiled, "src/manual.rs does not include {topic}");
    }
}

#[test]
fn every_link_leads_somewhere() {
    let at_the_top = ["README.md", "ARCHITECTURE.md", "CHANGELOG.md", "CONTRIBUTING.md"];
    let pages = topics().into_iter().chain(at_the_top.map(String::from));
    let mut links = 0;
    for page in pages.map(PathBuf::from) {
        let text = read(&page);
        let targets = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let exists = Path::new(ROOT).join(&file).exists();
            assert!(exists && has_heading(&file, anchor), "{}: {target}", page.display());
            links += 1;
        }
    }
    assert!(links > 0);
}

fn has_heading(file: &Path, anchor: &str) -> bool {
    let slug = |heading: &str| {
        let kept = heading.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "");
        kept.trim().to_lowercase().replace(' ', "-")
    };
    anchor.is_empty()
        || read(file).lines().any(|line| line.starts_with('#') && slug(line) == anchor)
}
