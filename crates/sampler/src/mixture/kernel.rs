//! What the chain asks of a kernel, which is all that it knows of the outcome and the covariates.
//!
//! The chain keeps the weights, the labels and γ. A kernel keeps the atoms, under the indices that each
//! [`RandomMeasure`] gives them. Every call covers a whole measure or list of blocks, so the chain's own vector
//! code is compiled once, and calling through the trait costs next to nothing.

use fearless_simd::prelude::*;
use npleap_survival::Stream;
use npleap_survival::math as scalar;

use super::blocks::Block;
use super::measure::{OpenAtom, RandomMeasure};
use super::share::{ShareValue, ln_add};
use super::umbrella::Umbrella;
use crate::posterior::draws::FunctionalDraws;
use crate::vector::math::fma;
use crate::vector::random::Random;
use crate::vector::{Lanes, load, store};

/// Below this a sum of kernels is too near the floor of `exp2` to be trusted, and `f64` takes over.
pub(super) const UNDERFLOW: f32 = 1e-18;

/// Survival is taken no further out than this many SDs, so that its product with a weight cannot underflow.
pub(super) const GREATEST_Z: f32 = 11.0;

/// The correlation of an occupied atom's parameters with their last values, given all else. Over-relaxation
/// (Adler, 1981) offsets the drag of the labels, so that successive draws are nearly independent.
pub(super) const RELAXATION: f32 = -0.9;

/// The same for an atom of a Dirichlet process, or for a single kernel. That has little drag to offset, and a
/// stronger correlation would slow its distance from the mean, and so the ends of intervals.
pub(super) fn relaxation(is_process: bool) -> f32 {
    if is_process { RELAXATION } else { -0.5 }
}

/// A likelihood may lack any factor that is the same under all atoms, if all of these lack it alike.
pub(super) trait Kernel<S: Simd> {
    /// Brings the atoms in line with a measure whose weights have just been drawn. The empty ones come from the
    /// base measure.
    fn draw_atoms(&mut self, measure: &RandomMeasure, random: &mut Random<S>);

    /// Fills in the candidates of these blocks, from the measure's open atoms in their order.
    fn choose_atoms(
        &mut self,
        measure: &RandomMeasure,
        blocks: &[Block],
        choice: Choice,
        candidates: &mut Candidates,
    );

    /// Fills in one atom's likelihood for these blocks of historical patients, by slot.
    fn weigh_atom(
        &mut self,
        measure: &RandomMeasure,
        atom: usize,
        blocks: &[Block],
        likelihood: &mut [f32],
    );

    /// The logarithm of the same for one patient, in `f64`.
    fn ln_kernel(&self, measure: &RandomMeasure, atom: usize, block: &Block, slot: usize) -> f64;

    /// Draws a nonexchangeable measure's spare atom from the informed proposal, or else from the base measure.
    /// Returns the log of the first density over the second, at the picked atom and at the spare one.
    fn propose_atom(
        &mut self,
        measure: &RandomMeasure,
        informed: bool,
        random: &mut Random<S>,
    ) -> [f32; 2];

    /// Puts the spare atom in the picked one's place.
    fn accept_atom(&mut self, measure: &RandomMeasure);

    /// Draws what is latent given the labels, such as censored times, and counts each label's patients.
    fn draw_given_labels(&mut self, labels: Labels, counts: &mut [f32], random: &mut Random<S>);

    /// Where every measure is a single atom, tries to move them and γ together to another mode, if that is due.
    /// Returns whether they moved.
    fn jump_between_modes(&mut self, jump: ModeJump) -> bool;

    /// Adds the estimands under the first `atoms` of the exchangeable measure to the draws. They may wait until
    /// 16 have come.
    fn keep_draw(
        &mut self,
        measure: &RandomMeasure,
        atoms: usize,
        draws: &mut FunctionalDraws,
        random: &mut Random<S>,
    );
}

/// Which atom each patient has.
#[derive(Clone, Copy)]
pub(super) struct Labels<'a> {
    /// Per slot.
    pub label: &'a [f32],
    /// The exchangeable measure, and then each study's own.
    pub measures: &'a [RandomMeasure],
}

impl Labels<'_> {
    /// The number of atoms in all measures.
    #[inline(always)]
    pub fn atoms(&self) -> usize {
        self.measures.last().map_or(0, |last| last.labels().end)
    }

    /// The index of a patient's measure, and that of the atom in it.
    #[inline(always)]
    pub fn atom_of(&self, block: &Block, slot: usize) -> (usize, usize) {
        let label = self.label[slot] as usize;
        let own = block.study.map_or(0, RandomMeasure::of_study);
        // A product, not a branch: patients' classes are random, so the CPU could not predict one.
        let measure = own * usize::from(label >= self.measures[0].len);
        (measure, label - self.measures[measure].first_label)
    }
}

/// The chain's part in a jump between modes.
pub(super) struct ModeJump<'a> {
    pub sweeps: u32,
    pub shares: &'a mut Vec<ShareValue>,
    pub umbrella: &'a Umbrella,
    pub stream: &'a mut Stream,
}

