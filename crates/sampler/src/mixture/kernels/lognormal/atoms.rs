//! The atoms' precisions and means, given the log times in each.

use std::f64::consts::LOG2_E;

use fearless_simd::mask32x16;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use npleap_survival::math as scalar;

use super::prior::AtomPrior;
use super::sums::{AtomSums, Sums};
use crate::mixture::kernel::relaxation;
use crate::mixture::measure::RandomMeasure;
use crate::vector::gamma::{GREATEST_SCORE, GammaSupply};
use crate::vector::math::{fma, log2};
use crate::vector::random::Random;
use crate::vector::{LANES, Lanes, lane_numbers, load, store};

/// √(log₂(e)/2), which turns a normal score into the root of minus log₂ of its density.
const ROOT_HALF_LOG2_E: f32 = 0.849_321_8;

/// What the atoms hold for one arm.
#[derive(Default)]
pub(super) struct ArmColumns {
    pub mean: Vec<f32>,
    /// Minus the mean times the atom's scale.
    pub shift: Vec<f32>,
    patients: Vec<f32>,
    /// The sum of the log times' deviations from the prior mean.
    deviations: Vec<f32>,
}

/// One measure's atoms, as one column per quantity so that 16 atoms load into a vector.
pub(super) struct Atoms {
    pub control: ArmColumns,
    pub treated: ArmColumns,
    /// 1/σ.
    pub inverse_sd: Vec<f32>,
    /// log₂ of the open weight times the kernel is `log2_peak - (scale·y + shift)²`.
    pub log2_peak: Vec<f32>,
    pub scale: Vec<f32>,
    /// The sum of squared deviations from the last sweep's means, over both arms.
    residual_squares: Vec<f32>,
    /// For the empty atoms' precisions.
    base_gammas: GammaSupply,
}

impl ArmColumns {
    /// Moves an atom forward, with its new sums. Returns its residual sum of squares.
    #[inline(always)]
    fn move_atom(&mut self, from: usize, to: usize, sums: &Sums, prior_mean: f32) -> f64 {
        let mean = self.mean[from];
        self.mean[to] = mean;
        self.patients[to] = sums.count() as f32;
        self.deviations[to] = sums.deviations(prior_mean.into()) as f32;
        sums.squared_deviations(mean.into())
    }
}

impl Atoms {
    /// All at the centre, with an SD of 1.
    pub fn new(measure: &RandomMeasure, prior: &AtomPrior) -> Self {
        let mut atoms = Self {
            control: ArmColumns::default(),
            treated: ArmColumns::default(),
            inverse_sd: Vec::new(),
            log2_peak: Vec::new(),
            scale: Vec::new(),
            residual_squares: Vec::new(),
            base_gammas: GammaSupply::new(prior.precision.shape),
        };
        atoms.grow(measure.capacity());
        atoms
    }

    /// Moves an atom that has all the weight.
    pub fn set_single(&mut self, atom: usize, means: [f64; 2], ln_inverse_sd: f64) {
        let inverse_sd = scalar::exp(ln_inverse_sd) as f32;
        self.inverse_sd[atom] = inverse_sd;
        self.log2_peak[atom] = (ln_inverse_sd * LOG2_E) as f32;
        self.scale[atom] = inverse_sd * ROOT_HALF_LOG2_E;
        for (arm, mean) in [&mut self.control, &mut self.treated]
            .into_iter()
            .zip(means)
        {
            arm.mean[atom] = mean as f32;
            arm.shift[atom] = -arm.mean[atom] * self.scale[atom];
        }
    }

    /// The atoms' means in an arm, which is `CONTROL` or `TREATED`.
    #[inline(always)]
    pub fn means(&self, arm: usize) -> &[f32] {
        [&self.control.mean, &self.treated.mean][arm]
    }

    #[cold]
    fn grow(&mut self, size: usize) {
        for arm in [&mut self.control, &mut self.treated] {
            arm.mean.resize(size, 0.0);
            arm.shift.resize(size, 0.0);
            arm.patients.resize(size, 0.0);
            arm.deviations.resize(size, 0.0);
        }
        self.inverse_sd.resize(size, 1.0);
        self.log2_peak.resize(size, 0.0);
        self.scale.resize(size, 0.0);
        self.residual_squares.resize(size, 0.0);
    }

    /// Moves the occupied atoms to the front. `sums` are by their former indices.
    #[inline(always)]
    fn gather_occupied(&mut self, measure: &RandomMeasure, prior: &AtomPrior, sums: &[AtomSums]) {
        if self.inverse_sd.len() < measure.capacity() {
            self.grow(measure.capacity());
        }
        for (to, &from) in measure.former_index[..measure.occupied].iter().enumerate() {
            let from = from as usize;
            let [control, treated] = &sums[from];
            let of_controls = self
                .control
                .move_atom(from, to, control, prior.control_mean);
            let of_treated = self
                .treated
                .move_atom(from, to, treated, prior.treated_mean);
            self.inverse_sd[to] = self.inverse_sd[from];
            self.residual_squares[to] = (of_controls + of_treated) as f32;
        }
    }
}

