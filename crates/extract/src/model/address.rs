//! Between what names an item, its cache key and its URL.
//!
//! An item is named by its values: a text for each of the template's names, or else its whole URL.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use schemars::{Schema, json_schema};
use scraped_model::{Error, Url, normalise_url};
use scraped_util::hex_digest;
use serde_json::{Map, Value, json};

use super::url_pattern::UrlPattern;

/// With `_` and `.` encoded, no value can make one key look like another.
const IN_KEY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-');

/// Which URLs are a model's.
#[derive(Debug)]
pub struct Address {
    /// The model's name, which starts each cache key.
    pub(crate) name: String,
    form: Form,
}

#[derive(Debug)]
enum Form {
    Template(UrlPattern),
    /// With no hosts, any will do.
    AnyUrl {
        hosts: Vec<String>,
    },
}

impl Address {
    /// The URLs that fit a template, or one of the regexes for its other spellings.
    ///
    /// # Errors
    ///
    /// Fails if the template makes no URL, or a regex is too large.
    pub fn template(name: &str, template: &str, spellings: &[&str]) -> Result<Self, String> {
        let form = Form::Template(UrlPattern::new(template, spellings)?);
        Ok(Self { name: name.to_owned(), form })
    }

    /// Any URL, or any on these hosts and their subdomains.
    pub fn any_url(name: &str, hosts: &[&str]) -> Self {
        let hosts = hosts.iter().map(|host| host.to_ascii_lowercase()).collect();
        Self { name: name.to_owned(), form: Form::AnyUrl { hosts } }
    }

    /// The name of each value.
    pub fn names(&self) -> Vec<&str> {
        match &self.form {
            Form::Template(pattern) => pattern.template.names().collect(),
            Form::AnyUrl { .. } => vec!["url"],
        }
    }

    /// Whether an input can be a value alone, and not only a URL.
    pub fn takes_bare_ids(&self) -> bool {
        matches!(self.form, Form::Template(_)) && self.names().len() == 1
    }

    /// Whether an input has a say in the host.
    pub fn has_open_host(&self) -> bool {
        match &self.form {
            Form::Template(pattern) => pattern.has_open_host(),
            Form::AnyUrl { .. } => true,
        }
    }

    /// Says which inputs it takes.
    pub fn expected(&self) -> String {
        match &self.form {
            Form::Template(pattern) => format!("expected {pattern}"),
            Form::AnyUrl { hosts } if hosts.is_empty() => {
                "expected an http or https URL without a login".to_owned()
            }
            Form::AnyUrl { hosts } => {
                format!("expected a URL on {}, without a login", hosts.join(" or "))
            }
        }
    }

    /// The values of an input: a URL, or the bare value of a template that has one name.
    pub(crate) fn read(&self, input: &str) -> Result<Vec<String>, String> {
        let input = input.trim();
        let not_a_url = || format!("not a {} URL; {}", self.name, self.expected());
        if let Some(url) = web_url(input) {
            return self.values_in(&url).ok_or_else(not_a_url);
        }
        let Form::Template(pattern) = &self.form else { return Err(not_a_url()) };
        if self.names().len() > 1 {
            return Err(not_a_url());
        }
        let values = vec![input.to_owned()];
        let refuse = |problem| format!("not a valid {} id: {problem}", self.name);
        pattern.check(&values).and_then(|()| pattern.check_bare(input)).map_err(refuse)?;
        // So that `7-salt-and-ash` names the item that its URL does.
        Ok(self.values_in(&self.url(&values)).unwrap_or(values))
    }

    /// Refuses values that no URL of this model can carry.
    ///
    /// # Errors
    ///
    /// Says which value, and why.
    pub fn check(&self, values: &[String]) -> Result<(), String> {
        match &self.form {
            Form::Template(pattern) => pattern.check(values),
            Form::AnyUrl { .. } => self.read(&values.concat()).map(drop),
        }
    }

    /// The key of an item's record.
    pub fn cache_key(&self, values: &[String]) -> String {
        let name = &self.name;
        if let Form::AnyUrl { .. } = self.form {
            // A URL can be longer than a store's keys.
            let url = self.url(values);
            let fragment = url.fragment().unwrap_or_default();
            return format!("{name}_{}", hex_digest([&normalise_url(&url), fragment]));
        }
        let encoded = values.iter().map(|value| utf8_percent_encode(value, IN_KEY).to_string());
        format!("{name}_{}", encoded.collect::<Vec<_>>().join("."))
    }

    /// The URL of an item's page. For values that [`check`](Self::check) refuses, it leads nowhere.
    pub fn url(&self, values: &[String]) -> Url {
        let url = match &self.form {
            Form::Template(pattern) => pattern.url(values),
            Form::AnyUrl { .. } => web_url(&values.concat()),
        };
        url.unwrap_or_else(|| Url::parse("https://not-a-valid-id.invalid/").expect("a valid URL"))
    }

    /// The values behind a cache key or URL.
    pub(crate) fn recover(&self, key_or_url: &str) -> Option<Vec<String>> {
        if let Some(url) = web_url(key_or_url) {
            return self.values_in(&url);
        }
        let encoded = key_or_url.strip_prefix(&self.name)?.strip_prefix('_')?;
        let decode = |value| Some(percent_decode_str(value).decode_utf8().ok()?.into_owned());
        let values: Vec<_> = encoded.split('.').map(decode).collect::<Option<_>>()?;
        let is_whole = values.len() == self.names().len() && self.check(&values).is_ok();
        (is_whole && self.cache_key(&values) == key_or_url).then_some(values)
    }

