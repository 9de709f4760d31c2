//! Id lists, as people really save them.
//!
//! Bytes (`source`) become lines (`lines`), and lines become inputs (`rows`), by way of their
//! cells (`cells`) and what each of those stands for (`columns`). No step holds the whole list.

mod cells;
mod columns;
mod lines;
mod rows;
mod source;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use futures::stream::{self, BoxStream, StreamExt, TryStreamExt};
use scraped::{Error, ErrorKind};

use self::lines::Lines;
pub(crate) use self::lines::decode;
use self::rows::Rows;
use self::source::{Piece, Source};
use crate::args::values;
use crate::console;
use crate::failure::Failure;
use crate::ids::{AnyId, AnyInput, IdReader};
use crate::model::ModelCommand;

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub(crate) struct InputOptions {
    /// Ids, or the URLs of their pages
    #[arg(value_name = "ID|URL")]
    ids: Vec<String>,
    /// Read ids from a file, or with - from standard input: one a line, CSV, TSV or JSON Lines
    #[arg(short, long, value_name = "FILE|-")]
    input: Option<PathBuf>,
    /// The marketplace for bare ids, such as co.uk or de [default: com]
    #[arg(long)]
    tld: Option<String>,
    /// The longest line of a list
    #[arg(long, value_name = "SIZE", default_value = "64KiB", value_parser = values::size, hide_short_help = true)]
    max_line: usize,
}

pub(crate) struct Inputs {
    pub(crate) stream: BoxStream<'static, Result<AnyInput, Error>>,
    /// Whether more may come at any time, so that each input is to be answered as it comes.
    pub(crate) is_feed: bool,
    pub(crate) progress: Arc<ReadProgress>,
}

impl InputOptions {
    /// The file that is read, if any.
    pub(crate) fn file(&self) -> Option<&Path> {
        self.input.as_deref().map(|path| if path == "-" { "/dev/stdin".as_ref() } else { path })
    }

    pub(crate) async fn open(&self, model: &ModelCommand) -> Result<Inputs, Failure> {
        let ids = model.id_reader(self.tld.as_deref())?;
        let given: Vec<_> = self.ids.iter().map(|text| ids.read(text)).collect();
        let given_count = given.len() as u64;
        let Some(path) = &self.input else {
            if given.is_empty() {
                let remedy = "name ids or URLs, or a list with -i FILE (-i - for standard input)";
                return Err(Failure::Usage(format!("there is nothing to do; {remedy}")));
            }
            let progress = Arc::new(ReadProgress {
                given: given_count,
                size: Some(0),
                ..ReadProgress::default()
            });
            let stream = stream::iter(given).map_ok(|id| id.input).boxed();
            return Ok(Inputs { stream, is_feed: false, progress });
        };

        let source = Source::open(path).await?;
        let progress = Arc::new(ReadProgress {
            given: given_count,
            size: source.size(),
            ..ReadProgress::default()
        });
        let is_feed = source.size().is_none();
        let reader = Reader::new(ids, self.max_line);
        let stream = stream::iter(given).chain(read(source, reader, Arc::clone(&progress)));
        Ok(Inputs { stream: stream.map_ok(|id| id.input).boxed(), is_feed, progress })
    }
}

fn read(
    source: Source,
    reader: Reader,
    progress: Arc<ReadProgress>,
) -> BoxStream<'static, Result<AnyId, Error>> {
    let pieces = stream::unfold(Some((source, reader, progress)), async |state| {
        let (mut source, mut reader, progress) = state?;
        let (inputs, bytes) = match source.next().await {
            Ok(Piece::Bytes(bytes)) => (reader.push(&bytes), bytes.len()),
            Ok(Piece::Pause) => (reader.pause(), 0),
            Ok(Piece::End) => {
                let inputs = reader.finish();
                if progress.count(&inputs, 0) == 0 {
                    console::warning(format_args!("{} holds no ids", source.name()));
                }
                return Some((inputs, None));
            }
            Err(cause) => {
                let problem = format!("{} cannot be read to its end: {cause}", source.name());
                return Some((vec![Err(Error::new(ErrorKind::Stopped, problem))], None));
            }
        };
        progress.count(&inputs, bytes);
        Some((inputs, Some((source, reader, progress))))
    });
    pieces.flat_map(stream::iter).boxed()
}

/// Turns bytes, however they are cut, into inputs.
struct Reader {
    lines: Lines,
    rows: Rows,
}

impl Reader {
    fn new(ids: IdReader, max_line: usize) -> Self {
        Self { lines: Lines::new(max_line), rows: Rows::new(ids, max_line) }
    }

    fn push(&mut self, bytes: &[u8]) -> Vec<Result<AnyId, Error>> {
        self.lines.push(bytes, &mut |line| self.rows.push(line));
        self.rows.take()
    }

    /// Nothing has come for a while, so no header is waited for any longer.
    fn pause(&mut self) -> Vec<Result<AnyId, Error>> {
        self.rows.release_preamble();
        self.rows.take()
    }

    fn finish(mut self) -> Vec<Result<AnyId, Error>> {
        self.lines.finish(&mut |line| self.rows.push(line));
        self.rows.finish();
        self.rows.take()
    }
}

/// How much of a list has been read.
#[derive(Debug, Default)]
pub(crate) struct ReadProgress {
    given: u64,
    size: Option<u64>,
    bytes: AtomicU64,
    rows: AtomicU64,
}

impl ReadProgress {
    /// Returns the rows so far.
    fn count<T>(&self, rows: &[T], bytes: usize) -> u64 {
        self.bytes.fetch_add(bytes as u64, Relaxed);
        self.rows.fetch_add(rows.len() as u64, Relaxed) + rows.len() as u64
    }

    /// The number of inputs in all, if the rest of the list is like what has been read.
    pub(crate) fn expected(&self) -> Option<u64> {
        let share = self.size? as f64 / self.bytes.load(Relaxed).max(1) as f64;
        Some(self.given + (self.rows.load(Relaxed) as f64 * share.max(1.0)) as u64)
    }
}
