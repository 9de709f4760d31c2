//! The list layouts, old and new, whose values are labelled list items.

use scraped_fetch::scraper::{ElementRef, Html};
use scraped_fetch::{Select, css, line_of, text_of};

use super::labelled::{self, Field};
use crate::data::LinkedEntity;
use crate::draft::ProductDraft;
use crate::fields::{self, Links};

pub(super) const REGIONS: &str = "h1, ul:has(h1), ul:has(li[class*='Label']), ul:has(li.format), \
    li[class*='Label'], li.format, div.ratingsLabel, span.subtitle, .productPublisherSummary, \
    a:has(.bc-chip-text), .bc-chip-text, img.bc-image-inset-border, \
    div.bc-row-responsive:has(li.releaseDateLabel)";

pub(super) fn is_used(document: &Html) -> bool {
    let has = |selector| document.first(selector).is_some();
    has(css!(".productPublisherSummary")) || (has(css!("h1")) && has(css!("li.authorLabel")))
}

pub(super) fn read(document: &Html, links: &Links) -> ProductDraft {
    let mut headings = document.all(css!("li h1")).chain(document.all(css!("h1")));
    let heading = headings.find(|heading| line_of(*heading).is_some());
    let items = own_items(document);
    let block = document.first(css!(".productPublisherSummary")).or_else(|| column_beside(&items));
    let (summary, copyright) = block.map(summary).unwrap_or_default();
    let around = ProductDraft {
        title: heading.and_then(line_of),
        subtitle: marked_subtitle(document).or_else(|| item_after(heading?)),
        topics: document.all(css!(".bc-chip-text")).filter_map(|chip| topic(chip, links)).collect(),
        image_url: document
            .first(css!("img.bc-image-inset-border"))
            .and_then(labelled::image_source),
        summary,
        copyright,
        ..ProductDraft::default()
    };
    let rating = document.first(css!("div.ratingsLabel")).map(|label| (Field::Rating, label));
    let items = items.into_iter().chain(rating);
    items.map(|(field, item)| field.read(item, links)).fold(around, ProductDraft::or)
}

fn field_of(item: ElementRef<'_>) -> Option<Field> {
    let mut names = item.value().classes();
    names.find_map(|class| {
        Field::named(class.strip_suffix("Label").or((class == "format").then_some(class))?)
    })
}

/// The labelled items of the product's own lists. A list that links to a product or repeats a
/// label is about something else, such as an episode.
fn own_items(document: &Html) -> Vec<(Field, ElementRef<'_>)> {
    let labelled: Vec<_> =
        document.all(css!("li")).filter_map(|item| Some((field_of(item)?, item))).collect();
    let mut own: Vec<(Field, ElementRef<'_>)> = Vec::new();
    for list in labelled.chunk_by(|a, b| a.1.parent() == b.1.parent()) {
        let repeats = list.iter().any(|(field, _)| own.iter().any(|(known, _)| known == field));
        let neighbours = list[0].1.parent().and_then(ElementRef::wrap);
        let is_teaser =
            neighbours.filter(|parent| parent.value().name() == "ul").is_some_and(|list| {
                list.first(css!("h1")).is_none()
                    && list.first(css!("a[href*='/pd/'], h2, h3")).is_some()
            });
        if !repeats && !is_teaser {
            own.extend(list);
        }
    }
    own
}

/// The subtitle stands above the credits; any further down is another product's.
fn marked_subtitle(document: &Html) -> Option<String> {
    let first = document.first(css!("span.subtitle, li.authorLabel"))?;
    if first.value().name() == "span" { line_of(first) } else { None }
}

fn item_after(heading: ElementRef<'_>) -> Option<String> {
    let item = heading
        .ancestors()
        .filter_map(ElementRef::wrap)
        .find(|ancestor| ancestor.value().name() == "li")?;
    let next = item.next_siblings().find_map(ElementRef::wrap)?;
    let is_plain = field_of(next).is_none() && next.first(css!("a, [class*=Label]")).is_none();
    if is_plain { line_of(next) } else { None }
}

fn topic(chip: ElementRef<'_>, links: &Links) -> Option<LinkedEntity> {
    let link = chip
        .ancestors()
        .filter_map(ElementRef::wrap)
        .find(|ancestor| ancestor.value().name() == "a");
    Some(links.entity(line_of(chip)?, link.and_then(|link| link.attr("href"))))
}

/// The newer list has its summary, with no class of its own, in the next column under a heading.
fn column_beside<'a>(items: &[(Field, ElementRef<'a>)]) -> Option<ElementRef<'a>> {
    let (_, item) = items.iter().find(|(field, _)| *field == Field::ReleaseDate)?;
    let mut around = item.ancestors().filter_map(ElementRef::wrap);
    let column = around.find(|ancestor| css!("div.bc-col-responsive").matches(ancestor))?;
    let next = column.next_siblings().find_map(ElementRef::wrap)?;
    (next.child_elements().next()?.value().name() == "h2").then_some(next)
}

/// The summary and the copyright notice.
fn summary(block: ElementRef<'_>) -> (Option<String>, Option<String>) {
    let text = text_of(block);
    let heading = block.first(css!("h2")).map(text_of);
    let text = text.strip_prefix(&heading.unwrap_or_default()).unwrap_or(&text);
    // More may follow the notice, such as the publisher's praise.
    let notice = text.find("\n©").map(|at| at + 1);
    let end = notice.and_then(|at| Some(at + text[at..].find('\n')?));
    fields::split_copyright(&text[..end.unwrap_or(text.len())])
}
