//! Entries as items.
//!
//! JSON is a string in the data attribute, as dynamorator has it, and anything else is binary.
//! What dynamorator has no attribute for is in one that starts with `scraped_`.

use std::collections::HashMap;
use std::io::Read;

use aws_sdk_dynamodb::primitives::Blob;
use aws_sdk_dynamodb::types::AttributeValue::{self, B, Bool, N, S};
use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::bufread::{GzEncoder, MultiGzDecoder};

use super::builder::Settings;
use crate::entry::{has_passed, now_millis};
use crate::{Entry, Error};

pub(super) type Item = HashMap<String, AttributeValue>;

const FORMAT: &str = "scraped_format";
const CONTENT_TYPE: &str = "scraped_content_type";
const PART: &str = "scraped_part";
/// New with each write. It names the write's parts, and a swap is conditional on it.
pub(super) const VERSION: &str = "scraped_version";
pub(super) const PART_COUNT: &str = "scraped_parts";
/// On a part, the partition key of its entry.
pub(super) const PART_OF: &str = "scraped_part_of";
/// When a sweep is due: the exact expiry of an entry, or when a part is checked for an owner.
pub(super) const DUE: &str = "scraped_due_ms";
/// The partition key of the expiry index, which spreads its writes.
pub(super) const SHARD: &str = "scraped_shard";
pub(super) const SHARDS: u8 = 16;

const CURRENT_FORMAT: u64 = 1;
const JSON: &str = "application/json";
/// An item holds 409,600 bytes, and the other attributes need under 5,000.
const MAX_DATA_BYTES: usize = 400_000;
/// No write takes this long, so a part of this age without an entry will never have one.
const PART_GRACE_MILLIS: u64 = 3_600_000;

/// The items of one entry. The head is written last, so that it never names a missing part.
pub(super) struct Encoded {
    pub(super) head: Item,
    pub(super) parts: Vec<Item>,
}

pub(super) fn text<'a>(item: &'a Item, name: &str) -> Option<&'a str> {
    item.get(name)?.as_s().ok().map(String::as_str)
}

pub(super) fn number(item: &Item, name: &str) -> Option<u64> {
    item.get(name)?.as_n().ok()?.parse::<f64>().ok().map(|number| number as u64)
}

pub(super) fn numeric(number: impl Into<u64>) -> AttributeValue {
    N(number.into().to_string())
}

impl Settings {
    pub(super) fn key_item(&self, id: &str) -> Item {
        [(self.key.clone(), S(id.to_owned()))].into()
    }

