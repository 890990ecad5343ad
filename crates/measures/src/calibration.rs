//! Finds each method's threshold that controls the type I error, from the stored rows.
//!
//! Odd replicates choose the threshold and even ones measure it. Scenarios share trials by replicate,
//! so the halves are independent across the whole grid.

use std::path::Path;

use npleap_study::{Axis, Design, Error, Outline, Result, Row};
use serde::{Deserialize, Serialize};

use crate::choice::Choice;
use crate::moments::{Estimated, Rate};
use crate::probabilities::{Half, Probabilities};
use crate::threshold::{Threshold, cautions, least_half};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CalibrationRequest {
    /// The one-sided type I error to keep to.
    pub level: f64,
    /// The least and greatest drift at which to keep to it; none for the whole grid.
    pub drift: Option<[f64; 2]>,
}

/// One method in one scenario, at the threshold for that scenario's design.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibrated {
    pub scenario: usize,
    pub method: usize,
    /// The values of the axes that trialists choose, such as the sample size; empty without any.
    pub design: String,
    pub in_range: bool,
    pub threshold: f64,
    /// The type I error or the power, on the replicates that did not choose the threshold. Its MCSE
    /// includes the error of the threshold.
    pub rate: Estimated,
    /// The counts that would give that rate as precisely at a fixed threshold, for exact intervals.
    #[doc(hidden)]
    pub successes: Rate,
    /// The same for the method that is like this one but does not borrow, at its own threshold.
    pub without_borrowing: Option<(usize, Estimated)>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibration {
    pub request: CalibrationRequest,
    pub rows: Vec<Calibrated>,
    /// Files that were not used, and why.
    pub problems: Vec<String>,
    /// Where the fits are too rough for the thresholds, with the remedy.
    #[doc(hidden)]
    pub cautions: Vec<String>,
    /// The best method and threshold, where they were looked for.
    #[doc(hidden)]
    pub choice: Option<Choice>,
}

impl CalibrationRequest {
    /// The command that makes it, in this folder.
    #[doc(hidden)]
    pub fn command(&self, dir: &str) -> String {
        let mut command = format!("npleap calibrate {dir} --level {}", self.level);
        if let Some([low, high]) = self.drift {
            command += &format!(" --drift={low},{high}");
        }
        command
    }

    /// The fewest replicates in which the level can be seen.
    #[doc(hidden)]
    pub fn least_replicates(&self) -> u32 {
        (least_half(self.level).saturating_mul(2).try_into()).unwrap_or(u32::MAX)
    }

    /// Whether the scenario's drift is among those at which the level is kept.
    #[doc(hidden)]
    pub fn covers(&self, outline: &Outline, scenario: usize) -> bool {
        let scenario = &outline.scenarios[scenario];
        (self.drift).is_none_or(|range| scenario.has_drift_within(range))
    }

    /// The design's scenarios in which the level is kept.
    #[doc(hidden)]
    pub fn nulls(&self, outline: &Outline, design: &Design) -> Vec<usize> {
        let mut nulls = design.scenarios.clone();
        nulls.retain(|&it| outline.scenarios[it].null && self.covers(outline, it));
        nulls
    }
}

impl Calibration {
    /// The command that gives it again, with its choice.
    #[doc(hidden)]
    pub fn command(&self) -> String {
        let flags = self.choice.as_ref().map(|choice| choice.request.flags());
        self.request.command("DIR") + &flags.unwrap_or_default()
    }

    #[doc(hidden)]
    pub fn row(&self, scenario: usize, method: usize) -> Option<&Calibrated> {
        let found = self
            .rows
            .binary_search_by_key(&(scenario, method), |row| (row.scenario, row.method));
        found.ok().map(|index| &self.rows[index])
    }
}

/// Collects a study's probabilities of success, and then calibrates.
pub struct Calibrator<'a> {
    outline: &'a Outline,
    request: CalibrationRequest,
    /// The run's folder, for messages.
    dir: &'a Path,
    probabilities: Probabilities,
}

