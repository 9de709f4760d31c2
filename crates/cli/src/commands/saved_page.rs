//! A page from a file.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use scraped::{Page, Url};

use crate::args::ClientOptions;
use crate::failure::Failure;

/// Reads the page that was saved from `url`, within the limits of a fetched one. The file `-` is
/// standard input.
pub(super) fn read(file: &Path, url: Url, options: &ClientOptions) -> Result<Page, Failure> {
    let name = file.display();
    let limit = options.limits.max_bytes;
    let mut bytes = Vec::new();
    let mut read = |from: &mut dyn Read| from.take(limit as u64 + 1).read_to_end(&mut bytes);
    let size = if file == "-" {
        read(&mut io::stdin())
    } else {
        File::open(file).and_then(|mut file| read(&mut file))
    };
    match size {
        Ok(size) if size <= limit => {
            Ok(Page::new(url, bytes).with_max_depth(options.limits.html_depth()))
        }
        Ok(_) => Err(Failure::Runtime(format!(
            "the page {name} is larger than {limit} bytes; raise --max-bytes"
        ))),
        Err(cause) => Err(Failure::Usage(format!("the page {name} cannot be read: {cause}"))),
    }
}
