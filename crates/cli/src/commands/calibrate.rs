//! `npleap calibrate`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use npleap_driver::{CalibrationRequest, Run};
use npleap_report::{calibration_table, left_out};

use super::report::{write_report, write_summary};
use crate::output::{print, say, warnings};

#[derive(clap::Args)]
pub struct Args {
    /// The folder of a run whose study has a [decision] and null scenarios
    dir: PathBuf,
    /// The one-sided type I error to keep to [default: one minus the study's threshold]
    #[arg(long, visible_alias = "alpha", value_parser = super::parsers::number("a level above 0 and below 0.5, such as 0.025", |level| level > 0.0 && level < 0.5))]
    level: Option<f64>,
    /// The range of drift over which to keep to it [default: the whole grid]
    #[arg(long, value_name = "LOW,HIGH", allow_hyphen_values = true, value_delimiter = ',', value_parser = super::parsers::number(DRIFT_WANTED, |_| true))]
    drift: Vec<f64>,
}

const DRIFT_WANTED: &str = "the least and the greatest drift, such as -0.25,0.25";

/// A wrong one is a wrong flag, with that exit code.
fn drift_range(ends: &[f64]) -> Option<[f64; 2]> {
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
    pub fn run(self) -> Result<()> {
        let drift = drift_range(&self.drift);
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
        let calibration = run.calibrate(CalibrationRequest { level, drift })?;
        run.save_calibration(calibration.request)?;
        let summary = write_summary(&run)?;
        print(calibration_table(run.outline(), &calibration))?;
        warnings(&calibration.cautions);
        left_out(&summary).inspect(|caution| say(format!("warning: {caution}")));
        if summary.is_partial() {
            say("warning: the run is partial, so these figures will change.");
        }
        if f64::from(summary.planned) * level < 40.0 {
            say(format!(
                "warning: with {} replicates the thresholds are rough; {:.0} or more would steady them.",
                summary.planned,
                50.0 / level
            ));
        }
        say(format!(
            "Wrote {}.",
            self.dir.join("calibration.csv").display()
        ));
        write_report(&run, &summary, Some(&calibration))
    }
}
