//! Writes, moves and removes files so that a kill leaves each whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use npleap_study::{Error, Result};

const PREFIX: &str = ".npleap-writing-";

/// Writes the bytes under a fresh name in `staging`, and has `place` give them their real one.
fn stage(
    staging: &Path,
    path: &Path,
    bytes: &[u8],
    place: impl Fn(&Path) -> io::Result<()>,
) -> Result<()> {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let now = SystemTime::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .as_nanos();
    let temporary = staging.join(format!(
        "{PREFIX}{}-{now}-{}",
        std::process::id(),
        COUNT.fetch_add(1, Ordering::Relaxed)
    ));
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(staging))?;
        let mut file = File::create_new(&temporary)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        place(&temporary)
    };
    let written = write();
    // After a rename there is nothing left to remove.
    let _ = fs::remove_file(&temporary);
    written.map_err(|error| Error::io("write", path, &error))
}

pub(crate) fn replace(staging: &Path, path: &Path, bytes: &[u8]) -> Result<()> {
    stage(staging, path, bytes, |temporary| {
        fs::rename(temporary, path)
    })
}

/// Leaves a file that is already there as it is.
pub(crate) fn create(staging: &Path, path: &Path, bytes: &[u8]) -> Result<()> {
    stage(staging, path, bytes, |temporary| {
        match fs::hard_link(temporary, path) {
            // Some file systems have no links.
            Err(error) if error.kind() != ErrorKind::AlreadyExists && !path.exists() => {
                fs::rename(temporary, path)
            }
            _ => Ok(()),
        }
    })
}

/// Replaces the file in one step, making its folder if need be.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path.parent().unwrap_or(Path::new("")), path, bytes)
}

/// Moves a file, unless a rival process just has.
pub fn relocate(from: &Path, to: &Path) -> Result<()> {
    let folder = to.parent().unwrap_or(Path::new(""));
    fs::create_dir_all(folder).map_err(|error| Error::io("make", folder, &error))?;
    unless_gone("move", from, fs::rename(from, to))
}

/// Removes a file, unless a rival process just has.
pub(crate) fn remove(path: &Path) -> Result<()> {
    unless_gone("remove", path, fs::remove_file(path))
}

fn unless_gone(action: &'static str, path: &Path, outcome: io::Result<()>) -> Result<()> {
    match outcome {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::io(action, path, &error)),
        _ => Ok(()),
    }
}

/// Makes a folder's new names outlast a power cut, where the system allows that.
pub(crate) fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// Keeps other processes from saving or moving fits until the result is dropped, or this process ends.
/// Some cluster file systems have no locks. A race there can cost a few fits, which are computed again.
pub(crate) fn lock_exclusive(dir: &Path) -> Option<File> {
    lock_file(dir).filter(|file| file.lock().is_ok())
}

/// Waits for whoever has [`lock_exclusive`], and keeps the next one waiting.
pub(crate) fn lock_shared(dir: &Path) -> Option<File> {
    lock_file(dir).filter(|file| file.lock_shared().is_ok())
}

fn lock_file(dir: &Path) -> Option<File> {
    File::options()
        .read(true)
        .append(true)
        .create(true)
        .open(dir.join(".npleap-lock"))
        .ok()
}

/// The files in a folder by name; none if there is no such folder.
pub(crate) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = fs::read_dir(folder).and_then(|entries| {
        entries
            .map(|entry| Ok(entry?.path()))
            .collect::<io::Result<Vec<_>>>()
    });
    let mut paths = match listed {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        other => other.map_err(|error| Error::io("list", folder, &error))?,
    };
    paths.sort();
    Ok(paths)
}

/// Removes what killed writers left a day or more ago.
pub(crate) fn sweep(staging: &Path) {
    for path in entries(staging).unwrap_or_default() {
        let age = path
            .metadata()
            .and_then(|found| found.modified())
            .ok()
            .and_then(|time| time.elapsed().ok());
        if path
            .file_name()
            .is_some_and(|name| name.to_string_lossy().starts_with(PREFIX))
            && age > Some(Duration::from_secs(86_400))
        {
            let _ = fs::remove_file(path);
        }
    }
}
