//! Keeps the work on a page in proportion to the page.
//!
//! Matches can lie inside each other, so a hostile page could have each of its bytes read once for
//! every level of its nesting, and that again for every nested field.

use std::cell::Cell;

use crate::error::Problem;

/// What any page may cost, in bytes of text. Each byte of the page adds to it.
const BASE: usize = 16 << 20;
const PER_BYTE: usize = 16;
/// What a value costs on top of its text.
pub(crate) const VALUE_COST: usize = 32;
/// The bytes that list regexes may search again, on a page where each search ran to the text's end.
const MAX_SEARCHED_AGAIN: usize = 1 << 31;

#[derive(Debug)]
pub(crate) struct Budget {
    total: usize,
    left: Cell<usize>,
    searched_again: Cell<usize>,
}

impl Budget {
    /// Each source may read the whole page once more.
    pub(super) fn new(page_bytes: usize, sources: usize) -> Self {
        let total = page_bytes.saturating_mul(PER_BYTE + sources).saturating_add(BASE);
        Self { total, left: Cell::new(total), searched_again: Cell::new(0) }
    }

    /// Starts again, for another reading of the same page.
    pub(crate) fn renew(&self) {
        self.left.set(self.total);
        self.searched_again.set(0);
    }

    pub(crate) fn spend(&self, cost: usize) -> Result<(), Problem> {
        let Some(left) = self.left.get().checked_sub(cost) else {
            let problem = "its matches overlap so much that reading them would take many times \
                           the page's size; narrow its source";
            return Err(Problem::Page(problem.to_owned()));
        };
        self.left.set(left);
        Ok(())
    }

    /// Counts the text that is left after a regex's match. One search takes linear time, but it may
    /// have to look at all of that text, and so may the next.
    pub(crate) fn search_again(&self, bytes: usize) -> Result<(), Problem> {
        self.searched_again.set(self.searched_again.get().saturating_add(bytes));
        if self.searched_again.get() > MAX_SEARCHED_AGAIN {
            let problem = "its regex matches too often in too long a text; narrow its source";
            return Err(Problem::Page(problem.to_owned()));
        }
        Ok(())
    }
}
