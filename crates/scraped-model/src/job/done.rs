//! The digests of a job's items that are done, as they are stored.
//!
//! A checkpoint writes one small segment. When the segments run out they are merged into large
//! blocks and used again, so neither a checkpoint nor a merge costs more as the job grows.

use std::collections::HashSet;
use std::ops::Range;
use std::time::Duration;

use scraped_store::{Entry, Error, SharedStore};
use serde::{Deserialize, Serialize};

/// How long a job that nobody runs is kept.
pub(super) const KEEP: Duration = Duration::from_hours(30 * 24);
/// How often a running job writes its blocks again.
pub(super) const RENEW_EVERY: Duration = Duration::from_hours(7 * 24);
const SEGMENTS: u64 = 200;
/// 256 KiB, which fits one DynamoDB item.
const DIGESTS_PER_BLOCK: usize = 16_384;
const BLOCKS_PER_READ: u64 = 50;

/// How many entries there are, as the job's head records it.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct EntryCounts {
    /// Those not merged yet.
    pub(super) segments: u64,
    #[serde(default)]
    pub(super) blocks: u64,
}

pub(super) struct DoneItems {
    store: SharedStore,
    /// What the keys start with.
    stem: String,
    pub(super) counts: EntryCounts,
    /// The blocks that a merge leaves as they are.
    full_blocks: u64,
    /// The digests that are in no full block.
    rest: Vec<u128>,
}

fn encode(digests: &[u128]) -> Entry {
    Entry::new(digests.iter().flat_map(|digest| digest.to_be_bytes()).collect::<Vec<_>>())
}

fn decode(entry: Option<&Entry>) -> impl Iterator<Item = u128> {
    let bytes = entry.map_or(&[][..], |entry| &entry.value);
    bytes.as_chunks().0.iter().copied().map(u128::from_be_bytes)
}

fn pages(count: u64, size: u64) -> impl Iterator<Item = Range<u64>> {
    (0..count.div_ceil(size)).map(move |page| page * size..count.min((page + 1) * size))
}

impl DoneItems {
    pub(super) fn new(store: SharedStore, stem: String, counts: EntryCounts) -> Self {
        Self { store, stem, counts, full_blocks: 0, rest: Vec::new() }
    }

    fn segment_key(&self, number: u64) -> String {
        format!("{}-{number}.bin", self.stem)
    }

    fn block_key(&self, number: u64) -> String {
        format!("{}-block-{number}.bin", self.stem)
    }

    /// Reads the digests, and counts the entries that are missing. It comes before any write.
    ///
    /// With `beyond_the_count`, the segments that the head does not count yet are read too.
    pub(super) async fn load(
        &mut self,
        beyond_the_count: bool,
    ) -> Result<(HashSet<u128>, u64), Error> {
        let mut digests = HashSet::new();
        let mut missing = 0;
        for numbers in pages(self.counts.blocks, BLOCKS_PER_READ) {
            let keys: Vec<_> = numbers.clone().map(|number| self.block_key(number)).collect();
            for (number, block) in numbers.zip(self.store.get_many(&keys).await?) {
                missing += u64::from(block.is_none());
                self.full_blocks = number;
                self.rest = decode(block.as_ref()).collect();
                digests.extend(&self.rest);
            }
        }
        let segments = if beyond_the_count { u64::MAX } else { self.counts.segments };
        for numbers in pages(segments, SEGMENTS) {
            let keys: Vec<_> = numbers.clone().map(|number| self.segment_key(number)).collect();
            for (number, segment) in numbers.clone().zip(self.store.get_many(&keys).await?) {
                missing += u64::from(segment.is_none() && number < self.counts.segments);
                // A segment with nothing new is left over from before the last merge.
                for digest in decode(segment.as_ref()) {
                    if digests.insert(digest) {
                        self.rest.push(digest);
                        self.counts.segments = self.counts.segments.max(number + 1);
                    }
                }
            }
            // Only a job that was never merged has more than one page of segments.
            if self.counts.segments < numbers.end {
                break;
            }
        }
        Ok((digests, missing))
    }

    pub(super) fn needs_merge(&self) -> bool {
        self.counts.segments >= SEGMENTS
    }

    pub(super) async fn append(&mut self, digests: &[u128]) -> Result<(), Error> {
        let key = self.segment_key(self.counts.segments);
        self.store.put(&key, encode(digests).keep_for(KEEP)).await?;
        self.counts.segments += 1;
        self.rest.extend(digests);
        Ok(())
    }

    /// Writes the segments' digests to blocks. The segments stay in use until the head has the
    /// counts that this returns, and they are passed to [`finish_merge`](Self::finish_merge).
    pub(super) async fn start_merge(&self) -> Result<EntryCounts, Error> {
        let mut blocks = self.full_blocks;
        for digests in self.rest.chunks(DIGESTS_PER_BLOCK) {
            self.put_block(blocks, encode(digests)).await?;
            blocks += 1;
        }
        Ok(EntryCounts { segments: 0, blocks })
    }

    pub(super) fn finish_merge(&mut self, counts: EntryCounts) {
        let filled = self.rest.len() / DIGESTS_PER_BLOCK;
        self.rest.drain(..filled * DIGESTS_PER_BLOCK);
        self.full_blocks += filled as u64;
        self.counts = counts;
    }

    /// Writes the full blocks again, so that they outlive the head.
    pub(super) async fn renew(&self) -> Result<(), Error> {
        for number in 0..self.full_blocks {
            if let Some(block) = self.store.get(&self.block_key(number)).await? {
                self.put_block(number, Entry::new(block.value)).await?;
            }
        }
        Ok(())
    }

    async fn put_block(&self, number: u64, block: Entry) -> Result<(), Error> {
        self.store.put(&self.block_key(number), block.keep_for(KEEP + RENEW_EVERY)).await
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = String> {
        let EntryCounts { segments, blocks } = self.counts;
        let segments = if blocks > 0 { segments.max(SEGMENTS) } else { segments };
        let segments = (0..segments).map(|number| self.segment_key(number));
        segments.chain((0..blocks).map(|number| self.block_key(number)))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use scraped_store::MemoryStore;

    use super::*;

    #[tokio::test]
    async fn a_run_that_is_killed_at_any_step_of_a_merge_loses_no_digest() {
        let store: SharedStore = Arc::new(MemoryStore::new());
        let mut head = EntryCounts::default();
        let mut next = 0;
        for run in 0..9 {
            let mut done = DoneItems::new(Arc::clone(&store), "job".into(), head);
            assert_eq!(done.load(true).await.unwrap(), ((0..next).collect(), 0), "run {run}");
            for _ in 0..150 {
                if done.needs_merge() {
                    let merged = done.start_merge().await.unwrap();
                    if run % 3 == 1 {
                        break;
                    }
                    head = merged;
                    done.finish_merge(merged);
                }
                done.append(&Vec::from_iter(next..next + 50)).await.unwrap();
                next += 50;
            }
        }
        // Five merges, of 50,000 digests in all.
        assert_eq!(head.blocks, 4);
        assert_eq!(store.list("", None).await.unwrap().keys.len(), 204);
    }
}
