//! The power at one size, on the probit scale, on which it is nearly linear in the root of the size.
//!
//! It is found in two ways. Counting successes assumes nothing, and gives every figure that is reported.
//! A normal law fitted to the z-values changes smoothly with the size, so it steers and gives the slope.

use npleap_survival::math::{LN_SQRT_TAU, exp, normal_cdf, normal_quantile};

use super::trials::{Goal, Simulated, Trials};
use crate::moments::{Estimated, Rate};

pub(super) struct Probe {
    pub patients: u32,
    pub trials: Simulated,
    pub threshold: f64,
    pub successes: Rate,
    pub power: Estimated,
    /// The probit of the power, by counting.
    pub counted: f64,
    /// The same from the z-values.
    pub smooth: f64,
}

fn normal_density(z: f64) -> f64 {
    exp(-0.5 * z * z - LN_SQRT_TAU)
}

/// The z-value that a share `level` of the trials pass in the worst null, if they are normal.
fn smooth_critical_value(nulls: &[Trials], level: f64) -> Option<f64> {
    let critical = |(mean, sd): (f64, f64)| mean + sd * normal_quantile(1.0 - level);
    let laws = nulls.iter().filter_map(Trials::z_values);
    laws.map(critical).reduce(f64::max)
}

fn smooth_probit(trials: &Trials, critical: f64) -> Option<f64> {
    let (mean, sd) = trials.z_values()?;
    let probit = (mean - critical) / sd;
    let lost = f64::from(trials.without_estimate()) / f64::from(trials.replicates());
    Some(match lost {
        0.0 => probit,
        _ => normal_quantile(((1.0 - lost) * normal_cdf(probit)).max(1e-12)),
    })
}

impl Probe {
    pub fn new(goal: &Goal, patients: u32, trials: Simulated) -> Self {
        let critical = (goal.level)
            .and_then(|level| smooth_critical_value(&trials.nulls, level))
            .unwrap_or(normal_quantile(goal.threshold));
        let (threshold, successes, power) = match &trials.calibrated {
            Some((threshold, rates)) => (*threshold, rates[0].0, rates[0].1),
            None => {
                let threshold = goal.level.map_or(goal.threshold, |_| normal_cdf(critical));
                let successes = trials.target.successes(threshold);
                (threshold, successes, successes.estimated())
            }
        };
        let smooth = smooth_probit(&trials.target, critical);
        // Where all trials succeed or none does, the count only bounds the probit.
        let edge = normal_quantile(1.0 - 0.5 / f64::from(trials.target.replicates()));
        let counted = match power.value {
            0.0 => smooth.map_or(-edge, |it| it.min(-edge)),
            1.0 => smooth.map_or(edge, |it| it.max(edge)),
            power => normal_quantile(power),
        };
        Self {
            patients,
            trials,
            threshold,
            successes,
            power,
            counted,
            smooth: smooth.unwrap_or(counted),
        }
    }

    pub fn size(&self) -> f64 {
        self.patients.into()
    }

    pub fn root(&self) -> f64 {
        self.size().sqrt()
    }

    pub fn replicates(&self) -> f64 {
        self.trials.target.replicates().into()
    }

    /// The MCSE of `counted`. Where the count has none, that of a power on the goal stands in.
    pub fn counted_error(&self, goal: &Goal) -> f64 {
        if self.power.mcse > 0.0 && self.power.value > 0.0 && self.power.value < 1.0 {
            return self.power.mcse / normal_density(self.counted);
        }
        let variance = goal.power * (1.0 - goal.power) / self.replicates();
        variance.sqrt() / normal_density(normal_quantile(goal.power))
    }

    /// Whether the power lies three standard errors below the goal, by both ways of finding it.
    pub fn is_clearly_short(&self, goal: &Goal) -> bool {
        // A normal sample's mean plus z of its SDs has the variance (1 + z²/2) / replicates.
        let variance = |z: f64| (1.0 + z * z / 2.0) / self.replicates();
        let aim = normal_quantile(goal.power);
        let of_threshold = goal.level.map_or(0.0, |it| variance(normal_quantile(it)));
        let error = (variance(aim) + of_threshold).sqrt();
        self.smooth + 3.0 * error < aim && self.power.value < goal.power
    }

    /// Whether so many null trials are certain of success that no threshold below 1 keeps the level.
    pub fn has_no_threshold(&self, goal: &Goal) -> bool {
        let Some(level) = goal.level else {
            return false;
        };
        if self.trials.calibrated.is_some() {
            return self.threshold >= 1.0;
        }
        let certain = |null: &Trials| null.successes(1f64.next_down()).exact_interval().0;
        self.trials.nulls.iter().any(|null| certain(null) > level)
    }

    /// Each replicate's part in the error of the power, scaled so that the squares sum to 1. The sum of
    /// products with another probe's parts is then the correlation of their errors.
    pub fn influence(&self, goal: &Goal) -> Vec<f64> {
        let centred = |trials: &Trials, keep: &dyn Fn(usize) -> bool, length: f64| {
            let outcomes: Vec<f64> = trials.outcomes(self.threshold).map(f64::from).collect();
            let kept = || (0..outcomes.len()).filter(|&index| keep(index));
            let mean = kept().map(|index| outcomes[index]).sum::<f64>() / kept().count() as f64;
            let mut parts = vec![0.0; outcomes.len()];
            kept().for_each(|index| parts[index] = outcomes[index] - mean);
            let norm = parts.iter().map(|it| it * it).sum::<f64>().sqrt();
            let scale = if norm > 0.0 { length / norm } else { 0.0 };
            parts.into_iter().map(|it| it * scale).collect::<Vec<_>>()
        };
        let target = &self.trials.target;
        let errors = |null: &&Trials| {
            null.outcomes(self.threshold)
                .step_by(2)
                .filter(|it| *it)
                .count()
        };
        let binding = self.trials.nulls.iter().max_by_key(errors);
        let Some(binding) = binding.filter(|_| goal.level.is_some()) else {
            return centred(target, &|_| true, 1.0);
        };
        // Even replicates measure the power. Odd ones choose the threshold, which each error raises.
        let variance = self.power.value * (1.0 - self.power.value) / (self.replicates() / 2.0);
        let measuring = (variance.sqrt() / self.power.mcse).min(1.0);
        let choosing = (1.0 - measuring * measuring).sqrt();
        let measured = centred(target, &|index| index % 2 == 1, measuring);
        let chosen = centred(binding, &|index| index % 2 == 0, choosing);
        measured.iter().zip(chosen).map(|(a, b)| a - b).collect()
    }
}
