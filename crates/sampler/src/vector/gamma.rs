//! Gamma variates of rate 1, as cubes of nearly normal ones (Marsaglia and Tsang, 2000).
//!
//! With d = shape - ⅓, a Gamma variate is d·r³. The density of its *root* r is that of N(1, 1/(9d)) times exp(h),
//! where h = 3d·(log r - t + t²/2 - t³/3) for t = r - 1. As h is at most 0, and nearly always close to it, that normal
//! serves both for rejection and as a Metropolis-Hastings proposal.

use std::ops::Range;

use fearless_simd::mask32x16;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use npleap_survival::math as scalar;

use super::math::{exp, fma, ln};
use super::random::Random;
use super::{LANES, Lanes, load, store};

/// Only a chain's start lies further out than this many SDs, and over-relaxing that would swing from side to
/// side for long.
pub(crate) const GREATEST_SCORE: f32 = 8.0;

/// h/(3d).
#[inline(always)]
fn excess_over_normal<S: Simd>(root: Lanes<S>, ln_root: Lanes<S>) -> Lanes<S> {
    // For small t, as with large shapes, the terms cancel badly, and the rest of the series stands in.
    let t = root - 1.0;
    let square = t * t;
    let series = square * square * fma(fma(fma(t, 1.0 / 7.0, -1.0 / 6.0), t, 0.2), t, -0.25);
    let direct = fma(fma(t, -1.0 / 3.0, 0.5), square, ln_root - t);
    square.simd_lt(0.01).select(series, direct)
}

impl<S: Simd> Random<S> {
    /// For shapes of at least 1.
    #[inline(always)]
    pub fn gamma_from_one(&mut self, shape: Lanes<S>) -> Lanes<S> {
        let d = shape - 1.0 / 3.0;
        let root_sd = Lanes::splat(self.simd, 1.0 / 3.0) / d.sqrt();
        let (mut value, mut done) = self.gamma_attempt(d, root_sd);
        while done.any_false() {
            let (next, accepted) = self.gamma_attempt(d, root_sd);
            value = done.select(value, next);
            done |= accepted;
        }
        value
    }

    /// A candidate for each lane, and whether it is accepted.
    #[inline(always)]
    fn gamma_attempt(&mut self, d: Lanes<S>, root_sd: Lanes<S>) -> (Lanes<S>, mask32x16<S>) {
        let root = fma(root_sd, self.normal(), 1.0);
        let log_acceptance = d * 3.0 * excess_over_normal(root, ln(root.max(1e-30)));
        // Written as a refusal so that a shape that is not a number cannot loop for ever.
        let refused = self.log_uniform().simd_ge(log_acceptance) | root.simd_le(0.0);
        (d * root * root * root, !refused)
    }

    /// For any positive shapes. Below 1, Gamma(a) is Gamma(a + 1)·U^(1/a).
    #[inline(always)]
    pub fn gamma(&mut self, shape: Lanes<S>) -> Lanes<S> {
        let small = shape.simd_lt(1.0);
        let value = self.gamma_from_one(small.select(shape + 1.0, shape));
        if small.any_true() {
            small.select(value * exp(self.log_uniform() / shape), value)
        } else {
            value
        }
    }

    /// One variate, for any positive shape.
    #[inline(always)]
    pub fn scalar_gamma(&mut self, shape: f32) -> f32 {
        let (from_one, factor) = if shape < 1.0 {
            let ln_factor = self.scalar_log_uniform() / shape;
            (shape + 1.0, scalar::exp(ln_factor.into()) as f32)
        } else {
            (shape, 1.0)
        };
        let d = from_one - 1.0 / 3.0;
        let root_sd = (1.0 / 3.0) / d.sqrt();
        loop {
            let t = root_sd * self.scalar_normal();
            let (root, limit) = (1.0 + t, self.scalar_log_uniform() / (3.0 * d));
            // By Taylor's theorem h/(3d) is at least -t⁴/(4·min(1, r)), which spares most draws the logarithm.
            let is_in_doubt = 4.0 * limit * root.min(1.0) >= -(t * t) * (t * t);
            let refused = root <= 0.0 || (is_in_doubt && is_refused(t.into(), limit.into()));
            if !refused {
                return factor * d * root * root * root;
            }
        }
    }

    /// A Metropolis-Hastings step from `old` that keeps the Gamma distribution, for shapes of at least ½. The
    /// roots of the old and the proposed value have this correlation.
    #[inline(always)]
    pub fn relax_gamma(&mut self, shape: Lanes<S>, old: Lanes<S>, correlation: f32) -> Lanes<S> {
        let d = shape - 1.0 / 3.0;
        let root_sd = Lanes::splat(self.simd, 1.0 / 3.0) / d.sqrt();
        let ln_old_root = ln(old / d) * (1.0 / 3.0);
        let old_root = exp(ln_old_root);

        let noise = root_sd * self.normal();
        let spread = (1.0 - correlation * correlation).sqrt();
        let relaxed = fma(old_root - 1.0, correlation, noise * spread);
        let is_near = (old_root - 1.0).abs().simd_lt(root_sd * GREATEST_SCORE);
        let root = is_near.select(relaxed, noise) + 1.0;

        let gain = excess_over_normal(root, ln(root.max(1e-30)))
            - excess_over_normal(old_root, ln_old_root);
        let refused = self.log_uniform().simd_ge(d * 3.0 * gain) | root.simd_le(0.0);
        refused.select(old, d * root * root * root)
    }
}

#[cold]
fn is_refused(t: f64, limit: f64) -> bool {
    limit >= scalar::ln_1p(t) - t + t * t * (0.5 - t / 3.0)
}

/// Variates of one shape, drawn ahead so that a caller can use any number of them and waste none.
pub(crate) struct GammaSupply {
    shape: f32,
    values: [f32; Self::BATCH + LANES],
    used: usize,
}

impl GammaSupply {
    const BATCH: usize = 16 * LANES;

    pub fn new(shape: f32) -> Self {
        Self {
            shape,
            values: [0.0; Self::BATCH + LANES],
            used: Self::BATCH + LANES,
        }
    }

    /// Fresh variates in these lanes. The others repeat variates of other calls.
    #[inline(always)]
    pub fn take<S: Simd>(&mut self, lanes: Range<usize>, random: &mut Random<S>) -> Lanes<S> {
        if self.used > Self::BATCH {
            self.refill(random.simd, random);
        }
        let values = load(random.simd, &self.values, self.used - lanes.start);
        self.used += lanes.len();
        values
    }

    #[simd]
    #[inline(never)]
    fn refill<S: Simd>(&mut self, simd: S, random: &mut Random<S>) {
        for at in (0..self.values.len()).step_by(LANES) {
            store(
                random.gamma(Lanes::splat(simd, self.shape)),
                &mut self.values,
                at,
            );
        }
        self.used = LANES;
    }
}
