//! What a search asks to have simulated, and what it is given.

use std::sync::Arc;

use npleap_study::{Decision, Row, Sizes};
use npleap_survival::Estimand;
use npleap_survival::math::normal_quantile;

use crate::moments::{Estimated, Moments, Rate};

/// A probability this near to 0 or 1 has too few digits left to give a z-value.
const RESOLUTION: f64 = 1e-12;

/// So that no wild fit rules a mean.
const GREATEST_Z: f64 = 40.0;

/// What one search is for.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub power: f64,
    /// The decision's own.
    pub threshold: f64,
    /// The type I error to calibrate to, in place of keeping that threshold.
    pub level: Option<f64>,
    pub sizes: Sizes,
    pub start: u32,
    pub replicates: u32,
    pub has_nulls: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    /// A few replicates find the order of the size.
    Glance,
    /// A tenth of them trace the power curve.
    Look,
    /// All of them measure the power near the answer.
    Full,
    /// All of them measure the type I error at the answer.
    Nulls,
}

/// The first so many replicates of a trial of one size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Batch {
    pub stage: Stage,
    pub patients: u32,
    pub replicates: u32,
    /// Whether the null scenarios are wanted. The target is, in every stage but theirs.
    pub with_nulls: bool,
}

/// How one trial came out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Verdict {
    /// What is compared with the threshold.
    pub probability: f64,
    pub z: f64,
}

/// One method's trials in one scenario.
#[derive(Clone, Debug, Default)]
pub struct Trials {
    /// By replicate; none for a trial with no estimate.
    pub(super) verdicts: Vec<Option<Verdict>>,
    /// Why the first such trial has none.
    pub(super) failure: Option<Arc<str>>,
    pub(super) historical_controls: Moments,
}

impl Trials {
    /// Adds the next replicate's row of the deciding estimand.
    pub fn add(&mut self, decision: &Decision, estimand: &Estimand, row: &Row) {
        let verdict = decision.probability(estimand, row).map(|probability| {
            let wald = || Some(decision.excess(estimand, row.estimate?) / row.se?);
            // A sampler's probability is 1 as soon as no draw is on the wrong side.
            let is_resolved = (RESOLUTION..1.0 - RESOLUTION).contains(&probability);
            let beyond = wald().filter(|z| !is_resolved && !z.is_nan());
            let z = beyond.unwrap_or(normal_quantile(probability));
            Verdict {
                probability,
                z: z.clamp(-GREATEST_Z, GREATEST_Z),
            }
        });
        if verdict.is_none() && self.failure.is_none() {
            self.failure.clone_from(&row.reason);
        }
        self.verdicts.push(verdict);
        self.historical_controls.add(row.matched);
    }

    pub fn replicates(&self) -> u32 {
        self.verdicts.len() as u32
    }

    /// By replicate. A trial with no estimate is no success.
    pub(super) fn outcomes(&self, threshold: f64) -> impl Iterator<Item = bool> {
        let verdicts = self.verdicts.iter();
        verdicts.map(move |verdict| verdict.is_some_and(|it| it.probability > threshold))
    }

    pub(super) fn successes(&self, threshold: f64) -> Rate {
        let mut successes = Rate::default();
        self.outcomes(threshold).for_each(|it| successes.add(it));
        successes
    }

    pub(super) fn without_estimate(&self) -> u32 {
        self.verdicts.iter().filter(|it| it.is_none()).count() as u32
    }

    /// The mean and SD of the z-values, if they have a spread.
    pub(super) fn z_values(&self) -> Option<(f64, f64)> {
        let moments = Moments::of(self.verdicts.iter().flatten().map(|it| it.z));
        let sd = moments.variance().sqrt();
        (sd > 0.0).then_some((moments.mean().value, sd))
    }
}

/// The trials of one batch.
#[derive(Clone, Debug, Default)]
pub struct Simulated {
    pub target: Trials,
    pub nulls: Vec<Trials>,
    /// Of a full batch whose threshold is calibrated: that threshold, and the successes at it, in the target
    /// and then in each null. The MCSE of each rate includes the threshold's error.
    pub calibrated: Option<(f64, Vec<(Rate, Estimated)>)>,
    /// Where the fits are too rough for that threshold.
    pub cautions: Vec<String>,
}
