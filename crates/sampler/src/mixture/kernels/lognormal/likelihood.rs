//! The likelihood of 16 patients under every open atom, and the choice of one atom for each.
//!
//! An event contributes its density, without the constant 1/√(2π); a censored time its survival.

use std::f32::consts::LOG2_E;

use fearless_simd::mask32x16;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use npleap_survival::math as scalar;

use super::atoms::Atoms;
use super::times::LogTimes;
use crate::mixture::blocks::Block;
use crate::mixture::kernel::{Candidates, Choice, GREATEST_Z};
use crate::mixture::measure::RandomMeasure;
use crate::vector::math::{add_exp2, exp2, fma, tail};
use crate::vector::{Lanes, load, store};

#[inline(always)]
fn by_arm<S: Simd, const TWO_ARMS: bool>(
    simd: S,
    is_treated: mask32x16<S>,
    control: f32,
    treated: f32,
) -> Lanes<S> {
    if TWO_ARMS {
        is_treated.select(Lanes::splat(simd, treated), Lanes::splat(simd, control))
    } else {
        Lanes::splat(simd, control)
    }
}

/// Each block's candidates. `cumulative` is scratch space, one for each atom.
#[simd]
#[inline(never)]
pub(super) fn choose_atoms<S: Simd>(
    simd: S,
    times: &LogTimes,
    blocks: &[Block],
    (measure, atoms): (&RandomMeasure, &Atoms),
    choice: Choice,
    cumulative: &mut [Lanes<S>],
    candidates: &mut Candidates,
) {
    for block in blocks {
        if block.study.is_none() {
            sum_kernels::<S, true>(simd, times, block, (measure, atoms), cumulative);
        } else {
            sum_kernels::<S, false>(simd, times, block, (measure, atoms), cumulative);
        }
        candidates.choose(simd, block, (&measure.open, cumulative), choice);
    }
}

/// The running sum of weight times kernel. Without `TWO_ARMS`, all patients are taken as controls.
#[inline(always)]
fn sum_kernels<S: Simd, const TWO_ARMS: bool>(
    simd: S,
    times: &LogTimes,
    block: &Block,
    (measure, atoms): (&RandomMeasure, &Atoms),
    cumulative: &mut [Lanes<S>],
) {
    let y = load(simd, &times.log_time, block.start);
    let is_treated = load(simd, &times.arm, block.start).simd_gt(0.5);
    // Slices of one length spare the loops their bounds checks.
    let count = measure.len;
    let open = measure.open.iter().map(|atom| atom.index as usize);

    let mut likelihood = Lanes::splat(simd, 0.0);
    if block.censored {
        let (control, treated) = (&atoms.control.mean[..count], &atoms.treated.mean[..count]);
        let (inverse_sd, weight) = (&atoms.inverse_sd[..count], &measure.open_weight[..count]);
        for (k, sum) in open.zip(cumulative) {
            let mean = by_arm::<S, TWO_ARMS>(simd, is_treated, control[k], treated[k]);
            let survival = tail(((y - mean) * inverse_sd[k]).min(GREATEST_Z));
            likelihood = fma(survival, weight[k], likelihood);
            *sum = likelihood;
        }
    } else {
        let (control, treated) = (&atoms.control.shift[..count], &atoms.treated.shift[..count]);
        let (peak, scale) = (&atoms.log2_peak[..count], &atoms.scale[..count]);
        for (k, sum) in open.zip(cumulative) {
            let shift = by_arm::<S, TWO_ARMS>(simd, is_treated, control[k], treated[k]);
            let distance = fma(y, scale[k], shift);
            likelihood = add_exp2(likelihood, fma(-distance, distance, peak[k]));
            *sum = likelihood;
        }
    }
}

/// One kernel's likelihood for blocks of controls.
#[simd]
#[inline(never)]
pub(super) fn weigh_controls<S: Simd>(
    simd: S,
    times: &LogTimes,
    blocks: &[Block],
    mean: f32,
    inverse_sd: f32,
    likelihood: &mut [f32],
) {
    for block in blocks {
        let z = (load(simd, &times.log_time, block.start) - mean) * inverse_sd;
        let kernel = if block.censored {
            tail(z.min(GREATEST_Z))
        } else {
            // Both floors keep the product clear of underflow.
            exp2((z * (z * (-0.5 * LOG2_E))).max(-85.0)) * inverse_sd.max(1e-10)
        };
        store(kernel, likelihood, block.start);
    }
}

/// One log-normal kernel in `f64`.
#[derive(Clone, Copy)]
pub(super) struct LogNormal {
    pub mean: f64,
    pub inverse_sd: f64,
    pub ln_inverse_sd: f64,
}

impl LogNormal {
    pub fn new(mean: f32, inverse_sd: f32) -> Self {
        Self {
            mean: mean.into(),
            inverse_sd: inverse_sd.into(),
            ln_inverse_sd: scalar::ln(inverse_sd.into()),
        }
    }
}

/// One patient, for the `f64` versions on the log scale.
#[derive(Clone, Copy)]
pub(super) struct Observation {
    pub log_time: f64,
    pub arm: usize,
    pub censored: bool,
}

impl Observation {
    pub fn new(times: &LogTimes, block: &Block, slot: usize) -> Self {
        Self {
            log_time: times.log_time[slot].into(),
            arm: times.arm[slot] as usize,
            censored: block.censored,
        }
    }

    pub fn ln_kernel(self, kernel: LogNormal) -> f64 {
        let z = (self.log_time - kernel.mean) * kernel.inverse_sd;
        if self.censored {
            scalar::ln_normal_tail(z)
        } else {
            kernel.ln_inverse_sd - 0.5 * z * z
        }
    }
}
