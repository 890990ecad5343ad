//! The workers of one method. A thread takes one for a fit and puts it back, so there are never more than threads.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use npleap_methods::{Fit, FitFailure, OwnCommand};
use npleap_study::{Error, file_digest};

use crate::answer;
use crate::log::{Log, one_line};
use crate::question::Task;
use crate::watchdog::Watchdog;
use crate::worker::{ShouldStop, Silence, Worker};

/// Why there is no fit, not even a failed one.
#[derive(Debug)]
pub enum Interruption {
    /// npleap was asked to stop.
    Stopped,
    /// The program cannot be started, which says nothing about these data.
    Broken(Error),
}

/// A place for a worker, whose log goes on through restarts.
#[derive(Debug)]
struct Seat {
    worker: Option<Worker>,
    log: Log,
    requests: u64,
}

/// The fits that failed in this process.
#[derive(Clone, Debug)]
pub(crate) struct Failures {
    pub count: u64,
    pub last_reason: String,
    /// The end of what the program printed in that fit.
    pub last_output: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct Crew {
    pub label: String,
    pub command: OwnCommand,
    logs: PathBuf,
    watchdog: Arc<Watchdog>,
    idle: Mutex<Vec<Seat>>,
    failures: Mutex<Option<Failures>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lines of a program's output, to end a message with.
pub(crate) fn quoted(lines: &[String]) -> String {
    match lines {
        [] => String::new(),
        _ => format!(" It printed:\n  {}", lines.join("\n  ")),
    }
}

impl Crew {
    pub fn new(label: &str, command: &OwnCommand, logs: &Path, watchdog: &Arc<Watchdog>) -> Self {
        Self {
            label: label.into(),
            command: command.clone(),
            logs: logs.into(),
            watchdog: watchdog.clone(),
            idle: Mutex::default(),
            failures: Mutex::default(),
        }
    }

    pub fn failures(&self) -> Option<Failures> {
        lock(&self.failures).clone()
    }

    /// Fits of an edited script must not be stored under the key of the old one.
    pub fn check_files(&self) -> Result<(), Error> {
        for (name, expected) in &self.command.files {
            let path = Path::new(&self.command.folder).join(name);
            let problem = match file_digest(&path) {
                Ok(found) if found == *expected => continue,
                Ok(_) => format!("{} has changed", path.display()),
                Err(error) => error.to_string(),
            };
            return Err(Error::Request(format!(
                "the method `{}` is no longer the one that its config was read with: {problem}. Give \
                 npleap the config again, as in `npleap run`; the other methods' fits are kept",
                self.label
            )));
        }
        Ok(())
    }

    pub fn fit(
        &self,
        task: &Task,
        stop: ShouldStop,
    ) -> Result<Result<Fit, FitFailure>, Interruption> {
        let mut seat = self.take_seat().map_err(Interruption::Broken)?;
        let outcome = self.fit_in(&mut seat, task, stop);
        lock(&self.idle).push(seat);
        outcome
    }

    fn take_seat(&self) -> Result<Seat, Error> {
        if let Some(seat) = lock(&self.idle).pop() {
            return Ok(seat);
        }
        let log = Log::create(&self.logs, &self.label);
        Ok(Seat {
            worker: None,
            log: log.map_err(|error| Error::io("write a log in", &self.logs, &error))?,
            requests: 0,
        })
    }

    fn fit_in(
        &self,
        seat: &mut Seat,
        task: &Task,
        stop: ShouldStop,
    ) -> Result<Result<Fit, FitFailure>, Interruption> {
        seat.worker.take_if(Worker::has_ended);
        let mut worker = match seat.worker.take() {
            Some(worker) => worker,
            None => self.start(&mut seat.log, stop)?,
        };
        seat.requests += 1;
        seat.log.mark();
        let question = task.question(seat.requests, &self.command, worker.encoding);
        let outcome = match worker.exchange(&question, self.command.timeout, stop) {
            Ok(line) => answer::read(&line, seat.requests, task.request),
            Err(Silence::Stopped) => return Err(Interruption::Stopped),
            Err(Silence::Fault(fault)) => Err(format!("the program {fault}")),
            Err(Silence::Ended(status)) => {
                Err(format!("the program ended during the fit ({status})"))
            }
        };
        match &outcome {
            Ok(_) => seat.worker = Some(worker),
            // A signal to the whole job can reach the program as an exception.
            Err(_) if stop() => return Err(Interruption::Stopped),
            // The next fit gets a new worker, since this one's state is unknown.
            Err(reason) => {
                drop(worker);
                self.record(reason, &mut seat.log);
            }
        }
        Ok(outcome.map_err(FitFailure))
    }

    fn record(&self, reason: &str, log: &mut Log) {
        let mut failures = lock(&self.failures);
        *failures = Some(Failures {
            count: failures.as_ref().map_or(0, |it| it.count) + 1,
            last_reason: reason.into(),
            last_output: log.tail(),
        });
        log.note(&format!("this fit failed: {reason}"));
    }

    fn start(&self, log: &mut Log, stop: ShouldStop) -> Result<Worker, Interruption> {
        log.mark();
        let started = Worker::start(&self.command, log, &self.watchdog, stop);
        // By now it has read its script.
        self.check_files().map_err(Interruption::Broken)?;
        let problem = match started {
            Ok(worker) => return Ok(worker),
            Err(Silence::Stopped) => return Err(Interruption::Stopped),
            Err(Silence::Fault(fault)) => fault,
            Err(Silence::Ended(status)) if status.success() => {
                "ended without asking for a fit; its script must end with serve(fit)".into()
            }
            Err(Silence::Ended(status)) => {
                format!(
                    "ended before it was ready ({status}); see {}",
                    log.path().display()
                )
            }
        };
        Err(Interruption::Broken(Error::Request(format!(
            "the command of `{}`, {}, {problem}.{}",
            self.label,
            one_line(&self.command.words()),
            quoted(&log.tail())
        ))))
    }
}
