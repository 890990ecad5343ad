//! One study's likelihoods in each class, and the joint move of its picked atom and its γ.

use std::f32::consts::LN_2;
use std::f64::consts::LOG2_E;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use npleap_survival::math as scalar;

use super::labels::reflect_classes;
use super::state::{ClassLikelihoods, State};
use crate::mixture::atom_jump::{AtomJump, PickedAtom};
use crate::mixture::blocks::Block;
use crate::mixture::class::ByClass;
use crate::mixture::kernel::{FarPatient, UNDERFLOW};
use crate::mixture::lattice::{GREATEST_ODDS, Lattice};
use crate::mixture::measure::RandomMeasure;
use crate::mixture::share::ln_add;
use crate::vector::math::{fma, log2};
use crate::vector::{Lanes, load, store};

/// Keeps ratios of likelihoods finite.
const LEAST_LIKELIHOOD: f32 = 1e-35;

/// Which picked atom some class likelihoods belong to.
#[derive(Clone, Copy)]
enum Under {
    Present,
    Proposed,
}

/// Finds the class likelihoods, and the variates from which the classes are drawn. Then comes the jump, if it is
/// due. Leaves the class likelihoods of the atom that won.
#[simd]
#[inline(never)]
pub(super) fn move_atom_and_gamma<S: Simd>(simd: S, state: &mut State<S>, study: usize) {
    let held = set_held_aside(state, study);
    let present = PickedAtom::of(state.nonexchangeable(study));
    let log2_excess = weigh_classes(simd, state, study, present, Under::Present);
    reflect_classes(simd, state, study);
    if state.umbrella.tries_jump(study) {
        jump_atom_and_gamma(simd, state, study, held, log2_excess);
    }
}

/// A Metropolis-Hastings step for the picked atom with γ summed over a lattice, then an antithetic step on
/// that lattice. `log2_excess` is the present atom's, from [`weigh_classes`].
#[inline(always)]
fn jump_atom_and_gamma<S: Simd>(
    simd: S,
    state: &mut State<S>,
    study: usize,
    held: ByClass<f32>,
    log2_excess: f64,
) {
    let target = &state.target.studies[study];
    let layout = &state.target.patients.studies[study];
    let share = state.shares[study];
    let mut lattice = Lattice::through(simd, share, &target.share, held, &mut state.random);
    let bias = state
        .umbrella
        .on_lattice(simd, &lattice, &state.shares, study);
    lattice.log2_prior += log2(bias.values);

    let measure = &state.measures[RandomMeasure::of_study(study)];
    let kernel = &mut *state.kernel;
    let jump = AtomJump::propose(simd, kernel, measure, &target.prior, &mut state.random);
    let proposed_excess = weigh_classes(simd, state, study, jump.proposed, Under::Proposed);

    let mut posterior = lattice.posterior(simd, &layout.blocks, &state.classes.odds);
    let rank = lattice.rank_of_present(&posterior, state.random.scalar_uniform());
    let proposed_posterior = lattice.posterior(simd, &layout.blocks, &state.proposed_classes.odds);
    let log2_ratio = (proposed_excess - log2_excess) as f32 + proposed_posterior.log2_total
        - posterior.log2_total
        + jump.log2_ratio(simd, held.nonexchangeable);

    if state.random.scalar_log_uniform() < log2_ratio * LN_2 {
        let measure = &mut state.measures[RandomMeasure::of_study(study)];
        state.kernel.accept_atom(measure);
        measure.reweigh_picked(jump.proposed.weight, jump.proposed.unpicked_weight);
        state
            .classes
            .copy_from(&state.proposed_classes, layout.slots.clone());
        posterior = proposed_posterior;
    }
    if target.share.fixed.is_none() {
        state
            .umbrella
            .visit(simd, study, &bias, posterior.probabilities());
    }
    state.shares[study] = lattice.opposite(&posterior, rank);
}

/// Marks the study's held patients as not free, and counts them.
#[inline(always)]
fn set_held_aside<S: Simd>(state: &mut State<S>, study: usize) -> ByClass<f32> {
    let slots = &state.target.patients.studies[study].slots;
    let mut counts = ByClass::default();
    for held in &state.held {
        if slots.contains(&held.slot) {
            state.is_free[held.slot] = 0.0;
            counts[state.class_of(held.label)] += 1.0;
        }
    }
    counts
}

