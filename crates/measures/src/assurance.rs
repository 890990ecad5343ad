//! The rates of success averaged over a design prior.

use npleap_study::{Design, Outline};

use crate::moments::Ratio;
use crate::probabilities::{Half, Probabilities};
use crate::share::Share;

/// One method in one design, at the study's own threshold.
#[derive(Clone, Debug)]
pub struct Assurance {
    pub design: Design,
    pub method: usize,
    pub assurance: Share,
    /// Unknown where the prior gives no weight to an effect.
    pub average_power: Share,
    /// Unknown where it gives none to the null scenarios.
    pub average_type_one_error: Share,
    /// The chance that a success is false; unknown without successes.
    pub false_positive_probability: Share,
}

impl Assurance {
    /// By design, then by method. None without a design prior.
    pub fn all(outline: &Outline, probabilities: &Probabilities) -> Vec<Self> {
        let (Some(prior), Some(decision)) = (&outline.design_prior, outline.decision) else {
            return Vec::new();
        };
        let mut rows = Vec::new();
        for design in outline.designs() {
            let weight = |&it: &usize| {
                (
                    it,
                    prior.weight(&outline.axes, &outline.scenarios[it].values),
                )
            };
            let mut weights: Vec<(usize, f64)> = design.scenarios.iter().map(weight).collect();
            weights.retain(|&(_, weight)| weight > 0.0);
            let total: f64 = weights.iter().map(|&(_, weight)| weight).sum();
            // Each side keeps the other's scenarios, without weight, so that both have the same replicates.
            let sides = [true, false].map(|null| {
                let on_side = |scenario: usize| f64::from(outline.scenarios[scenario].null == null);
                let own = |&(it, weight): &(usize, f64)| (it, on_side(it) * weight / total);
                Vec::from_iter(weights.iter().map(own))
            });
            let masses = (sides.each_ref()).map(|side| side.iter().map(|it| it.1).sum());
            for method in 0..outline.methods.len() {
                let [nulls, others] =
                    (sides.each_ref()).map(|side| probabilities.trials(method, side, Half::Both));
                let sums = (nulls.sums(decision.threshold)).zip(others.sums(decision.threshold));
                rows.push(Self::new(design.clone(), method, masses, sums));
            }
        }
        rows
    }

    /// `sums` has each replicate's weighted false and true successes, and `masses` the most that those can be.
    fn new(
        design: Design,
        method: usize,
        [null_mass, effect_mass]: [f64; 2],
        sums: impl Iterator<Item = (f64, f64)>,
    ) -> Self {
        let [mut all, mut power, mut error, mut false_share] = [Ratio::default(); 4];
        for (false_successes, true_successes) in sums {
            let successes = false_successes + true_successes;
            all.add(successes, 1.0);
            power.add(true_successes, effect_mass);
            error.add(false_successes, null_mass);
            false_share.add(false_successes, successes);
        }
        Self {
            design,
            method,
            assurance: Share::of_ratio(all, [1.0; 2]),
            average_power: Share::of_ratio(power, [effect_mass; 2]),
            average_type_one_error: Share::of_ratio(error, [null_mass; 2]),
            false_positive_probability: Share::of_ratio(false_share, [effect_mass, null_mass]),
        }
    }
}
