//! The likelihood of 16 patients under a run of atoms.
//!
//! Each is taken relative to a value that the patient would typically have, so that it stays within `f32`
//! however many visits or events there are. For a count that is the saturated model's likelihood.

use std::f32::consts::LOG2_E;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use npleap_survival::math as scalar;

use super::atoms::Atoms;
use super::rows::Rows;
use crate::mixture::blocks::Block;
use crate::mixture::kernel::{Candidates, Choice, GREATEST_Z};
use crate::mixture::measure::{OpenAtom, RandomMeasure};
use crate::regression::Family;
use crate::vector::math::{add_exp2, exp, exp_excess, fma, log2, tail};
use crate::vector::{LANES, Lanes, load, store};

/// Atoms whose predictors are summed together, so that each x is loaded once for all of them.
pub(super) const TILE: usize = 4;

/// What a row adds to the log likelihood, to offset its expected -z²/2.
const ROW_OFFSET: f32 = 0.5;

/// The likelihood of several rows is capped at 2 to this power, which keeps sums of them finite.
const GREATEST_LOG2: f32 = 100.0;

/// `start` + x′β for as many atoms as `out` has room for, from `first` on. Both are multiples of `N`.
#[inline(always)]
pub(super) fn predictors<S: Simd, const N: usize>(
    simd: S,
    x: &[[f32; LANES]],
    start: Lanes<S>,
    atoms: &Atoms,
    first: usize,
    out: &mut [Lanes<S>],
) {
    for (index, out) in out.as_chunks_mut::<N>().0.iter_mut().enumerate() {
        let atom = first + index * N;
        let tile = atom % LANES / N;
        let mut sums = [start; N];
        for (x, vector) in x.iter().zip(atoms.vectors_of(atom)) {
            let x = load(simd, x, 0);
            let coefficients = &vector.as_chunks::<N>().0[tile];
            for k in 0..N {
                sums[k] = fma(x, coefficients[k], sums[k]);
            }
        }
        *out = sums;
    }
}

/// Minus the log likelihood of a count, where `excess` is the log of its mean over it (or over 1, if it is 0).
#[inline(always)]
pub(super) fn half_deviance<S: Simd>(count: Lanes<S>, excess: Lanes<S>) -> Lanes<S> {
    // Past this the likelihood is nothing anyway, and the product stays finite.
    let excess = excess.min(60.0);
    let is_zero = count.simd_eq(0.0);
    is_zero.select(exp(excess), count * exp_excess(excess))
}

/// Works out likelihoods, in space of its own.
pub(super) struct Evaluator<S: Simd> {
    /// Per atom of the run: its weight, and the parts of log₂(weight × kernel).
    weight: Vec<f32>,
    log2_weight: Vec<f32>,
    log2_height: Vec<f32>,
    log2_curvature: Vec<f32>,
    /// Per atom, x′β - y in one row.
    residuals: Vec<Lanes<S>>,
    /// Per atom, the sum of squared residuals over the visits.
    squares: Vec<Lanes<S>>,
    /// Per open atom, the running sum of weight times kernel.
    cumulative: Vec<Lanes<S>>,
}

impl<S: Simd> Evaluator<S> {
    pub fn new() -> Self {
        Self {
            weight: Vec::new(),
            log2_weight: Vec::new(),
            log2_height: Vec::new(),
            log2_curvature: Vec::new(),
            residuals: Vec::new(),
            squares: Vec::new(),
            cumulative: Vec::new(),
        }
    }

    #[cold]
    fn grow(&mut self, simd: S, size: usize) {
        self.weight.resize(size, 0.0);
        self.log2_weight.resize(size, 0.0);
        self.log2_height.resize(size, 0.0);
        self.log2_curvature.resize(size, 0.0);
        self.residuals.resize(size, Lanes::splat(simd, 0.0));
        self.squares.resize(size, Lanes::splat(simd, 0.0));
        self.cumulative.resize(size, Lanes::splat(simd, 0.0));
    }

    /// For a run of `count` atoms. Both slices reach on to a whole vector.
    #[inline(always)]
    fn prepare(&mut self, simd: S, weight: &[f32], inverse_sd: &[f32], count: usize) {
        if self.weight.len() < count + LANES {
            self.grow(simd, 2 * count + LANES);
        }
        for at in (0..count).step_by(LANES) {
            let (weight, inverse_sd) = (load(simd, weight, at), load(simd, inverse_sd, at));
            let height = log2(inverse_sd) + ROW_OFFSET * LOG2_E;
            let curvature = inverse_sd * inverse_sd * (-0.5 * LOG2_E);
            store(weight, &mut self.weight, at);
            store(log2(weight), &mut self.log2_weight, at);
            store(height, &mut self.log2_height, at);
            store(curvature, &mut self.log2_curvature, at);
        }
    }

