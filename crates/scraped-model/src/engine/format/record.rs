//! A stored record: scraperator's flat JSON, with our own facts under `_scraped`.

use std::io;
use std::time::Duration;

use jiff::Timestamp;
use scraped_store::Entry;
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;
use serde_json::ser::Formatter;

use super::{DecodeError, Hit, RecordEntry};
use crate::compat::scraperator;
use crate::freshness::Age;
use crate::model::item::Item;
use crate::record::{FilledFields, Provenance, is_own_field};
use crate::util::json::{Fields, Unparsed};
use crate::{AnyRecord, StoredData, Url};

const FORMAT: u64 = 1;
const META: &str = "_scraped";

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Meta {
    format: u64,
    pub(crate) model: String,
    pub(crate) parser: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    fingerprint: Option<u64>,
    pub(crate) identity: Value,
    pub(crate) url: Url,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) catalog: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    layout: Option<String>,
    /// In seconds, from the response's headers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    declared_lifetime: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    image_stamp: Option<String>,
}

/// What a stored record says of itself, whatever its model.
#[derive(Debug)]
pub(crate) struct Envelope {
    /// Absent from scraperator's records.
    pub(crate) meta: Option<Meta>,
    pub(crate) age: Age,
    response_code: Option<u16>,
    /// Only scraperator stores failures.
    pub(crate) is_failure: bool,
}

impl Envelope {
    pub(crate) fn of(bytes: &[u8]) -> Result<Self, DecodeError> {
        Self::read(&serde_json::from_str(text(bytes)?)?)
    }

    fn read<'a>(fields: &Fields<'a, impl Unparsed<'a>>) -> Result<Self, DecodeError> {
        let meta = read_meta(fields)?;
        let found = fields.get("not_found")? != Some(true);
        let response_code = fields.get("response_code")?;
        let is_failure = meta.is_none() && scraperator::is_failure(fields, found, response_code);
        let declared = meta.as_ref().and_then(|meta| meta.declared_lifetime);
        let age = Age {
            found,
            fetched_at: fields.require::<Timestamp>("cached_at")?,
            declared_lifetime: declared.map(Duration::from_secs),
        };
        Ok(Self { meta, age, response_code, is_failure })
    }
}

fn read_meta<'a>(fields: &Fields<'a, impl Unparsed<'a>>) -> Result<Option<Meta>, DecodeError> {
    match fields.get::<Meta>(META) {
        Ok(Some(meta)) if meta.format > FORMAT => Err(DecodeError::NewerFormat(meta.format)),
        Ok(meta) => Ok(meta),
        Err(cause) => {
            // A newer format need not fit `Meta`, so its number is read by itself.
            let json = fields.get::<Value>(META)?.unwrap_or_default();
            match json["format"].as_u64() {
                Some(format) if format > FORMAT => Err(DecodeError::NewerFormat(format)),
                _ => Err(cause.into()),
            }
        }
    }
}

fn text(bytes: &[u8]) -> Result<&str, DecodeError> {
    // An editor may have added a byte-order mark.
    Ok(str::from_utf8(bytes)?.trim_start_matches('\u{feff}'))
}

