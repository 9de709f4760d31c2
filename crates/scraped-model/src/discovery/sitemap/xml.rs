//! The entries of a `<urlset>` or a `<sitemapindex>`.

use quick_xml::NsReader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, Event};
use quick_xml::name::ResolveResult;

use super::body::{Body, MAX_TOKEN, Problem};
use crate::ErrorKind;

/// Extensions nest a few levels. The parser keeps the name of each open element.
const MAX_DEPTH: usize = 32;
const ENTRY_DEPTH: usize = 2;
const FIELD_DEPTH: usize = 3;

/// An entry whose texts are not checked yet.
#[derive(Default)]
pub(super) struct RawEntry {
    pub(super) is_sitemap: bool,
    pub(super) loc: String,
    pub(super) lastmod: String,
    /// Why this entry cannot be used, although the file can.
    pub(super) fault: Option<String>,
}

pub(super) struct XmlReader {
    reader: NsReader<Body>,
    buffer: Vec<u8>,
    state: State,
}

#[derive(Default)]
struct State {
    depth: usize,
    /// The root's namespace, once it is seen. Extensions have a `loc` too, in another one.
    namespace: Option<String>,
    entry: Option<RawEntry>,
    field: Option<Field>,
}

#[derive(Clone, Copy)]
enum Field {
    Loc,
    Lastmod,
}

impl XmlReader {
    pub(super) fn new(body: Body) -> Self {
        let mut reader = NsReader::from_reader(body);
        let config = reader.config_mut();
        config.expand_empty_elements = true;
        // Many sites leave the `&` of a query unescaped.
        config.allow_dangling_amp = true;
        Self { reader, buffer: Vec::new(), state: State::default() }
    }

    pub(super) fn next(&mut self) -> Result<Option<RawEntry>, Problem> {
        loop {
            self.buffer.clear();
            self.reader.get_mut().start_token();
            let (namespace, event) = match self.reader.read_resolved_event_into(&mut self.buffer) {
                Ok(read) => read,
                Err(cause) => return Err(self.explain(cause)),
            };
            match event {
                Event::Start(tag) => self.state.open(&namespace, tag.local_name().into_inner())?,
                Event::End(_) => {
                    if let Some(entry) = self.state.close() {
                        return Ok(Some(entry));
                    }
                }
                Event::Text(text) => self.state.push(&text),
                Event::CData(text) => self.state.push(&text),
                Event::GeneralRef(reference) => self.state.push_reference(&reference),
                Event::DocType(declaration) if declaration.contains("<!ENTITY") => {
                    let message = "the sitemap declares XML entities, which are never expanded";
                    return Err(Problem::new(ErrorKind::Disallowed, message));
                }
                Event::Eof => return self.state.end().map(|()| None),
                _ => {}
            }
        }
    }

    fn explain(&mut self, cause: quick_xml::Error) -> Problem {
        if let quick_xml::Error::Io(cause) = cause {
            return self.reader.get_mut().explain(&cause);
        }
        let at = self.reader.buffer_position();
        Problem::new(ErrorKind::Parse, format!("not valid XML near byte {at}: {cause}"))
    }
}

impl State {
    fn open(&mut self, namespace: &ResolveResult<'_>, name: &str) -> Result<(), Problem> {
        let namespace = match namespace {
            ResolveResult::Bound(namespace) => namespace.0,
            ResolveResult::Unknown(prefix) => prefix,
            ResolveResult::Unbound => "",
        };
        self.depth += 1;
        // Generators mix up the protocol's versions, and put only the root in its namespace.
        let is_own = self.namespace.as_deref() == Some(namespace)
            || namespace.is_empty()
            || namespace.contains("sitemaps.org/schemas/sitemap/");
        match (self.depth, name) {
            (1, "urlset" | "sitemapindex") => self.namespace = Some(namespace.to_owned()),
            (1, _) => return Err(Problem::not_a_sitemap(&format!("its root element is <{name}>"))),
            (ENTRY_DEPTH, "url" | "sitemap") => {
                self.entry =
                    Some(RawEntry { is_sitemap: name == "sitemap", ..RawEntry::default() });
            }
            (FIELD_DEPTH, "loc") if is_own => {
                self.field = Some(Field::Loc);
                if self.entry.as_ref().is_some_and(|entry| !entry.loc.trim().is_empty()) {
                    self.reject("it has more than one <loc>".into());
                }
            }
            (FIELD_DEPTH, "lastmod") if is_own => self.field = Some(Field::Lastmod),
            (ENTRY_DEPTH, _) if is_own => {
                let fault = Some(format!("it is a <{name}>, not a <url> or a <sitemap>"));
                self.entry = Some(RawEntry { fault, ..RawEntry::default() });
            }
            (depth, _) if depth > MAX_DEPTH => {
                let message = format!("the XML nests more than {MAX_DEPTH} levels deep");
                return Err(Problem::new(ErrorKind::TooLarge, message));
            }
            _ => {}
        }
        Ok(())
    }

    /// Returns the entry, if this ends one.
    fn close(&mut self) -> Option<RawEntry> {
        let closed = self.depth;
        self.depth = closed.saturating_sub(1);
        if closed == FIELD_DEPTH {
            self.field = None;
        }
        self.entry.take_if(|_| closed == ENTRY_DEPTH)
    }

    fn push(&mut self, text: &str) {
        let field = match (&mut self.entry, self.field) {
            (Some(entry), Some(Field::Loc)) => &mut entry.loc,
            (Some(entry), Some(Field::Lastmod)) => &mut entry.lastmod,
            _ => return,
        };
        if field.len() + text.len() > MAX_TOKEN {
            return self.reject(format!("its text is over the limit of {MAX_TOKEN} bytes"));
        }
        field.push_str(text);
    }

    fn push_reference(&mut self, reference: &BytesRef<'_>) {
        let name: &str = reference;
        if let Ok(Some(character)) = reference.resolve_char_ref() {
            self.push(character.encode_utf8(&mut [0; 4]));
        } else if let Some(text) = resolve_xml_entity(name) {
            self.push(text);
        } else if name.contains('=') {
            // An unescaped query with a semicolon in it, such as `&a=1;b`.
            self.push(&format!("&{name};"));
        } else if self.field.is_some() {
            self.reject(format!("it has the unknown entity &{name:.40};"));
        }
    }

    fn reject(&mut self, fault: String) {
        if let Some(entry) = &mut self.entry {
            entry.fault.get_or_insert(fault);
        }
    }

    fn end(&self) -> Result<(), Problem> {
        match (self.depth, &self.namespace) {
            (0, Some(_)) => Ok(()),
            (0, None) => Err(Problem::not_a_sitemap("it has no root element")),
            _ => Err(Problem::new(ErrorKind::Parse, "the sitemap is cut short")),
        }
    }
}
