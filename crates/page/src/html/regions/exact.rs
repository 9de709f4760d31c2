//! The broken markup in which a region may parse differently alone than in its page.

use crate::tags::Kind;

/// An element whose end the scan has not reached.
pub(super) struct OpenElement<'a> {
    pub(super) name: &'a [u8],
    pub(super) kind: Kind,
    pub(super) start: usize,
}

/// A parser opens these again in what follows, if they are left open.
const FORMATTING: [&str; 14] = [
    "a", "b", "big", "code", "em", "font", "i", "nobr", "s", "small", "strike", "strong", "tt", "u",
];
/// A parser lets few tags close an element across these, but the scan does.
const BARRIERS: [&str; 4] = ["button", "select", "object", "marquee"];
/// A parser ignores or merges these tags outside their place.
const PLACED: [&str; 9] =
    ["html", "head", "body", "tbody", "thead", "tfoot", "caption", "colgroup", "col"];

impl OpenElement<'_> {
    fn is_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.name.eq_ignore_ascii_case(name.as_bytes()))
    }

    /// Whether a parser, too, is done with this element when one around it ends.
    pub(super) fn ends_with_its_parent(&self) -> bool {
        !self.is_any(&FORMATTING) && !self.is_any(&BARRIERS)
    }

    /// Whether a parser, too, ends this element at a start tag that the scan ends it at.
    pub(super) fn is_ended_by(&self, kind: Kind, name: &[u8]) -> bool {
        match (self.kind, kind) {
            // Without a doctype, a table does not end a paragraph.
            (_, Kind::Scope) => false,
            (Kind::Item, Kind::Item) => self.is_any(&["li"]) == name.eq_ignore_ascii_case(b"li"),
            _ => true,
        }
    }

    /// Whether this element means the same without the elements around it.
    pub(super) fn stands_alone(&self, around: &[Self], has_end_tag: bool) -> bool {
        let is_inside = |names| around.iter().any(|open| open.is_any(names));
        // A parser moves what stands between a table's cells in front of the table.
        let table_part = around.iter().rfind(|open| open.is_any(&["table", "td", "th", "caption"]));
        let is_between_cells = table_part.is_some_and(|open| open.kind == Kind::Scope);
        match self.kind {
            _ if self.is_any(&PLACED) || is_inside(&["svg", "math"]) => false,
            _ if !has_end_tag && (is_inside(&BARRIERS) || is_inside(&["form"])) => false,
            Kind::Row | Kind::Cell => is_between_cells,
            Kind::Raw if self.is_any(&["script", "style"]) => true,
            _ if is_between_cells => false,
            Kind::Inline => has_end_tag,
            _ => !(self.is_any(&["form"]) && is_inside(&["form"])),
        }
    }
}