/// The record, or `None` if it may not be served.
pub(crate) fn decode(item: &Item, entry: &Entry) -> Result<Option<RecordEntry>, DecodeError> {
    let text = text(&entry.value)?;
    // What `encode` wrote is read in one pass. Any other JSON takes two, and so does a record
    // without data, where the first pass leaves most lines unchecked.
    match Fields::of_lines(text).map(|fields| read_fields(item, entry, fields)) {
        Some(Ok(Some(decoded))) if decoded.record.data.is_some() => Ok(Some(decoded)),
        _ => read_fields(item, entry, serde_json::from_str::<Fields<'_>>(text)?.into_text()),
    }
}

fn read_fields<'a>(
    item: &Item,
    entry: &Entry,
    mut fields: Fields<'a, &'a str>,
) -> Result<Option<RecordEntry>, DecodeError> {
    let Envelope { mut meta, age, response_code, is_failure } = Envelope::read(&fields)?;
    let Some(response_code) = response_code.filter(|_| !is_failure) else { return Ok(None) };
    let model = item.model();
    let has_images = model.images().is_some();
    let image_s3_key = if has_images { fields.get("image_s3_key")? } else { None };
    let image_is_placeholder = if has_images { fields.get("image_is_placeholder")? } else { None };
    let is_scraperators = meta.is_none();
    let parser = meta.as_ref().map_or(scraperator::PARSER_VERSION, |meta| meta.parser);
    let fingerprint = meta.as_ref().and_then(|meta| meta.fingerprint);
    let layout = meta.as_mut().and_then(|meta| meta.layout.take());
    let image_stamp = meta.and_then(|meta| meta.image_stamp);

    fields.retain(|name, _| !is_own_field(has_images, name));
    fields.move_back(|name| is_own_field(has_images, name));
    let from_catalog = match model.catalog().filter(|_| is_scraperators && age.found) {
        Some(catalog) => catalog.read_scraperator(&*item.input, &fields.read_data()?),
        None => None,
    };
    let provenance =
        Provenance { from_catalog: item.is_from_catalog() || from_catalog.is_some(), parser };
    let data = match from_catalog {
        Some(Ok(data)) => Ok(Some(data)),
        Some(Err(_)) => return Ok(None),
        None => age.found.then(|| model.read_data(StoredData(&fields))).transpose(),
    };
    let is_same_parser =
        parser == model.parser_version() && fingerprint == model.parser_fingerprint();
    let data = match data {
        Ok(data) if data.as_ref().is_none_or(|data| model.is_usable(data)) => data,
        Err(cause) if is_same_parser => return Err(cause.into()),
        // Another version's data need not fit this one's type.
        _ => return Ok(None),
    };
    // scraperator's records lack fields by nature, and say nothing of the site.
    let watched = data.as_ref().filter(|_| parser != scraperator::PARSER_VERSION);
    let filled = watched
        .map(|data| FilledFields::new(&fields, layout.map(Into::into), model.usual_fields(data)));
    let mut record = AnyRecord::new(item, data, age.fetched_at);
    record.response_code = response_code;
    record.provenance = provenance;
    record.image_s3_key = image_s3_key;
    record.image_is_placeholder = record.image_is_placeholder.or(image_is_placeholder);
    let hit = Some(Hit::Record(entry.tier));
    let declared_lifetime = age.declared_lifetime;
    Ok(Some(RecordEntry {
        record,
        filled,
        hit,
        is_fallback: false,
        fingerprint,
        declared_lifetime,
        image_stamp,
    }))
}

pub(crate) fn encode(item: &Item, entry: &RecordEntry) -> serde_json::Result<Vec<u8>> {
    let record = &entry.record;
    let meta = Meta {
        format: FORMAT,
        model: item.model().name().to_owned(),
        parser: record.provenance.parser,
        fingerprint: entry.fingerprint,
        identity: record.identity.to_value()?,
        url: record.url.clone(),
        catalog: item.is_from_catalog(),
        layout: entry
            .filled
            .as_ref()
            .and_then(|filled| filled.layout.as_deref())
            .map(str::to_owned),
        declared_lifetime: entry.declared_lifetime.map(|lifetime| lifetime.as_secs()),
        image_stamp: entry.image_stamp.clone(),
    };
    let data_json = record.data.as_ref().map(|data| data.json().to_raw_json()).transpose()?;
    let mut fields = match (&record.data, &data_json) {
        (Some(data), Some(json)) => Fields::of_data(data.json(), json)?,
        _ => Fields::empty(),
    };
    fields.move_aside(|name| record.is_own_field(name));

    let mut json = Vec::new();
    let mut serializer = serde_json::Serializer::with_formatter(&mut json, FieldPerLine);
    let mut map = serializer.serialize_map(None)?;
    record.view().write_body(&fields, &mut map)?;
    map.serialize_entry(META, &serde_json::value::to_raw_value(&meta)?)?;
    map.end()?;
    Ok(json)
}

/// Readable without the cost of indenting. Characters beyond ASCII are escaped, because
/// scraperator reads its files in the system's own encoding.
struct FieldPerLine;

impl Formatter for FieldPerLine {
    fn begin_object_key<W: ?Sized + io::Write>(
        &mut self,
        out: &mut W,
        first: bool,
    ) -> io::Result<()> {
        out.write_all(if first { b"\n  " } else { b",\n  " })
    }

    fn begin_object_value<W: ?Sized + io::Write>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b": ")
    }

    fn end_object<W: ?Sized + io::Write>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b"\n}\n")
    }

    fn write_raw_fragment<W: ?Sized + io::Write>(
        &mut self,
        out: &mut W,
        json: &str,
    ) -> io::Result<()> {
        let mut rest = json;
        while let Some(at) = rest.bytes().position(|byte| !byte.is_ascii()) {
            out.write_all(&rest.as_bytes()[..at])?;
            let end = rest.ceil_char_boundary(at + 1);
            rest[at..end].encode_utf16().try_for_each(|unit| write!(out, "\\u{unit:04x}"))?;
            rest = &rest[end..];
        }
        out.write_all(rest.as_bytes())
    }
}
