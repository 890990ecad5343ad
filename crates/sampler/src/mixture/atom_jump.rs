//! Proposals for one atom of a study's nonexchangeable measure, which jump between pooling and not pooling.
//!
//! An atom picked in proportion to its weight has a Beta(1, η) weight and a place from the base measure,
//! independent of the rest of the process. Drawn from a diffuse base, it hardly ever lands on the data with
//! enough weight to take patients. So half of the proposals are *informed*, and put it there; the others come
//! from the prior. Neither depends on the present atom: this is an independence sampler (Tierney, 1994).
//!
//! The kernel proposes the place, and this file the weight.

use std::f32::consts::LOG2_E;

use fearless_simd::prelude::*;

use super::kernel::Kernel;
use super::measure::{LEAST_WEIGHT, MeasurePrior, RandomMeasure};
use crate::vector::math::{exp, fma, ln};
use crate::vector::random::Random;
use crate::vector::{Lanes, both};

/// The informed proposal takes the weight from Beta(this, 1).
const WEIGHT_SHAPE: f32 = 4.0;

#[derive(Clone, Copy)]
pub(super) struct PickedAtom {
    /// Where the kernel has its place.
    pub index: usize,
    pub weight: f32,
    /// One minus the weight, to its own precision.
    pub unpicked_weight: f32,
}

impl PickedAtom {
    #[inline(always)]
    pub fn of(measure: &RandomMeasure) -> Self {
        Self {
            index: measure.picked,
            weight: measure.weight[measure.picked],
            unpicked_weight: measure.unpicked_weight,
        }
    }
}

pub(super) struct AtomJump {
    pub present: PickedAtom,
    pub proposed: PickedAtom,
    /// The log of the informed density over the prior's, for the two places.
    ln_informed_over_prior: [f32; 2],
    /// None for a single kernel, whose weight is 1.
    concentration: Option<f32>,
}

impl AtomJump {
    #[inline(always)]
    pub fn propose<S: Simd>(
        simd: S,
        kernel: &mut dyn Kernel<S>,
        measure: &RandomMeasure,
        prior: &MeasurePrior,
        random: &mut Random<S>,
    ) -> Self {
        let informed = random.scalar_uniform() < 0.5;
        let ln_informed_over_prior = kernel.propose_atom(measure, informed, random);
        let mut proposed = PickedAtom {
            index: measure.spare(),
            weight: 1.0,
            unpicked_weight: 0.0,
        };
        if prior.is_process() {
            // U^(1/s) is Beta(s, 1): the informed weight, or one minus the prior's.
            let shape = if informed {
                WEIGHT_SHAPE
            } else {
                measure.concentration
            };
            let drawn = exp(Lanes::splat(simd, random.scalar_log_uniform() / shape))[0];
            let (drawn, other) = (drawn.max(LEAST_WEIGHT), (1.0 - drawn).max(LEAST_WEIGHT));
            (proposed.weight, proposed.unpicked_weight) = if informed {
                (drawn, other)
            } else {
                (other, drawn)
            };
        }
        Self {
            present: PickedAtom::of(measure),
            proposed,
            ln_informed_over_prior,
            concentration: prior.is_process().then_some(measure.concentration),
        }
    }

    /// log₂ of the Metropolis-Hastings ratio, but for the free patients' likelihood. `held` patients stay in
    /// other atoms of this measure, whose weights all scale with the unpicked weight.
    #[inline(always)]
    pub fn log2_ratio<S: Simd>(&self, simd: S, held: f32) -> f32 {
        let (from, to) = (self.present, self.proposed);
        let mut informed_over_prior = both(simd, self.ln_informed_over_prior);
        let mut ln_held = Lanes::splat(simd, 0.0);
        if let Some(concentration) = self.concentration {
            // Beta(4, 1) over Beta(1, η).
            let ln_weight = ln(both(simd, [from.weight, to.weight]));
            let ln_unpicked = ln(both(simd, [from.unpicked_weight, to.unpicked_weight]));
            let ln_constant = ln(Lanes::splat(simd, WEIGHT_SHAPE / concentration));
            informed_over_prior += fma(
                ln_weight,
                WEIGHT_SHAPE - 1.0,
                fma(ln_unpicked, 1.0 - concentration, ln_constant),
            );
            ln_held = ln_unpicked * held;
        }
        // log(1 + informed / prior), in a form that cannot overflow.
        let proposal_over_prior =
            informed_over_prior.max(0.0) + ln(exp(-informed_over_prior.abs()) + 1.0);
        let [at_from, at_to, ..] = (ln_held - proposal_over_prior).to_array();
        (at_to - at_from) * LOG2_E
    }
}
