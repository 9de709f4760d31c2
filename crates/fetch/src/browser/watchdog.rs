//! Sees to it that neither the browser nor its profile outlives this process, however it ends.
//!
//! No destructor runs after a signal, so on Unix two small shells do the work. The first leads
//! the browser's process group and reads a pipe that only we hold. When the pipe closes, by a drop or
//! by our death, it kills the group. The second reads a pipe that the group holds, and when that
//! closes it removes the profile.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio::process::{Child, Command};

const EXIT_TIMEOUT: Duration = Duration::from_secs(20);

pub(super) struct Watchdog {
    profile: PathBuf,
    #[cfg(unix)]
    watchers: unix::Watchers,
}

impl Watchdog {
    /// Makes an empty profile folder.
    pub(super) fn start() -> io::Result<Self> {
        let mut folder = tempfile::Builder::new();
        // It will hold cookies.
        #[cfg(unix)]
        folder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = folder.prefix("scraped-").tempdir()?;
        Ok(Self {
            #[cfg(unix)]
            watchers: unix::Watchers::start(folder.path())?,
            profile: folder.keep(),
        })
    }

    pub(super) fn profile(&self) -> &Path {
        &self.profile
    }

    #[cfg(unix)]
    pub(super) fn spawn(&self, command: Command) -> io::Result<Child> {
        self.watchers.spawn(command)
    }

    #[cfg(not(unix))]
    pub(super) fn spawn(&self, mut command: Command) -> io::Result<Child> {
        command.stdout(std::process::Stdio::null()).kill_on_drop(true).spawn()
    }

    /// Returns when the processes and the profile are gone.
    pub(super) async fn finish(self, children: impl IntoIterator<Item = Child>) {
        let ending = async {
            #[cfg(unix)]
            self.watchers.finish().await;
            for mut child in children {
                let _ = child.kill().await;
            }
        };
        if tokio::time::timeout(EXIT_TIMEOUT, ending).await.is_err() {
            tracing::warn!("the browser is slow to exit; its profile will be removed when it has");
        }
    }
}

#[cfg(not(unix))]
impl Drop for Watchdog {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.profile);
    }
}

#[cfg(unix)]
mod unix {
    use std::io::{self, PipeWriter};
    use std::path::Path;
    use std::process::Stdio;

    use tokio::process::{Child, Command};

    const KILL_GROUP: &str = "trap '' HUP INT TERM; read -r _; kill -s KILL 0";
    const REMOVE_PROFILE: &str =
        r#"trap '' HUP INT TERM; while read -r _; do :; done; command -p rm -rf -- "$1""#;

    pub(super) struct Watchers {
        killer: Child,
        sweeper: Child,
        lifeline: PipeWriter,
        /// The browser's standard output, which its processes inherit.
        presence: PipeWriter,
    }

    /// In a group of its own, where Ctrl-C does not reach it.
    fn shell(script: &str) -> Command {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", script, "scraped-keeper"]).process_group(0);
        shell.stdout(Stdio::null()).stderr(Stdio::null());
        shell
    }

    impl Watchers {
        pub(super) fn start(profile: &Path) -> io::Result<Self> {
            let (ours, lifeline) = io::pipe()?;
            let (theirs, presence) = io::pipe()?;
            let sweeper = shell(REMOVE_PROFILE).arg(profile).stdin(theirs).spawn()?;
            let killer = shell(KILL_GROUP).stdin(ours).stdout(presence.try_clone()?).spawn()?;
            Ok(Self { killer, sweeper, lifeline, presence })
        }

        pub(super) fn spawn(&self, mut command: Command) -> io::Result<Child> {
            let group = self.killer.id().and_then(|id| i32::try_from(id).ok());
            let group = group.ok_or_else(|| io::Error::other("its watchdog has ended"))?;
            command.process_group(group).stdout(self.presence.try_clone()?).spawn()
        }

        pub(super) async fn finish(mut self) {
            drop((self.lifeline, self.presence));
            let _ = self.killer.wait().await;
            let _ = self.sweeper.wait().await;
        }
    }
}