    pub(super) fn id_of<'a>(&self, item: &'a Item) -> &'a str {
        text(item, &self.key).unwrap_or_default()
    }

    pub(super) fn part_prefix(&self) -> String {
        self.id("scraped-part/")
    }

    /// The partition keys of the parts that `head` names, in order.
    pub(super) fn part_ids(&self, head: &Item) -> Vec<String> {
        // Bounded, so that a damaged count cannot exhaust memory.
        let count = number(head, PART_COUNT).unwrap_or(0).min(1 << 14);
        let prefix = self.part_prefix();
        let version = text(head, VERSION).unwrap_or_default();
        (0..count).map(|index| format!("{prefix}{version}/{index}")).collect()
    }

    fn expires_millis(&self, head: &Item) -> Option<u64> {
        let seconds = number(head, &self.ttl)?;
        // Another tool may have changed the TTL alone.
        let exact = number(head, DUE).filter(|millis| millis.div_ceil(1000) == seconds);
        Some(exact.unwrap_or(seconds.saturating_mul(1000)))
    }

    pub(super) fn is_live(&self, head: &Item) -> bool {
        !has_passed(self.expires_millis(head))
    }

    pub(super) fn encode(&self, key: &str, entry: &Entry) -> Encoded {
        let id = self.id(key);
        let expires = entry.expires_millis();
        let mut head = self.bare_item(&id, expires, expires);
        head.insert(FORMAT.into(), numeric(CURRENT_FORMAT));
        head.insert(VERSION.into(), S(crate::token::unique()));
        head.insert(self.created_at.clone(), numeric(now_millis() / 1000));

        let packed = (entry.value.len() > self.compress_over).then(|| gzip(&entry.value)).flatten();
        let (data, is_compressed) = match json_text(entry, packed.as_deref()) {
            Some((text, is_compressed)) => (S(text), is_compressed),
            None => {
                head.extend(entry.content_type.clone().map(|name| (CONTENT_TYPE.into(), S(name))));
                let is_compressed = packed.is_some();
                (B(Blob::new(packed.unwrap_or_else(|| entry.value.to_vec()))), is_compressed)
            }
        };
        head.extend(is_compressed.then(|| (self.compressed.clone(), Bool(true))));

        let Some(bytes) = data.as_b().ok().filter(|bytes| bytes.as_ref().len() > MAX_DATA_BYTES)
        else {
            head.insert(self.data.clone(), data);
            return Encoded { head, parts: Vec::new() };
        };
        let pieces = bytes.as_ref().chunks(MAX_DATA_BYTES);
        head.insert(PART_COUNT.into(), numeric(pieces.len() as u64));
        let parts = self.part_ids(&head).into_iter().zip(pieces).map(|(part_id, piece)| {
            let mut part =
                self.bare_item(&part_id, expires, Some(now_millis() + PART_GRACE_MILLIS));
            part.extend([(PART_OF.into(), S(id.clone())), (PART.into(), B(Blob::new(piece)))]);
            part
        });
        Encoded { parts: parts.collect(), head }
    }

    fn bare_item(&self, id: &str, expires: Option<u64>, due: Option<u64>) -> Item {
        let mut item = self.key_item(id);
        item.extend(expires.map(|millis| (self.ttl.clone(), numeric(millis.div_ceil(1000)))));
        item.extend(due.map(|millis| (DUE.into(), numeric(millis))));
        if self.expiry_index && due.is_some() {
            item.insert(SHARD.into(), numeric(fastrand::u8(..SHARDS)));
        }
        item
    }

    /// Refuses what should not be fetched: a newer format, or too many parts.
    pub(super) fn check_head(&self, key: &str, head: &Item) -> Result<(), Error> {
        if let Some(format) = number(head, FORMAT).filter(|format| *format > CURRENT_FORMAT) {
            return Err(Error::newer_format(key, format));
        }
        let full_parts = number(head, PART_COUNT).unwrap_or(0).saturating_sub(1);
        self.limit.check_size(key, full_parts.saturating_mul(MAX_DATA_BYTES as u64))
    }

    pub(super) fn decode(&self, key: &str, head: &Item, parts: &[Item]) -> Result<Entry, Error> {
        let is_compressed = head.get(&self.compressed) == Some(&Bool(true));
        let mut content_type = text(head, CONTENT_TYPE);
        let stored = match head.get(&self.data) {
            Some(S(json)) => {
                content_type = Some(JSON);
                if is_compressed {
                    BASE64_STANDARD.decode(json).map_err(|why| Error::damaged(key, why))?
                } else {
                    json.clone().into_bytes()
                }
            }
            Some(B(bytes)) => bytes.as_ref().to_vec(),
            None if !parts.is_empty() => {
                let pieces = parts.iter().map(|part| Some(part.get(PART)?.as_b().ok()?.as_ref()));
                let pieces: Option<Vec<&[u8]>> = pieces.collect();
                pieces.ok_or_else(|| Error::damaged(key, "one of its parts is empty"))?.concat()
            }
            _ => {
                let why = format!("its item has no string or binary attribute {:?}", self.data);
                return Err(Error::damaged(key, why));
            }
        };
        let value = if is_compressed { self.gunzip(key, &stored)? } else { stored };
        self.limit.check_size(key, value.len() as u64)?;
        let content_type = content_type.map(Into::into);
        Ok(Entry::read_from(super::NAME, value, self.expires_millis(head), content_type))
    }

    /// Stops one byte past the limit, however much the input holds.
    fn gunzip(&self, key: &str, packed: &[u8]) -> Result<Vec<u8>, Error> {
        let mut value = Vec::new();
        let mut reader = MultiGzDecoder::new(packed).take((self.limit.0 as u64).saturating_add(1));
        reader.read_to_end(&mut value).map_err(|why| Error::damaged(key, why))?;
        Ok(value)
    }
}

