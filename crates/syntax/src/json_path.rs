//! RFC 9535 paths, without the few forms whose cost a page can raise beyond its own size.

use serde_json_path::JsonPath;

use crate::{Checked, nesting, require};

/// The parser backtracks at each level.
const MAX_NESTING: usize = 6;
/// `[*,*]` selects each value twice, and each further list multiplies that.
const MAX_SELECTIONS: usize = 64;

/// A JSON path that runs in linear time.
pub fn json_path(text: &str) -> Checked {
    let outline = outline(text);
    if nesting(&outline) > MAX_NESTING {
        return Err(format!("a JSON path can nest at most {MAX_NESTING} brackets"));
    }
    if let Err(error) = JsonPath::parse(text) {
        let hint = match text {
            _ if !text.starts_with('$') => "it starts with `$`, as in \"$.book.title\"",
            _ if outline.contains(['-', '@', ' ']) && !outline.contains('?') => {
                "quote a name that is not a plain word, as in \"$['@type']\""
            }
            _ => "write it as in \"$.books[*].title\" or \"$.books[?@.id == 7]\"",
        };
        let position = text.get(..error.position()).map_or(0, |read| read.chars().count()) + 1;
        return Err(format!("invalid JSON path at character {position}; {hint}"));
    }
    let too_slow = |form: &str| format!("{form}, as a page could make that very slow");
    require(outline.matches("..").count() <= 1, &too_slow("a JSON path cannot have `..` twice"))?;
    require(outline.matches('$').count() == 1, &too_slow("a filter cannot use `$`"))?;
    let lists = Lists::of(&outline);
    require(lists.has_quoted_patterns, &too_slow("`match` and `search` need a quoted pattern"))?;
    require(
        lists.selections <= MAX_SELECTIONS,
        &too_slow(&format!("a JSON path cannot list more than {MAX_SELECTIONS} alternatives")),
    )
}

/// Whether a valid path can select at most one value.
pub fn is_singular_path(text: &str) -> bool {
    let outline = outline(text);
    !outline.contains(['*', '?', ':', ',']) && !outline.contains("..")
}

/// The path with each quoted string as one `'`.
fn outline(path: &str) -> String {
    let mut outline = String::new();
    let mut chars = path.chars();
    while let Some(c) = chars.next() {
        if c != '\'' && c != '"' {
            outline.push(c);
            continue;
        }
        outline.push('\'');
        while let Some(inner) = chars.next().filter(|&inner| inner != c) {
            if inner == '\\' {
                chars.next();
            }
        }
    }
    outline
}

/// What the commas of a path do.
struct Lists {
    selections: usize,
    has_quoted_patterns: bool,
}

impl Lists {
    fn of(outline: &str) -> Self {
        let mut lists = Self { selections: 1, has_quoted_patterns: true };
        // Each open bracket, and the members that it has so far.
        let mut open: Vec<(char, usize)> = Vec::new();
        for (at, c) in outline.char_indices() {
            match (c, open.last_mut()) {
                ('(' | '[', _) => open.push((c, 1)),
                (',', Some(('[', members))) => *members += 1,
                // Only `match` and `search` have a second argument.
                (',', _) => {
                    lists.has_quoted_patterns &= outline[at + 1..].trim_start().starts_with('\'');
                }
                (')' | ']', _) => {
                    let members = open.pop().map_or(1, |(_, members)| members);
                    lists.selections = lists.selections.saturating_mul(members);
                }
                _ => {}
            }
        }
        lists
    }
}

#[cfg(test)]
mod tests {
    use super::json_path;

    #[test]
    fn everyday_paths_are_accepted() {
        for path in [
            "$",
            "$..price",
            "$['a..b','$c'][0:2]",
            "$.books[?@.price < 1.5 && match(@.id, 'a,[$]')].title",
            "$..[?(@['@type'] == \"Book\")].name",
        ] {
            assert_eq!(json_path(path), Ok(()), "{path}");
        }
    }

    #[test]
    fn paths_that_a_page_could_make_slow_are_refused() {
        for (path, problem) in [
            ("$..a..b", "`..` twice"),
            ("$..[?@..a]", "`..` twice"),
            ("$[?count($[*]) > 1]", "cannot use `$`"),
            ("$[?search(@.a, @.b)]", "quoted pattern"),
            ("$[*,*,*][*,*,*][*,*,*][*,*,*]", "64 alternatives"),
            ("$[?((((((@.a))))))]", "at most 6"),
        ] {
            assert!(json_path(path).unwrap_err().contains(problem), "{path}");
        }
    }
}
