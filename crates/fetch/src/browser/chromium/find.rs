//! Where Chromium is on this machine.

use std::env::{self, consts};
use std::path::PathBuf;

use crate::{Error, ErrorKind};

pub(super) const HOW_TO_INSTALL: &str = "run `scraped browser install`, install it \
    (`apt install chromium`, `brew install --cask chromium`) or set the browser's executable";

/// The build of Chrome for Testing that `scraped browser install` downloads.
pub(super) const PINNED_VERSION: &str = "161.0.8219.4";

const COMMANDS: [&str; 13] = [
    "chrome",
    "chrome-browser",
    "google-chrome-stable",
    "google-chrome-beta",
    "google-chrome-dev",
    "google-chrome-unstable",
    "chromium",
    "chromium-browser",
    "msedge",
    "microsoft-edge",
    "microsoft-edge-stable",
    "microsoft-edge-beta",
    "microsoft-edge-dev",
];

pub(super) fn find() -> Result<PathBuf, Error> {
    let chosen = env::var_os("CHROME").map(PathBuf::from);
    let installed = PinnedBuild::for_this_machine().ok().map(|build| build.executable());
    let on_path = COMMANDS.iter().filter_map(|name| which::which(name).ok());
    (chosen.into_iter().chain(installed).chain(on_path).chain(usual_places()))
        .map(|path| if path.is_dir() { path.join("chrome") } else { path })
        .find(|path| path.exists())
        .ok_or_else(|| {
            Error::new(ErrorKind::Browser, "Chromium was not found").with_note(HOW_TO_INSTALL)
        })
}

#[cfg(windows)]
fn usual_places() -> Vec<PathBuf> {
    const KEY: &str = r"SOFTWARE\Microsoft\Windows\CurrentVersion\App Paths\chrome.exe";
    const EDGE: &str = r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe";
    [windows_registry::LOCAL_MACHINE, windows_registry::CURRENT_USER]
        .into_iter()
        .filter_map(|root| root.open(KEY).and_then(|key| key.get_string("")).ok())
        .map(PathBuf::from)
        .chain([EDGE.into()])
        .collect()
}

#[cfg(not(windows))]
fn usual_places() -> Vec<PathBuf> {
    if consts::OS != "macos" {
        return ["/opt/chromium.org/chromium", "/opt/google/chrome"].map(PathBuf::from).into();
    }
    let channels =
        |name| ["", " Beta", " Dev", " Canary"].map(|channel| format!("{name}{channel}"));
    (channels("Google Chrome")
        .into_iter()
        .chain(["Chromium".to_owned()])
        .chain(channels("Microsoft Edge")))
    .map(|name| format!("/Applications/{name}.app/Contents/MacOS/{name}").into())
    .collect()
}

/// The pinned build for this machine, whether or not it is installed.
pub(super) struct PinnedBuild {
    pub(super) platform: &'static str,
    /// Where its archive is unpacked.
    pub(super) folder: PathBuf,
}

impl PinnedBuild {
    pub(super) fn for_this_machine() -> Result<Self, Error> {
        let failure = |problem| Error::new(ErrorKind::Browser, problem);
        let platform = match (consts::OS, consts::ARCH) {
            ("linux", "x86_64") => "linux64",
            ("macos", "aarch64") => "mac-arm64",
            ("macos", "x86_64") => "mac-x64",
            ("windows", "x86") => "win32",
            ("windows", _) => "win64",
            (os, arch) => {
                return Err(failure(format!(
                    "there is no Chromium to download for {os} on {arch}; use your package manager"
                )));
            }
        };
        let cache = cache_folder()
            .ok_or_else(|| failure("there is no home folder; set XDG_CACHE_HOME".into()))?;
        Ok(Self { platform, folder: cache.join(format!("scraped/chromium-{PINNED_VERSION}")) })
    }

    pub(super) fn executable(&self) -> PathBuf {
        self.folder.join(self.path_in_archive())
    }

    pub(super) fn path_in_archive(&self) -> String {
        let file = match consts::OS {
            "macos" => "Google Chrome for Testing.app/Contents/MacOS/Google Chrome for Testing",
            "windows" => "chrome.exe",
            _ => "chrome",
        };
        format!("chrome-{}/{file}", self.platform)
    }
}

fn cache_folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    variable("XDG_CACHE_HOME").or_else(|| match consts::OS {
        "windows" => variable("LOCALAPPDATA"),
        "macos" => Some(env::home_dir()?.join("Library/Caches")),
        _ => Some(env::home_dir()?.join(".cache")),
    })
}