#[inline(always)]
fn classes_mut<'a, S: Simd>(state: &'a mut State<S>, under: Under) -> &'a mut ClassLikelihoods {
    match under {
        Under::Present => &mut state.classes,
        Under::Proposed => &mut state.proposed_classes,
    }
}

/// Fills in the class likelihoods under one picked atom.
///
/// The odds are relative to each patient's exchangeable likelihood, which is the same under any picked atom.
/// Where it is too small for that, a greater value stands in. Returns the sum of log₂ of these *excess* factors.
#[inline(always)]
fn weigh_classes<S: Simd>(
    simd: S,
    state: &mut State<S>,
    study: usize,
    atom: PickedAtom,
    under: Under,
) -> f64 {
    let target = state.target;
    let layout = &target.patients.studies[study];
    let measure = &state.measures[RandomMeasure::of_study(study)];
    let (kernel, likelihood) = (&mut state.kernel, &mut state.picked_likelihood);
    kernel.weigh_atom(measure, atom.index, &layout.blocks, likelihood);

    let one = Lanes::splat(simd, 1.0);
    let mut log2_excess = 0.0;
    for block in &layout.blocks {
        let at = block.start;
        let is_free = load(simd, &state.is_free, at).simd_gt(0.0);
        let picked = load(simd, &state.picked_likelihood, at) * atom.weight;
        let unpicked = load(simd, &state.candidates.nonexchangeable.likelihood, at);
        let nonexchangeable = fma(unpicked, atom.unpicked_weight, picked).max(LEAST_LIKELIHOOD);
        let exchangeable =
            load(simd, &state.candidates.exchangeable.likelihood, at).max(LEAST_LIKELIHOOD);

        let odds = is_free.select(nonexchangeable / exchangeable, one);
        let picked_share = if atom.unpicked_weight > 0.0 {
            picked / nonexchangeable
        } else {
            one
        };
        let classes = classes_mut(state, under);
        let bounded_odds = odds.min(GREATEST_ODDS).max(GREATEST_ODDS.recip());
        store(bounded_odds, &mut classes.odds, at);
        store(picked_share, &mut classes.picked, at);

        let underflow = (exchangeable + nonexchangeable).simd_lt(UNDERFLOW) & is_free;
        let is_cut = odds.simd_gt(GREATEST_ODDS) & !underflow;
        if (is_cut | underflow).any_true() {
            let log2_factors = log2(nonexchangeable / GREATEST_ODDS) - log2(exchangeable);
            let of_cut = is_cut.select(log2_factors, Lanes::splat(simd, 0.0));
            log2_excess += f64::from(of_cut.reduce_sum())
                + weigh_classes_in_f64(state, study, block, underflow.to_bitmask(), atom, under);
        }
    }
    log2_excess
}

/// [`weigh_classes`] for the lanes whose likelihood underflowed.
#[cold]
fn weigh_classes_in_f64<S: Simd>(
    state: &mut State<S>,
    study: usize,
    block: &Block,
    lanes: u64,
    atom: PickedAtom,
    under: Under,
) -> f64 {
    let mut log2_excess = 0.0;
    for slot in block.slots_in(lanes) {
        let patient = FarPatient {
            kernel: &*state.kernel,
            block,
            slot,
        };
        let measure = state.nonexchangeable(study);
        let ln_exchangeable = patient.ln_likelihood(state.exchangeable());
        let ln_picked = scalar::ln(atom.weight.into()) + patient.ln_kernel(measure, atom.index);
        let ln_unpicked = scalar::ln(atom.unpicked_weight.into()) + patient.ln_likelihood(measure);
        let ln_nonexchangeable = ln_add(ln_picked, ln_unpicked.max(f64::MIN));
        let ln_odds = ln_nonexchangeable - ln_exchangeable;
        let ln_limit = scalar::ln(GREATEST_ODDS.into());

        let classes = classes_mut(state, under);
        classes.odds[slot] = scalar::exp(ln_odds.clamp(-ln_limit, ln_limit)) as f32;
        classes.picked[slot] = scalar::exp(ln_picked - ln_nonexchangeable) as f32;
        let in_f32 = state.candidates.exchangeable.likelihood[slot].max(LEAST_LIKELIHOOD);
        let ln_stand_in = ln_exchangeable.max(ln_nonexchangeable - ln_limit);
        log2_excess += (ln_stand_in - scalar::ln(in_f32.into())) * LOG2_E;
    }
    log2_excess
}
