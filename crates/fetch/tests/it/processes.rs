//! The machine's processes, for tests that none is left behind.

use std::process::Command;
use std::time::Duration;

pub(crate) struct Process {
    pub(crate) id: u32,
    pub(crate) parent: u32,
    pub(crate) group: u32,
    pub(crate) command: String,
}

pub(crate) fn living() -> Vec<Process> {
    let read = |entry: std::fs::DirEntry| {
        let stat = std::fs::read_to_string(entry.path().join("stat")).ok()?;
        let fields: Vec<_> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let command =
            std::fs::read_to_string(entry.path().join("cmdline")).ok()?.replace('\0', " ");
        let id = entry.file_name().to_str()?.parse().ok().filter(|_| fields[0] != "Z")?;
        Some(Process {
            id,
            parent: fields[1].parse().ok()?,
            group: fields[2].parse().ok()?,
            command,
        })
    };
    std::fs::read_dir("/proc").unwrap().flatten().filter_map(read).collect()
}

pub(crate) fn signal(name: &str, id: impl std::fmt::Display) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -s {name} -- {id}")])
            .status()
            .unwrap()
            .success()
    );
}

pub(crate) async fn eventually(what: &str, holds: impl Fn() -> bool) {
    let polling = async {
        while !holds() {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(120), polling).await.expect(what);
}
