//! The real saved pages in `../shared`, read in place.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

/// The path of a file or folder in `../shared`.
pub fn path(relative: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared").join(relative);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

/// The bytes of a file in `../shared`.
pub fn read(relative: &str) -> Vec<u8> {
    std::fs::read(path(relative)).expect("a readable shared file")
}

/// `replay.py`, serving the saved pages as a mirror until it is dropped.
#[derive(Debug)]
pub struct Replay {
    process: Child,
    url: String,
}

impl Replay {
    /// Starts the server on a free loopback port.
    pub fn start() -> Self {
        let mut process = Command::new("python3")
            .arg(path("replay.py"))
            .stdout(Stdio::piped())
            .spawn()
            .expect("python3 starts");
        let mut url = String::new();
        BufReader::new(process.stdout.take().expect("a piped stdout"))
            .read_line(&mut url)
            .expect("replay.py prints its URL");
        url.truncate(url.trim_end().len());
        assert!(url.starts_with("http://127.0.0.1:"), "replay.py did not start");
        Self { process, url }
    }

    /// The URL to use as the mirror.
    pub fn url(&self) -> &str {
        &self.url
    }
}

impl Drop for Replay {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
