//! `npleap calibrate`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use npleap_driver::{Calibration, CalibrationRequest, Plan, Run, Shard};
use npleap_methods::SimdLevel;
use npleap_report::{calibration_table, choice_tables, left_out};
use npleap_study::ChoiceRequest;

use super::parsers::{number, replicates_parser};
use super::report::{write_report, write_summary};
use crate::monitor::{Monitor, parse_duration};
use crate::output::{how_to_resume, path_word, print, say, warnings};
use crate::permission::Permission;

#[derive(clap::Args)]
pub struct Args {
    /// The folder of a run whose study has a [decision] and null scenarios
    dir: PathBuf,
    /// The cap on the one-sided type I error [default: one minus the study's threshold]
    #[arg(long, visible_aliases = ["alpha", "max-type-one-error"], value_parser = number("a level above 0 and below 0.5, such as 0.025", |level| level > 0.0 && level < 0.5))]
    level: Option<f64>,
    /// The range of drift over which to keep to it [default: the whole grid]
    #[arg(long, value_name = "LOW,HIGH", allow_hyphen_values = true, value_delimiter = ',', value_parser = number(DRIFT_WANTED, |_| true))]
    drift: Vec<f64>,
    /// Choose among these values of a method's setting: numbers, LOW:HIGH:STEP or beta(A,B) [default: among the study's methods]
    #[arg(long, value_name = "LABEL.KEY=VALUES")]
    vary: Vec<String>,
    /// Where power is judged: a scenario's name, or AXIS=VALUE [default: over the design prior, or else with the least drift and most exchangeable]
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    scenario: Vec<String>,
    /// Replicates of the varied methods [default: the run's]
    #[arg(long, value_name = "N", requires = "vary", value_parser = replicates_parser())]
    replicates: Option<u32>,
    /// Fit only part I of N of the varied methods, counting from 1
    #[arg(long, value_name = "I/N", requires = "vary")]
    shard: Option<Shard>,
    /// Stop and save before this much time has passed, such as 55m or 12h
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    max_time: Option<Duration>,
    #[command(flatten)]
    permission: Permission,
}

pub const DRIFT_WANTED: &str = "the least and the greatest drift, such as -0.25,0.25";

/// A wrong one is a wrong flag, with that exit code.
pub fn drift_range(ends: &[f64]) -> Option<[f64; 2]> {
    match *ends {
        [] => None,
        [low, high] if low <= high => Some([low, high]),
        _ => {
            let problem = format!("invalid value for '--drift <LOW,HIGH>': give {DRIFT_WANTED}\n");
            clap::Error::raw(clap::error::ErrorKind::ValueValidation, problem).exit()
        }
    }
}

impl Args {
    pub fn run(self, simd: SimdLevel) -> Result<ExitCode> {
        let drift = drift_range(&self.drift);
        let is_varied = !self.vary.is_empty();
        let monitor = is_varied.then(|| Monitor::new(self.max_time)).transpose()?;
        let run = Run::open(&self.dir)?;
        let decision = run.outline().decision.with_context(|| {
            format!(
                "the study in {} has no [decision]; add one to its config and run that",
                self.dir.display()
            )
        })?;
        let level = self
            .level
            .unwrap_or(((1.0 - decision.threshold) * 1e9).round() / 1e9);
        let cap = CalibrationRequest { level, drift };
        let target = self.replicates.map_or_else(|| run.target(), Ok)?;
        let request = ChoiceRequest {
            vary: self.vary.clone(),
            scenarios: self.scenario.clone(),
            replicates: is_varied.then_some(target),
        };

        let mut calibration = run.calibrate(cap)?;
        if let Some(monitor) = &monitor
            && let Some(code) = self.fit(&run, cap, &request, monitor, simd)?
        {
            return Ok(code);
        }
        calibration.choice = match run.choose(cap, &request) {
            // Thresholds are of use by themselves.
            Err(error) if request == ChoiceRequest::default() => {
                say(format!("warning: no method is chosen: {error}"));
                None
            }
            found => found?,
        };
        run.save_calibration(cap)?;
        run.save_choice(&request)?;
        self.show(&run, &calibration, target)?;
        Ok(ExitCode::SUCCESS)
    }

    /// Computes what the varied methods lack. Gives an exit code if some of that is left.
    fn fit(
        &self,
        run: &Run,
        cap: CalibrationRequest,
        request: &ChoiceRequest,
        monitor: &Monitor,
        simd: SimdLevel,
    ) -> Result<Option<ExitCode>> {
        let (Some(shortlist), Some(target)) = (run.shortlist(cap, request)?, request.replicates)
        else {
            return Ok(None);
        };
        if target < cap.least_replicates() {
            bail!(
                "{target} replicates are too few for a level of {}; raise --replicates to {} at the \
                 very least",
                cap.level,
                cap.least_replicates()
            );
        }
        let mut plan = Plan::new(&shortlist.study, simd)?;
        self.permission.grant(&mut plan, &run.candidates_dir())?;
        let candidates = run.begin_candidates(&plan, target, self.shard, &say)?;
        let finished = candidates.work(&mut plan, target, self.shard, monitor);
        monitor.finish();

        let dir = path_word(candidates.dir());
        if !finished? {
            let (cause, code) = monitor.cause();
            say(format!(
                "{cause}; the finished work is saved in {dir}. {}",
                how_to_resume()
            ));
            return Ok(Some(code.into()));
        }
        if self.shard.is_some() && !candidates.status(target, 1)?.complete {
            say("This shard is done, and others are not. The last to finish makes the choice.");
            return Ok(Some(ExitCode::SUCCESS));
        }
        Ok(None)
    }

    fn show(&self, run: &Run, calibration: &Calibration, replicates: u32) -> Result<()> {
        let summary = write_summary(run)?;
        if self.vary.is_empty() {
            print(calibration_table(run.outline(), calibration))?;
            warnings(&calibration.cautions);
            left_out(&summary).inspect(|caution| say(format!("warning: {caution}")));
            if summary.is_partial() {
                say("warning: the run is partial, so these figures will change.");
            }
        }
        for (table, verdict) in choice_tables(calibration) {
            print(format!("{table}\n{verdict}\n"))?;
        }
        let level = calibration.request.level;
        if f64::from(replicates) * level < 40.0 {
            say(format!(
                "warning: with {replicates} replicates the thresholds are rough; {:.0} or more would steady them.",
                50.0 / level
            ));
        }
        let mut written = self.dir.join("calibration.csv").display().to_string();
        if let Some(choice) = &calibration.choice {
            warnings(&choice.cautions);
            written += " and frontier.csv";
        }
        say(format!("Wrote {written}."));
        write_report(run, &summary, Some(calibration))
    }
}