/// Moves each precision given the old means, then the means given the precision. An empty atom has no data,
/// so the same formulas draw its means from the base measure.
#[simd]
#[inline(never)]
pub(super) fn draw_atoms<S: Simd>(
    simd: S,
    atoms: &mut Atoms,
    measure: &RandomMeasure,
    prior: &AtomPrior,
    sums: &[AtomSums],
    random: &mut Random<S>,
) {
    atoms.gather_occupied(measure, prior, sums);
    let information = prior.information;
    let correlation = relaxation(prior.is_process);
    let zero = Lanes::splat(simd, 0.0);
    for at in (0..=measure.len).step_by(LANES) {
        // Past the occupied atoms, the columns hold leftovers.
        let occupied = (lane_numbers(simd) + at as f32).simd_lt(measure.occupied as f32);
        let controls = occupied.select(load(simd, &atoms.control.patients, at), zero);
        let treated = occupied.select(load(simd, &atoms.treated.patients, at), zero);
        let squares = occupied.select(load(simd, &atoms.residual_squares, at).max(0.0), zero);

        let rate = fma(squares, 0.5, prior.precision.rate);
        let lane_of = |atom: usize| atom.saturating_sub(at).min(LANES);
        let empty_lanes = lane_of(measure.occupied)..lane_of(measure.len + 1);
        let mut unscaled = atoms.base_gammas.take(empty_lanes, random);
        if at < measure.occupied {
            let shape = fma((controls + treated).max(1.0), 0.5, prior.precision.shape);
            let inverse_sd = load(simd, &atoms.inverse_sd, at);
            let relaxed = random.relax_gamma(shape, inverse_sd * inverse_sd * rate, correlation);
            unscaled = occupied.select(relaxed, unscaled);
        }
        let precision = (unscaled / rate).clamp(1e-20, 1e10);

        // The means' shifts from the prior mean are normal. Their information is the prior's plus τ·n on the
        // diagonal, and information × expectation is the score τ·Σ(y - prior mean).
        let control_score =
            precision * occupied.select(load(simd, &atoms.control.deviations, at), zero);
        let treated_score =
            precision * occupied.select(load(simd, &atoms.treated.deviations, at), zero);
        let (from_controls, from_treated) = (precision * controls, precision * treated);
        let treated_information = from_treated + information.treated;
        // Written as a sum of positive terms, the determinant cannot cancel.
        let determinant = fma(
            from_controls,
            treated_information,
            fma(from_treated, information.control, information.determinant),
        );
        let inverse = Lanes::splat(simd, 1.0) / determinant;

        // The control shift comes from its marginal, and the treated shift given that.
        let expected_control = fma(
            treated_score,
            -information.cross,
            treated_information * control_score,
        ) * inverse;
        let control_sd = (treated_information * inverse).sqrt();
        let treated_inverse_sd = treated_information.sqrt();
        let mut control_z = random.normal();
        let mut treated_z = random.normal();
        if at < measure.occupied {
            let old_control = load(simd, &atoms.control.mean, at) - prior.control_mean;
            let old_treated = load(simd, &atoms.treated.mean, at) - prior.treated_mean;
            let old_score = fma(old_control, -information.cross, treated_score);
            let old_control_z = (old_control - expected_control) / control_sd;
            let old_treated_z =
                (old_treated * treated_information - old_score) / treated_inverse_sd;
            control_z = over_relax(occupied, old_control_z, control_z, correlation);
            treated_z = over_relax(occupied, old_treated_z, treated_z, correlation);
        }
        let control_shift = fma(control_z, control_sd, expected_control);
        let score = fma(control_shift, -information.cross, treated_score);
        let treated_shift = fma(treated_z, treated_inverse_sd, score) / treated_information;

        let inverse_sd = precision.sqrt();
        let peak = load(simd, &measure.open_weight, at) * inverse_sd;
        let scale = inverse_sd * ROOT_HALF_LOG2_E;
        store(inverse_sd, &mut atoms.inverse_sd, at);
        store(log2(peak), &mut atoms.log2_peak, at);
        store(scale, &mut atoms.scale, at);
        for (arm, mean) in [
            (&mut atoms.control, control_shift + prior.control_mean),
            (&mut atoms.treated, treated_shift + prior.treated_mean),
        ] {
            store(mean, &mut arm.mean, at);
            store(-mean * scale, &mut arm.shift, at);
        }
    }
}

/// A standard normal that is negatively correlated with `old` in the occupied lanes.
#[inline(always)]
fn over_relax<S: Simd>(
    occupied: mask32x16<S>,
    old: Lanes<S>,
    fresh: Lanes<S>,
    correlation: f32,
) -> Lanes<S> {
    let relaxed = fma(
        old,
        correlation,
        fresh * (1.0 - correlation * correlation).sqrt(),
    );
    (occupied & old.abs().simd_lt(GREATEST_SCORE)).select(relaxed, fresh)
}
