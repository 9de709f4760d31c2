//! Starting Chromium.

use std::io;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use tokio::io::{AsyncBufReadExt, AsyncRead, BufReader};
use tokio::process::{Child, Command};

use super::find::{HOW_TO_INSTALL, find};
use super::proxy::ProxyConfig;
use crate::browser::BrowserOptions;
use crate::browser::watchdog::Watchdog;
use crate::{Error, ErrorKind};

/// Chromium puts a socket under `TMPDIR`, and a socket's whole path is at most 104 bytes.
const MAX_TMPDIR: usize = 50;

const FLAGS: &[&str] = &[
    "--remote-debugging-port=0",
    "--no-startup-window",
    "--no-first-run",
    "--no-default-browser-check",
    "--password-store=basic",
    "--use-mock-keychain",
    "--mute-audio",
    "--block-new-web-contents",
    // No traffic of its own.
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-component-extensions-with-background-pages",
    "--disable-default-apps",
    "--disable-domain-reliability",
    "--disable-extensions",
    "--disable-sync",
    "--disable-breakpad",
    // These two call home regardless. Chromium refuses port 1 before it looks anything up.
    "--gaia-url=https://unused.invalid:1",
    "--component-updater=url-source=https://unused.invalid:1",
    // Every tab runs at full speed, in front or not.
    "--disable-background-timer-throttling",
    "--disable-backgrounding-occluded-windows",
    "--disable-renderer-backgrounding",
    // A frame in a process of its own would get past the tab's interception.
    "--disable-site-isolation-trials",
    "--disable-features=IsolateSandboxedIframes,BackForwardCache,Translate,MediaRouter,\
     OptimizationHints,AutofillServerCommunication,NetworkTimeServiceQuerying,HttpsUpgrades,\
     HttpsFirstBalancedModeAutoEnable,RenderDocument,SpareRendererForSitePerProcess,InitialWebUI,\
     WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIReloadButton",
];

/// A running Chromium. Dropping it ends every process of it and removes its profile.
pub(super) struct Process {
    pub(super) program: PathBuf,
    browser: Child,
    watchdog: Watchdog,
}

impl Process {
    /// Starts Chromium, and gives its DevTools URL. The caller sets the deadline.
    pub(super) async fn start(
        options: &BrowserOptions,
        route: &ProxyConfig,
    ) -> Result<(Self, String), Error> {
        let program = options.executable.clone().map_or_else(find, Ok)?;
        let failed = |cause: io::Error| {
            let problem =
                format!("Chromium could not be started as {} ({cause})", program.display());
            Error::new(ErrorKind::Browser, problem).with_source(cause)
        };
        let watchdog = Watchdog::start()
            .map_err(|cause| failed(cause).with_note("check the temporary folder"))?;
        let command = command(&program, watchdog.profile(), options, route);
        let mut browser =
            watchdog.spawn(command).map_err(|cause| failed(cause).with_note(HOW_TO_INSTALL))?;
        let log = browser.stderr.take().ok_or_else(|| failed(io::ErrorKind::BrokenPipe.into()))?;
        match devtools_url(log).await {
            Ok(url) => Ok((Self { program, browser, watchdog }, url)),
            Err(cause) => {
                // Being killed while it starts is a crash like any other.
                let killed = browser.wait().await.is_ok_and(|status| status.code().is_none());
                Err(failed(cause).transient(killed))
            }
        }
    }

    /// Ends it, and waits until nothing is left.
    pub(super) async fn end(self) {
        self.watchdog.finish([self.browser]).await;
    }
}

fn command(
    program: &Path,
    profile: &Path,
    options: &BrowserOptions,
    route: &ProxyConfig,
) -> Command {
    let mut command = Command::new(program);
    let mut data_dir = std::ffi::OsString::from("--user-data-dir=");
    data_dir.push(profile);
    let (width, height) = options.viewport;
    command.args(FLAGS).arg(format!("--window-size={width},{height}"));
    if !options.visible {
        command.args(["--headless", "--hide-scrollbars", "--disable-gpu"]);
    }
    if !options.load_media {
        command.arg("--blink-settings=imagesEnabled=false");
    }
    if is_root(profile) {
        command.arg("--no-sandbox");
    }
    // The last of two equal flags wins, so the user's flags cannot override the proxy.
    command.args(&options.flags).args(route.flags()).arg(data_dir);
    // What it would leave in the home and temporary folders goes with the profile.
    command.env("CHROME_CONFIG_HOME", profile).env("BREAKPAD_DUMP_LOCATION", profile);
    if profile.as_os_str().len() <= MAX_TMPDIR {
        command.env("TMPDIR", profile);
    }
    command.stdin(Stdio::null()).stderr(Stdio::piped());
    command
}

/// Chromium's sandbox refuses to run as root. We made `profile`, so its owner is us.
#[cfg(unix)]
fn is_root(profile: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    profile.metadata().is_ok_and(|made| made.uid() == 0)
}

#[cfg(not(unix))]
fn is_root(_: &Path) -> bool {
    false
}

async fn devtools_url(log: impl AsyncRead + Unpin + Send + 'static) -> io::Result<String> {
    const LINES_QUOTED: usize = 3;
    /// Other threads write these at any moment, and they are never the cause.
    const NOISE: [&str; 2] = ["Broken pipe", "dbus/"];
    let mut log = BufReader::new(log);
    let mut line = Vec::new();
    let mut said = Vec::new();
    let mut is_dying = false;
    while log.read_until(b'\n', &mut line).await? > 0 {
        let words = String::from_utf8_lossy(&line).trim().to_owned();
        line.clear();
        if let Some(url) = words.strip_prefix("DevTools listening on ") {
            // A full pipe would stop the browser.
            tokio::spawn(async move { tokio::io::copy(&mut log, &mut tokio::io::sink()).await });
            return Ok(url.to_owned());
        }
        // The cause is followed by a stack trace, or by child processes that find it gone.
        if !is_dying && !words.is_empty() && !NOISE.iter().any(|noise| words.contains(noise)) {
            is_dying = words.contains("FATAL") || words.ends_with("Exiting.");
            said.push(words.split_once("] ").map_or(&*words, |(_, message)| message).to_owned());
        }
    }
    Err(io::Error::other(match &said[said.len().saturating_sub(LINES_QUOTED)..] {
        [] => "it exited".to_owned(),
        last => format!("it exited, saying: {}", last.join(" / ")),
    }))
}

#[cfg(test)]
mod tests {
    #[tokio::test]
    async fn the_cause_of_an_exit_is_not_crowded_out() {
        let noise = "[1:2:ERROR:dbus/bus.cc:1] No bus\n".repeat(3);
        let later = "[3:3:ERROR:child.cc:1] No parent\n".repeat(3);
        let log =
            format!("[1:1:ERROR:x.cc:1] No display\n{noise}[1:1:ERROR:y.cc:1] Exiting.\n{later}");
        let error = super::devtools_url(std::io::Cursor::new(log)).await.unwrap_err();
        assert_eq!(error.to_string(), "it exited, saying: No display / Exiting.");
    }
}
