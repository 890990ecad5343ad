//! Finds each method's threshold that controls the type I error, from the stored rows.
//!
//! Odd replicates choose the threshold and even ones measure it. Scenarios share trials by replicate,
//! so the halves are independent across the whole grid.

use std::path::Path;

use npleap_study::{Axis, Decision, Error, Outline, Result, Row, ScenarioOutline};
use serde::{Deserialize, Serialize};

use crate::moments::{Estimated, Rate};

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
    /// The type I error or the power, on the replicates that did not choose the threshold.
    pub rate: Estimated,
    /// The counts behind that rate.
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
}

impl Calibration {
    #[doc(hidden)]
    pub fn row(&self, scenario: usize, method: usize) -> Option<&Calibrated> {
        let found = self
            .rows
            .binary_search_by_key(&(scenario, method), |row| (row.scenario, row.method));
        found.ok().map(|index| &self.rows[index])
    }
}

/// One method's probabilities of success in one scenario.
#[derive(Clone, Default)]
struct Halves {
    choosing: Vec<f64>,
    measuring: Vec<f64>,
}

impl Halves {
    /// The least threshold that at most the share `level` of the choosing half exceed. None if that
    /// half is too small to show such a share.
    fn threshold(&mut self, level: f64) -> Option<f64> {
        self.choosing.sort_by(|a, b| b.total_cmp(a));
        let allowed = (level * self.choosing.len() as f64 + 1e-9) as usize;
        (self.choosing.len() >= least_half(level)).then(|| self.choosing.get(allowed).copied())?
    }

    fn successes(&self, threshold: f64) -> Rate {
        let mut successes = Rate::default();
        for &probability in &self.measuring {
            successes.add(probability > threshold);
        }
        successes
    }
}

fn least_half(level: f64) -> usize {
    (1.0 / level).ceil() as usize
}

/// Collects a study's probabilities of success, and then calibrates.
pub struct Calibrator<'a> {
    outline: &'a Outline,
    decision: Decision,
    request: CalibrationRequest,
    /// The run's folder, for messages.
    dir: &'a Path,
    /// By scenario, then by method.
    halves: Vec<Vec<Halves>>,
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
        let halves = vec![vec![Halves::default(); outline.methods.len()]; outline.scenarios.len()];
        Ok(Self {
            outline,
            decision,
            request,
            dir,
            halves,
        })
    }

    /// Adds one replicate of a scenario: each method's fit, with a row per estimand.
    pub fn add(&mut self, replicate: u32, scenario: usize, fits: &[&[Row]]) {
        let estimand = &self.outline.estimands[self.decision.estimand];
        for (halves, fit) in self.halves[scenario].iter_mut().zip(fits) {
            let row = &fit[self.decision.estimand];
            let Some(probability) = self.decision.probability(estimand, row) else {
                continue;
            };
            let half = if replicate % 2 == 1 {
                &mut halves.choosing
            } else {
                &mut halves.measuring
            };
            half.push(probability);
        }
    }

    /// `problems` names the files that could not be used.
    pub fn finish(mut self, problems: Vec<String>) -> Result<Calibration> {
        let outline = self.outline;
        let mut rows = Vec::new();
        for (design, scenarios) in designs(outline) {
            let thresholds = self.thresholds(&design, &scenarios)?;
            for scenario in scenarios {
                let successes =
                    |method: usize| self.halves[scenario][method].successes(thresholds[method]);
                for (method, &threshold) in thresholds.iter().enumerate() {
                    let plain = method_without_borrowing(outline, method);
                    rows.push(Calibrated {
                        scenario,
                        method,
                        design: design.clone(),
                        in_range: self.is_in_range(scenario),
                        threshold,
                        rate: successes(method).estimated(),
                        successes: successes(method),
                        without_borrowing: plain.map(|plain| (plain, successes(plain).estimated())),
                    });
                }
            }
        }
        rows.sort_by_key(|row| (row.scenario, row.method));
        Ok(Calibration {
            request: self.request,
            rows,
            problems,
        })
    }

    fn is_in_range(&self, scenario: usize) -> bool {
        let scenario = &self.outline.scenarios[scenario];
        self.request
            .drift
            .is_none_or(|range| scenario.has_drift_within(range))
    }

    /// Per method, the least threshold that keeps the level in each of a design's null scenarios.
    fn thresholds(&mut self, design: &str, scenarios: &[usize]) -> Result<Vec<f64>> {
        let (dir, level) = (self.dir.display(), self.request.level);
        let mut nulls = scenarios.to_vec();
        nulls.retain(|&scenario| {
            self.outline.scenarios[scenario].null && self.is_in_range(scenario)
        });
        if nulls.is_empty() {
            let place = if design.is_empty() {
                String::new()
            } else {
                format!(" with {design}")
            };
            return Err(Error::Request(format!(
                "{dir} has no null scenario{place} in that range of drift; widen --drift, or add \
                 no effect to the study's grid"
            )));
        }
        let mut thresholds = vec![0.0; self.outline.methods.len()];
        for (method, threshold) in thresholds.iter_mut().enumerate() {
            for &scenario in &nulls {
                let Some(needed) = self.halves[scenario][method].threshold(level) else {
                    return Err(Error::Request(format!(
                        "{dir} has too few usable replicates of {} for a level of {level}; raise \
                         --replicates to {} at the very least",
                        self.outline.methods[method].label,
                        2 * least_half(level)
                    )));
                };
                *threshold = needed.max(*threshold);
            }
        }
        Ok(thresholds)
    }
}

/// Each design's name, with the scenarios that differ only in what trialists cannot choose.
fn designs(outline: &Outline) -> Vec<(String, Vec<usize>)> {
    let mut designs: Vec<(String, Vec<usize>)> = Vec::new();
    for (index, scenario) in outline.scenarios.iter().enumerate() {
        let name = design_name(outline, scenario);
        match designs.iter_mut().find(|(other, _)| *other == name) {
            Some((_, scenarios)) => scenarios.push(index),
            None => designs.push((name, vec![index])),
        }
    }
    designs
}

fn design_name(outline: &Outline, scenario: &ScenarioOutline) -> String {
    let mut choices = Vec::new();
    for (axis, value) in outline.axes.iter().zip(&scenario.values) {
        if axis.is_design() {
            choices.push(format!("{}={}", axis.name, value.label));
        }
    }
    choices.join(",")
}

/// For a method that borrows, its own comparator, or else the first method that does not borrow.
fn method_without_borrowing(outline: &Outline, method: usize) -> Option<usize> {
    let method = &outline.methods[method];
    let first_plain = outline.methods.iter().position(|other| !other.borrows);
    method.comparator.or(first_plain.filter(|_| method.borrows))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_threshold_lets_through_the_level_and_no_tie() {
        let threshold = |choosing: &[f64], level| {
            Halves {
                choosing: choosing.into(),
                measuring: Vec::new(),
            }
            .threshold(level)
        };
        assert_eq!(threshold(&[0.1, 0.9, 0.5, 0.7, 0.3], 0.4), Some(0.5));
        assert_eq!(threshold(&[0.1, 0.9, 0.5, 0.7, 0.3], 0.39), Some(0.7));
        assert_eq!(threshold(&[1.0, 1.0, 1.0, 0.2], 0.5), Some(1.0));
        assert_eq!(threshold(&[0.1, 0.9], 0.1), None);
    }
}
