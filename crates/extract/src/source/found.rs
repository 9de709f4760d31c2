//! What a source has matched, and its text.

use scraped_fetch::scraper::ElementRef;
use scraped_fetch::{SchemaValue, Select, css, line_of, one_line};
use serde_json::Value;

use crate::convert::money::currency_code;
use crate::scope::Place;

/// Types whose text is their name or the like, so that one without it is blank.
const TEXT_TYPES: [&str; 5] =
    ["Person", "Organization", "ImageObject", "HowToStep", "HowToSection"];
/// Where an offer has its amount, and where the currency of that amount.
const OFFER_PATHS: [(&str, &str); 6] = [
    ("price", "priceCurrency"),
    ("lowPrice", "priceCurrency"),
    ("priceSpecification.price", "priceSpecification.priceCurrency"),
    ("offers.price", "offers.priceCurrency"),
    ("value", "currency"),
    ("amount", "currency"),
];

/// What is read from an element.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Content<'a> {
    Text,
    /// The text of the element beside a label, or its link where a URL is wanted.
    Labelled,
    Attribute(&'a str),
    Html,
}

#[derive(Debug, Clone)]
pub(crate) enum Match<'a> {
    Element(ElementRef<'a>, Content<'a>),
    /// The text after a label, and the first element in it.
    Line(String, Option<ElementRef<'a>>),
    Item(SchemaValue<'a>),
    Json(&'a Value),
}

/// An amount, and the currency that the page gives apart from it.
pub(crate) struct Price {
    pub(crate) text: String,
    pub(crate) currency: Option<&'static str>,
}

impl<'a> Match<'a> {
    /// The text, or `None` if it is blank.
    pub(crate) fn text(&self) -> Option<String> {
        match *self {
            Self::Element(element, Content::Text | Content::Labelled) => line_of(element),
            Self::Element(element, Content::Attribute(name)) => one_line(attribute(element, name)?),
            Self::Element(element, Content::Html) => {
                Some(element.inner_html().trim().to_owned()).filter(|html| !html.is_empty())
            }
            Self::Line(ref text, _) => one_line(text),
            Self::Item(item) => item.text(),
            Self::Json(Value::String(text)) => one_line(text),
            Self::Json(value @ (Value::Number(_) | Value::Bool(_))) => Some(value.to_string()),
            Self::Json(_) => None,
        }
    }

    /// For a match without text: how to reach a value, if it has parts and so is not just blank.
    pub(crate) fn advice(&self) -> Option<String> {
        match *self {
            Self::Item(item) => {
                let is_text = |kind: &String| TEXT_TYPES.contains(&kind.as_str());
                let names = item.property_names().filter(|name| !["text", "name"].contains(name));
                let names = names.collect::<Vec<_>>().join(", ");
                (!names.is_empty() && !item.types().iter().any(is_text)).then(|| {
                    format!(
                        "is an item with no text of its own; add one of its properties to the \
                         path: {names}"
                    )
                })
            }
            Self::Json(Value::Object(members)) if !members.is_empty() => {
                let names: Vec<_> = members.keys().take(20).map(String::as_str).collect();
                Some(format!("is an object; add one of its keys to the path: {}", names.join(", ")))
            }
            Self::Json(Value::Array(items)) if !items.is_empty() => {
                Some("is an array; add `[0]` or `[*]` to the path".to_owned())
            }
            _ => None,
        }
    }

    /// The text for a field that wants a URL.
    pub(crate) fn url(&self) -> Option<String> {
        match self {
            Self::Item(item) => item.url(),
            _ => self.link().and_then(one_line).or_else(|| self.text()),
        }
    }

    fn link(&self) -> Option<&'a str> {
        let (Self::Element(element, Content::Labelled) | Self::Line(_, Some(element))) = *self
        else {
            return None;
        };
        element.attr("href").or_else(|| element.first(css!("a[href]"))?.attr("href"))
    }

    /// The text for a field that wants money.
    pub(crate) fn price(&self) -> Option<Price> {
        let offer = OFFER_PATHS.iter().find_map(|(amount, currency)| {
            let text = self.part(amount)?;
            let currency = self.part(currency).or_else(|| self.part("currency"));
            Some(Price { text, currency: currency.as_deref().and_then(currency_code) })
        });
        let text = || match *self {
            Self::Element(element, Content::Text | Content::Labelled) => price_text(element),
            // The text of an offer is its name.
            Self::Item(item) if item.property_names().next().is_some() => None,
            _ => self.text(),
        };
        offer.or_else(|| Some(Price { text: text()?, currency: self.tagged_currency() }))
    }

    /// The text at a path inside an item or a JSON object.
    fn part(&self, path: &str) -> Option<String> {
        match *self {
            Self::Item(item) => item.select(path).into_iter().find_map(SchemaValue::text),
            Self::Json(value) => {
                Self::Json(path.split('.').try_fold(value, |value, key| value.get(key))?).text()
            }
            Self::Element(..) | Self::Line(..) => None,
        }
    }

    /// The currency in a `<meta>` tag beside the one that has an amount.
    fn tagged_currency(&self) -> Option<&'static str> {
        const NEARBY: usize = 40;
        let Self::Element(tag, Content::Attribute("content")) = *self else { return None };
        let name = ["property", "name", "itemprop"].iter().find_map(|key| attribute(tag, key))?;
        let wanted = match name {
            "price" => "priceCurrency".to_owned(),
            _ => format!("{}:currency", name.strip_suffix(":amount")?),
        };
        let siblings = tag.next_siblings().take(NEARBY).chain(tag.prev_siblings().take(NEARBY));
        let sibling = siblings.filter_map(ElementRef::wrap).find(|tag| has_name(*tag, &wanted))?;
        currency_code(attribute(sibling, "content")?)
    }

    pub(crate) fn is_attribute(&self) -> bool {
        matches!(self, Self::Element(_, Content::Attribute(_))) || self.link().is_some()
    }

    /// Whether it is written for programs, and not for people.
    pub(crate) fn is_data(&self) -> bool {
        match self {
            Self::Element(_, Content::Attribute("content")) | Self::Item(_) => true,
            Self::Json(value) => !value.is_string(),
            Self::Element(..) | Self::Line(..) => false,
        }
    }

    /// Where nested fields are read. A bare text and `null` have nothing inside.
    pub(crate) fn place(&self) -> Option<Place<'a>> {
        match *self {
            Self::Element(element, _) | Self::Line(_, Some(element)) => {
                Some(Place::Element(element))
            }
            Self::Item(item) => Some(Place::Item(item)),
            Self::Line(_, None) | Self::Json(Value::Null) => None,
            Self::Json(value) => Some(Place::Json(value)),
        }
    }
}

