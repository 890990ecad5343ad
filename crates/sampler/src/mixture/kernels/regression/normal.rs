//! The normal kernel given the labels: censored log times, and then each occupied atom's τ and coefficients.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::atoms::{Atoms, GREATEST_PRECISION, LEAST_PRECISION};
use super::conditional::{Conditional, Wide, in_lanes};
use super::prior::AtomPrior;
use super::rows::Rows;
use super::sums::Terms;
use crate::mixture::blocks::Block;
use crate::mixture::kernel::{Labels, relaxation};
use crate::prior::Gamma;
use crate::vector::gamma::GREATEST_SCORE;
use crate::vector::random::Random;
use crate::vector::{LANES, Lanes, load};

/// Draws each censored log time from its atom's normal, above the time of censoring.
#[simd]
#[inline(never)]
pub(super) fn impute_censored<S: Simd>(
    simd: S,
    (rows, ones): (&Rows, &Terms),
    blocks: &[Block],
    labels: Labels,
    atoms: &[Atoms],
    terms: &mut Terms,
    random: &mut Random<S>,
) {
    for block in blocks.iter().filter(|block| block.censored) {
        let censored_at = rows.row(block, 0).y;
        // Spare lanes keep these values, which give them a harmless bound of 0.
        let (mut mean, mut inverse_sd) = (*censored_at, [1.0; LANES]);
        for (lane, slot) in (0..LANES).zip(block.slots()) {
            let (measure, atom) = labels.atom_of(block, slot);
            mean[lane] = atoms[measure].predictor(atom, ones.of(slot).score) as f32;
            inverse_sd[lane] = atoms[measure].inverse_sd[atom];
        }
        let (mean, inverse_sd) = (load(simd, &mean, 0), load(simd, &inverse_sd, 0));
        let z = random.normal_above((load(simd, censored_at, 0) - mean) * inverse_sd);
        let imputed = (mean + z / inverse_sd).to_array();
        for (slot, log_time) in block.slots().zip(imputed) {
            terms.set_value(slot, ones.of(slot).score, log_time.into());
        }
    }
}

/// Over-relaxed steps for a group that has been loaded: τ given the old coefficients, then those given τ.
#[simd]
#[inline(never)]
pub(super) fn redraw_group<S: Simd>(
    simd: S,
    conditional: &mut Conditional<S>,
    (prior, Gamma { shape, rate }): (&AtomPrior, Gamma),
    atoms: &mut Atoms,
    group: &[usize],
    random: &mut Random<S>,
) {
    let squares = conditional.take_residuals(simd);
    let correlation = relaxation(prior.is_process);
    let (rate, one) = (squares * 0.5 + rate, Wide::splat(simd, 1.0));
    let inverse_sd = Wide::from_fn(simd, |lane| atoms.inverse_sd[in_lanes(group)[lane]].into());
    let shapes: Lanes<S> = (conditional.rows * 0.5 + shape).narrow(one);
    let old = (inverse_sd * inverse_sd * rate).narrow(one);
    let (unscaled, _) = random.relax_gamma(shapes, old, correlation).widen();
    let precision = (unscaled / rate)
        .max(f64::from(LEAST_PRECISION))
        .min(f64::from(GREATEST_PRECISION));

    conditional.factor(simd, &prior.coefficients, precision);
    conditional.draw_noise(random);
    let correlation = f64::from(correlation);
    let spread = (1.0 - correlation * correlation).sqrt();
    for (step, &to_mean) in conditional.step.iter_mut().zip(&conditional.score) {
        let relaxed = to_mean * (1.0 - correlation) + *step * spread;
        let is_near = to_mean.abs().simd_lt(f64::from(GREATEST_SCORE));
        *step = is_near.select(relaxed, to_mean + *step);
    }
    conditional.advance();

    conditional.store(atoms, group);
    for (&atom, inverse_sd) in group.iter().zip(precision.sqrt().to_array()) {
        atoms.inverse_sd[atom] = inverse_sd as f32;
    }
}
