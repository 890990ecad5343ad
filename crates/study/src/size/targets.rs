//! Chooses the scenarios in which the power must be reached.

use npleap_tables::did_you_mean;

use crate::axis::Axis;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::study::Study;

/// Each target costs a search for every method.
const MOST_TARGETS: usize = 24;

/// The search takes the place of such an axis.
pub(super) fn is_searched(axis: &Axis) -> bool {
    axis.key == "current.patients"
}

/// Whether it varies how well the historical controls agree with the current ones.
fn is_agreement(axis: &Axis) -> bool {
    let is_historical = ["historical", "effects.nonexchangeable"]
        .iter()
        .any(|key| axis.key.starts_with(key));
    axis.is_drift() || is_historical && !axis.is_design()
}

/// The scenario's settings on some axes, as its name has them.
pub(super) fn settings(axes: &[Axis], case: &Case, keep: impl Fn(&Axis) -> bool) -> String {
    let kept = axes.iter().zip(&case.values).filter(|(axis, _)| keep(axis));
    let settings: Vec<String> = kept
        .map(|(axis, value)| format!("{}={}", axis.name, value.label))
        .collect();
    settings.join(",")
}

/// The scenario's name without its number of patients.
pub(super) fn short_name(axes: &[Axis], case: &Case) -> String {
    let name = settings(axes, case, |axis| !is_searched(axis));
    if name.is_empty() { "base".into() } else { name }
}

/// Least for the scenario with no drift, then the most exchangeable controls, then the least other conflict.
pub(super) fn disagreement(axes: &[Axis], case: &Case) -> [f64; 3] {
    let varied = axes
        .iter()
        .zip(&case.values)
        .filter(|(it, _)| it.is_drift());
    let drift: f64 = varied.filter_map(|(_, it)| it.number).map(f64::abs).sum();
    let sets = case.sets();
    let sources = || sets.iter().filter_map(|study| study.set.source());
    [
        drift + case.drift.abs(),
        sources().map(|it| 1.0 - it.exchangeable_share).sum(),
        sources().map(|it| it.effect.log_hazard_ratio.abs()).sum(),
    ]
}

/// Indices of scenarios: those with these names, or else of each effect and design the one without conflict.
pub(super) fn choose(study: &Study, is_null: &[bool], names: &[String]) -> Result<Vec<usize>> {
    let mut targets = Vec::new();
    for name in names {
        let index = named(study, is_null, name)?;
        if !targets.contains(&index) {
            targets.push(index);
        }
    }
    if names.is_empty() {
        targets = without_conflict(study, is_null);
    }
    match targets.len() {
        0 => Err(Error::Request(
            "every scenario is null, so a success would be an error and there is no power to reach; \
             set `effects.treatment` to the benefit that the trial is to detect, or check \
             `decision.direction` and `decision.margin`"
                .into(),
        )),
        count if count > MOST_TARGETS => Err(Error::Request(format!(
            "there are {count} scenarios to size, and the limit is {MOST_TARGETS}; choose some, as \
             in --scenario {}",
            crate::shell::shell_word(&short_name(&study.axes, &study.scenarios[targets[0]]))
        ))),
        _ => Ok(targets),
    }
}

fn named(study: &Study, is_null: &[bool], name: &str) -> Result<usize> {
    let short = |case| short_name(&study.axes, case);
    let mut cases = study.scenarios.iter();
    match cases.position(|case| case.name == name || short(case) == name) {
        Some(index) if is_null[index] => Err(Error::Request(format!(
            "scenario {name} is null, so a success there is an error; give --scenario one with a benefit"
        ))),
        Some(index) => Ok(index),
        None => {
            let cases = study.scenarios.iter().zip(is_null);
            let mut names = Vec::new();
            for name in cases
                .filter(|(_, null)| !**null)
                .map(|(case, _)| short(case))
            {
                if !names.contains(&name) {
                    names.push(name);
                }
            }
            Err(Error::Request(format!(
                "there is no scenario `{name}` for --scenario; {}",
                did_you_mean(name, &names)
            )))
        }
    }
}

fn without_conflict(study: &Study, is_null: &[bool]) -> Vec<usize> {
    let axes = &study.axes;
    let mut best: Vec<(String, usize)> = Vec::new();
    for (index, case) in study.scenarios.iter().enumerate() {
        if is_null[index] {
            continue;
        }
        let group = settings(axes, case, |axis| !is_searched(axis) && !is_agreement(axis));
        match best.iter_mut().find(|(other, _)| *other == group) {
            Some((_, held)) => {
                if disagreement(axes, case) < disagreement(axes, &study.scenarios[*held]) {
                    *held = index;
                }
            }
            None => best.push((group, index)),
        }
    }
    best.into_iter().map(|(_, index)| index).collect()
}
