//! The bytes of a list, from a file or a pipe.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, timeout, timeout_at};

use crate::failure::Failure;

const CHUNK_BYTES: usize = 64 * 1024;
/// A pipe is a feed if it is silent for this long, or has not ended within these bounds.
const PAUSE: Duration = Duration::from_millis(300);
const MAX_READ_AHEAD: Duration = Duration::from_secs(1);
const MAX_READ_AHEAD_BYTES: u64 = 32 << 20;

pub(super) enum Piece {
    Bytes(Vec<u8>),
    /// A feed has fallen silent.
    Pause,
    End,
}

pub(super) struct Source {
    name: String,
    size: Option<u64>,
    read_ahead: VecDeque<Vec<u8>>,
    chunks: mpsc::Receiver<io::Result<Vec<u8>>>,
    has_paused: bool,
}

impl Source {
    pub(super) async fn open(path: &Path) -> Result<Self, Failure> {
        let is_stdin = path == "-";
        let name = if is_stdin { "standard input".into() } else { path.display().to_string() };
        let unreadable = |cause| Failure::Usage(format!("the list {name} cannot be read: {cause}"));
        let metadata = std::fs::metadata(if is_stdin { "/dev/stdin".as_ref() } else { path });
        let size = metadata.ok().filter(|file| file.is_file()).map(|file| file.len());

        // A thread of its own, as the runtime would not shut down while a read blocks.
        let (sender, chunks) = mpsc::channel(4);
        let path = path.to_owned();
        let read = move || {
            let copied = if is_stdin {
                send_chunks(io::stdin(), &sender)
            } else {
                File::open(path).and_then(|file| send_chunks(file, &sender))
            };
            let _ = copied.map_err(|cause| sender.blocking_send(Err(cause)));
        };
        std::thread::Builder::new().spawn(read).map_err(unreadable)?;

        let read_ahead = VecDeque::new();
        let mut source = Self { name: name.clone(), size, read_ahead, chunks, has_paused: false };
        source.look_ahead().await.map_err(unreadable)?;
        Ok(source)
    }

    /// Reads the start of a file, or enough of a pipe to tell a list from a feed.
    async fn look_ahead(&mut self) -> io::Result<()> {
        if self.size.is_some() {
            self.read_ahead.extend(self.chunks.recv().await.transpose()?);
            return Ok(());
        }
        let deadline = Instant::now() + MAX_READ_AHEAD;
        let mut size = 0;
        while size < MAX_READ_AHEAD_BYTES && Instant::now() < deadline {
            let Ok(chunk) = timeout_at(Instant::now() + PAUSE, self.chunks.recv()).await else {
                break;
            };
            let Some(chunk) = chunk.transpose()? else {
                self.size = Some(size);
                break;
            };
            size += chunk.len() as u64;
            self.read_ahead.push_back(chunk);
        }
        Ok(())
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// The number of bytes in all, or `None` for a feed.
    pub(super) fn size(&self) -> Option<u64> {
        self.size
    }

    /// Whether [`next`](Self::next) has bytes that came before the list was opened.
    pub(super) fn has_read_ahead(&self) -> bool {
        !self.read_ahead.is_empty()
    }

    pub(super) async fn next(&mut self) -> io::Result<Piece> {
        if let Some(chunk) = self.read_ahead.pop_front() {
            return Ok(Piece::Bytes(chunk));
        }
        let chunk = if self.size.is_some() || std::mem::take(&mut self.has_paused) {
            self.chunks.recv().await
        } else if let Ok(chunk) = timeout(PAUSE, self.chunks.recv()).await {
            chunk
        } else {
            self.has_paused = true;
            return Ok(Piece::Pause);
        };
        Ok(chunk.transpose()?.map_or(Piece::End, Piece::Bytes))
    }
}

fn send_chunks(mut from: impl Read, to: &mpsc::Sender<io::Result<Vec<u8>>>) -> io::Result<()> {
    let mut buffer = vec![0; CHUNK_BYTES];
    loop {
        match from.read(&mut buffer) {
            Ok(size) if size > 0 && to.blocking_send(Ok(buffer[..size].to_vec())).is_ok() => {}
            Ok(_) => return Ok(()),
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
}
