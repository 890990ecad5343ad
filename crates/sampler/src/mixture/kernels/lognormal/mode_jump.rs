//! Jumps between the modes of parametric LEAP.
//!
//! A jump shifts and scales parameters from one mode to another. It is a deterministic proposal with a
//! Jacobian (Green, 1995), accepted by Metropolis-Hastings with the labels summed out.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use npleap_survival::math::{exp, ln};

use super::atoms::Atoms;
use super::modes::LeapModes;
use super::point::Coordinate::{
    ControlMean, LnInverseSd, LogitGamma, OtherLnInverseSd, OtherMean, TreatedMean,
};
use super::point::{Point, transport};
use super::times::LogTimes;
use crate::mixture::blocks::Block;
use crate::mixture::kernel::ModeJump;
use crate::mixture::measure::RandomMeasure;
use crate::mixture::share::ShareValue;
use crate::vector::math as vector;
use crate::vector::{Lanes, load};

/// The index of a single kernel in its measure.
const KERNEL: usize = 0;

/// Sweeps between jumps, each of which costs a third of a sweep.
const PERIOD: u32 = 2;

/// The sets of modes take turns. Returns whether the jump was made.
pub(super) fn jump_between_modes<S: Simd>(
    simd: S,
    patients: (&LogTimes, &[Block]),
    atoms: &mut [Atoms],
    modes: &LeapModes,
    mut jump: ModeJump,
) -> bool {
    let Some(turn) = jump.turn(PERIOD, modes.sets.len()) else {
        return false;
    };
    let set = &modes.sets[turn];
    let (first, second) = jump.pair(set.modes.len());

    let present = read_point(atoms, jump.shares);
    let (from, to) = (&set.modes[first], &set.modes[second]);
    let Some((proposed, jacobian)) = transport(&present, from, to, &set.moving) else {
        return false;
    };
    let mut shares = jump.shares.clone();
    if modes.posterior.gamma_moves() {
        for study in set.studies.clone() {
            shares[study] = ShareValue::from_logit(proposed[LogitGamma(study)]);
        }
    }
    let ln_density = |point, shares| {
        ln_likelihood(simd, patients, point, shares) + modes.posterior.ln_prior(point, &set.studies)
    };
    let ln_ratio = ln_density(&proposed, &shares) - ln_density(&present, jump.shares);
    let accepted = jump.accepts(ln_ratio, jacobian, shares);
    if accepted {
        write_kernels(atoms, &proposed, &set.studies);
    }
    accepted
}

/// One kernel for the patients of a block.
#[derive(Clone, Copy)]
struct BlockKernel {
    inverse_sd: f32,
    ln_inverse_sd: f32,
}

impl BlockKernel {
    fn new(ln_inverse_sd: f64) -> Self {
        Self {
            inverse_sd: exp(ln_inverse_sd) as f32,
            ln_inverse_sd: ln_inverse_sd as f32,
        }
    }

    /// The log likelihood, given each log time less its mean.
    #[inline(always)]
    fn ln_at<S: Simd>(self, block: &Block, residual: Lanes<S>) -> Lanes<S> {
        let z = residual * self.inverse_sd;
        if block.censored {
            vector::ln_tail(z)
        } else {
            vector::fma(z * -0.5, z, self.ln_inverse_sd)
        }
    }
}

/// Of all patients with their labels summed out, up to a constant.
#[simd]
#[inline(never)]
fn ln_likelihood<S: Simd>(
    simd: S,
    (times, blocks): (&LogTimes, &[Block]),
    point: &Point,
    shares: &[ShareValue],
) -> f64 {
    let kernel = BlockKernel::new(point[LnInverseSd]);
    let control_mean = Lanes::splat(simd, point[ControlMean] as f32);
    let treated_mean = Lanes::splat(simd, point[TreatedMean] as f32);
    let mut total = 0.0;
    for of_study in blocks.chunk_by(|first, second| first.study == second.study) {
        let Some(study) = of_study[0].study else {
            for block in of_study {
                let is_treated = load(simd, &times.arm, block.start).simd_gt(0.5);
                let mean = is_treated.select(treated_mean, control_mean);
                let terms = kernel.ln_at(block, load(simd, &times.log_time, block.start) - mean);
                total += f64::from(block.padded(simd, terms, 0.0).reduce_sum());
            }
            continue;
        };
        let other = BlockKernel::new(point[OtherLnInverseSd(study)]);
        let other_mean = point[OtherMean(study)] as f32;
        // A study that does not move may have γ = 1.
        let ln_share = |share: f32| ln(share.into()).max(-1e30) as f32;
        let (ln_gamma, ln_complement) = (
            ln_share(shares[study].gamma),
            ln_share(shares[study].complement),
        );
        for block in of_study {
            let y = load(simd, &times.log_time, block.start);
            let exchangeable = kernel.ln_at(block, y - control_mean) + ln_gamma;
            let nonexchangeable = other.ln_at(block, y - other_mean) + ln_complement;
            let lesser_over_greater = vector::exp(-(exchangeable - nonexchangeable).abs());
            let terms = exchangeable.max(nonexchangeable) + vector::ln(lesser_over_greater + 1.0);
            total += f64::from(block.padded(simd, terms, 0.0).reduce_sum());
        }
    }
    total
}

fn read_point(atoms: &[Atoms], shares: &[ShareValue]) -> Point {
    let exchangeable = &atoms[RandomMeasure::EXCHANGEABLE];
    let mut point = Point::origin(shares.len());
    point[ControlMean] = exchangeable.control.mean[KERNEL].into();
    point[TreatedMean] = exchangeable.treated.mean[KERNEL].into();
    point[LnInverseSd] = ln(exchangeable.inverse_sd[KERNEL].into());
    for (study, share) in shares.iter().enumerate() {
        let other = &atoms[RandomMeasure::of_study(study)];
        point[OtherMean(study)] = other.control.mean[KERNEL].into();
        point[OtherLnInverseSd(study)] = ln(other.inverse_sd[KERNEL].into());
        point[LogitGamma(study)] = share.logit();
    }
    point
}

fn write_kernels(atoms: &mut [Atoms], point: &Point, studies: &Range<usize>) {
    let means = [point[ControlMean], point[TreatedMean]];
    atoms[RandomMeasure::EXCHANGEABLE].set_single(KERNEL, means, point[LnInverseSd]);
    for study in studies.clone() {
        // This kernel is the picked atom, which is evaluated from its mean and SD alone.
        let other = &mut atoms[RandomMeasure::of_study(study)];
        other.control.mean[KERNEL] = point[OtherMean(study)] as f32;
        other.inverse_sd[KERNEL] = exp(point[OtherLnInverseSd(study)]) as f32;
    }
}