impl<'a> Calibrator<'a> {
    pub fn new(outline: &'a Outline, request: CalibrationRequest, dir: &'a Path) -> Result<Self> {
        let Some(decision) = outline.decision else {
            return Err(Error::Request(format!(
                "the study in {} has no [decision]; add one to its config and run that",
                dir.display()
            )));
        };
        if request.drift.is_some() && !outline.axes.iter().any(Axis::is_drift) {
            return Err(Error::Request(format!(
                "the grid in {} has no axis over `historical.drift`, `current.drift` or a study's drift; \
                 leave out --drift",
                dir.display()
            )));
        }
        Ok(Self {
            outline,
            request,
            dir,
            probabilities: Probabilities::new(outline, decision),
        })
    }

    /// Adds one replicate of a scenario: each method's fit, with a row per estimand.
    pub fn add(&mut self, replicate: u32, scenario: usize, fits: &[&[Row]]) {
        self.probabilities.add(replicate, scenario, fits);
    }

    /// `problems` names the files that could not be used.
    pub fn finish(self, problems: Vec<String>) -> Result<Calibration> {
        let mut rows = Vec::new();
        for design in self.outline.designs() {
            let thresholds = self.thresholds(&design)?;
            for &scenario in &design.scenarios {
                rows.extend(self.rows(&design, scenario, &thresholds));
            }
        }
        rows.sort_by_key(|row| (row.scenario, row.method));
        let thresholds: Vec<_> = rows.iter().map(|row| (row.method, row.threshold)).collect();
        Ok(Calibration {
            request: self.request,
            rows,
            problems,
            cautions: cautions(self.outline, &self.probabilities, &thresholds),
            choice: None,
        })
    }

    /// One for each method.
    fn rows(&self, design: &Design, scenario: usize, thresholds: &[Threshold]) -> Vec<Calibrated> {
        let mut rows = Vec::new();
        for (method, threshold) in thresholds.iter().enumerate() {
            let trials = (self.probabilities).trials(method, &[(scenario, 1.0)], Half::Measuring);
            let rate = threshold.measure(&trials);
            let added_variance = threshold.added_variance(&trials);
            rows.push(Calibrated {
                scenario,
                method,
                design: design.name.clone(),
                in_range: self.request.covers(self.outline, scenario),
                threshold: threshold.value,
                rate,
                successes: Rate::diluted(rate.value, trials.replicates, added_variance),
                without_borrowing: None,
            });
        }
        for method in 0..rows.len() {
            let plain = method_without_borrowing(self.outline, method);
            rows[method].without_borrowing = plain.map(|plain| (plain, rows[plain].rate));
        }
        rows
    }

    /// Per method, the least threshold that keeps the level in each of a design's null scenarios.
    fn thresholds(&self, design: &Design) -> Result<Vec<Threshold>> {
        let (dir, level) = (self.dir.display(), self.request.level);
        let nulls = self.request.nulls(self.outline, design);
        if nulls.is_empty() {
            return Err(Error::Request(format!(
                "{dir} has no null scenario{} in that range of drift; widen --drift, or add \
                 no effect to the study's grid",
                design.qualifier()
            )));
        }
        let thresholds =
            Threshold::calibrate(&self.probabilities, &nulls, level, self.outline.seed);
        thresholds.ok_or_else(|| {
            Error::Request(format!(
                "{dir} has too few replicates for a level of {level}; raise --replicates to {} at \
                 the very least",
                self.request.least_replicates()
            ))
        })
    }
}

/// For a method that borrows, its own comparator, or else the first method that does not borrow.
fn method_without_borrowing(outline: &Outline, method: usize) -> Option<usize> {
    let method = &outline.methods[method];
    let first_plain = outline.methods.iter().position(|other| !other.borrows);
    method.comparator.or(first_plain.filter(|_| method.borrows))
}