impl ModeJump<'_> {
    /// If a jump is due in one sweep of `period`, and in this one, which of `sets` sets of modes has its turn.
    pub fn turn(&self, period: u32, sets: usize) -> Option<usize> {
        let is_due = self.sweeps.is_multiple_of(period);
        is_due.then_some((self.sweeps / period) as usize % sets)
    }

    /// Two of `count` modes. Every ordered pair is equally likely, whatever the state, so the reverse jump is as
    /// likely as this.
    pub fn pair(&mut self, count: usize) -> (usize, usize) {
        let first = self.stream.index(count);
        (first, (first + 1 + self.stream.index(count - 1)) % count)
    }

    /// The Metropolis-Hastings test, given the log ratio of the posterior densities. Success moves γ.
    pub fn accepts(self, ln_ratio: f64, jacobian: f64, shares: Vec<ShareValue>) -> bool {
        let bias_ratio = self.umbrella.bias(&shares) / self.umbrella.bias(self.shares);
        let ln_ratio = ln_ratio + scalar::ln(jacobian * f64::from(bias_ratio));
        let accepted = -self.stream.exponential() < ln_ratio;
        if accepted {
            *self.shares = shares;
        }
        accepted
    }
}

/// Per slot, the sum over one measure's open atoms of weight times kernel, and an atom drawn in proportion to
/// its part of that sum.
#[derive(Clone)]
pub(super) struct Candidates {
    pub likelihood: Vec<f32>,
    pub atom: Vec<f32>,
}

/// What decides among the open atoms, per slot.
#[derive(Clone, Copy)]
pub(super) struct Choice<'a> {
    /// From the last sweep.
    pub former_label: &'a [f32],
    pub uniform: &'a [f32],
}

impl Candidates {
    /// For one block, from the running sum over the open atoms.
    ///
    /// The atoms' parts of the sum lie end to end on a circle. A patient takes a random point of the last sweep's
    /// atom, or of the whole circle if that is not among them, and gets the atom at the opposite point. This keeps
    /// the label's distribution, and forgets the last label sooner than a fresh draw.
    #[inline(always)]
    pub fn choose<S: Simd>(
        &mut self,
        simd: S,
        block: &Block,
        (open, cumulative): (&[OpenAtom], &[Lanes<S>]),
        choice: Choice,
    ) {
        let zero = Lanes::splat(simd, 0.0);
        let likelihood = cumulative.last().copied().unwrap_or(zero);
        let former_label = load(simd, choice.former_label, block.start);
        let (mut start, mut end, mut before) = (zero, likelihood, zero);
        for (atom, &sum) in open.iter().zip(cumulative) {
            let was_here = former_label.simd_eq(atom.former_label);
            (start, end) = (was_here.select(before, start), was_here.select(sum, end));
            before = sum;
        }
        let point = fma(load(simd, choice.uniform, block.start), end - start, start);
        let half = likelihood * 0.5;
        let opposite = point.simd_lt(half).select(point + half, point - half);

        let mut chosen = zero;
        for (atom, &sum) in open.iter().zip(cumulative).rev() {
            chosen = sum
                .simd_ge(opposite)
                .select(Lanes::splat(simd, atom.number), chosen);
        }
        store(likelihood, &mut self.likelihood, block.start);
        store(chosen, &mut self.atom, block.start);
    }
}

/// A patient whose likelihood is too small for `f32`.
pub(super) struct FarPatient<'a, S: Simd> {
    pub kernel: &'a dyn Kernel<S>,
    pub block: &'a Block,
    pub slot: usize,
}

impl<S: Simd> FarPatient<'_, S> {
    pub fn ln_kernel(&self, measure: &RandomMeasure, atom: usize) -> f64 {
        self.kernel.ln_kernel(measure, atom, self.block, self.slot)
    }

    /// The log of weight times kernel; none for an atom that is not open.
    fn ln_term(&self, measure: &RandomMeasure, atom: usize) -> Option<f64> {
        let weight = measure.open_weight[atom];
        (weight > 0.0).then(|| scalar::ln(weight.into()) + self.ln_kernel(measure, atom))
    }

    /// The logarithm of what [`Kernel::choose_atoms`] sums.
    #[cold]
    pub fn ln_likelihood(&self, measure: &RandomMeasure) -> f64 {
        let terms = (0..measure.len).filter_map(|atom| self.ln_term(measure, atom));
        terms.fold(f64::MIN, ln_add)
    }

    /// The draw of [`Kernel::choose_atoms`]: each atom rings after an exponential time whose rate is its term,
    /// and the first wins.
    #[cold]
    pub fn choose_atom(&self, measure: &RandomMeasure, stream: &mut Stream) -> usize {
        let (mut winner, mut best) = (0, f64::NEG_INFINITY);
        for atom in 0..measure.len {
            if let Some(ln_term) = self.ln_term(measure, atom) {
                let minus_ln_time = ln_term - scalar::ln(stream.exponential());
                if minus_ln_time >= best {
                    (winner, best) = (atom, minus_ln_time);
                }
            }
        }
        winner
    }
}
