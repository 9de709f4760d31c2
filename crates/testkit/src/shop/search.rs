//! The catalog's search. It finds the books whose title, people or publisher hold every term;
//! `logbook` finds 120, and `archive` finds [`ARCHIVE_SIZE`].

use std::collections::HashMap;

use super::{ARCHIVE_SIZE, AUTHOR_NAME, Book, NARRATOR, PUBLISHER};

/// Past this many results, the last page repeats.
const CAP: usize = 500;

/// One page of results, and how many there are in all.
pub(super) fn find(query: &HashMap<String, String>) -> (Vec<Book>, usize) {
    let mut books = matching(query);
    if let Some(wanted) = query.get("category_id") {
        books.retain(|book| book.categories().iter().any(|(id, _)| id == wanted));
    }
    if query.get("products_sort_by").is_some_and(|order| order == "-ReleaseDate") {
        books.sort_by_cached_key(|book| std::cmp::Reverse(book.released_on()));
    }
    let number = |name: &str| query.get(name).and_then(|value| value.parse::<usize>().ok());
    let size = number("num_results").unwrap_or(10).max(1);
    let page = number("page").unwrap_or(0).min((CAP - 1) / size);
    let total = books.len();
    (books.into_iter().skip(page * size).take(size).collect(), total)
}

fn matching(query: &HashMap<String, String>) -> Vec<Book> {
    let fields = ["keywords", "title", "author", "narrator", "publisher"];
    let terms: Vec<_> =
        fields.iter().filter_map(|field| Some(query.get(*field)?.to_lowercase())).collect();
    let numbered = |first: usize, count| {
        (first..first + count)
            .filter_map(|number| Book::with_id(&format!("B0L{number:07}")))
            .collect()
    };
    let matches = |book: &Book| {
        let text = format!("{} {AUTHOR_NAME} {NARRATOR} {PUBLISHER}", book.title).to_lowercase();
        terms.iter().all(|term| text.contains(term))
    };
    match &terms[..] {
        [term] if term == "logbook" => numbered(0, 120),
        [term] if term == "archive" => numbered(9_000_000, ARCHIVE_SIZE),
        _ => Book::all().filter(matches).collect(),
    }
}
