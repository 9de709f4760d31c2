//! Bytes to text.

use std::borrow::Cow;

use bytes::Bytes;
use bytestring::ByteString;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, WINDOWS_1252};

use super::media::{Content, MediaType, utf16};
use crate::Page;
use crate::tags::Tags;

/// Browsers honour a `<meta>` well past the 1024 bytes that the standard allows it.
const META_WINDOW: usize = 64 * 1024;
/// Guessing is slow, and sure of itself long before this many bytes.
const GUESS_WINDOW: usize = 64 * 1024;

pub(super) fn decode(page: &Page) -> ByteString {
    let body = page.bytes();
    if let Some((encoding, mark)) = Encoding::for_bom(body) {
        return decode_as(encoding, body.slice(mark..));
    }
    let parameters =
        MediaType::of(page.headers()).map(|media_type| media_type.parameters).unwrap_or_default();
    let declared = parameters
        .into_iter()
        .find_map(|value| labelled(value, b"charset"))
        .or_else(|| utf16(body))
        .or_else(|| declared_in_markup(page.content(), &body[..body.len().min(META_WINDOW)]));
    match declared {
        Some(encoding) => decode_as(encoding, body.clone()),
        None => ByteString::try_from(body.clone()).unwrap_or_else(|_| undeclared(page)),
    }
}

/// A guess, unless it is mostly UTF-8: a stray byte must not garble every other accent.
fn undeclared(page: &Page) -> ByteString {
    let body = page.bytes();
    let mut accents = 0;
    let mut strays = 0;
    for chunk in body.utf8_chunks() {
        accents += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        strays += chunk.invalid().len();
    }
    if strays >= accents {
        return decode_as(guess(body, page.final_url().domain()), body.clone());
    }
    let mut text = String::with_capacity(body.len());
    for chunk in body.utf8_chunks() {
        text.extend([chunk.valid(), &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
    }
    text.into()
}

fn guess(body: &[u8], host: Option<&str>) -> &'static Encoding {
    let end = body.len().min(Encoding::ascii_valid_up_to(body) + GUESS_WINDOW);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&body[..end], end == body.len());
    // The detector panics on any other spelling.
    let is_plain =
        |label: &&str| label.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase());
    let top_level = host.and_then(|host| host.rsplit('.').next()).filter(is_plain);
    match detector.guess(top_level.map(str::as_bytes), Utf8Detection::Deny) {
        // It can take a sentence or two of Japanese for Cyrillic.
        guessed if guessed.is_single_byte() && reads_as_japanese(&body[..end]) => SHIFT_JIS,
        guessed => guessed,
    }
}

fn reads_as_japanese(bytes: &[u8]) -> bool {
    let text = SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes);
    text.is_some_and(|text| text.matches(|c| ('ぁ'..='ん').contains(&c)).count() >= 5)
}

fn decode_as(encoding: &'static Encoding, body: Bytes) -> ByteString {
    if encoding == UTF_8
        && let Ok(text) = ByteString::try_from(body.clone())
    {
        return text;
    }
    Cow::into_owned(encoding.decode_without_bom_handling(&body).0).into()
}

fn declared_in_markup(content: Content, head: &[u8]) -> Option<&'static Encoding> {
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
    let declared = match content {
        Content::Html => in_meta().or_else(in_prolog)?,
        Content::Xml => in_prolog().or_else(in_meta)?,
        Content::Json | Content::Text | Content::Binary => return None,
    };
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
