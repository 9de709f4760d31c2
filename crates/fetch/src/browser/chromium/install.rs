//! Downloading and unpacking the pinned Chromium.

use std::fmt::Display;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use tokio::io::AsyncWriteExt;

use super::find::{PINNED_VERSION, PinnedBuild};
use crate::blocking::off_thread;
use crate::web::HttpContext;
use crate::{Error, ErrorKind, Request};

const DOWNLOADS: &str = "https://storage.googleapis.com/chrome-for-testing-public";

/// Gives the executable's path. The folder appears whole or not at all.
pub(crate) async fn install(
    web: &HttpContext,
    mut on_progress: impl FnMut(u64, Option<u64>),
) -> Result<PathBuf, Error> {
    let build = PinnedBuild::for_this_machine()?;
    if build.executable().is_file() {
        return Ok(build.executable());
    }
    let parent = build.folder.parent().unwrap_or(&build.folder).to_owned();
    let cannot_write = |cause| cannot_write(&parent, cause);
    tokio::fs::create_dir_all(&parent).await.map_err(cannot_write)?;
    // It has no name, so that a killed download leaves nothing behind.
    let mut archive = tokio::fs::File::from(tempfile::tempfile_in(&parent).map_err(cannot_write)?);

    let platform = build.platform;
    let request: Request =
        format!("{DOWNLOADS}/{PINNED_VERSION}/{platform}/chrome-{platform}.zip").parse()?;
    let downloading = async {
        let mut body = web.stream(&request).await?;
        let mut done = 0;
        let total = body.length();
        while let Some(chunk) = body.chunk().await? {
            archive.write_all(&chunk).await.map_err(cannot_write)?;
            done += chunk.len() as u64;
            on_progress(done, total);
        }
        archive.flush().await.map_err(cannot_write)
    };
    downloading.await.map_err(|error| error.with_url(request.url()))?;
    let archive = archive.into_std().await;
    off_thread(move || unpack(archive, &parent, &build)).await
}

fn unpack(archive: File, parent: &Path, build: &PinnedBuild) -> Result<PathBuf, Error> {
    let damaged = |cause: &dyn Display| {
        Error::new(
            ErrorKind::Browser,
            format!("the download cannot be unpacked ({cause}); try again"),
        )
    };
    let unpacked = tempfile::tempdir_in(parent).map_err(|cause| cannot_write(parent, cause))?;
    zip::ZipArchive::new(archive)
        .and_then(|mut archive| archive.extract(unpacked.path()))
        .map_err(|cause| damaged(&cause))?;
    if !unpacked.path().join(build.path_in_archive()).is_file() {
        return Err(damaged(&format!("it has no {}", build.path_in_archive())));
    }
    // Another process may have installed it meanwhile.
    if !build.executable().is_file() {
        let _ = fs::remove_dir_all(&build.folder);
        fs::rename(unpacked.path(), &build.folder)
            .or_else(|cause| if build.executable().is_file() { Ok(()) } else { Err(cause) })
            .map_err(|cause| cannot_write(parent, cause))?;
    }
    Ok(build.executable())
}

fn cannot_write(folder: &Path, cause: std::io::Error) -> Error {
    let problem = format!("cannot write to {} ({cause})", folder.display());
    Error::new(ErrorKind::Browser, problem).with_note("set XDG_CACHE_HOME to use another folder")
}
