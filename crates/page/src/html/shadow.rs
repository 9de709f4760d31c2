//! Shadow roots, laid out as a browser shows them.

use scraper::node::Element;
use scraper::{Html, Node};

pub(super) fn is_shadow_root(element: &Element) -> bool {
    element.name() == "template" && element.attrs().any(|(name, _)| name.starts_with("shadowroot"))
}

/// Replaces the children of each shadow host by its shadow tree, with them in its slots.
pub(super) fn flatten(document: &mut Html) {
    let tree = &mut document.tree;
    let roots: Vec<_> = tree
        .root()
        .descendants()
        .filter(|node| node.value().as_element().is_some_and(is_shadow_root))
        .map(|node| node.id())
        .collect();
    let attribute = |node: &Node, name| {
        node.as_element().and_then(|element| element.attr(name)).unwrap_or_default().to_owned()
    };
    // Inner hosts first, so that every slot that is left under a root is its own.
    for id in roots.into_iter().rev() {
        let Some(root) = tree.get(id) else { continue };
        let (Some(host), Some(content)) = (root.parent(), root.first_child()) else { continue };
        let mut children: Vec<_> = host
            .children()
            .filter(|child| child.id() != id)
            .map(|child| (attribute(child.value(), "slot"), child.id()))
            .collect();
        let slots: Vec<_> = content
            .descendants()
            .filter(|node| {
                node.value().as_element().is_some_and(|element| element.name() == "slot")
            })
            .map(|slot| (attribute(slot.value(), "name"), slot.id()))
            .collect();
        let host = host.id();
        let content = content.id();

        for child in children.iter().map(|(_, child)| *child).chain([id]) {
            if let Some(mut child) = tree.get_mut(child) {
                child.detach();
            }
        }
        for (name, slot) in slots {
            let Some(mut slot) = tree.get_mut(slot) else { continue };
            let assigned: Vec<_> = children.extract_if(.., |(wanted, _)| *wanted == name).collect();
            while let Some(mut fallback) = slot.first_child()
                && !assigned.is_empty()
            {
                fallback.detach();
            }
            for (_, child) in assigned {
                slot.append_id(child);
            }
            if let Node::Element(filled) = slot.value() {
                filled.name.local = "span".into();
            }
        }
        if let Some(mut host) = tree.get_mut(host) {
            host.reparent_from_id_append(content);
        }
    }
}
