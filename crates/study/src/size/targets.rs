//! Chooses the scenarios in which the power must be reached.

use crate::axis::Axis;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::outline::Outline;
use crate::shortlist::named_scenarios;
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

/// Indices of scenarios: those that `flags` name whole, and of each effect and design the one with least
/// conflict among those with the settings that other flags give. Without flags, that is among all.
pub(super) fn choose(study: &Study, outline: &Outline, flags: &[String]) -> Result<Vec<usize>> {
    let (mut targets, mut settings) = (Vec::new(), Vec::new());
    for flag in flags {
        let is_named = |case: &Case| case.name == *flag || short_name(&study.axes, case) == *flag;
        match study.scenarios.iter().position(is_named) {
            Some(index) if outline.scenarios[index].null => return Err(null_target(flag)),
            Some(index) => targets.push(index),
            None => settings.push(flag.clone()),
        }
    }
    if flags.is_empty() || !settings.is_empty() {
        let allowed = named_scenarios(outline, &settings)?;
        let is_eligible = |index: usize| {
            !outline.scenarios[index].null && allowed.as_ref().is_none_or(|it| it.contains(&index))
        };
        let found = without_conflict(study, is_eligible);
        if found.is_empty() && allowed.is_some() {
            return Err(null_target(&settings.join(",")));
        }
        targets.extend(found);
    }
    targets.sort_unstable();
    targets.dedup();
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

fn null_target(name: &str) -> Error {
    Error::Request(format!(
        "scenario {name} is null, so a success there is an error; give --scenario one with a benefit"
    ))
}

fn without_conflict(study: &Study, is_eligible: impl Fn(usize) -> bool) -> Vec<usize> {
    let axes = &study.axes;
    let mut best: Vec<(String, usize)> = Vec::new();
    for (index, case) in study.scenarios.iter().enumerate() {
        if !is_eligible(index) {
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
