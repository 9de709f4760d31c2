//! The one pass: following which elements are open, to learn where the chosen ones end.

use std::ops::Range;

use super::exact::OpenElement;
use super::index::Search;
use super::{Action, Regions};
use crate::html::HtmlError;
use crate::html::pattern::Pattern;
use crate::tags::{Kind, Tag, Tags};

pub(super) struct Cut {
    /// The kept elements, as a document.
    pub(super) markup: String,
    /// Whether each of them parses there as it does in the page.
    pub(super) is_exact: bool,
}

/// Whether to spend time on finding out if a cut is exact. An unchecked cut counts as inexact.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exactness {
    Checked,
    Unchecked,
}

pub(super) fn cut(
    regions: &Regions,
    markup: &str,
    max_depth: usize,
    exactness: Exactness,
) -> Result<Cut, HtmlError> {
    let mut scan = Scan {
        regions,
        markup,
        open: Vec::with_capacity(64),
        keeping: None,
        dropping: None,
        kept: Vec::new(),
        dropped: Vec::new(),
        is_exact: exactness == Exactness::Checked,
        containers: vec![Container::default(); regions.rules.len()],
    };
    let mut search = regions.index()?.search(markup);
    let mut end = markup.len();
    for tag in Tags::new(markup) {
        if tag.is_end {
            scan.end_tag(&tag);
        } else if scan.start_tag(&tag, &mut search) == Some(Action::Stop) {
            end = tag.span.start;
            break;
        }
        // Nesting around the regions is not parsed, so it is forgotten rather than refused.
        if scan.open.len() > max_depth.max(1024) {
            if scan.keeping.is_some() {
                return Err(HtmlError::too_deep(max_depth));
            }
            scan.close(0, tag.span.end, None);
        }
    }
    scan.close(0, end, None);
    Ok(Cut { is_exact: scan.is_exact, markup: scan.assemble() })
}

struct KeptElement {
    span: Range<usize>,
    /// End tags that the page left out.
    unclosed: String,
    needs_table: bool,
}

struct Scan<'a> {
    regions: &'a Regions,
    markup: &'a str,
    open: Vec<OpenElement<'a>>,
    /// The place in `open` of the outermost element that is being kept.
    keeping: Option<usize>,
    /// The same for one that is being dropped.
    dropping: Option<usize>,
    kept: Vec<KeptElement>,
    dropped: Vec<Range<usize>>,
    is_exact: bool,
    /// By rule.
    containers: Vec<Container>,
}

/// How far the search for the element before a `:has()` has come, so that no tag is read twice.
#[derive(Clone, Copy, Default)]
struct Container {
    /// No open element that starts before this matches.
    start: usize,
    /// Whether the one that starts there is known to.
    is_match: bool,
}

impl<'a> Scan<'a> {
    #[inline(always)]
    fn start_tag(&mut self, tag: &Tag<'a>, search: &mut Search<'_>) -> Option<Action> {
        if self.is_exact && matches!(tag.kind, Kind::Row | Kind::Cell) {
            // A parser ignores these tags outside a table.
            self.is_exact &= self.open.iter().rev().any(|open| open.kind == Kind::Scope);
        }
        if let Some(level) = self.implied_end(tag) {
            let matters = self.is_exact && (self.keeping.is_some() || tag.kind == Kind::Item);
            self.is_exact &= !matters || self.open[level].is_ended_by(tag.kind, tag.name);
            self.close(level, tag.span.start, None);
        }
        self.open.push(OpenElement { name: tag.name, kind: tag.kind, start: tag.span.start });
        let action = if self.dropping.is_none() { self.apply_rules(tag, search) } else { None };
        if action == Some(Action::Stop) {
            self.open.pop();
        } else if tag.is_whole {
            self.close(self.open.len() - 1, tag.span.end, Some(tag.span.end));
        }
        action
    }

    fn apply_rules(&mut self, tag: &Tag<'a>, search: &mut Search<'_>) -> Option<Action> {
        if tag.kind == Kind::Scope && is_inert_template(tag) {
            self.dropping = Some(self.open.len() - 1);
            return Some(Action::Drop);
        }
        let regions = self.regions;
        let mut taken = None;
        for &rule in search.rules_for(tag) {
            let (pattern, action) = &regions.rules[rule];
            if !pattern.trigger.matches(tag) {
                continue;
            }
            let Some(level) = self.subject(rule, pattern) else { continue };
            let outermost = match action {
                Action::Keep => &mut self.keeping,
                Action::Drop => &mut self.dropping,
                Action::Stop => return Some(Action::Stop),
            };
            *outermost = Some(outermost.map_or(level, |known| known.min(level)));
            taken = Some(*action);
        }
        taken
    }

    /// The place in `open` of the element that a triggered pattern chooses.
    fn subject(&mut self, rule: usize, pattern: &Pattern) -> Option<usize> {
        let last = self.open.len() - 1;
        let Some(wanted) = &pattern.container else { return Some(last) };
        let known = self.containers[rule];
        let first = self.open[..last].partition_point(|open| open.start < known.start);
        let found = (first..last).find(|&level| {
            let OpenElement { name, start, .. } = self.open[level];
            let tag = || Tags::new(&self.markup[start..]).next();
            (known.is_match && known.start == start)
                || (wanted
                    .name()
                    .is_none_or(|wanted_name| name.eq_ignore_ascii_case(wanted_name.as_bytes()))
                    && tag().is_some_and(|tag| wanted.matches(&tag)))
        });
        let start = self.open[found.unwrap_or(last)].start;
        self.containers[rule] = Container { start, is_match: found.is_some() };
        found
    }

