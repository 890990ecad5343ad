//! The permission to run some methods' commands, and the processes that do so. They end when it is dropped.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use npleap_methods::{Fit, FitFailure, Method, Model};
use npleap_study::{Error, Result};

use crate::crew::{Crew, Interruption, quoted};
use crate::question::Task;
use crate::watchdog::Watchdog;
use crate::worker::ShouldStop;

#[derive(Debug)]
pub struct Workers {
    crews: Vec<Crew>,
    logs: PathBuf,
}

impl Workers {
    /// Starts no worker yet. `watchdog` must call [`crate::watch`] with the argument that is added to it.
    pub fn new(methods: &[Method], logs: &Path, watchdog: Command) -> Result<Self> {
        let watchdog = Watchdog::start(watchdog)
            .map_err(|error| Error::io("prepare for workers in", &std::env::temp_dir(), &error))?;
        let (watchdog, mut crews) = (Arc::new(watchdog), Vec::new());
        for Method { label, model } in methods {
            crews.extend(
                model
                    .command()
                    .map(|own| Crew::new(label, own, logs, &watchdog)),
            );
        }
        crews.iter().try_for_each(Crew::check_files)?;
        Ok(Self {
            crews,
            logs: logs.into(),
        })
    }

    /// The error for a command that has not been allowed, if there is one among the methods.
    pub fn refuse_commands(methods: &[Method]) -> Result<()> {
        let line = |it: &Method| Some(format!("{}: {}", it.label, it.model.command()?.words()));
        let lines: Vec<String> = methods.iter().filter_map(line).collect();
        if lines.is_empty() {
            return Ok(());
        }
        Err(Error::Request(format!(
            "these methods are programs, which could do anything that you can:\n  {}\nIf you trust \
             them, add --allow-commands",
            lines.join("\n  ")
        )))
    }

    fn crew(&self, model: &Model) -> Option<&Crew> {
        self.crews
            .iter()
            .find(|crew| model.command() == Some(&crew.command))
    }

    /// A model that is no command of these workers fits itself.
    pub fn fit(
        &self,
        model: &Model,
        task: Task,
        stop: ShouldStop,
    ) -> Result<Result<Fit, FitFailure>, Interruption> {
        let Some(crew) = self.crew(model) else {
            return Ok(model.fit_trial(task.data, task.request, task.stream));
        };
        if let Err(failure) = model.check_trial(task.data, task.request) {
            return Ok(Err(failure));
        }
        let fit = crew.fit(&task, stop)?;
        Ok(fit.and_then(|fit| model.finish(fit, task.data, task.request)))
    }

    /// The end of what the model's program printed when it last failed, to end a message with.
    pub fn last_output(&self, model: &Model) -> String {
        let failures = self.crew(model).and_then(Crew::failures);
        failures.map_or(String::new(), |it| quoted(&it.last_output))
    }

    pub fn logs(&self) -> &Path {
        &self.logs
    }

    /// One for each method that has failed in this process.
    pub fn warnings(&self) -> Vec<String> {
        let warning = |crew: &Crew| {
            let failures = crew.failures()?;
            Some(format!(
                "`{}` failed in {} fit(s), last with: {}. Its logs are in {}.",
                crew.label,
                failures.count,
                failures.last_reason.trim_end_matches('.'),
                self.logs.display()
            ))
        };
        self.crews.iter().filter_map(warning).collect()
    }
}
