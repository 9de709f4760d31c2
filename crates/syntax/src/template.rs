//! URL templates, such as `https://{shop}.books.example/{path*}?page={page}`.

use std::net::{Ipv4Addr, Ipv6Addr};

use regex_syntax::hir::{Hir, HirKind};

use crate::{Checked, regex, require};

/// The fields that a record or an error has beside its identity.
const RESERVED: [&str; 8] =
    ["url", "cache_hit", "stale", "not_found", "response_code", "cached_at", "error", "input"];

/// A URL with placeholders.
#[derive(Debug, Clone)]
pub struct Template {
    placeholders: Vec<Placeholder>,
    /// The text before each placeholder, and that after the last.
    literals: Vec<String>,
}

/// A `{name}` or `{name*}`.
#[derive(Debug, Clone)]
pub struct Placeholder {
    /// The name, without braces or star.
    pub name: String,
    /// Where it stands.
    pub part: Part,
}

/// The part of a URL that a placeholder stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// The host, or some of its labels.
    Host,
    /// One segment of the path, or a part of one.
    Segment,
    /// Any number of segments.
    Segments,
    /// A value in the query.
    Query,
}

impl Template {
    /// Reads a template with at least one placeholder.
    pub fn parse(text: &str) -> Result<Self, String> {
        let has_scheme = text.starts_with("https://") || text.starts_with("http://");
        require(has_scheme, "the URL must start with `https://` or `http://`")?;
        let mut template = Self { placeholders: Vec::new(), literals: Vec::new() };
        let mut rest = text;
        while let Some((literal, after)) = rest.split_once('{') {
            let (inner, after) = after.split_once('}').ok_or("a `{` in the URL is not closed")?;
            template.literals.push(literal.to_owned());
            template.add(inner)?;
            rest = after;
        }
        template.literals.push(rest.to_owned());
        require(!template.literals.concat().contains('}'), "a `}` in the URL has no `{`")?;
        require(
            !template.placeholders.is_empty(),
            "the URL must contain a placeholder such as `{id}`; without `url`, any URL is an input",
        )?;
        let sample = template.fill(|_, _| "x".to_owned());
        let authority = sample.split(['/', '?', '#']).nth(2).unwrap_or_default();
        require(is_authority(authority), "the URL has an invalid host or port")?;
        Ok(template)
    }

    fn add(&mut self, inner: &str) -> Checked {
        let name = inner.strip_suffix('*').unwrap_or(inner);
        let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        require(
            is_word && name.starts_with(|c: char| c.is_ascii_alphabetic()),
            "a placeholder is a name in braces, as in `{id}` or `{path*}`",
        )?;
        if RESERVED.contains(&name) {
            return Err(format!("records have a `{name}` of their own; rename the placeholder"));
        }
        if self.names().any(|known| known == name) {
            return Err(format!("the URL has `{{{name}}}` twice"));
        }
        let before = self.literals.concat();
        require(!before.contains('#'), "a placeholder must be in the URL's host, path or query")?;
        let has_star = name != inner;
        let part = if before.contains('?') {
            Part::Query
        } else if before.matches('/').count() == 2 {
            require(!has_star, "a placeholder in the host cannot hold `/`; leave out the `*`")?;
            Part::Host
        } else if has_star {
            Part::Segments
        } else {
            Part::Segment
        };
        self.placeholders.push(Placeholder { name: name.to_owned(), part });
        Ok(())
    }

    /// The placeholders, in order.
    pub fn placeholders(&self) -> &[Placeholder] {
        &self.placeholders
    }

    /// Their names.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.placeholders.iter().map(|placeholder| placeholder.name.as_str())
    }

    /// The URL with a text in place of each placeholder. `text_of` also gets its index.
    pub fn fill(&self, text_of: impl Fn(usize, &Placeholder) -> String) -> String {
        let mut url = String::new();
        for (index, literal) in self.literals.iter().enumerate() {
            url += literal;
            if let Some(placeholder) = self.placeholders.get(index) {
                url += &text_of(index, placeholder);
            }
        }
        url
    }

    /// Checks a regex of `matches`, whose named groups must be this template's names.
    pub fn check_spelling(&self, pattern: &str) -> Checked {
        regex(pattern)?;
        let mut groups = Vec::new();
        if let Ok(hir) = regex_syntax::parse(pattern) {
            add_group_names(&hir, &mut groups);
        }
        if let Some(name) = self.names().find(|name| !groups.iter().any(|group| group == name)) {
            return Err(format!(
                "the regex needs a group for `{{{name}}}`, as in `(?<{name}>\\d+)`"
            ));
        }
        match groups.iter().find(|group| !self.names().any(|name| name == *group)) {
            Some(group) => Err(format!("the URL has no `{{{group}}}` for the group of that name")),
            None => Ok(()),
        }
    }
}

fn add_group_names(hir: &Hir, names: &mut Vec<String>) {
    if let HirKind::Capture(group) = hir.kind() {
        names.extend(group.name.as_deref().map(String::from));
    }
    for inner in hir.kind().subs() {
        add_group_names(inner, names);
    }
}

fn is_authority(authority: &str) -> bool {
    let host = match authority.rsplit_once(':').filter(|_| !authority.ends_with(']')) {
        Some((host, port)) if port.parse::<u16>().is_ok() => host,
        Some(_) => return false,
        None => authority,
    };
    if let Some(address) = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        return address.parse::<Ipv6Addr>().is_ok();
    }
    if host.rsplit('.').next().is_some_and(|last| last.chars().all(|c| c.is_ascii_digit())) {
        return host.parse::<Ipv4Addr>().is_ok();
    }
    host.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
}
