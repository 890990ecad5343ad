//! The normal approximation to the coefficients of eight occupied atoms at once, one in each lane.
//!
//! With Λ = LL′ the information of prior and patients and g the gradient at the present β, the approximation is
//! N(β + Λ⁻¹g, Λ⁻¹). For the normal kernel it is exact. A move is worked out in *scores* L′·(β′ - β), in which
//! that distribution is N(L⁻¹g, I).

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use npleap_survival::math::ln;

use super::atoms::Atoms;
use super::gaussian::{Gaussian, row_of, triangle};
use super::sums::Terms;
use crate::mixture::measure::RandomMeasure;
use crate::vector::LANES;
use crate::vector::random::Random;

/// The atoms of a group.
pub(super) const GROUP: usize = 8;

pub(super) type Wide<S> = f64x8<S>;

/// The least share of a diagonal entry that rounding may leave of it.
const LEAST_PIVOT: f64 = 1e-13;

/// Lists the atoms of a measure that have patients.
#[inline(always)]
pub(super) fn list_occupied(measure: &RandomMeasure, sums: &Terms, occupied: &mut Vec<usize>) {
    occupied.resize(measure.len, 0);
    let mut count = 0;
    for (atom, label) in measure.labels().enumerate() {
        // An empty atom is overwritten by the next, which is faster than a branch.
        occupied[count] = atom;
        count += usize::from(sums.of(label).patients > 0.0);
    }
    occupied.truncate(count);
}

/// Spare lanes repeat the last atom.
#[inline(always)]
pub(super) fn in_lanes(group: &[usize]) -> [usize; GROUP] {
    std::array::from_fn(|lane| group[lane.min(group.len() - 1)])
}

/// Fills each vector with one entry of every lane's list.
#[inline(always)]
fn transpose<S: Simd>(simd: S, lists: [&[f64]; GROUP], vectors: &mut [Wide<S>]) {
    let count = vectors.len();
    let lists: [&[f64]; GROUP] = std::array::from_fn(|lane| &lists[lane][..count]);
    for entry in 0..count {
        vectors[entry] = Wide::from_fn(simd, |lane| lists[lane][entry]);
    }
}

#[inline(always)]
pub(super) fn dot<S: Simd>(simd: S, first: &[Wide<S>], second: &[Wide<S>]) -> Wide<S> {
    let mut sum = Wide::splat(simd, 0.0);
    for (&a, &b) in first.iter().zip(second) {
        sum += a * b;
    }
    sum
}

pub(super) struct Conditional<S: Simd> {
    pub coefficients: Vec<Wide<S>>,
    pub rows: Wide<S>,
    pub loss: Wide<S>,
    /// The patients' score, which [`Self::factor`] turns into L⁻¹g.
    pub score: Vec<Wide<S>>,
    /// The triangle of the patients' information, which it turns into L.
    information: Vec<Wide<S>>,
    inverse_diagonal: Vec<Wide<S>>,
    /// β less the prior mean, until a move is worked out here.
    pub step: Vec<Wide<S>>,
    /// Minus twice the log prior density, but for a constant.
    pub prior_squares: Wide<S>,
}

impl<S: Simd> Conditional<S> {
    pub fn new(simd: S, columns: usize) -> Self {
        let zero = Wide::splat(simd, 0.0);
        Self {
            coefficients: vec![zero; columns],
            rows: zero,
            loss: zero,
            score: vec![zero; columns],
            information: vec![zero; triangle(columns)],
            inverse_diagonal: vec![zero; columns],
            step: vec![zero; columns],
            prior_squares: zero,
        }
    }

    /// Takes up at most eight atoms of a measure, with their sums.
    #[simd]
    #[inline(never)]
    pub fn load(
        &mut self,
        simd: S,
        (measure, atoms): (&RandomMeasure, &Atoms),
        sums: &Terms,
        group: &[usize],
    ) {
        let group = in_lanes(group);
        let own: [_; GROUP] =
            std::array::from_fn(|lane| sums.of(measure.first_label + group[lane]));
        self.rows = Wide::from_fn(simd, |lane| own[lane].rows);
        self.loss = Wide::from_fn(simd, |lane| own[lane].loss);
        transpose(simd, own.map(|it| it.score), &mut self.score);
        transpose(simd, own.map(|it| it.information), &mut self.information);
        read_coefficients(simd, atoms, &group, &mut self.coefficients);
    }

    /// Writes the coefficients back.
    #[inline(always)]
    pub fn store(&self, atoms: &mut Atoms, group: &[usize]) {
        for (lane, &atom) in (0..GROUP).zip(group) {
            for (vector, value) in atoms.vectors_mut(atom).iter_mut().zip(&self.coefficients) {
                vector[atom % LANES] = value[lane] as f32;
            }
        }
    }

