//! What a page tells search engines and social sites.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use schemars::JsonSchema;
use scraper::node::Element;
use scraper::{ElementRef, Html};
use serde::{Deserialize, Serialize};

use super::{Regions, text_of};
use crate::Page;

/// A page's SEO tags. What the page lacks is left out of the JSON.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Seo {
    /// The `<title>`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// The meta description.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// The canonical URL, as written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub canonical: Option<String>,
    /// Each directive to all robots, such as `noindex`, mapped to `true`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub robots: BTreeMap<String, bool>,
    /// Each directive to Google's robot, mapped to `true`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub googlebot: BTreeMap<String, bool>,
    /// Open Graph tags, by what follows `og:`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub og: BTreeMap<String, String>,
    /// Every value, in order, of the Open Graph tags that the page has more than once.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub og_repeated: BTreeMap<String, Vec<String>>,
    /// Every value of Open Graph's article tags, by what follows `article:`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub article: BTreeMap<String, Vec<String>>,
    /// Every value of Open Graph's product tags, by what follows `product:`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub product: BTreeMap<String, Vec<String>>,
    /// Twitter card tags, by what follows `twitter:`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub twitter: BTreeMap<String, String>,
    /// The page's URLs in other languages, by language.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub hreflang: BTreeMap<String, Vec<String>>,
}

impl Page {
    /// The page's SEO tags. No full tree is built.
    pub fn seo(&self) -> Seo {
        static REGIONS: LazyLock<Regions> = LazyLock::new(|| {
            Regions::new(Seo::REGIONS).and_then(|all| all.except("svg")).expect("simple selectors")
        });
        REGIONS.document(self).map(|document| Seo::of(&document)).unwrap_or_default()
    }
}

impl Seo {
    /// What to add to your own [`Regions`] for [`Seo::of`] to find everything in their document.
    pub const REGIONS: &str = "title, meta, link[rel~=canonical], link[hreflang]";

    /// The SEO tags of a document. Of two tags for one value, the first counts.
    pub fn of(document: &Html) -> Self {
        let mut seo = Self::default();
        for element in document.root_element().descendent_elements() {
            match element.value().name() {
                "title" if seo.title.is_none() && !is_in_svg(element) => {
                    seo.title = Some(text_of(element)).filter(|title| !title.is_empty());
                }
                "meta" => seo.add_meta(element.value()),
                "link" => seo.add_link(element.value()),
                _ => {}
            }
        }
        seo.og_repeated.retain(|_, values| values.len() > 1);
        seo
    }

    /// These tags without [`og_repeated`](Self::og_repeated), [`article`](Self::article) and
    /// [`product`](Self::product), as the built-in records hold them.
    #[must_use]
    pub fn without_lists(self) -> Self {
        Self {
            og_repeated: BTreeMap::new(),
            article: BTreeMap::new(),
            product: BTreeMap::new(),
            ..self
        }
    }

    fn add_meta(&mut self, meta: &Element) {
        let Some(content) = filled(meta, "content") else { return };
        let directives = || {
            let named = content.split(',').map(str::trim).filter(|name| !name.is_empty());
            named.map(|name| (name.to_lowercase(), true))
        };
        let add_to = |lists: &mut BTreeMap<String, Vec<String>>, key: &str| {
            lists.entry(key.into()).or_default().push(content.into());
        };
        let [name, property] =
            ["name", "property"].map(|key| filled(meta, key).map(str::to_ascii_lowercase));
        let property = property.filter(|property| Some(property) != name.as_ref());
        for name in name.into_iter().chain(property) {
            match name.split_once(':').unwrap_or(("", &name)) {
                ("", "description") => _ = self.description.get_or_insert_with(|| content.into()),
                ("", "robots") => self.robots.extend(directives()),
                ("", "googlebot") => self.googlebot.extend(directives()),
                ("og", key) => {
                    self.og.entry(key.into()).or_insert_with(|| content.into());
                    add_to(&mut self.og_repeated, key);
                }
                ("article", key) => add_to(&mut self.article, key),
                ("product", key) => add_to(&mut self.product, key),
                ("twitter", key) => {
                    self.twitter.entry(key.into()).or_insert_with(|| content.into());
                }
                _ => {}
            }
        }
    }

    fn add_link(&mut self, link: &Element) {
        let (Some(rel), Some(href)) = (filled(link, "rel"), filled(link, "href")) else { return };
        let is = |kind| rel.split_ascii_whitespace().any(|word| word.eq_ignore_ascii_case(kind));
        if is("canonical") {
            self.canonical.get_or_insert_with(|| href.into());
        } else if let Some(language) = filled(link, "hreflang")
            && is("alternate")
        {
            self.hreflang.entry(language.into()).or_default().push(href.into());
        }
    }
}

fn filled<'a>(element: &'a Element, attribute: &str) -> Option<&'a str> {
    let (_, value) = element.attrs().find(|(name, _)| *name == attribute)?;
    Some(value.trim()).filter(|value| !value.is_empty())
}

fn is_in_svg(element: ElementRef<'_>) -> bool {
    element.value().name.ns.ends_with("svg")
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::Seo;
    use crate::html::test_page;

    #[test]
    fn holds_only_what_the_page_has() {
        let page = test_page(
            "<svg><title>icon</title></svg><title> Salt &amp; Ash </title>\
             <meta name=Robots content='NOINDEX, follow'><meta name=description content=''>\
             <meta property=og:image:width content=5><meta name=twitter:card content=summary>\
             <link rel=canonical href=/a><link rel=alternate hreflang=de href=/b>\
             <link rel=alternate hreflang=de href=/c>",
        );
        let expected = json!({
            "title": "Salt & Ash", "canonical": "/a", "robots": {"follow": true, "noindex": true},
            "og": {"image:width": "5"}, "twitter": {"card": "summary"},
            "hreflang": {"de": ["/b", "/c"]},
        });
        assert_eq!(serde_json::to_value(page.seo()).unwrap(), expected);
        assert_eq!(Seo::of(&page.document().unwrap()), page.seo());
    }

    #[test]
    fn keeps_repeated_article_and_product_properties() {
        let page = test_page(
            "<meta property=og:image content=a><meta property=og:image content=b>\
             <meta name=og:title property=og:title content=Salt>\
             <meta property=article:tag content=sea><meta property=article:tag content=ash>\
             <meta property=product:price:amount content=9.50>",
        );
        let og = json!({"image": "a", "title": "Salt"});
        let expected = json!({
            "og": og, "og_repeated": {"image": ["a", "b"]},
            "article": {"tag": ["sea", "ash"]}, "product": {"price:amount": ["9.50"]},
        });
        assert_eq!(serde_json::to_value(page.seo()).unwrap(), expected);
        assert_eq!(serde_json::to_value(page.seo().without_lists()).unwrap(), json!({"og": og}));
    }
}
