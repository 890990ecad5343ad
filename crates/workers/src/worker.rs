//! One running copy of a user's program.

use std::io::{self, ErrorKind};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use npleap_methods::OwnCommand;
use rustix::process::Signal;
use serde::Deserialize;

use crate::log::{Log, one_line};
use crate::pipes::Pipes;
use crate::question::Encoding;
use crate::watchdog::{Watchdog, end_group};

const PROTOCOL: u32 = 1;

/// Loading libraries may take this long, however short a fit's time limit is.
const LEAST_TIME_TO_START: f64 = 60.0;

/// How long a worker may take to tidy up, and a stop signal to reach npleap after it has reached a worker.
const GRACE: Duration = Duration::from_secs(1);

/// Each thread has a worker, so libraries that start a thread for every core would crowd the machine.
/// Python would hold back the last words of a program that crashes.
const DEFAULT_ENVIRONMENT: [&str; 4] = [
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "PYTHONUNBUFFERED",
];

pub(crate) type ShouldStop<'a> = &'a dyn Fn() -> bool;

/// Why a worker gave no line.
pub(crate) enum Silence {
    /// npleap itself is stopping, so it is no fault of the program's.
    Stopped,
    Ended(ExitStatus),
    /// It continues a sentence about the program.
    Fault(String),
}

impl From<io::Error> for Silence {
    fn from(error: io::Error) -> Self {
        Self::Fault(format!("could not be heard: {error}"))
    }
}

#[derive(Deserialize)]
struct Greeting {
    protocol: u32,
    #[serde(default)]
    encoding: Encoding,
}

#[derive(Debug)]
pub(crate) struct Worker {
    process: Child,
    pipes: Pipes,
    watchdog: Arc<Watchdog>,
    pub encoding: Encoding,
    /// Whether it is waiting for a request, and so will notice their end.
    is_idle: bool,
}

impl Worker {
    pub fn start(
        own: &OwnCommand,
        log: &Log,
        watchdog: &Arc<Watchdog>,
        stop: ShouldStop,
    ) -> Result<Self, Silence> {
        let pipes = Pipes::create(watchdog.scratch())?;
        let (program, arguments) = own
            .command
            .split_first()
            .ok_or_else(|| Silence::Fault("has no name".into()))?;
        let folder = Path::new(&own.folder);
        let path = match program.contains('/') {
            true => folder.join(program),
            false => PathBuf::from(program),
        };
        let mut command = Command::new(path);
        for name in DEFAULT_ENVIRONMENT {
            command.env(name, std::env::var_os(name).unwrap_or("1".into()));
        }
        // In a group of its own, it can be ended with all that it starts, and Ctrl-C does not look like its crash.
        let process = command
            .args(arguments)
            .current_dir(folder)
            .envs(pipes.environment())
            .stdin(Stdio::null())
            .stdout(log.handle()?)
            .stderr(log.handle()?)
            .process_group(0)
            .spawn()
            .map_err(|error| cannot_run(program, folder, &error))?;
        watchdog.guard(process.id());
        let mut worker = Self {
            process,
            pipes,
            watchdog: watchdog.clone(),
            encoding: Encoding::default(),
            is_idle: false,
        };
        let line = worker.exchange(&[], own.timeout.max(LEAST_TIME_TO_START), stop)?;
        match serde_json::from_slice(&line) {
            Ok(Greeting {
                protocol: PROTOCOL,
                encoding,
            }) => worker.encoding = encoding,
            _ => {
                return Err(Silence::Fault(format!(
                    "began with `{}`, but this release speaks {{\"protocol\": {PROTOCOL}}}; use the \
                     package of the same version",
                    one_line(&String::from_utf8_lossy(&line))
                )));
            }
        }
        Ok(worker)
    }

    /// Sends a request, and waits so many seconds for a line in answer.
    pub fn exchange(
        &mut self,
        mut request: &[u8],
        seconds: f64,
        stop: ShouldStop,
    ) -> Result<Vec<u8>, Silence> {
        self.is_idle = false;
        let begun = Instant::now();
        loop {
            // It may answer and end at once, so the pipe is read once more after it is seen to have ended.
            let ended = self.process.try_wait()?;
            if !request.is_empty() {
                self.pipes.send_some(&mut request)?;
            } else if let Some(line) = self.pipes.next_line()? {
                self.is_idle = true;
                return Ok(line);
            }
            if stop() || ended.is_some_and(|status| is_part_of_a_stop(status, stop)) {
                return Err(Silence::Stopped);
            }
            if let Some(status) = ended {
                return Err(Silence::Ended(status));
            }
            if begun.elapsed().as_secs_f64() > seconds {
                return Err(Silence::Fault(format!(
                    "gave no answer within the time limit of {seconds} s"
                )));
            }
        }
    }

    pub fn has_ended(&mut self) -> bool {
        !matches!(self.process.try_wait(), Ok(None))
    }
}

fn cannot_run(program: &str, folder: &Path, error: &io::Error) -> Silence {
    let remedy = match error.kind() {
        ErrorKind::NotFound if !program.contains('/') && folder.join(program).is_file() => {
            format!("write ./{program} for a program beside the config")
        }
        ErrorKind::NotFound if program.contains(' ') => {
            "give each word apart, since no shell splits them".into()
        }
        ErrorKind::NotFound => "install it, or give its full path".into(),
        _ => "make it executable, or put its interpreter first".into(),
    };
    Silence::Fault(format!("cannot be run: {error}; {remedy}"))
}

fn holds_within_grace(mut condition: impl FnMut() -> bool) -> bool {
    let begun = Instant::now();
    while !condition() {
        if begun.elapsed() > GRACE {
            return false;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    true
}

/// A scheduler signals every process of a job, in any order. The fit must then be left undone, not failed.
fn is_part_of_a_stop(status: ExitStatus, stop: ShouldStop) -> bool {
    // A shell reports its child's signal as an exit code.
    let signal = status.signal().or(status.code().map(|code| code - 128));
    let stops = [Signal::TERM, Signal::INT, Signal::HUP].map(|it| Some(it.as_raw()));
    stops.contains(&signal) && holds_within_grace(stop)
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.pipes.close_requests();
        if self.is_idle {
            holds_within_grace(|| self.has_ended());
        }
        end_group(self.process.id());
        // It may have left its group.
        let _ = self.process.kill();
        let _ = self.process.wait();
        self.watchdog.release(self.process.id());
    }
}
