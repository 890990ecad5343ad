//! A step for γ with the patients' labels summed out.
//!
//! γ is mapped to a circle of length 1: √(1 - γ) covers most of it, and a last arc stands for the point mass
//! at 1. The present position and its 15 turns by sixteenths form a lattice that is the same from any of its
//! points, so drawing a point in proportion to its density is exact (Liu and Sabatti, 2000).
//!
//! The draw is antithetic: a γ that is low among the lattice's points is followed by one that is as high. With the
//! over-relaxed atoms, that carries the chain on along the ridge where γ and the exchangeable measure move together.

use fearless_simd::i32x16;
use fearless_simd::prelude::*;

use super::blocks::Block;
use super::class::ByClass;
use super::share::{SharePrior, ShareValue};
use crate::vector::math::{exp2, fma, log2, running_sum};
use crate::vector::random::Random;
use crate::vector::{LANES, Lanes, lane_numbers};

/// The part of the circle that stands for a point mass at 1.
const POINT_ARC: f32 = 1.0 / 16.0;

/// The most that one class's likelihood counts with, relative to the other's. A product of four stays in range.
pub(super) const GREATEST_ODDS: f32 = 1e9;

/// The map from γ to the circle.
#[derive(Clone, Copy)]
pub(super) struct Circle {
    /// The part that is not the point mass.
    span: f32,
}

impl Circle {
    #[inline(always)]
    pub fn new(has_point_mass: bool) -> Self {
        let span = if has_point_mass { 1.0 - POINT_ARC } else { 1.0 };
        Self { span }
    }

    /// 1 - γ in the middle of a sixteenth.
    pub fn complement_in(self, arc: usize) -> f32 {
        let root = (arc as f32 + 0.5) / (self.span * LANES as f32);
        if root < 1.0 { root * root } else { 0.0 }
    }

    /// Which sixteenth holds this γ.
    #[inline(always)]
    pub fn arc(self, share: ShareValue) -> usize {
        let arcs = self.span * LANES as f32;
        if share.is_one() {
            LANES - 1
        } else {
            ((arcs * share.complement.sqrt()) as usize).min(arcs as usize - 1)
        }
    }
}

/// Sixteen values of γ, with the present one in the first lane.
pub(super) struct Lattice<S: Simd> {
    gamma: Lanes<S>,
    pub complement: Lanes<S>,
    /// log₂ of the prior density on the circle, times the chance of the held patients' classes.
    pub log2_prior: Lanes<S>,
    /// γ falls from the first lane to this one. It then starts again from its greatest value.
    lane_of_least: usize,
}

/// The unnormalised posterior over a lattice.
pub(super) struct LatticePosterior<S: Simd> {
    weights: Lanes<S>,
    cumulative: Lanes<S>,
    /// log₂ of the sum over the lattice.
    pub log2_total: f32,
}

impl<S: Simd> LatticePosterior<S> {
    #[inline(always)]
    pub fn probabilities(&self) -> Lanes<S> {
        self.weights / self.cumulative[LANES - 1]
    }
}

/// log₂ of the Betas' density on the circle, times the span.
#[inline(always)]
fn log2_beta_density<S: Simd>(
    simd: S,
    prior: &SharePrior,
    log2_gamma: Lanes<S>,
    log2_complement: Lanes<S>,
) -> Lanes<S> {
    let mut sum = Lanes::splat(simd, 0.0);
    for (index, beta) in prior.betas.iter().enumerate() {
        // The Jacobian 2√(1 - γ) adds ½ to the power b - 1, and 1 to log₂ of the constant.
        let term = fma(
            log2_gamma,
            beta.a - 1.0,
            fma(log2_complement, beta.b - 0.5, beta.log2_constant + 1.0),
        );
        let (high, low) = (sum.max(term), sum.min(term));
        sum = if index == 0 {
            term
        } else {
            high + log2(exp2(low - high) + 1.0)
        };
    }
    sum
}

impl<S: Simd> Lattice<S> {
    /// `held` counts the study's patients who keep their labels in this sweep.
    #[inline(always)]
    pub fn through(
        simd: S,
        present: ShareValue,
        prior: &SharePrior,
        held: ByClass<f32>,
        random: &mut Random<S>,
    ) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let present_gamma = Lanes::splat(simd, present.gamma);
        let present_complement = Lanes::splat(simd, present.complement);
        if prior.fixed.is_some() {
            return Self {
                gamma: present_gamma,
                complement: present_complement,
                log2_prior: zero,
                lane_of_least: LANES - 1,
            };
        }

