//! Where Chromium is on this machine.

use std::env::{self, consts};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use chromiumoxide::detection::{DetectionOptions, default_executable};

use crate::{Error, ErrorKind};

pub(super) const HOW_TO_INSTALL: &str = "run `scraped browser install`, install it \
    (`apt install chromium`, `brew install --cask chromium`) or set the browser's executable";

/// The build of Chrome for Testing that `scraped browser install` downloads.
pub(super) const PINNED_VERSION: &str = "161.0.8219.4";

/// `CHROME`, else the pinned build, else the system's browser.
pub(super) fn find() -> Result<PathBuf, Error> {
    if let Some(chosen) = env::var_os("CHROME").filter(|path| !path.is_empty()) {
        return executable_at(PathBuf::from(&chosen)).ok_or_else(|| {
            let problem = format!("CHROME is {chosen:?}, but there is no browser at that path");
            Error::new(ErrorKind::Browser, problem).with_note("correct the variable, or unset it")
        });
    }
    installed().or_else(detected).ok_or_else(|| {
        Error::new(ErrorKind::Browser, "Chromium was not found").with_note(HOW_TO_INSTALL)
    })
}

fn installed() -> Option<PathBuf> {
    let build = PinnedBuild::for_this_machine().ok()?;
    executable_at(build.executable())
}

fn detected() -> Option<PathBuf> {
    let found = default_executable(DetectionOptions { msedge: true, unstable: true }).ok()?;
    let search_path = env::var_os("PATH").unwrap_or_default();
    if !is_trusted(&found, &search_path) {
        return None;
    }
    executable_at(found)
}

/// `path`, or the `chrome` in it if it is a folder, provided that it exists.
fn executable_at(path: PathBuf) -> Option<PathBuf> {
    let file = if path.is_dir() { path.join("chrome") } else { path };
    file.exists().then_some(file)
}

/// chromiumoxide's last guess is `/tmp/aws/lib`, where any user could put a program. `PATH` is the
/// user's own choice.
fn is_trusted(found: &Path, search_path: &OsStr) -> bool {
    let is_on_path = env::split_paths(search_path).any(|folder| found.parent() == Some(&folder));
    is_on_path || !found.ancestors().any(is_world_writable)
}

#[cfg(unix)]
fn is_world_writable(path: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;
    path.metadata().is_ok_and(|metadata| metadata.permissions().mode() & 0o002 != 0)
}

#[cfg(not(unix))]
fn is_world_writable(_: &Path) -> bool {
    false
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

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_guess_under_a_folder_that_anyone_can_write_to_is_not_trusted() {
        let search_path = OsStr::new("/usr/bin:/tmp/my-tools");
        assert!(!is_trusted(Path::new("/tmp/aws/lib"), search_path));
        assert!(is_trusted(Path::new("/tmp/my-tools/chromium"), search_path));
        assert!(is_trusted(Path::new("/usr/lib/chromium"), search_path));
    }
}
