//! A process that ends the workers when npleap ends, even by `kill -9`.
//!
//! It reads `+GROUP` and `-GROUP` as workers come and go. Its input ends when npleap does, however that happens.

use std::collections::HashSet;
use std::io::{self, BufRead, Write};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process_group};
use tempfile::TempDir;

/// Ends a worker, and whatever it has started.
pub(crate) fn end_group(leader: u32) {
    // To the system, group 1 would mean every process.
    let group = i32::try_from(leader).ok().filter(|&it| it > 1);
    if let Some(group) = group.and_then(Pid::from_raw) {
        // There may be nothing left to end.
        let _ = kill_process_group(group, Signal::KILL);
    }
}

/// The watchdog's own work. It makes the scratch folder's removal certain too, but takes out nothing but pipes.
pub fn watch(scratch: &Path) {
    let mut groups = HashSet::new();
    for line in io::stdin().lock().lines().map_while(Result::ok) {
        match line.parse::<i32>() {
            Ok(group @ 1..) => groups.insert(group.unsigned_abs()),
            Ok(group) => groups.remove(&group.unsigned_abs()),
            Err(_) => continue,
        };
    }
    groups.into_iter().for_each(end_group);
    for folder in std::fs::read_dir(scratch).into_iter().flatten().flatten() {
        for pipe in ["requests", "answers"].map(|name| folder.path().join(name)) {
            if pipe.metadata().is_ok_and(|it| it.file_type().is_fifo()) {
                let _ = std::fs::remove_file(pipe);
                let _ = std::fs::remove_dir(folder.path());
            }
        }
    }
    let _ = std::fs::remove_dir(scratch);
}

#[derive(Debug)]
pub(crate) struct Watchdog {
    process: Child,
    /// A private folder for the pipes.
    scratch: TempDir,
}

impl Watchdog {
    /// `command` must call [`watch`] with the argument that is added to it.
    pub fn start(mut command: Command) -> io::Result<Self> {
        let private = std::fs::Permissions::from_mode(0o700);
        let scratch = tempfile::Builder::new()
            .prefix("npleap-")
            .permissions(private)
            .tempdir()?;
        // In a group of its own, it is spared by a signal to all of npleap's.
        let process = command
            .arg(scratch.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        Ok(Self { process, scratch })
    }

    pub fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    pub fn guard(&self, leader: u32) {
        self.tell(format!("+{leader}\n"));
    }

    pub fn release(&self, leader: u32) {
        self.tell(format!("-{leader}\n"));
    }

    /// So short a write is never mixed with another thread's. Work goes on without a watchdog that was killed.
    fn tell(&self, line: String) {
        if let Some(mut input) = self.process.stdin.as_ref() {
            let _ = input.write_all(line.as_bytes());
        }
    }
}

impl Drop for Watchdog {
    /// Waiting closes its input first.
    fn drop(&mut self) {
        let _ = self.process.wait();
    }
}
