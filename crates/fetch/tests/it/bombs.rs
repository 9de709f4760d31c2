//! Small inputs that would take gigabytes, refused under a cap on memory.

use std::io::Write;

use flate2::Compression;
use flate2::write::DeflateEncoder;
use scraped_fetch::{Error, ErrorKind, Page, Regions};
use scraped_testkit::memory;
use scraped_testkit::site::{Reply, Site};

use crate::support::*;

const MEBIBYTE: usize = 1 << 20;
const CAP_MEBIBYTES: usize = 192;

/// The error of a download with the default limits, and how many requests it made.
#[tokio::main(flavor = "current_thread")]
async fn refusal(coding: &'static str, body: Vec<u8>) -> (Error, usize) {
    let site = Site::start(move |_| Reply::html(body.clone()).header("content-encoding", coding));
    (quick().build().unwrap().get(at(&site, "/")).await.unwrap_err(), site.hits().len())
}

/// Two gigabytes of zeros.
fn deflate_bomb() -> Vec<u8> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(&vec![0; MEBIBYTE]).and_then(|()| encoder.flush()).unwrap();
    encoder.get_ref().repeat(2048)
}

/// Two gigabytes of zeros, from fields given as a value and its number of bits.
fn brotli_bomb(window: &[(u32, u32)], distance_bits: u32) -> Vec<u8> {
    // A block of 16 MiB with one command, whose three codes each have one symbol.
    let header = [(0, 1), (2, 2), (0xff_ffff, 24), (0, 14)];
    let codes = [(1, 4), (0, 8), (1, 4), (504, 10), (1, 4), (0, distance_bits)];
    let block = [&header[..], &codes, &[((1 << 24) - 22_594, 24)]].concat();
    let fields = [window, &block.repeat(128), &[(3, 2)]].concat();
    let bits = fields.iter().flat_map(|&(value, bits)| (0..bits).map(move |at| value >> at & 1));
    let byte = |bits: &[u32]| bits.iter().rfold(0, |byte, &bit| byte << 1 | bit as u8);
    bits.collect::<Vec<_>>().chunks(8).map(byte).collect()
}

#[test]
fn a_bomb_in_any_coding_is_refused_by_default() {
    memory::capped(CAP_MEBIBYTES, || {
        let gzip_header = b"\x1f\x8b\x08\0\0\0\0\0\0\x03";
        for (coding, bomb) in [
            ("deflate", deflate_bomb()),
            ("gzip", [gzip_header, &*deflate_bomb()].concat()),
            ("zstd", zstd::encode_all(&*vec![0; MEBIBYTE], 1).unwrap().repeat(2048)),
            ("br", brotli_bomb(&[(0, 1)], 6)),
        ] {
            let (error, requests) = refusal(coding, bomb);
            assert_eq!((error.kind(), requests), (ErrorKind::TooLarge, 1), "{error}");
            assert_says(&error, "over the limit of 33554432 bytes");
        }
    });
}

#[test]
fn a_brotli_window_of_a_gigabyte_is_refused() {
    memory::capped(CAP_MEBIBYTES, || {
        assert_says(&refusal("br", brotli_bomb(&[(0x11, 8), (30, 6)], 8)).0, "window");
    });
}

#[test]
fn millions_of_levels_are_refused_by_every_reader() {
    memory::capped(CAP_MEBIBYTES, || {
        let markup = format!("<main>{}", "<div>".repeat(2_000_000));
        let page = Page::new("https://shop.test/".parse().unwrap(), markup);
        let errors = [
            page.document().unwrap_err(),
            page.text().unwrap_err(),
            Regions::new("main").unwrap().document(&page).unwrap_err(),
            #[cfg(feature = "readable")]
            page.markdown(&Default::default()).unwrap_err(),
            #[cfg(feature = "readable")]
            page.article().unwrap_err(),
        ];
        for error in errors {
            assert!(error.is_too_large() && error.to_string().contains("512"), "{error}");
        }
    });
}
