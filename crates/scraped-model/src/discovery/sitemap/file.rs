//! One fetched file, in any of the formats, as the links in it.

use std::io::BufRead;

use scraped_util::redact;

use super::SitemapEntry;
use super::body::{Body, Problem};
use super::xml::{RawEntry, XmlReader};
use crate::{ErrorKind, Page, Url};

/// How many links are read in one turn on a blocking thread.
const BATCH: usize = 1000;

pub(super) enum Link {
    Page(SitemapEntry),
    Sitemap(Url),
}

pub(super) struct File {
    /// `None` once it has ended or failed.
    format: Option<Format>,
    base: Url,
    entries: usize,
}

enum Format {
    Xml(Box<XmlReader>),
    /// One URL a line.
    Text(Body),
    Robots(Body),
}

impl File {
    pub(super) fn open(page: &Page, max_bytes: usize) -> Result<Self, Problem> {
        let mut body = Body::new(page.bytes().clone(), max_bytes);
        let format = match body.first_byte().map_err(|cause| body.explain(&cause))? {
            Some(b'<') => Format::Xml(Box::new(XmlReader::new(body))),
            Some(0xfe | 0xff) => return Err(Problem::not_a_sitemap("it is not UTF-8 text")),
            _ if page.url().path().ends_with("/robots.txt") => Format::Robots(body),
            _ => Format::Text(body),
        };
        Ok(Self { format: Some(format), base: page.final_url().clone(), entries: 0 })
    }

    /// The next links, or none at the end of the file.
    pub(super) fn read_batch(&mut self) -> Vec<Result<Link, Problem>> {
        let mut links = Vec::new();
        while links.len() < BATCH && self.format.is_some() {
            match self.next() {
                Ok(Some(entry)) => {
                    self.entries += 1;
                    links.push(self.link(&entry));
                }
                Ok(None) => self.format = None,
                Err(problem) => {
                    self.format = None;
                    links.push(Err(problem));
                }
            }
        }
        links
    }

    fn next(&mut self) -> Result<Option<RawEntry>, Problem> {
        let is_first = self.entries == 0;
        match &mut self.format {
            Some(Format::Xml(reader)) => reader.next(),
            Some(Format::Text(body)) => next_url(body, is_first),
            Some(Format::Robots(body)) => next_sitemap(body, is_first),
            None => Ok(None),
        }
    }

    fn link(&self, entry: &RawEntry) -> Result<Link, Problem> {
        let skipped = |reason: &str| {
            Problem::new(ErrorKind::Parse, format!("entry {} is skipped: {reason}", self.entries))
        };
        if let Some(fault) = &entry.fault {
            return Err(skipped(fault));
        }
        let loc = entry.loc.trim();
        // Any text would resolve as a relative URL, so only paths from the root are taken.
        let url = if loc.starts_with('/') { self.base.join(loc).ok() } else { web_url(loc) };
        let url = url.ok_or_else(|| match loc {
            "" => skipped("it has no URL"),
            _ => skipped(&format!("\"{:.200}\" is not an http or https URL", redact::text(loc))),
        })?;
        if entry.is_sitemap {
            return Ok(Link::Sitemap(url));
        }
        let lastmod = Some(entry.lastmod.trim()).filter(|text| !text.is_empty()).map(String::from);
        Ok(Link::Page(SitemapEntry { url, lastmod }))
    }
}

fn web_url(text: &str) -> Option<Url> {
    // The URL parser drops line breaks and tabs, which would join two URLs into one.
    let url = Url::parse(text).ok().filter(|_| !text.contains(['\n', '\r', '\t']))?;
    matches!(url.scheme(), "http" | "https").then_some(url)
}

fn next_url(body: &mut Body, is_first: bool) -> Result<Option<RawEntry>, Problem> {
    match next_line(body)? {
        None if is_first => Err(Problem::not_a_sitemap("the file is empty")),
        Some(line) if is_first && web_url(&line).is_none() => {
            Err(Problem::not_a_sitemap("it is neither XML nor a list of URLs"))
        }
        line => Ok(line.map(|loc| RawEntry {
            fault: loc.contains(char::REPLACEMENT_CHARACTER).then(|| "it is not UTF-8".into()),
            loc,
            ..RawEntry::default()
        })),
    }
}

fn next_sitemap(body: &mut Body, is_first: bool) -> Result<Option<RawEntry>, Problem> {
    while let Some(line) = next_line(body)? {
        let directive = line.split('#').next().unwrap_or_default();
        if let Some((name, loc)) = directive.split_once(':')
            && name.trim().eq_ignore_ascii_case("sitemap")
        {
            return Ok(Some(RawEntry { is_sitemap: true, loc: loc.into(), ..RawEntry::default() }));
        }
    }
    if is_first {
        let message = "it names no sitemap; give a sitemap's own URL, such as /sitemap.xml";
        return Err(Problem::new(ErrorKind::WrongPage, message));
    }
    Ok(None)
}

/// The next line that is not blank, trimmed.
fn next_line(body: &mut Body) -> Result<Option<String>, Problem> {
    let mut line = Vec::new();
    while line.trim_ascii().is_empty() {
        line.clear();
        body.start_token();
        if body.read_until(b'\n', &mut line).map_err(|cause| body.explain(&cause))? == 0 {
            return Ok(None);
        }
    }
    Ok(Some(String::from_utf8_lossy(line.trim_ascii()).into_owned()))
}
