//! Tables, reshaped into what Markdown can hold: one row of headings over a full grid of cells.

use scraper::{ElementRef, Html, Node};

use crate::{Select, css};

/// A wider span is a way to say "all columns".
const MAX_SPAN: usize = 32;

pub(super) fn reshape_all(document: &mut Html) {
    let tables: Vec<_> = (&*document).all(css!("table")).map(|table| table.id()).collect();
    for id in tables {
        let Some(table) = document.tree.get(id).and_then(ElementRef::wrap) else { continue };
        let sections: Vec<_> =
            table.child_elements().filter(|child| child.value().name() != "caption").collect();
        let rows: Vec<_> = sections.iter().flat_map(|section| section.child_elements()).collect();
        let is_cell = |child: &ElementRef<'_>| matches!(child.value().name(), "td" | "th");
        let cells: Vec<Vec<_>> =
            rows.iter().map(|row| row.child_elements().filter(is_cell).collect()).collect();
        if is_layout(table, &cells) {
            let parts = [table].into_iter().chain(sections).chain(rows).chain(cells.concat());
            for part in parts.map(|part| part.id()).collect::<Vec<_>>() {
                if let Some(mut node) = document.tree.get_mut(part) {
                    rename(node.value(), "div");
                }
            }
            continue;
        }

        let has_headings =
            sections.first().is_some_and(|section| section.value().name() == "thead")
                || cells[0]
                    .iter()
                    .all(|cell| cell.value().name() == "th" || cell.text().next().is_none());
        let mut grid: Vec<Vec<_>> = grid(&cells)
            .iter()
            .map(|row| row.iter().map(|cell| cell.map(|cell| cell.id())).collect())
            .collect();
        if !has_headings {
            grid.insert(0, vec![None; grid.iter().map(Vec::len).max().unwrap_or(0)]);
        }
        let model = rows[0].value().clone();
        let sections = sections.iter().map(|section| section.id());
        let new = |name| {
            let mut node = Node::Element(model.clone());
            rename(&mut node, name);
            node
        };
        for section in sections.collect::<Vec<_>>() {
            if let Some(mut section) = document.tree.get_mut(section) {
                section.detach();
            }
        }
        let Some(mut table) = document.tree.get_mut(id) else { continue };
        for (index, cells) in grid.into_iter().enumerate() {
            let mut row = table.append(new("tr"));
            let name = if index == 0 { "th" } else { "td" };
            for cell in cells {
                let mut copy = row.append(new(name));
                if let Some(cell) = cell {
                    copy.reparent_from_id_append(cell);
                }
            }
        }
    }
}

/// Whether the table only arranges the page, so that its cells read better as blocks.
fn is_layout(table: ElementRef<'_>, cells: &[Vec<ElementRef<'_>>]) -> bool {
    let has = |selector| table.first(selector).is_some();
    cells.iter().all(Vec::is_empty)
        || table.attr("role") == Some("presentation")
        || has(css!("table"))
        || (!has(css!("th"))
            && (cells.iter().all(|row| row.len() < 2) || has(css!("h1, h2, h3, pre, blockquote"))))
}

/// The cells by row and column, with `None` where another cell's span reaches.
fn grid<'a>(rows: &[Vec<ElementRef<'a>>]) -> Vec<Vec<Option<ElementRef<'a>>>> {
    // For each column, the first row that no span covers.
    let mut free_from: Vec<usize> = Vec::new();
    let place = |(number, cells): (usize, &Vec<ElementRef<'a>>)| {
        let mut row = Vec::new();
        for &cell in cells {
            while free_from.get(row.len()).is_some_and(|&free| free > number) {
                row.push(None);
            }
            let span =
                |name| cell.attr(name).and_then(|count| count.trim().parse().ok()).unwrap_or(1);
            let start = row.len();
            let end = row.len() + span("colspan").clamp(1, MAX_SPAN);
            row.push(Some(cell));
            row.resize(end, None);
            free_from.resize(free_from.len().max(end), 0);
            free_from[start..end].fill(number.saturating_add(span("rowspan")));
        }
        row
    };
    rows.iter().enumerate().map(place).collect()
}

fn rename(node: &mut Node, name: &str) {
    if let Node::Element(element) = node {
        element.name.local = name.into();
    }
}
