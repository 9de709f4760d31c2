//! The URLs that a site lists in its sitemaps.

mod body;
mod entry;
mod file;
mod walk;
mod xml;

use std::pin::Pin;
use std::task::{Context, Poll};

use derive_where::derive_where;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt};
use jiff::Timestamp;

pub use self::entry::SitemapEntry;
use self::walk::Walk;
use crate::engine::download::Downloads;
use crate::{Error, Request, UrlPattern};

/// The protocol's limit on one file, decompressed.
const MAX_BYTES: usize = 50 << 20;

/// The entries of a sitemap, from [`Client::sitemap`](crate::Client::sitemap).
///
/// Files are fetched one at a time, as the stream is polled, and only the current one is held in
/// memory. A file or an entry that cannot be read is an error in the stream, and the rest follow.
#[must_use = "a stream does nothing unless it is polled"]
#[derive_where(Debug)]
#[derive_where(skip_inner)]
pub struct Sitemap {
    /// Taken by the first poll.
    walk: Option<Walk>,
    entries: BoxStream<'static, Result<SitemapEntry, Error>>,
    patterns: Vec<UrlPattern>,
    since: Option<Timestamp>,
}

impl Sitemap {
    pub(crate) fn new(downloads: Downloads, is_offline: bool, root: Request) -> Self {
        let walk = Walk { downloads, is_offline, root, max_bytes: MAX_BYTES };
        let entries = futures::stream::empty().boxed();
        Self { walk: Some(walk), entries, patterns: Vec::new(), since: None }
    }

    /// Keeps only the URLs that match this pattern, or any other that was given.
    pub fn matching(mut self, pattern: UrlPattern) -> Self {
        self.patterns.push(pattern);
        self
    }

    /// Leaves out the entries that were last modified before `time`. An entry without a readable
    /// date is kept, since it may have changed.
    pub fn modified_since(mut self, time: Timestamp) -> Self {
        self.since = Some(time);
        self
    }

    /// Sets the size limit of one file, decompressed, before the first poll. The default is the
    /// protocol's 50 MiB.
    pub fn max_bytes(mut self, bytes: usize) -> Self {
        if let Some(walk) = &mut self.walk {
            walk.max_bytes = bytes;
        }
        self
    }

    /// The next entry, without the need for `StreamExt`.
    pub async fn next(&mut self) -> Option<Result<SitemapEntry, Error>> {
        StreamExt::next(self).await
    }

    fn keeps(&self, entry: &SitemapEntry) -> bool {
        let matches = |pattern: &UrlPattern| pattern.matches(&entry.url);
        let is_wanted = self.patterns.is_empty() || self.patterns.iter().any(matches);
        is_wanted && self.since.is_none_or(|time| !entry.is_older_than(time))
    }
}

impl Stream for Sitemap {
    type Item = Result<SitemapEntry, Error>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        if let Some(walk) = this.walk.take() {
            this.entries = walk.entries().fuse().boxed();
        }
        loop {
            match this.entries.poll_next_unpin(context) {
                Poll::Ready(Some(Ok(entry))) if !this.keeps(&entry) => {}
                other => return other,
            }
        }
    }
}
