//! The rules for imports, each of which gives a line for every violation.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::tree::{ModuleTree, Segments, common_depth};

/// What a crate's top-level modules may import.
#[derive(Default)]
pub(super) struct Layers {
    /// From the top down. If there are any rows, every top-level module must be in one.
    pub(super) rows: &'static [&'static [&'static str]],
    /// A top-level module, and a path that it may name in spite of every rule.
    pub(super) exceptions: &'static [(&'static str, &'static str)],
}

/// For each module, the siblings that it or its descendants import, with an example.
type Graph = BTreeMap<Segments, BTreeMap<Segments, String>>;

pub(super) fn violations(tree: &ModuleTree, layers: &Layers) -> Vec<String> {
    let graph = sibling_imports(tree, layers);
    [globs(tree), unlisted(tree, layers), upward_imports(&graph, layers), cycles(&graph)].concat()
}

/// Each module, with each absolute path of its own crate that it names.
fn imports(tree: &ModuleTree) -> impl Iterator<Item = (&Segments, Segments)> {
    tree.modules.iter().flat_map(move |(name, module)| {
        module.paths.iter().filter_map(move |path| Some((name, tree.resolve(name, path)?)))
    })
}

fn sibling_imports(tree: &ModuleTree, layers: &Layers) -> Graph {
    let mut graph = Graph::new();
    for (from, path) in imports(tree) {
        let depth = common_depth(from, &path);
        // Otherwise one of the two contains the other.
        let (Some(source), Some(target)) = (from.get(..=depth), path.get(..=depth)) else {
            continue;
        };
        let is_exception = layers.exceptions.iter().any(|(module, allowed)| {
            let allowed: Segments = allowed.split("::").map(String::from).collect();
            from[0] == *module && path.starts_with(&allowed)
        });
        if tree.modules.contains_key(target) && !is_exception {
            let example = format!("{} uses {}", from.join("::"), path.join("::"));
            graph.entry(source.to_vec()).or_default().entry(target.to_vec()).or_insert(example);
        }
    }
    graph
}

/// A glob import of a module would hide where its names come from.
fn globs(tree: &ModuleTree) -> Vec<String> {
    let violation = |(from, path): (&Segments, Segments)| {
        let (last, module) = path.split_last()?;
        (last == "*" && tree.modules.contains_key(module))
            .then(|| format!("glob import: {} uses {}", from.join("::"), path.join("::")))
    };
    imports(tree).filter_map(violation).collect()
}

fn unlisted(tree: &ModuleTree, layers: &Layers) -> Vec<String> {
    if layers.rows.is_empty() {
        return Vec::new();
    }
    let listed: BTreeSet<&str> = layers.rows.concat().into_iter().collect();
    let present: BTreeSet<&str> =
        tree.modules.keys().filter_map(|name| Some(&**name.first()?)).collect();
    (present.difference(&listed).map(|name| format!("in no layer: {name}")))
        .chain(listed.difference(&present).map(|name| format!("no such module: {name}")))
        .collect()
}

fn upward_imports(graph: &Graph, layers: &Layers) -> Vec<String> {
    let row = |module: &Segments| layers.rows.iter().position(|row| row.contains(&&*module[0]));
    let mut found = Vec::new();
    for (source, targets) in graph {
        for (target, example) in targets {
            if row(source).zip(row(target)).is_some_and(|(source, target)| target < source) {
                found.push(format!("import from a higher layer: {example}"));
            }
        }
    }
    found
}

fn cycles(graph: &Graph) -> Vec<String> {
    let found = graph.keys().filter_map(|module| shortest_cycle(graph, module));
    let distinct: BTreeSet<_> = found.collect();
    distinct
        .into_iter()
        .map(|steps| format!("cycle: {}", Vec::from_iter(steps).join("; ")))
        .collect()
}

/// The imports of the shortest way from a module back to itself.
fn shortest_cycle<'a>(graph: &'a Graph, start: &'a Segments) -> Option<BTreeSet<&'a str>> {
    let (mut queue, mut seen) = (VecDeque::from([(start, BTreeSet::new())]), BTreeSet::new());
    while let Some((module, steps)) = queue.pop_front() {
        for (target, example) in graph.get(module).into_iter().flatten() {
            let mut steps = steps.clone();
            steps.insert(example.as_str());
            if target == start {
                return Some(steps);
            }
            if seen.insert(target) {
                queue.push_back((target, steps));
            }
        }
    }
    None
}
