//! Between a derived model's id and its cache key and URL.

use std::fmt::Display;
use std::str::FromStr;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use scraped_model::{Url, Verdict, normalise_url};

const IN_URL: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
/// With `_` encoded, no id can make one model's key look like another's.
const IN_KEY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-');
/// Stands for the id while the rest of the template is normalised.
const MARKER: &str = "scraped0id0marker";

/// A model's name and its URL template, which has `{id}` in its path or query.
#[derive(Debug)]
pub struct Address {
    /// The start of each cache key.
    pub name: &'static str,
    /// The `url` attribute.
    pub template: &'static str,
}

impl Address {
    /// The key of an id's record.
    pub fn cache_key(&self, id: &impl Display) -> String {
        format!("{}_{}", self.name, utf8_percent_encode(&id.to_string(), IN_KEY))
    }

    /// The URL of an id's page.
    pub fn url(&self, id: &impl Display) -> Url {
        let id = id.to_string();
        if self.is_dot_segment(&id) {
            // URL parsers resolve `%2E%2E` as they do `..`, so only this stays inside the path.
            return self.fill(&id.replace('.', "%252E"));
        }
        self.fill(&utf8_percent_encode(&id, IN_URL).to_string())
    }

    /// The verdict on any page for an id that no URL can carry.
    pub fn refusal(&self, id: &impl Display) -> Option<Verdict> {
        let id = id.to_string();
        (id.is_empty() || self.is_dot_segment(&id)).then(|| {
            Verdict::WrongPage(format!("another page, as no URL has the id {id:?}").into())
        })
    }

    /// The id behind a cache key or URL.
    pub fn recover<T: FromStr + Display>(&self, key_or_url: &str) -> Option<T> {
        if let Ok(url) = Url::parse(key_or_url) {
            return self.id_in(&url);
        }
        let id = parse(key_or_url.strip_prefix(self.name)?.strip_prefix('_')?)?;
        (self.cache_key(&id) == key_or_url).then_some(id)
    }

    fn id_in<T: FromStr + Display>(&self, url: &Url) -> Option<T> {
        let pattern = normalise_url(&self.fill(MARKER));
        let url = normalise_url(url);
        let (before, after) = pattern.split_once(MARKER)?;
        let encoded = url.strip_prefix(before)?.strip_suffix(after)?;
        match before.contains('?') {
            true if !encoded.contains('&') => parse(&encoded.replace('+', " ")),
            false if !encoded.contains(['/', '?']) => parse(encoded),
            _ => None,
        }
    }

    fn fill(&self, encoded_id: &str) -> Url {
        let url = self.template.replace("{id}", encoded_id);
        url.parse().unwrap_or_else(|cause| panic!("invalid `url` of `{}`: {cause}", self.name))
    }

    /// Whether the id would make a segment of the path `.` or `..`.
    fn is_dot_segment(&self, id: &str) -> bool {
        let Some((before, after)) = self.template.split_once("{id}") else { return false };
        let start = before.rsplit('/').next().unwrap_or_default();
        let end = after.split(['/', '?', '#']).next().unwrap_or_default();
        !before.contains('?') && matches!([start, id, end].concat().as_str(), "." | "..")
    }
}

/// The id that is written exactly so: `007` is not the page of the number 7.
fn parse<T: FromStr + Display>(encoded: &str) -> Option<T> {
    let text = percent_decode_str(encoded).decode_utf8().ok().filter(|text| !text.is_empty())?;
    text.parse().ok().filter(|id: &T| id.to_string() == text)
}

#[cfg(test)]
mod tests {
    use super::Address;

    const PATH: Address = Address { name: "book", template: "https://Books.example/b/{id}/" };
    const QUERY: Address = Address { name: "book", template: "https://books.example?q={id}&a=1" };

    #[test]
    fn any_id_stays_in_its_place_and_is_recovered() {
        assert_eq!(PATH.url(&"a/b c?é#").path(), "/b/a%2Fb%20c%3F%C3%A9%23/");
        for address in [PATH, QUERY] {
            for id in ["salt-1.2_x", "a/../b c?d&e=f#g+é", "%2E", "...", "{id}"] {
                for text in [address.cache_key(&id), address.url(&id).into()] {
                    assert_eq!(address.recover::<String>(&text).as_deref(), Some(id), "{text}");
                }
                assert_eq!(address.refusal(&id), None);
            }
        }
    }

    #[test]
    fn an_id_that_no_url_can_carry_is_refused() {
        assert_eq!(PATH.url(&"..").path(), "/b/%252E%252E/");
        assert_eq!(PATH.url(&".").path(), "/b/%252E/");
        assert!(["", ".", ".."].iter().all(|id| PATH.refusal(id).is_some()));
        assert_eq!((QUERY.url(&"..").query(), QUERY.refusal(&"..")), (Some("q=..&a=1"), None));
    }

    #[test]
    fn other_keys_and_urls_give_no_id() {
        assert_eq!(PATH.recover("https://books.example/b/7/?utm_source=x#top"), Some(7));
        assert_eq!(PATH.recover::<u32>("https://books.example/b/007/"), None);
        for text in ["book_list_7", "books_7", "book_", "https://books.example/b/7/reviews/"] {
            assert_eq!(PATH.recover::<String>(text), None, "{text}");
        }
    }
}
