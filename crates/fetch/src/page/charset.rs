//! Bytes to text.

use std::borrow::Cow;

use bytes::Bytes;
use bytestring::ByteString;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::tags::Tags;

/// Browsers honour a `<meta>` well past the 1024 bytes that the standard allows it.
const META_WINDOW: usize = 64 * 1024;

pub(super) fn decode(body: &Bytes, content_type: Option<&str>) -> ByteString {
    if let Some((encoding, mark)) = Encoding::for_bom(body) {
        return decode_as(encoding, body.slice(mark..));
    }
    let declared = (content_type.and_then(|value| labelled(value.as_bytes(), b"charset")))
        .or_else(|| unmarked_utf16(body))
        .or_else(|| declared_in_markup(&body[..body.len().min(META_WINDOW)]));
    match declared {
        Some(encoding) => decode_as(encoding, body.clone()),
        None => ByteString::try_from(body.clone()).unwrap_or_else(|_| undeclared(body)),
    }
}

/// Windows-1252, unless it is mostly UTF-8: a stray byte must not garble every other accent.
fn undeclared(body: &Bytes) -> ByteString {
    let (mut accents, mut strays) = (0, 0);
    for chunk in body.utf8_chunks() {
        accents += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        strays += chunk.invalid().len();
    }
    if strays >= accents {
        return decode_as(WINDOWS_1252, body.clone());
    }
    let mut text = String::with_capacity(body.len());
    for chunk in body.utf8_chunks() {
        text.extend([chunk.valid(), &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
    }
    text.into()
}

fn decode_as(encoding: &'static Encoding, body: Bytes) -> ByteString {
    if encoding == UTF_8
        && let Ok(text) = ByteString::try_from(body.clone())
    {
        return text;
    }
    Cow::into_owned(encoding.decode_without_bom_handling(&body).0).into()
}

fn unmarked_utf16(body: &[u8]) -> Option<&'static Encoding> {
    match body {
        [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn declared_in_markup(head: &[u8]) -> Option<&'static Encoding> {
    let in_prolog = || {
        let prolog = head.trim_ascii_start().strip_prefix(b"<?xml")?;
        labelled(prolog.split(|&byte| byte == b'>').next()?, b"encoding")
    };
    let in_meta = || {
        Tags::new(head).filter(|tag| tag.is("meta")).find_map(|tag| {
            match tag.attribute("charset") {
                Some(label) => Encoding::for_label(label),
                None if tag.attribute("http-equiv")?.eq_ignore_ascii_case(b"content-type") => {
                    labelled(tag.attribute("content")?, b"charset")
                }
                None => None,
            }
        })
    };
    let declared = in_prolog().or_else(in_meta)?;
    // Markup that could be read as ASCII is not UTF-16, whatever it says.
    Some(declared.output_encoding())
}

/// The encoding after `key=` in a value such as `text/html; charset="utf-8"`.
fn labelled(value: &[u8], key: &[u8]) -> Option<&'static Encoding> {
    let at = value.windows(key.len()).position(|window| window.eq_ignore_ascii_case(key))?;
    let rest = value[at + key.len()..].trim_ascii_start().strip_prefix(b"=")?;
    let label = rest.split(|byte| b" \t\"';,".contains(byte)).find(|part| !part.is_empty())?;
    Encoding::for_label_no_replacement(label)
}