    /// Fills in `cumulative` for the open atoms of the run that was prepared, which begins with the atom `first`.
    #[inline(always)]
    fn sum_kernels<const N: usize>(
        &mut self,
        simd: S,
        rows: &Rows,
        block: &Block,
        atoms: &Atoms,
        (first, count): (usize, usize),
        open: &[OpenAtom],
    ) {
        // Slices of one length spare the loops their bounds checks.
        let log2_weight = &self.log2_weight[..count];
        let sums = open
            .iter()
            .map(|atom| atom.index as usize)
            .zip(&mut self.cumulative);
        let (height, curvature) = (&self.log2_height[..count], &self.log2_curvature[..count]);
        let tiles = &mut self.residuals[..count.next_multiple_of(N)];
        let size = load(simd, &rows.size, block.start);
        let mut likelihood = Lanes::splat(simd, 0.0);

        if rows.columns.visits > 1 {
            let squares = &mut self.squares[..count];
            squares.fill(likelihood);
            for visit in 0..rows.columns.visits {
                let row = rows.row(block, visit);
                predictors::<S, N>(simd, row.x, -load(simd, row.y, 0), atoms, first, tiles);
                for (sum, &residual) in squares.iter_mut().zip(&*tiles) {
                    *sum = fma(residual, residual, *sum);
                }
            }
            for (k, sum) in sums {
                let peak = fma(size, height[k], log2_weight[k]);
                likelihood = add_exp2(
                    likelihood,
                    fma(squares[k], curvature[k], peak).min(GREATEST_LOG2),
                );
                *sum = likelihood;
            }
            return;
        }

        let row = rows.row(block, 0);
        predictors::<S, N>(simd, row.x, -load(simd, row.y, 0), atoms, first, tiles);
        let residuals = &tiles[..count];
        if rows.family == Family::Poisson {
            for (k, sum) in sums {
                likelihood = add_exp2(
                    likelihood,
                    fma(half_deviance(size, residuals[k]), -LOG2_E, log2_weight[k]),
                );
                *sum = likelihood;
            }
        } else if block.censored {
            let (inverse_sd, weight) = (&atoms.inverse_sd[first..][..count], &self.weight[..count]);
            for (k, sum) in sums {
                let survival = tail((residuals[k] * -inverse_sd[k]).min(GREATEST_Z));
                likelihood = fma(survival, weight[k], likelihood);
                *sum = likelihood;
            }
        } else {
            for (k, sum) in sums {
                let peak = height[k] + log2_weight[k];
                likelihood = add_exp2(
                    likelihood,
                    fma(residuals[k] * residuals[k], curvature[k], peak),
                );
                *sum = likelihood;
            }
        }
    }

    #[simd]
    #[inline(never)]
    pub fn choose_atoms(
        &mut self,
        simd: S,
        rows: &Rows,
        blocks: &[Block],
        (measure, atoms): (&RandomMeasure, &Atoms),
        choice: Choice,
        candidates: &mut Candidates,
    ) {
        self.prepare(simd, &measure.open_weight, &atoms.inverse_sd, measure.len);
        for block in blocks {
            self.sum_kernels::<TILE>(simd, rows, block, atoms, (0, measure.len), &measure.open);
            candidates.choose(
                simd,
                block,
                (&measure.open, &self.cumulative[..measure.open.len()]),
                choice,
            );
        }
    }

    #[simd]
    #[inline(never)]
    pub fn weigh_atom(
        &mut self,
        simd: S,
        rows: &Rows,
        blocks: &[Block],
        (atoms, atom): (&Atoms, usize),
        likelihood: &mut [f32],
    ) {
        self.prepare(simd, &[1.0; LANES], &atoms.inverse_sd[atom..], 1);
        for block in blocks {
            self.sum_kernels::<1>(simd, rows, block, atoms, (atom, 1), &[OpenAtom::default()]);
            store(self.cumulative[0], likelihood, block.start);
        }
    }
}

/// The logarithm of one patient's kernel, in `f64`.
pub(super) fn ln_kernel(
    rows: &Rows,
    block: &Block,
    slot: usize,
    atoms: &Atoms,
    atom: usize,
) -> f64 {
    let (size, inverse_sd) = (
        f64::from(rows.size[slot]),
        f64::from(atoms.inverse_sd[atom]),
    );
    let (mut residual, mut squares) = (0.0, 0.0);
    for (x, y) in rows.of_patient(block, slot) {
        residual = atoms.predictor(atom, &x) - y;
        squares += residual * residual;
    }
    match rows.family {
        Family::Poisson if size == 0.0 => -scalar::exp(residual.min(600.0)),
        Family::Poisson => -size * (scalar::exp_m1(residual.min(600.0)) - residual.min(600.0)),
        Family::Normal if block.censored => scalar::ln_normal_tail(-residual * inverse_sd),
        Family::Normal => {
            let height = scalar::ln(inverse_sd) + f64::from(ROW_OFFSET);
            size * height - 0.5 * squares * inverse_sd * inverse_sd
        }
    }
}