/// The element's text, with a point before cents that only their own tag sets apart.
fn price_text(element: ElementRef<'_>) -> Option<String> {
    let text = line_of(element)?;
    let raised =
        element.all(css!("sup, small, [class*=cent], [class*=decimal], [class*=fraction]"));
    let with_point = raised.take(4).find_map(|raised| {
        let cents = line_of(raised)?;
        let digits = cents.trim_end_matches(|c: char| !c.is_ascii_digit());
        let whole =
            raised.prev_siblings().take(4).find_map(|node| match ElementRef::wrap(node) {
                Some(earlier) => line_of(earlier),
                None => one_line(node.value().as_text()?),
            })?;
        let is_cents = digits.len() == 2 && digits.bytes().all(|byte| byte.is_ascii_digit());
        let (before, after) = text.split_once(&whole)?;
        let after = after.trim_start();
        let is_whole = whole.ends_with(|c: char| c.is_ascii_digit())
            && whole.rsplit_once(['.', ',']).is_none_or(|(_, end)| end.len() >= 3);
        (is_cents && is_whole && after.starts_with(digits))
            .then(|| format!("{before}{whole}.{after}"))
    });
    Some(with_point.unwrap_or(text))
}

fn attribute<'a>(element: ElementRef<'a>, name: &str) -> Option<&'a str> {
    element.value().attrs().find_map(|(key, value)| key.eq_ignore_ascii_case(name).then_some(value))
}

pub(super) fn has_name(meta: ElementRef<'_>, name: &str) -> bool {
    let mut names = ["name", "property", "itemprop"].iter().filter_map(|key| attribute(meta, key));
    names.any(|found| found.trim().eq_ignore_ascii_case(name))
}