    /// The id behind a cache key or URL, if it is written exactly so: `007` is not the number 7.
    pub fn recover_id<T: std::str::FromStr + ToString>(&self, key_or_url: &str) -> Option<T> {
        let text = self.recover(key_or_url)?.pop()?;
        text.parse().ok().filter(|id: &T| id.to_string() == text)
    }

    /// The values as a record has them: each under its name.
    pub(crate) fn identity(&self, values: &[String]) -> Value {
        self.names().into_iter().zip(values.iter().map(String::as_str)).collect()
    }

    pub(crate) fn values_of(&self, identity: &Value) -> Result<Vec<String>, Error> {
        let refuse = |problem: String| Error::invalid_input(identity.to_string(), problem);
        let value = |name: &str| match identity.get(name) {
            Some(Value::String(text)) => Ok(text.clone()),
            Some(Value::Number(number)) => Ok(number.to_string()),
            _ => Err(refuse(format!("an identity of {} needs a text for `{name}`", self.name))),
        };
        let values = self.names().into_iter().map(value).collect::<Result<Vec<_>, _>>()?;
        self.check(&values).map_err(refuse)?;
        Ok(values)
    }

    pub(crate) fn identity_schema(&self) -> Schema {
        let text = |name: &str| (name.to_owned(), json!({"type": "string"}));
        let properties: Map<_, _> = self.names().into_iter().map(text).collect();
        json_schema!({"type": "object", "properties": properties, "required": self.names()})
    }

    fn values_in(&self, url: &Url) -> Option<Vec<String>> {
        let hosts = match &self.form {
            Form::Template(pattern) => return pattern.values_in(url),
            Form::AnyUrl { hosts } => hosts,
        };
        let host = url.host_str()?;
        let covers = |own: &String| {
            host.strip_suffix(own).is_some_and(|start| start.is_empty() || start.ends_with('.'))
        };
        // The URL is the identity, so a login in it would be stored and printed.
        let has_login = !url.username().is_empty() || url.password().is_some();
        (!has_login && (hosts.is_empty() || hosts.iter().any(covers)))
            .then(|| vec![url.to_string()])
    }
}

fn web_url(text: &str) -> Option<Url> {
    Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"))
}

#[cfg(test)]
mod tests {
    use super::Address;

    const PATH: &str = "https://Books.example/b/{id}/";
    const QUERY: &str = "https://books.example?q={id}&a=1";

    fn address(template: &str) -> Address {
        Address::template("book", template, &[]).unwrap()
    }

    fn id(text: &str) -> [String; 1] {
        [text.to_owned()]
    }

    #[test]
    fn any_id_stays_in_its_place_and_is_recovered() {
        assert_eq!(address(PATH).url(&id("a/b c?é#")).path(), "/b/a%2Fb%20c%3F%C3%A9%23/");
        for address in [PATH, QUERY].map(address) {
            for own in ["salt-1.2_x", "a/../b c?d&e=f#g+é", "%2E", "...", "{id}"] {
                for text in [address.cache_key(&id(own)), address.url(&id(own)).into()] {
                    assert_eq!(address.recover_id::<String>(&text).as_deref(), Some(own), "{text}");
                }
                assert_eq!(address.check(&id(own)), Ok(()));
            }
        }
    }

    #[test]
    fn an_id_that_no_url_can_carry_is_refused() {
        let path = address(PATH);
        let query = address(QUERY);
        assert_eq!(path.url(&id("..")).path(), "/b/%252E%252E/");
        assert_eq!(path.url(&id(".")).path(), "/b/%252E/");
        assert!(["", ".", ".."].iter().all(|text| path.check(&id(text)).is_err()));
        assert_eq!(query.url(&id("..")).query(), Some("q=..&a=1"));
        assert_eq!(query.check(&id("..")), Ok(()));
    }

    #[test]
    fn other_keys_and_urls_give_no_id() {
        let path = address(PATH);
        assert_eq!(path.recover_id("https://books.example/b/7/?utm_source=x#top"), Some(7));
        assert_eq!(path.recover_id::<u32>("https://books.example/b/007/"), None);
        for text in ["book_list_7", "books_7", "book_", "https://books.example/b/7/reviews/"] {
            assert_eq!(path.recover_id::<String>(text), None, "{text}");
        }
    }

    #[test]
    fn no_value_leaves_its_part_of_the_url() {
        let host = address("https://{id}.books.example/");
        for text in ["evil.example/", "evil.example#", "a@b", "a b", "a..b", "a:1"] {
            assert!(host.read(text).is_err(), "{text}");
            assert_eq!(host.url(&id(text)).host_str(), Some("not-a-valid-id.invalid"));
        }
        let path = address("https://books.example/b/{id*}");
        for text in ["../admin", "a/../../admin", "a/./b"] {
            assert!(path.read(text).is_err(), "{text}");
            assert!(path.url(&id(text)).path().starts_with("/b/"));
        }
    }
}
