//! Who holds a lease, told well enough to see from the same machine that they have died.

use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct LeaseHolder {
    token: String,
    /// Equal only between processes that see the same process ids.
    machine: Option<String>,
    pid: u32,
    /// Earlier releases did not store it.
    #[serde(default)]
    pub(super) term: Option<Duration>,
}

impl LeaseHolder {
    pub(super) fn this_process(term: Duration) -> Self {
        Self {
            token: crate::token::unique(),
            machine: machine(),
            pid: std::process::id(),
            term: Some(term),
        }
    }

    pub(super) fn is_known_dead(&self) -> bool {
        self.machine.is_some() && self.machine == machine() && has_ended(self.pid)
    }
}

#[cfg(target_os = "linux")]
fn machine() -> Option<String> {
    let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    let namespace = std::fs::read_link("/proc/self/ns/pid").ok()?;
    Some(format!("{} {}", boot.trim(), namespace.display()))
}

#[cfg(all(unix, not(target_os = "linux")))]
fn machine() -> Option<String> {
    let system = rustix::system::uname();
    system.nodename().to_str().ok().filter(|name| *name != "localhost").map(Into::into)
}

#[cfg(not(unix))]
fn machine() -> Option<String> {
    None
}

#[cfg(unix)]
fn has_ended(pid: u32) -> bool {
    use rustix::process::{Pid, test_kill_process};
    let is_gone = |pid| test_kill_process(pid) == Err(rustix::io::Errno::SRCH);
    // A killed process keeps its id until its parent has waited for it.
    let is_zombie =
        |stat: String| stat.rsplit_once(") ").is_some_and(|(_, state)| state.starts_with('Z'));
    i32::try_from(pid).ok().and_then(Pid::from_raw).is_some_and(is_gone)
        || std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(is_zombie)
}

#[cfg(not(unix))]
fn has_ended(_: u32) -> bool {
    false
}
