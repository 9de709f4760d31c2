//! Who wrote an article, and when it was published.

use std::sync::LazyLock;

use regex::Regex;
use scraper::{ElementRef, Html};
use url::Url;

use super::{byline, date};
use crate::html::embedded::plain_text;
use crate::{Page, SchemaGraph, SchemaValue, Select, css, line_of};

/// The names of `<meta>` tags in lower case, the most reliable first.
const DATE_TAGS: [&str; 19] = [
    "article:published_time",
    "article:published",
    "article.published",
    "og:article:published_time",
    "og:published_time",
    "datepublished",
    "citation_publication_date",
    "citation_date",
    "dc.date.issued",
    "dcterms.issued",
    "parsely-pub-date",
    "pubdate",
    "og:pubdate",
    "pub_date",
    "publish-date",
    "publishdate",
    "sailthru.date",
    "dc.date",
    "date",
];
const AUTHOR_TAGS: [&str; 7] = [
    "citation_author",
    "parsely-author",
    "author",
    "article:author",
    "byl",
    "dc.creator",
    "sailthru.author",
];
/// The endings of the schema.org types that a piece of writing has.
const ARTICLE_TYPES: [&str; 4] = ["article", "posting", "report", "review"];
/// The types that are written about, and have authors and dates of their own.
const SUBJECT_TYPES: [&str; 5] = ["Book", "Audiobook", "Movie", "Product", "Comment"];

pub(super) struct Metadata<'a> {
    url: &'a Url,
    document: &'a Html,
    /// The JSON-LD, then the microdata.
    graphs: [SchemaGraph; 2],
}

impl<'a> Metadata<'a> {
    pub(super) fn new(page: &'a Page, document: &'a Html) -> Self {
        let root = document.root_element();
        let url = page.final_url();
        let microdata = SchemaGraph::from_microdata_in(root, url).unwrap_or_default();
        Self { url, document, graphs: [SchemaGraph::from_json_ld_in(root, url), microdata] }
    }

    /// `guess` is the byline that the extractor found.
    pub(super) fn authors(&self, guess: Option<&str>) -> Vec<String> {
        let of_item = |item: SchemaValue<'_>| {
            let authors = ["author.name", "creator.name"].map(|path| item.select(path));
            let authors = authors.into_iter().find(|names| !names.is_empty()).unwrap_or_default();
            names_in(authors.into_iter().filter_map(SchemaValue::text))
        };
        let subjects =
            self.graphs.iter().flat_map(|graph| SUBJECT_TYPES.map(|kind| graph.select(kind)));
        let others: Vec<_> = subjects.flatten().flat_map(of_item).collect();
        let in_tags = AUTHOR_TAGS.iter().map(|name| names_in(self.meta(name)));
        let linked = self.document.first_line(css!("a[rel~=author]"));
        let guesses = in_tags.chain([names_in(linked), names_in(guess)]).map(|mut names| {
            names.retain(|name| !others.contains(name));
            names
        });
        let mut sources = self.own_items().map(of_item).chain(guesses);
        sources.find(|names| !names.is_empty()).unwrap_or_default()
    }

    pub(super) fn published(&self) -> Option<String> {
        static IN_PATH: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r"/((?:19|20)\d\d[-/]\d\d?[-/]\d\d?)[-/]").expect("a valid pattern")
        });
        let declared = self.own_items().flat_map(|item| item.select("datePublished"));
        let marked =
            css!("[itemprop~=datePublished], time[pubdate], time[class*=publish], abbr.published");
        let in_article =
            css!("article time[datetime]:not([class*=modified], [itemprop*=Modified])");
        let times = |selector| {
            self.document.all(selector).filter(|time| !is_about_something_else(*time)).map(|time| {
                let value =
                    ["datetime", "content", "title"].iter().find_map(|name| time.attr(name));
                value.map(str::to_owned).or_else(|| line_of(time)).unwrap_or_default()
            })
        };
        declared
            .filter_map(SchemaValue::text)
            .chain(DATE_TAGS.iter().flat_map(|name| self.meta(name)).map(str::to_owned))
            .chain(times(marked).take(1))
            .chain(IN_PATH.captures(self.url.path()).map(|found| found[1].to_owned()))
            .chain(times(in_article).take(1))
            .find_map(|text| date::to_iso(&text))
    }

    /// The items that describe this page's article, and not a related one or its subject.
    fn own_items(&self) -> impl Iterator<Item = SchemaValue<'_>> {
        let has_type = |item: &SchemaValue<'_>, endings: &[&str]| {
            let mut types = item.types().iter().map(|name| name.to_ascii_lowercase());
            types.any(|name| endings.iter().any(|ending| name.ends_with(ending)))
        };
        let is_here = |item: &SchemaValue<'_>| {
            let urls = ["url", "mainEntityOfPage", "@id"].iter().flat_map(|key| item.select(key));
            let mut urls = urls.filter_map(|value| self.url.join(&value.url()?).ok());
            urls.any(|url| url.path() == self.url.path())
        };
        let first = |endings: &'static [&'static str]| {
            self.graphs.iter().filter_map(move |graph| {
                let roots = graph.roots().into_iter();
                let items = roots.flat_map(|root| [vec![root], root.select("mainEntity")].concat());
                items.filter(|item| has_type(item, endings)).min_by_key(|item| !is_here(item))
            })
        };
        first(&ARTICLE_TYPES).chain(first(&["webpage"])).collect::<Vec<_>>().into_iter()
    }

    fn meta(&self, wanted: &'static str) -> impl Iterator<Item = &'a str> {
        let is_wanted = move |tag: &ElementRef<'_>| {
            let mut names = ["name", "property"].into_iter().filter_map(|key| tag.attr(key));
            names.any(|name| name.eq_ignore_ascii_case(wanted))
        };
        self.document.all(css!("meta")).filter(is_wanted).filter_map(|tag| tag.attr("content"))
    }
}

fn is_about_something_else(element: ElementRef<'_>) -> bool {
    element.ancestors().filter_map(ElementRef::wrap).any(|outer| {
        let item_type = outer.attr("itemtype").and_then(|url| url.rsplit('/').next());
        item_type.is_some_and(|name| SUBJECT_TYPES.contains(&name))
            || css!("aside, .comment, .comments, #comments").matches(&outer)
    })
}

/// The names in some bylines, each once.
fn names_in(bylines: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for line in bylines.into_iter().filter_map(|byline| plain_text(byline.as_ref())) {
        for name in byline::names(&line) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
    }
    names
}
