//! A value shown as a label in the marketplace's language, and then links or text.

use scraped_fetch::scraper::{ElementRef, Node};
use scraped_fetch::{line_of, one_line};

use crate::data::{Contributor, LinkedEntity, SeriesEntry};
use crate::draft::ProductDraft;
use crate::fields::{self, Links};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Field {
    Authors,
    Narrators,
    Series,
    Length,
    Format,
    ReleaseDate,
    Language,
    Publisher,
    Categories,
    Rating,
}

impl Field {
    /// The field that a class or a key names. These are English in every marketplace.
    pub(super) fn named(name: &str) -> Option<Self> {
        Some(match name.to_ascii_lowercase().replace(['-', '_', ' '], "").as_str() {
            "author" | "authors" => Self::Authors,
            "narrator" | "narrators" => Self::Narrators,
            "series" => Self::Series,
            "runtime" | "duration" | "length" => Self::Length,
            "format" => Self::Format,
            "releasedate" => Self::ReleaseDate,
            "language" => Self::Language,
            "publisher" => Self::Publisher,
            "category" | "categories" => Self::Categories,
            "rating" | "ratings" => Self::Rating,
            _ => return None,
        })
    }

    pub(super) fn read(self, item: ElementRef<'_>, links: &Links) -> ProductDraft {
        let value = LabelledValue::of(item);
        let mut draft = ProductDraft::default();
        match self {
            Self::Authors => draft.authors = value.people(links),
            Self::Narrators => draft.narrators = value.people(links),
            Self::Series => draft.series = value.series(links),
            Self::Length => {
                draft.length_minutes = value.text().and_then(|text| fields::minutes(&text))
            }
            Self::Format => draft.format = value.text(),
            Self::Language => draft.language = value.text(),
            Self::Publisher => draft.publisher = value.entities(links).into_iter().next(),
            Self::Categories => draft.shown_categories = value.entities(links),
            Self::Rating => (draft.rating, draft.num_ratings) = fields::stars(item.text()),
            Self::ReleaseDate => {
                draft.release_date = value.text();
                draft.released_on =
                    value.text().and_then(|text| fields::date(&text, links.marketplace));
            }
        }
        draft
    }
}

/// The address of an image on the web. A browser that saves a page points `src` at a file or at
/// data, and leaves `srcset` as it was.
pub(super) fn image_source(image: ElementRef<'_>) -> Option<String> {
    let sources = ["src", "srcset"].into_iter().filter_map(|name| image.attr(name));
    let url = sources.flat_map(str::split_whitespace).find(|word| word.starts_with("http"))?;
    Some(url.trim_end_matches(',').to_owned())
}

/// A value without its label: text, and then links, each with the text that follows it.
#[derive(Default)]
struct LabelledValue<'a> {
    before: String,
    links: Vec<Link<'a>>,
    has_label_element: bool,
}

struct Link<'a> {
    name: String,
    href: &'a str,
    after: String,
}

impl<'a> LabelledValue<'a> {
    fn of(item: ElementRef<'a>) -> Self {
        let mut value = Self::default();
        value.gather(item);
        match value.before.split_once([':', '：']) {
            _ if value.has_label_element => {}
            Some((_, rest)) => value.before = rest.to_owned(),
            // A label without a colon, such as "By".
            None if !value.links.is_empty() => value.before.clear(),
            None => {}
        }
        value
    }

    fn gather(&mut self, parent: ElementRef<'a>) {
        let mut pending: Vec<_> = parent.children().rev().collect();
        while let Some(node) = pending.pop() {
            if let Node::Text(text) = node.value() {
                self.links
                    .last_mut()
                    .map_or(&mut self.before, |link| &mut link.after)
                    .push_str(text);
            }
            let Some(element) = ElementRef::wrap(node) else { continue };
            let has_class = |name| element.value().classes().any(|class| class == name);
            let is_label = has_class("label");
            // Every rendered value starts with a comma, which CSS hides on the first.
            let is_first_separator =
                has_class("separator") && self.links.is_empty() && self.before.trim().is_empty();
            self.has_label_element |= is_label;
            let is_control =
                matches!(element.value().name(), "button" | "script" | "style" | "template")
                    || element.attr("role") == Some("button");
            match element.attr("href") {
                _ if is_label || is_control || is_first_separator => {}
                Some(href) if href.starts_with('#') || href.starts_with("javascript:") => {}
                Some(href) => {
                    self.links.extend(line_of(element).map(|name| Link {
                        name,
                        href,
                        after: String::new(),
                    }));
                }
                None => pending.extend(element.children().rev()),
            }
        }
    }

    fn text(&self) -> Option<String> {
        let linked = self.links.iter().flat_map(|link| [link.name.as_str(), &link.after]);
        one_line(&std::iter::once(self.before.as_str()).chain(linked).collect::<String>())
    }

    fn people(&self, links: &Links) -> Vec<Contributor> {
        let unlinked = |text: &str| {
            let names = fields::split_names(&one_line(text).unwrap_or_default());
            // "and 3 more" is nobody.
            let names =
                names.into_iter().filter(|name| !name.contains(|c: char| c.is_ascii_digit()));
            names.map(|name| links.contributor(&name, None))
        };
        let mut people: Vec<_> = unlinked(&self.before).collect();
        for Link { name, href, after } in &self.links {
            // A role may stand after the link, before the next comma.
            let (rest, others) = after.split_once([',', '、']).unwrap_or((after, ""));
            let credit = one_line(&format!("{name} {rest}")).unwrap_or_default();
            let has_role = fields::split_role(&credit).1.is_some();
            people.push(links.contributor(if has_role { &credit } else { name }, Some(href)));
            people.extend(unlinked(others));
        }
        people
    }

    fn entities(&self, links: &Links) -> Vec<LinkedEntity> {
        if self.links.is_empty() {
            return self.text().map(|name| links.entity(name, None)).into_iter().collect();
        }
        self.links.iter().map(|link| links.entity(link.name.clone(), Some(link.href))).collect()
    }

    fn series(&self, links: &Links) -> Vec<SeriesEntry> {
        let entry = |shown: &str, href, after: &str| {
            let after = one_line(after).unwrap_or_default();
            match shown.rsplit_once(", ") {
                Some((name, part)) if !after.contains(char::is_alphanumeric) && is_part(part) => {
                    links.series(name.to_owned(), href, part)
                }
                _ => links.series(shown.to_owned(), href, &after),
            }
        };
        if self.links.is_empty() {
            return self.text().map(|shown| entry(&shown, None, "")).into_iter().collect();
        }
        self.links.iter().map(|link| entry(&link.name, Some(link.href), &link.after)).collect()
    }
}

/// Whether the end of a series' name is really a place in it, as in `Tides, Book 2`.
fn is_part(text: &str) -> bool {
    const WORDS: [&str; 9] =
        ["Book", "Books", "Titel", "Buch", "Band", "Tome", "Volume", "Libro", "Livro"];
    text.split_once(' ').is_some_and(|(word, place)| {
        WORDS.contains(&word)
            && place.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit())
    })
}
