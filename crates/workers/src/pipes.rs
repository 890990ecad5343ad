//! The two named pipes of a worker. They are not its standard streams, so nothing that it prints can reach them.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{CWD, Mode, OFlags};
use tempfile::TempDir;

/// The longest wait between looks at the clock, the stop signal and the worker.
const TICK: Duration = Duration::from_millis(20);

const LONGEST_ANSWER: usize = 16 << 20;

#[derive(Debug)]
pub(crate) struct Pipes {
    dir: TempDir,
    /// None once the worker has been told to end.
    requests: Option<File>,
    answers: File,
    /// What has been read and is not yet a whole line.
    received: Vec<u8>,
}

/// Opened both to read and to write, a pipe waits for nobody, so the worker may open the two in either order.
fn make_pipe(path: &Path) -> io::Result<File> {
    rustix::fs::mkfifoat(CWD, path, Mode::RUSR | Mode::WUSR)?;
    let flags = OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC;
    Ok(rustix::fs::open(path, flags, Mode::empty())?.into())
}

fn wait_a_tick(pipe: &File, until: PollFlags) {
    let tick = Timespec::try_from(TICK).ok();
    // A signal may end the wait early, which does no harm.
    let _ = poll(&mut [PollFd::new(pipe, until)], tick.as_ref());
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

impl Pipes {
    pub fn create(scratch: &Path) -> io::Result<Self> {
        let dir = tempfile::tempdir_in(scratch)?;
        Ok(Self {
            requests: Some(make_pipe(&dir.path().join("requests"))?),
            answers: make_pipe(&dir.path().join("answers"))?,
            dir,
            received: Vec::new(),
        })
    }

    pub fn environment(&self) -> [(&'static str, PathBuf); 2] {
        [
            ("NPLEAP_REQUESTS", self.dir.path().join("requests")),
            ("NPLEAP_ANSWERS", self.dir.path().join("answers")),
        ]
    }

    /// Sends what the pipe takes within a tick, and leaves the rest.
    pub fn send_some(&mut self, rest: &mut &[u8]) -> io::Result<()> {
        let mut pipe = self.requests.as_ref().ok_or(ErrorKind::BrokenPipe)?;
        match pipe.write(rest) {
            Ok(count) => *rest = &rest[count..],
            Err(error) if is_transient(&error) => wait_a_tick(pipe, PollFlags::OUT),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// The next line that is not blank, if it is whole within a tick.
    pub fn next_line(&mut self) -> io::Result<Option<Vec<u8>>> {
        if !self.received.contains(&b'\n') {
            wait_a_tick(&self.answers, PollFlags::IN);
            let room = (LONGEST_ANSWER - self.received.len()) as u64;
            match (&self.answers).take(room).read_to_end(&mut self.received) {
                Err(error) if !is_transient(&error) => return Err(error),
                _ => {}
            }
        }
        while let Some(end) = self.received.iter().position(|&byte| byte == b'\n') {
            let line: Vec<u8> = self.received.drain(..=end).collect();
            if !line.trim_ascii().is_empty() {
                return Ok(Some(line));
            }
        }
        if self.received.len() == LONGEST_ANSWER {
            return Err(io::Error::other("its answer passes the limit of 16 MiB"));
        }
        Ok(None)
    }

    /// The worker then reads the end of its requests.
    pub fn close_requests(&mut self) {
        self.requests = None;
    }
}
