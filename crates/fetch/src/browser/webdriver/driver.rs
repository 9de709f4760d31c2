//! Finding and starting the programs: the WebDriver server, and a display for WebKit.

use std::env::consts::ARCH;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::net::TcpStream;
use tokio::process::{Child, Command};
use tokio::time::sleep;

use crate::browser::tab::POLL;
use crate::browser::watchdog::Watchdog;
use crate::browser::{BrowserKind, BrowserOptions};
use crate::{Error, ErrorKind};

const INSTALL_WEBKIT: &str = "install it (`apt install webkit2gtk-driver xvfb`)";

/// A WebDriver server. Dropping it ends the browser too, and removes its files.
pub(super) struct Driver {
    pub(super) address: SocketAddr,
    pub(super) browser: PathBuf,
    children: Vec<Child>,
    watchdog: Watchdog,
}

impl Driver {
    /// Returns once it listens. The caller sets the deadline.
    pub(super) async fn start(options: &BrowserOptions) -> Result<Self, Error> {
        let kind = options.kind;
        let failed = |cause: io::Error| {
            Error::new(
                ErrorKind::Browser,
                format!("the WebDriver of {kind} could not be started ({cause})"),
            )
        };
        let browser = options.executable.clone().map_or_else(|| find_browser(kind), Ok)?;
        let watchdog = Watchdog::start().map_err(failed)?;
        let mut children = Vec::new();
        let address = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
            .and_then(|listener| listener.local_addr())
            .map_err(failed)?;
        let mut command = command(kind, address.port(), watchdog.profile())?;
        if kind == BrowserKind::WebKit && !options.visible {
            let (display, name) = start_display(&watchdog, options.viewport).await?;
            command.env("DISPLAY", name).env("GDK_BACKEND", "x11");
            children.push(display);
        }
        let mut server = watchdog.spawn(command).map_err(failed)?;
        while TcpStream::connect(address).await.is_err() {
            if let Some(status) = server.try_wait().map_err(failed)? {
                // Another process may have taken the port.
                return Err(failed(io::Error::other(status.to_string())).transient(true));
            }
            sleep(POLL / 5).await;
        }
        children.push(server);
        Ok(Self { address, browser, children, watchdog })
    }

    /// Ends it, and waits until nothing is left.
    pub(super) async fn end(self) {
        self.watchdog.finish(self.children).await;
    }
}

fn not_found(name: &str, remedy: &str) -> Error {
    Error::new(ErrorKind::Browser, format!("{name} was not found")).with_note(remedy)
}

fn on_path(name: &str, remedy: &str) -> Result<Command, Error> {
    let mut command = Command::new(which::which(name).map_err(|_| not_found(name, remedy))?);
    command.stdin(Stdio::null()).stderr(Stdio::null());
    Ok(command)
}

fn find_browser(kind: BrowserKind) -> Result<PathBuf, Error> {
    if kind == BrowserKind::Firefox {
        let names = [
            "firefox",
            "firefox-esr",
            "/Applications/Firefox.app/Contents/MacOS/firefox",
            r"C:\Program Files\Mozilla Firefox\firefox.exe",
        ];
        let found = names.iter().find_map(|name| which::which(name).ok());
        return found
            .ok_or_else(|| not_found("Firefox", "install it, or set the browser's executable"));
    }
    let folders = [&format!("/usr/lib/{ARCH}-linux-gnu"), "/usr/libexec", "/usr/lib"];
    (["webkit2gtk-4.1", "webkit2gtk-4.0", "webkitgtk-6.0"].iter())
        .flat_map(|package| {
            folders.map(|folder| Path::new(folder).join(package).join("MiniBrowser"))
        })
        .find(|path| path.is_file())
        .ok_or_else(|| not_found("WebKit's MiniBrowser", INSTALL_WEBKIT))
}

fn command(kind: BrowserKind, port: u16, profile: &Path) -> Result<Command, Error> {
    let mut command;
    if kind == BrowserKind::Firefox {
        command = on_path("geckodriver", "install it (`cargo install geckodriver`)")?;
        command.args(["--websocket-port=0", "--profile-root"]).arg(profile);
        // The first would outlive the browser, and the second lets us turn remote settings off.
        command.env("MOZ_CRASHREPORTER_DISABLE", "1").env("MOZ_REMOTE_SETTINGS_DEVTOOLS", "1");
    } else {
        command = on_path("WebKitWebDriver", INSTALL_WEBKIT)?;
    }
    command.arg(format!("--port={port}"));
    // Whatever it writes goes with the profile, and it starts no desktop service.
    if let Some(home) = std::env::home_dir()
        && std::env::var_os("XAUTHORITY").is_none()
    {
        command.env("XAUTHORITY", home.join(".Xauthority"));
    }
    for name in ["HOME", "TMPDIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"] {
        command.env(name, profile);
    }
    command
        .env("DBUS_SESSION_BUS_ADDRESS", "disabled:")
        .env("GSETTINGS_BACKEND", "memory")
        .env("NO_AT_BRIDGE", "1");
    Ok(command)
}

/// WebKitGTK has no headless mode, so it gets a virtual display.
async fn start_display(
    watchdog: &Watchdog,
    (width, height): (u32, u32),
) -> Result<(Child, String), Error> {
    const ROOM_FOR_TOOLBARS: u32 = 200;
    let failed = |cause: &dyn std::fmt::Display| {
        Error::new(ErrorKind::Browser, format!("Xvfb could not be started ({cause})"))
    };
    let screen = format!("{}x{}x24", width + ROOM_FOR_TOOLBARS, height + ROOM_FOR_TOOLBARS);
    let mut command = on_path("Xvfb", INSTALL_WEBKIT)?;
    // Only an abstract socket, which leaves no file behind.
    command.args([
        "-displayfd",
        "2",
        "-nolisten",
        "unix",
        "-nolisten",
        "tcp",
        "-screen",
        "0",
        &screen,
    ]);
    command.stderr(Stdio::piped());
    let mut display = watchdog.spawn(command).map_err(|cause| failed(&cause))?;
    let mut log =
        BufReader::new(display.stderr.take().ok_or_else(|| failed(&"it has no output"))?).lines();
    let mut last = "it exited".to_owned();
    while let Ok(Some(line)) = log.next_line().await {
        if line.parse::<u16>().is_ok() {
            return Ok((display, format!(":{line}")));
        }
        last = line;
    }
    Err(failed(&last))
}