        let Circle { span } = Circle::new(prior.at_one > 0.0);
        let position = if present.is_one() {
            span + POINT_ARC * random.scalar_uniform()
        } else {
            span * present.complement.sqrt()
        };
        let turned = fma(lane_numbers(simd), 1.0 / LANES as f32, position);
        // The first lane keeps the present value itself, free of rounding.
        let first = lane_numbers(simd).simd_eq(0.0);
        let root = (turned.simd_ge(1.0) & !first).select(turned - 1.0, turned) / span;
        let in_point_arc = root.simd_ge(1.0);
        let complement = first.select(present_complement, in_point_arc.select(zero, root * root));
        let gamma = first.select(present_gamma, Lanes::splat(simd, 1.0) - complement);

        let (log2_gamma, log2_complement) = (log2(gamma), log2(complement));
        let density = log2_beta_density(simd, prior, log2_gamma, log2_complement);
        let below_one = fma(
            log2_gamma,
            held.exchangeable,
            fma(log2_complement, held.nonexchangeable, density),
        );
        let at_one = if held.nonexchangeable > 0.0 || prior.at_one == 0.0 {
            Lanes::splat(simd, -1e30)
        } else {
            log2(Lanes::splat(simd, prior.at_one * span / POINT_ARC))
        };
        let log2_prior = complement.simd_gt(0.0).select(below_one, at_one);
        let is_falling = turned.simd_lt(span) | first;
        let lane_of_least = if present.is_one() {
            LANES - 1
        } else {
            is_falling.to_bitmask().trailing_ones() as usize - 1
        };
        Self {
            gamma,
            complement,
            log2_prior,
            lane_of_least,
        }
    }

    /// One patient's likelihood at each γ, relative to that in the exchangeable class.
    #[inline(always)]
    fn mix(&self, odds: f32) -> Lanes<S> {
        fma(self.complement, odds, self.gamma)
    }

    /// Weighs each γ by Π (γ + (1 - γ)·q/p) over a study's patients, whose likelihoods in the classes are p and q.
    /// `odds` has q/p for each slot.
    #[inline(always)]
    pub fn posterior(&self, simd: S, blocks: &[Block], odds: &[f32]) -> LatticePosterior<S> {
        const MANTISSA_BITS: i32 = 0x007f_ffff;
        const EXPONENT_OF_ONE: i32 = 0x3f80_0000;
        // After every four patients, the product's binary exponent moves to an integer. That prevents
        // underflow without a logarithm per patient.
        let mut mantissa = Lanes::splat(simd, 1.0);
        let (mut exponent, mut moves) = (i32x16::splat(simd, 0), 0);
        for block in blocks {
            let used = &odds[block.start..][..block.patients.next_multiple_of(4)];
            for four in used.as_chunks::<4>().0 {
                let first_two = self.mix(four[0]) * self.mix(four[1]);
                let last_two = self.mix(four[2]) * self.mix(four[3]);
                let bits = (mantissa * (first_two * last_two)).bitcast::<i32x16<S>>();
                exponent += bits >> 23;
                moves += 1;
                mantissa = ((bits & MANTISSA_BITS) | EXPONENT_OF_ONE).bitcast();
            }
        }
        exponent -= moves * (EXPONENT_OF_ONE >> 23);
        let log2_weights = self.log2_prior + exponent.to_float::<Lanes<S>>() + log2(mantissa);
        let greatest = log2_weights.reduce_max();
        let weights = exp2(log2_weights - greatest);
        let cumulative = running_sum(weights);
        LatticePosterior {
            weights,
            cumulative,
            log2_total: greatest + log2(cumulative)[LANES - 1],
        }
    }

    /// The posterior probability below a random point of the present γ's own part. That is uniform, whatever the
    /// posterior, so it may be used with another's.
    #[inline(always)]
    pub fn rank_of_present(&self, posterior: &LatticePosterior<S>, uniform: f32) -> f32 {
        let cumulative = posterior.cumulative;
        (cumulative[self.lane_of_least] - uniform * cumulative[0]) / cumulative[LANES - 1]
    }

    /// The γ that has the posterior probability `rank` above it.
    #[inline(always)]
    pub fn opposite(&self, posterior: &LatticePosterior<S>, rank: f32) -> ShareValue {
        let total = posterior.cumulative[LANES - 1];
        let past_least = posterior.cumulative[self.lane_of_least] + rank * total;
        let cut = if past_least > total {
            past_least - total
        } else {
            past_least
        };
        let passed = posterior.cumulative.simd_lt(cut).to_bitmask();
        let lane = passed.trailing_ones() as usize % LANES;
        ShareValue {
            gamma: self.gamma[lane],
            complement: self.complement[lane],
        }
    }
}
