//! One random measure's weights and concentration, drawn given the patients' labels. Its atoms are the kernel's.
//!
//! Given the partition, a Dirichlet process is its occupied atoms with Dirichlet weights plus a fresh process
//! (Pitman, 1996). Sticks are broken off that until what is left is too light to matter in this sweep, so
//! there is no fixed truncation.

mod prior;
mod state;
mod weights;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

pub(super) use self::prior::{GammaPrior, MeasurePrior};
use self::state::NO_ATOM;
pub(super) use self::state::{OpenAtom, RandomMeasure};
pub(super) use self::weights::LEAST_WEIGHT;
use crate::vector::random::Random;

/// Moves the weights given the patients of every label. A nonexchangeable measure also picks an atom to jump.
#[simd]
#[inline(never)]
pub(super) fn draw_weights<S: Simd>(
    simd: S,
    measure: &mut RandomMeasure,
    prior: &MeasurePrior,
    counts: &[f32],
    random: &mut Random<S>,
) {
    let patients = measure.gather_occupied(&counts[measure.labels()]);
    measure.picked = NO_ATOM;
    measure.unpicked_weight = 1.0;
    let picks = measure.index != RandomMeasure::EXCHANGEABLE;

    let Some(concentration_prior) = prior.concentration else {
        measure.len = 1;
        measure.weight[0] = 1.0;
        weights::open_heavy_atoms(simd, measure, 0.0);
        if picks {
            measure.picked = 0;
            measure.unpicked_weight = 0.0;
        }
        return;
    };

    let mut unbroken =
        weights::draw_occupied_weights(simd, measure, patients, concentration_prior, random);
    measure.len = measure.occupied;
    if picks {
        unbroken = weights::pick_by_weight(simd, measure, unbroken, random);
    }
    // Relative to the mass beside the picked atom, so that a jump of that atom leaves the same atoms open.
    let threshold = prior.hold_below * measure.unpicked_weight;
    weights::break_sticks(simd, measure, unbroken, threshold, random);
    measure.make_room();
    weights::open_heavy_atoms(simd, measure, threshold);
}