    /// For the normal kernel: turns X′y into X′(y - Xβ), and returns the residual sum of squares.
    #[inline(always)]
    pub fn take_residuals(&mut self, simd: S) -> Wide<S> {
        let (beta, score) = (&self.coefficients[..], &mut self.score[..]);
        let before = dot(simd, beta, score);
        for index in 0..beta.len() {
            let row = row_of(&self.information, index);
            for (other, &entry) in score[..index].iter_mut().zip(row) {
                *other -= entry * beta[index];
            }
            score[index] -= dot(simd, row, beta);
        }
        (self.loss - before - dot(simd, beta, score)).max(0.0)
    }

    /// Multiplies the patients' score and information by `precision`, adds the prior's, and finds L and L⁻¹g.
    #[simd]
    #[inline(never)]
    pub fn factor(&mut self, simd: S, prior: &Gaussian, precision: Wide<S>) {
        let columns = prior.len();
        let (score, shift) = (&mut self.score[..columns], &mut self.step[..columns]);
        let inverse_diagonal = &mut self.inverse_diagonal[..columns];
        let mut prior_squares = Wide::splat(simd, 0.0);
        for index in 0..columns {
            let own = self.coefficients[index] - prior.mean[index];
            let row = row_of(&prior.information, index);
            let mut pull = Wide::splat(simd, 0.0);
            for other in 0..index {
                pull += shift[other] * row[other];
                score[other] -= own * row[other];
            }
            score[index] = score[index] * precision - pull - own * row[index];
            prior_squares += own * (pull * 2.0 + own * row[index]);
            shift[index] = own;
        }
        self.prior_squares = prior_squares;
        for (entry, &of_prior) in self.information.iter_mut().zip(&prior.information) {
            *entry = *entry * precision + of_prior;
        }

        // Cholesky's method, row by row, with the forward substitution.
        for index in 0..columns {
            let (above, rest) = self.information.split_at_mut(triangle(index));
            let row = &mut rest[..=index];
            for other in 0..index {
                let explained = dot(simd, &row[..other], &above[triangle(other)..]);
                row[other] = (row[other] - explained) * inverse_diagonal[other];
            }
            let pivot = row[index] - dot(simd, &row[..index], row);
            row[index] = pivot.max(row[index] * LEAST_PIVOT).sqrt();
            inverse_diagonal[index] = Wide::splat(simd, 1.0) / row[index];
            let explained = dot(simd, &row[..index], score);
            score[index] = (score[index] - explained) * inverse_diagonal[index];
        }
    }

    /// log det L in one lane.
    pub fn ln_determinant(&self, lane: usize) -> f64 {
        // A product of so few entries cannot underflow.
        let parts = self.inverse_diagonal.chunks(8);
        let ln_product = |part: &[Wide<S>]| ln(part.iter().map(|entry| entry[lane]).product());
        -parts.map(ln_product).sum::<f64>()
    }

    /// Puts standard normal variates in `step`.
    #[inline(always)]
    pub fn draw_noise(&mut self, random: &mut Random<S>) {
        for pair in self.step.chunks_mut(2) {
            let (first, second) = random.normal().widen();
            pair[pair.len() - 1] = second;
            pair[0] = first;
        }
    }

    /// Moves the coefficients by the scores in `step`.
    #[inline(always)]
    pub fn advance(&mut self) {
        for index in (0..self.step.len()).rev() {
            let change = self.step[index] * self.inverse_diagonal[index];
            self.coefficients[index] += change;
            let row = row_of(&self.information, index);
            for (other, &entry) in self.step[..index].iter_mut().zip(row) {
                *other -= entry * change;
            }
        }
    }

    /// Puts in `step` the scores that would move the coefficients to those of `atoms`.
    #[inline(always)]
    pub fn step_to(&mut self, simd: S, atoms: &Atoms, group: &[usize]) {
        read_coefficients(simd, atoms, &in_lanes(group), &mut self.step);
        for index in 0..self.step.len() {
            let change = self.step[index] - self.coefficients[index];
            let row = row_of(&self.information, index);
            self.step[index] = Wide::splat(simd, 0.0);
            for (score, &entry) in self.step.iter_mut().zip(row) {
                *score += entry * change;
            }
        }
    }
}

#[inline(always)]
fn read_coefficients<S: Simd>(simd: S, atoms: &Atoms, group: &[usize; GROUP], out: &mut [Wide<S>]) {
    let own: [_; GROUP] = std::array::from_fn(|lane| &atoms.vectors_of(group[lane])[..out.len()]);
    for (column, vector) in out.iter_mut().enumerate() {
        *vector = Wide::from_fn(simd, |lane| own[lane][column][group[lane] % LANES].into());
    }
}
