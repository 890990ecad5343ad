//! A study's own sections: estimands, decision, matching, precision and Slurm.

use std::ops::Bound;

use npleap_methods::{Matching, Precision};
use npleap_survival::{Estimand, Outcome, TimeUnit};

use super::keys;
use super::node::{Node, POSITIVE, Value};
use super::outcome::Measurement;
use crate::decision::{Decision, Direction};
use crate::error::Result;
use crate::resources::Resources;

const USUAL_ESTIMANDS: [&str; 3] = [
    "survival-difference",
    "rmst-difference",
    "median-difference",
];

pub(super) fn estimands(node: &Node, measurement: &Measurement) -> Result<Vec<Estimand>> {
    let Measurement { outcome, unit, .. } = *measurement;
    let suitable = Estimand::names_for(outcome);
    let names = match node.get("names") {
        Some(names) => names.distinct(1..=20, |name| estimand_name(name, &suitable, outcome))?,
        None if outcome.is_survival() => USUAL_ESTIMANDS.into(),
        None => vec![suitable[0]],
    };
    if outcome.is_survival() {
        return survival_estimands(node, &names, unit);
    }
    let all = &measurement.visits;
    let visits = node.or("times", all.clone(), |times| chosen_visits(times, all))?;
    let named = |name: &&str| Estimand::named(name, &visits, 0.0, unit);
    Ok(names.iter().flat_map(named).collect())
}

/// One of the `suitable` names, which are this outcome's.
fn estimand_name<'a>(node: &Node, suitable: &[&'a str], outcome: Outcome) -> Result<&'a str> {
    let name = node.text()?;
    if Estimand::all_names().contains(&name) && !Estimand::names_for(outcome).contains(&name) {
        return Err(node.error(format!(
            "cannot be `{name}` for a {outcome} outcome; use `{}`",
            suitable.join("`, `")
        )));
    }
    node.choice(suitable)
}

fn chosen_visits(times: &Node, visits: &[f64]) -> Result<Vec<f64>> {
    let chosen = times.rising(1..=100, 0.0..=1e9)?;
    match chosen.iter().find(|time| !visits.contains(time)) {
        Some(time) => Err(times.error(format!(
            "has {time}, which is no visit; choose from the scenario's `visits`, {visits:?}"
        ))),
        None => Ok(chosen),
    }
}

fn survival_estimands(node: &Node, names: &[&str], unit: TimeUnit) -> Result<Vec<Estimand>> {
    let times = node.or("times", Vec::new(), |times| times.rising(1..=100, POSITIVE))?;
    let horizon = node.optional("horizon", |horizon| horizon.number(POSITIVE))?;
    let horizon = horizon.or(times.last().copied());
    let mut estimands = Vec::new();
    for name in names {
        // Survival needs times, RMST and the hazard ratio a horizon, and a median neither.
        if name.starts_with("survival") || !name.starts_with("median") && horizon.is_none() {
            node.need("times")?;
        }
        estimands.extend(Estimand::named(name, &times, horizon.unwrap_or(0.0), unit));
    }
    Ok(estimands)
}

pub(super) fn decision(node: &Node, estimands: &[Estimand], outcome: Outcome) -> Result<Decision> {
    node.allow(&keys::names(keys::DECISION))?;
    let index = decision_estimand(node, estimands, outcome)?;
    rule(node, index, &estimands[index])
}

/// The direction, the threshold and the margin of a table, for the estimand at this index.
pub(super) fn rule(node: &Node, index: usize, estimand: &Estimand) -> Result<Decision> {
    let direction = match node.optional("direction", |side| side.choice(&keys::DIRECTIONS))? {
        Some("less") => Direction::Less,
        // By default a trial succeeds on the side of benefit.
        None if estimand.is_better_lower() => Direction::Less,
        Some(_) | None => Direction::Greater,
    };
    let threshold = node.or("threshold", 0.975, |threshold| threshold.number(0.5..1.0))?;
    let margin = node.optional("margin", |node| margin(node, estimand))?;
    Ok(Decision::new(index, direction, threshold, margin.flatten()))
}

