//! Which regions hold everything that a full CSS selector can match or look at.

use crate::html::pattern::Pattern;

/// One compound selector, such as `li.a:not(.b)`, and the combinator after it.
#[derive(Default)]
struct Step {
    /// The part before the first pseudo-class.
    simple: String,
    pseudo_classes: String,
    combinator: Option<char>,
}

/// Where a list of selectors is applied.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Within {
    Page,
    OtherRegions,
}

/// Patterns for the outermost element of each selector in a list, or `None` if a match can depend
/// on what lies outside that element.
pub(super) fn patterns(list: &str, within: Within) -> Option<Vec<Pattern>> {
    let nested = within == Within::OtherRegions;
    let mut patterns = Vec::new();
    for steps in split(list)? {
        let first = steps.first()?;
        if !steps.iter().all(|step| stays_inside(&step.pseudo_classes)) {
            return None;
        }
        let is_scope = first.simple.is_empty() && first.pseudo_classes == ":scope";
        if nested && steps.len() == 1 {
            continue;
        }
        if matches!(first.combinator, Some('+' | '~')) {
            return None;
        }
        if nested && is_scope {
            continue;
        }
        // A region has lost its siblings.
        let positional = ["-child", "-of-type", ":scope"];
        if positional.iter().any(|name| first.pseudo_classes.to_ascii_lowercase().contains(name)) {
            return None;
        }
        patterns.push(Pattern::covering(&first.simple)?);
    }
    Some(patterns)
}

/// Whether pseudo-classes look only at an element, its content and its position.
fn stays_inside(pseudo_classes: &str) -> bool {
    pseudo_classes.to_ascii_lowercase().split(':').all(|pseudo_class| {
        let is_formula = pseudo_class.starts_with("nth-") && !pseudo_class.contains("of ");
        let has_combinator = pseudo_class.replace(", ", ",").contains(is_combinator);
        !pseudo_class.starts_with("root") && (is_formula || !has_combinator)
    })
}

fn is_combinator(c: char) -> bool {
    c.is_ascii_whitespace() || matches!(c, '>' | '+' | '~')
}

/// The steps of each selector in a list. `None` if it has escapes or comments.
fn split(list: &str) -> Option<Vec<Vec<Step>>> {
    if list.contains('\\') || list.contains("/*") {
        return None;
    }
    let mut selectors = Vec::new();
    let mut steps = Vec::<Step>::new();
    let mut depth = 0_usize;
    let mut quote = None;
    for c in list.chars().chain([',']) {
        let is_outside = depth == 0 && quote.is_none();
        match c {
            ',' if is_outside => selectors.push(std::mem::take(&mut steps)),
            _ if is_outside && is_combinator(c) => {
                if let Some(step) = steps.last_mut()
                    && step.combinator.is_none_or(|known| known.is_ascii_whitespace())
                {
                    step.combinator = Some(c);
                }
            }
            _ => {
                if steps.last().is_none_or(|step| step.combinator.is_some()) {
                    steps.push(Step::default());
                }
                let step = steps.last_mut()?;
                if (c == ':' && is_outside) || !step.pseudo_classes.is_empty() {
                    step.pseudo_classes.push(c);
                } else {
                    step.simple.push(c);
                }
                match (c, quote) {
                    (_, Some(open)) => quote = (c != open).then_some(open),
                    ('"' | '\'', None) => quote = Some(c),
                    ('[' | '(', None) => depth += 1,
                    (']' | ')', None) => depth = depth.checked_sub(1)?,
                    _ => {}
                }
            }
        }
    }
    steps.is_empty().then_some(selectors)
}