    /// The open element that this start tag ends, as `<li>` ends the item before it.
    fn implied_end(&self, tag: &Tag<'_>) -> Option<usize> {
        use Kind::{Cell, Division, Foreign, Inline, Item, Paragraph, Raw, Row, Scope, Void};
        let paragraph = || self.find(|open| open.kind == Paragraph, |kind| kind != Inline);
        match tag.kind {
            Item => self
                .find(
                    |open| open.kind == Item,
                    |kind| !matches!(kind, Inline | Division | Paragraph),
                )
                .or_else(paragraph),
            Row | Cell => self.find(|open| open.kind == tag.kind, |kind| kind == Scope),
            Inline if tag.is("a") || tag.is("option") => {
                self.find(|open| open.name.eq_ignore_ascii_case(tag.name), |kind| kind != Inline)
            }
            Inline | Void | Raw | Foreign => None,
            Scope if tag.is("template") => None,
            _ if tag.is("body") => {
                self.find(|open| open.name.eq_ignore_ascii_case(b"head"), |_| false)
            }
            _ => paragraph(),
        }
    }

    fn end_tag(&mut self, tag: &Tag<'_>) {
        use Kind::{Cell, Foreign, Heading, Inline, Item, List, Scope};

        // Most end tags end the innermost element, which is neither kept nor dropped.
        let innermost = self.open.len().checked_sub(1);
        if self.keeping != innermost
            && self.dropping != innermost
            && self.open.last().is_some_and(|open| open.name.eq_ignore_ascii_case(tag.name))
        {
            self.open.pop();
            return;
        }

        let is_ended = |open: &OpenElement<'_>| {
            open.kind == tag.kind
                && (tag.kind == Heading || open.name.eq_ignore_ascii_case(tag.name))
        };
        let bars = |kind| match tag.kind {
            Inline => !matches!(kind, Inline | Foreign),
            Item => matches!(kind, List | Cell | Scope),
            Scope => false,
            _ => kind == Scope,
        };
        if let Some(level) = self.find(is_ended, bars) {
            self.close(level, tag.span.start, Some(tag.span.end));
        } else if self.is_exact
            && self.keeping.is_none()
            && (tag.kind == Kind::Paragraph || tag.is("br"))
        {
            // A parser makes an empty element of these end tags.
            let is_wanted = |(pattern, _): &(Pattern, Action)| pattern.trigger.matches(tag);
            self.is_exact &= !self.regions.rules.iter().any(is_wanted);
        }
    }

    /// The innermost open element that is wanted, unless one that bars the way comes first.
    fn find(
        &self,
        wanted: impl Fn(&OpenElement<'_>) -> bool,
        bars: impl Fn(Kind) -> bool,
    ) -> Option<usize> {
        let level = self.open.iter().rposition(|open| wanted(open) || bars(open.kind))?;
        wanted(&self.open[level]).then_some(level)
    }

    /// Ends the element at `level` and all inside it. Their content stops at `at`, and
    /// `own_end` is where that element's end tag stops, if it has one.
    fn close(&mut self, level: usize, at: usize, own_end: Option<usize>) {
        let end_of = |closed: usize| own_end.filter(|_| closed == level);
        if self.keeping.is_some() && self.is_exact {
            let left_open = &self.open[level + usize::from(own_end.is_some())..];
            self.is_exact = left_open.iter().all(OpenElement::ends_with_its_parent);
        }
        let dropped = self.dropping.take_if(|dropped| *dropped >= level);
        if let Some(dropped) = dropped {
            self.dropped.push(self.open[dropped].start..end_of(dropped).unwrap_or(at));
        }
        if let Some(kept) = self.keeping.take_if(|kept| *kept >= level)
            && self.dropping.or(dropped).is_none_or(|dropped| dropped > kept)
        {
            self.is_exact = self.is_exact
                && self.open[kept].stands_alone(&self.open[..kept], end_of(kept).is_some());
            let OpenElement { start, kind, .. } = self.open[kept];
            let left_open = if end_of(kept).is_some() { &[] } else { &self.open[kept..] };
            let end_tag =
                |open: &OpenElement<'_>| format!("</{}>", String::from_utf8_lossy(open.name));
            // `:has()` may have chosen an element around some that were already kept.
            while self.kept.pop_if(|inner| inner.span.start >= start).is_some() {}
            self.kept.push(KeptElement {
                span: start..end_of(kept).unwrap_or(at),
                unclosed: left_open.iter().rev().map(end_tag).collect(),
                needs_table: matches!(kind, Kind::Row | Kind::Cell),
            });
        }
        self.open.truncate(level);
    }

    fn assemble(self) -> String {
        let mut document = String::from("<!doctype html><body>");
        let mut dropped = self.dropped.iter().peekable();
        for KeptElement { span, unclosed, needs_table } in &self.kept {
            let (before, after) = if *needs_table { ("<table>", "</table>") } else { ("", "") };
            document.push_str(before);
            let mut at = span.start;
            while let Some(hole) = dropped.next_if(|hole| hole.end <= span.end) {
                if hole.start >= at {
                    document.push_str(&self.markup[at..hole.start]);
                    at = hole.end;
                }
            }
            document.extend([&self.markup[at..span.end], unclosed, after]);
        }
        document
    }
}

/// A template is not shown, unless it is a shadow root that a browser saved.
fn is_inert_template(tag: &Tag<'_>) -> bool {
    tag.is("template") && tag.attribute("shadowrootmode").or(tag.attribute("shadowroot")).is_none()
}