/// The entry as dynamorator stores it and whether that is compressed, if it is JSON and fits.
fn json_text(entry: &Entry, packed: Option<&[u8]>) -> Option<(String, bool)> {
    entry.content_type.as_deref().filter(|name| *name == JSON)?;
    let plain = str::from_utf8(&entry.value).ok()?;
    let (text, is_compressed) = match packed.map(|packed| BASE64_STANDARD.encode(packed)) {
        Some(encoded) if encoded.len() < plain.len() => (encoded, true),
        _ => (plain.to_owned(), false),
    };
    (text.len() <= MAX_DATA_BYTES).then_some((text, is_compressed))
}

/// `None` unless it saves a twentieth. A sample spares the work on pages and images.
fn gzip(value: &[u8]) -> Option<Vec<u8>> {
    const SAMPLE_BYTES: usize = 8 << 10;
    if value.len() > 4 * SAMPLE_BYTES {
        gzip(&value[value.len() / 2..][..SAMPLE_BYTES])?;
    }
    let mut packed = Vec::new();
    GzEncoder::new(value, Compression::new(4)).read_to_end(&mut packed).ok()?;
    (packed.len() < value.len() - value.len() / 20).then_some(packed)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::DynamoDbStore;
    use crate::arbitrary::check;

    fn settings() -> Settings {
        Settings::clone(
            &DynamoDbStore::builder("books").compress_over(40).build().unwrap().settings,
        )
    }

    fn size(item: &Item) -> usize {
        let size_of = |value: &AttributeValue| match value {
            S(text) | N(text) => text.len(),
            B(bytes) => bytes.as_ref().len(),
            _ => 1,
        };
        item.iter().map(|(name, value)| name.len() + size_of(value)).sum()
    }

    #[test]
    fn any_entry_comes_back_from_its_items() {
        let types = prop::sample::select(vec![None, Some(JSON), Some("image/png")]);
        let inputs = (any::<Vec<u8>>(), any::<bool>(), 1..6usize, types, any::<Option<u32>>());
        check(inputs, |(mut bytes, is_text, repeats, content_type, expires)| {
            bytes.retain(|byte| !is_text || byte.is_ascii());
            let expires = expires.map(u64::from);
            let content_type = content_type.map(Into::into);
            let entry = Entry::read_from("dynamodb", bytes.repeat(repeats), expires, content_type);
            let Encoded { head, parts } = settings().encode("key", &entry);
            assert_eq!(settings().decode("key", &head, &parts).unwrap(), entry);
        });
    }

    #[test]
    fn no_item_is_over_the_limit_of_dynamodb() {
        let name = |letter: &str| letter.repeat(255);
        let settings = Settings {
            prefix: "p".repeat(512),
            expiry_index: true,
            key: name("k"),
            data: name("d"),
            ttl: name("t"),
            created_at: name("c"),
            compressed: name("z"),
            ..settings()
        };
        let mut random = fastrand::Rng::with_seed(1);
        for length in [399_999, 400_000, 400_001, 409_600, 800_000, 800_001] {
            let noise: Vec<u8> = (0..length).map(|_| random.u8(..)).collect();
            let letters: Vec<u8> = (0..length).map(|_| random.alphanumeric() as u8).collect();
            for (value, content_type) in [(noise, name("m")), (letters, JSON.into())] {
                let entry = Entry::read_from("dynamodb", value, Some(1), Some(content_type));
                let Encoded { head, parts } = settings.encode(&"k".repeat(512), &entry);
                assert!(parts.iter().chain([&head]).all(|item| size(item) <= 409_600));
                assert!(settings.decode("key", &head, &parts).unwrap() == entry);
            }
        }
    }
}