/// None for a margin that is no effect.
fn margin(node: &Node, estimand: &Estimand) -> Result<Option<f64>> {
    let (least, greatest) = estimand.bounds();
    let end = |end: f64| match end.is_finite() {
        true => Bound::Excluded(end),
        false => Bound::Unbounded,
    };
    let margin = node.number((end(least), end(greatest)))?;
    Ok((Some(margin) != estimand.null_value()).then_some(margin))
}

/// The range of thresholds of `precision.stop_early`.
pub(super) fn stop_early(node: &Node, decision: Option<Decision>) -> Result<Option<[f64; 2]>> {
    if node.flag() == Ok(false) {
        return Ok(None);
    }
    let Some(Decision { threshold, .. }) = decision else {
        return Err(node.error("needs a [decision] to stop on; add one"));
    };
    let [least, greatest] = match node.value {
        Value::Flag(_) => [threshold; 2],
        Value::Array(_) => {
            let ends = node.rising(2..=2, 0.5..=1.0)?;
            [ends[0], ends[1]]
        }
        _ => {
            return Err(
                node.error("must be true, false or a range of thresholds, such as [0.9, 1]")
            );
        }
    };
    if !(least..=greatest).contains(&threshold) {
        return Err(node.error(format!(
            "leaves out the decision's threshold, {threshold}; widen the range"
        )));
    }
    Ok(Some([least, greatest]))
}

/// One of the outcome's estimands that compare the arms.
pub(super) fn effect_name(node: &Node, outcome: Outcome) -> Result<&'static str> {
    let mut effects = keys::decision_estimands();
    effects.retain(|name| Estimand::names_for(outcome).contains(name));
    estimand_name(node, &effects, outcome)
}

/// The index of the one estimand that the decision names.
fn decision_estimand(node: &Node, estimands: &[Estimand], outcome: Outcome) -> Result<usize> {
    let named = node.need("estimand")?;
    let name = effect_name(named, outcome)?;
    let time = node.optional("time", |time| time.number(0.0..=1e9))?;
    let mut candidates = Vec::new();
    for (index, estimand) in estimands.iter().enumerate() {
        if estimand.name() == name && (time.is_none() || estimand.time == time) {
            candidates.push(index);
        }
    }
    match candidates[..] {
        [only] => Ok(only),
        // The primary analysis of repeated measures is at the last visit, as a rule.
        [.., last] if outcome == Outcome::Repeated => Ok(last),
        [] => Err(node
            .get("time")
            .unwrap_or(named)
            .error("is not among the study's estimands; add it under [estimands]")),
        _ => Err(node.error("has no `time`, and the estimand has several; add it")),
    }
}

pub(super) fn matching(node: &Node) -> Result<Matching> {
    node.allow(&keys::names(keys::MATCHING))?;
    Ok(Matching {
        covariates: node.need("covariates")?.distinct(1..=100, Node::word)?,
        ratio: node.or("ratio", 1, |ratio| ratio.whole(1..=100))?,
        caliper: node.optional("caliper", |caliper| caliper.number(POSITIVE))?,
    })
}

pub(super) fn precision(node: &Node) -> Result<Precision> {
    let usual = Precision::with_ess(node.or("ess", 1000, |ess| ess.whole(10..=1_000_000))?);
    Ok(Precision {
        max_sweeps: node.or("max_sweeps", usual.max_sweeps, |cap| {
            cap.whole(10..=1_000_000_000)
        })?,
        chains: node.or("chains", usual.chains, |chains| chains.whole(1..=16))?,
        warmup: node.or("warmup", usual.warmup, |warmup| warmup.whole(0..=1_000_000))?,
        ..usual
    })
}

pub(super) fn resources(node: &Node) -> Result<Resources> {
    Ok(Resources {
        partition: node.optional("partition", Node::word)?,
        account: node.optional("account", Node::word)?,
        time: node.optional("time", Node::word)?,
        memory: node.optional("memory", Node::word)?,
        clusters: node.optional("clusters", Node::word)?,
        cpus: node.optional("cpus", |cpus| cpus.whole(1..=4096))?,
        sbatch: node.or("sbatch", Vec::new(), |flags| {
            flags.list(0..=100, Node::word)
        })?,
    })
}
