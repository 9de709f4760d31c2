//! The names in a byline.

use std::sync::LazyLock;

use regex::Regex;

fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("a valid pattern")
}

/// What comes before the names.
static INTRODUCTION: LazyLock<Regex> =
    LazyLock::new(|| regex(r"(?i)^(?:(?:\w+ ){0,2}by\b|\w+: |author:|von |par |por )[ :]*"));
/// What comes after them. Markup often leaves no space before a date.
static TRAILER: LazyLock<Regex> = LazyLock::new(|| {
    regex(
        r"(?x)
        (?:\ on\ )?(?:
            (?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day(?:,|\ [0-9]|$)
          | (?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*\.?\ [0-9]
          | [0-9]{1,4}[-./:][0-9] | [0-9]{1,2}\ \pL
        )
        | Published | Updated | Posted | https?:// | [|•·(@] | \ [-–—/]\ ",
    )
});
/// A name, as the group, that runs into an employer's: after a full stop, or with no space at all.
static RUN_ON: LazyLock<Regex> =
    LazyLock::new(|| regex(r"^(.+ \pL{5,})\. |^(.+ \p{Lu}{3,})\p{Lu}\p{Ll}{2}"));
static SEPARATOR: LazyLock<Regex> = LazyLock::new(|| regex(r"(?i),? (?:and|&|und|et) |; "));
/// Marks what follows a comma as a job or an employer.
static ROLE: LazyLock<Regex> = LazyLock::new(|| {
    regex(
        r"(?ix)\b(?:editor|reporter|correspondent|writer|staff|contributor|columnist|critic
            |analyst|producer|news|press|business|international|media|times|post|today)\b",
    )
});

/// The names, without introduction, job titles, dates and links.
pub(super) fn names(byline: &str) -> Vec<String> {
    let line = INTRODUCTION.replace(byline.trim(), "");
    let line = TRAILER.find(&line).map_or(&*line, |trailer| &line[..trailer.start()]);
    let run_on = RUN_ON.captures(line).and_then(|groups| groups.get(1).or(groups.get(2)));
    let line = run_on.map_or(line, |name| name.as_str());
    let is_full_name = |text: &str| text.split_whitespace().count() >= 2;
    // "Food and Wine" is one name.
    let parts: Vec<_> = SEPARATOR.split(line).collect();
    let parts = if parts.iter().all(|part| is_full_name(part)) { parts } else { vec![line] };

    let mut names = Vec::new();
    for part in parts {
        let mut pieces = part.split(',').map(str::trim).filter(|piece| !piece.is_empty());
        let Some(first) = pieces.next() else { continue };
        if !is_full_name(first) && !ROLE.is_match(part) {
            // As in "Marsh, Ada".
            names.push(part.trim_matches([' ', ',']));
            continue;
        }
        names.push(first);
        let is_person =
            |piece: &&str| is_full_name(piece) && !ROLE.is_match(piece) && is_capitalised(piece);
        names.extend(pieces.filter(is_person));
    }
    names.into_iter().filter(|name| is_name(name)).map(str::to_owned).collect()
}

fn is_capitalised(text: &str) -> bool {
    text.starts_with(char::is_uppercase) && text.split_whitespace().count() <= 4
}

fn is_name(text: &str) -> bool {
    text.contains(char::is_alphabetic)
        && text.split_whitespace().count() <= 6
        && !text.starts_with(['/', '#'])
        && !text.starts_with("www.")
        && !text.contains(['{', '<'])
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_names_are_kept() {
        for (byline, expected) in [
            ("by Ada MarshMonday, November 18, 2019", &["Ada Marsh"][..]),
            ("By Ada Marsh on Nov. 18, 2019", &["Ada Marsh"]),
            ("Analysis by Ada Marsh, Tide Editor-at-large", &["Ada Marsh"]),
            (
                "BY: Ada Marsh, Ben Reed, and Cy O'Dell | Updated",
                &["Ada Marsh", "Ben Reed", "Cy O'Dell"],
            ),
            ("Ada Marsh & Ben Reed 18 November", &["Ada Marsh", "Ben Reed"]),
            ("April May (@april)", &["April May"]),
            ("ADA MARSH and BEN REEDTidal Press", &["ADA MARSH", "BEN REED"]),
            ("Text: Ada E. Marsh. Tidal International", &["Ada E. Marsh"]),
            ("Byron Reed", &["Byron Reed"]),
            ("Marsh, Ada", &["Marsh, Ada"]),
            ("Salt and Ash", &["Salt and Ash"]),
            ("https://social.example/ada", &[]),
            ("/authors/ada", &[]),
            ("{{author}}", &[]),
        ] {
            assert_eq!(super::names(byline), expected, "{byline}");
        }
    }
}
