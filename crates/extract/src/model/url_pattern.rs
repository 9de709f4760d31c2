//! Filling a URL template, and reading its values back from any spelling of the URL.

use std::fmt;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use regex::{Captures, Regex};
use scraped_model::{Url, normalise_url};
use scraped_syntax::{Part, Placeholder, Template};

const IN_URL: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

#[derive(Debug)]
pub(super) struct UrlPattern {
    text: String,
    pub(super) template: Template,
    /// Matches the template's own URLs, once they are normalised.
    own: Regex,
    /// Matches the start of a URL on the template's site.
    site: Regex,
    /// The `matches` key.
    spellings: Vec<Regex>,
}

impl UrlPattern {
    pub(super) fn new(text: &str, spellings: &[&str]) -> Result<Self, String> {
        let template = Template::parse(text)?;
        // Markers stand for the values while the rest of the template is normalised.
        let marker = |index: usize| format!("scraped0{index}0marker");
        let sample = Url::parse(&template.fill(|index, _| marker(index)))
            .map_err(|cause| format!("the URL is not valid: {cause}"))?;
        let compile = |text: &str, start: &str, end: &str| {
            let mut pattern = regex::escape(text);
            for (index, placeholder) in template.placeholders().iter().enumerate() {
                pattern = pattern.replace(&marker(index), &group(placeholder));
            }
            Regex::new(&format!("{start}{pattern}{end}")).map_err(|cause| cause.to_string())
        };
        let host = sample.host_str().unwrap_or_default();
        let site = compile(host.strip_prefix("www.").unwrap_or(host), r"(?:^|\.)", "$")?;
        let own = compile(&comparable(&sample, text), "^", "$")?;
        if own.capture_names().flatten().count() != template.placeholders().len() {
            return Err("a placeholder cannot be the value of a tracking parameter".to_owned());
        }
        let spellings = spellings.iter().map(|pattern| Regex::new(pattern));
        let spellings = spellings.collect::<Result<_, _>>().map_err(|cause| cause.to_string())?;
        Ok(Self { text: text.to_owned(), template, own, site, spellings })
    }

    pub(super) fn has_open_host(&self) -> bool {
        self.template.placeholders().iter().any(|placeholder| placeholder.part == Part::Host)
    }

    /// `None` if a value cannot be in a host.
    pub(super) fn url(&self, values: &[String]) -> Option<Url> {
        let placeholders = self.template.placeholders().iter();
        let mut in_host = placeholders.zip(values).filter(|(own, _)| own.part == Part::Host);
        if in_host.any(|(_, value)| scraped_syntax::host(value).is_err()) {
            return None;
        }
        // URL parsers resolve `%2E%2E` as they do `..`, so only this stays inside the path.
        let dot = if self.has_dot_segment(values) { "%252E" } else { "." };
        Url::parse(&self.fill(values, dot)).ok()
    }

    fn fill(&self, values: &[String], dot: &str) -> String {
        let encode = |text: &str| utf8_percent_encode(text, IN_URL).to_string().replace('.', dot);
        self.template.fill(|index, placeholder| {
            let value = values.get(index).map_or("", String::as_str);
            match placeholder.part {
                Part::Host => value.to_owned(),
                Part::Segments => value.split('/').map(encode).collect::<Vec<_>>().join("/"),
                Part::Segment | Part::Query => encode(value),
            }
        })
    }

    fn has_dot_segment(&self, values: &[String]) -> bool {
        let url = self.fill(values, ".");
        let path = url.split(['?', '#']).next().unwrap_or_default();
        let count = |path: &str| path.split('/').filter(|part| matches!(*part, "." | "..")).count();
        count(path) > count(self.text.split(['?', '#']).next().unwrap_or_default())
    }

    pub(super) fn check(&self, values: &[String]) -> Result<(), String> {
        let is_blank = values.iter().any(String::is_empty);
        if is_blank || self.has_dot_segment(values) || self.url(values).is_none() {
            let named = self.template.names().zip(values);
            let named: Vec<_> = named.map(|(name, value)| format!("{name} {value:?}")).collect();
            return Err(format!("no URL has the {}", named.join(" and ")));
        }
        Ok(())
    }

    /// A `/` in a bare value would be sent as `%2F`, to which most sites answer "not found".
    pub(super) fn check_bare(&self, value: &str) -> Result<(), String> {
        match self.template.placeholders() {
            [Placeholder { name, part: Part::Segment }] if value.contains('/') => Err(format!(
                "it has a `/`, for which the model's URL needs `{{{name}*}}`; expected {self}"
            )),
            _ => Ok(()),
        }
    }

    /// The other spellings go first, since `{id}` would take `7-salt-and-ash` whole.
    pub(super) fn values_in(&self, url: &Url) -> Option<Vec<String>> {
        let is_on_site = self.site.is_match(url.host_str()?);
        let path_start = url.origin().ascii_serialization().len();
        let by_spelling = |regex: &Regex| {
            let groups = regex.captures(url.as_str())?;
            // A regex for the path alone does not vouch for another site.
            let names_host = groups.get_match().start() < path_start;
            (is_on_site || names_host).then(|| self.values(&groups, url.as_str()))?
        };
        self.spellings.iter().find_map(by_spelling).or_else(|| {
            let text = comparable(url, &self.text);
            self.values(&self.own.captures(&text)?, &text)
        })
    }

    fn values(&self, groups: &Captures<'_>, url: &str) -> Option<Vec<String>> {
        let value = |name| {
            let found = groups.name(name)?;
            let is_in_query = url[..found.start()].contains('?');
            let encoded = found.as_str().replace('+', if is_in_query { " " } else { "+" });
            Some(percent_decode_str(&encoded).decode_utf8().ok()?.into_owned())
        };
        let values: Vec<_> = self.template.names().map(value).collect::<Option<_>>()?;
        self.check(&values).is_ok().then_some(values)
    }
}

impl fmt::Display for UrlPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&scraped_util::redact::text(&self.text))?;
        self.spellings.iter().try_for_each(|regex| write!(f, ", or a URL that matches `{regex}`"))
    }
}

fn group(placeholder: &Placeholder) -> String {
    let name = &placeholder.name;
    match placeholder.part {
        Part::Host => format!("(?<{name}>[^/?:@]+)"),
        Part::Segment => format!("(?<{name}>[^/?]+)"),
        Part::Segments => format!("(?<{name}>[^?]+)"),
        Part::Query => format!("(?<{name}>[^&]+)"),
    }
}

/// The normalised URL without its scheme and `www.`, in which a site's own links often differ.
fn comparable(url: &Url, template: &str) -> String {
    let normalised = normalise_url(url);
    let rest = normalised.split_once("://").map_or("", |(_, rest)| rest);
    // Where a value starts the host, `www.` is a part of that value.
    let is_optional = !template.contains("://{");
    rest.strip_prefix("www.").filter(|_| is_optional).unwrap_or(rest).to_owned()
}
