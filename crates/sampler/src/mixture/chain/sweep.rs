//! The moves of one sweep, in their order. The numbers are those of `docs/sampler.md`.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::classes::move_atom_and_gamma;
use super::labels::{draw_candidates, find_held_patients, label_exchangeable, label_historical};
use super::state::State;
use crate::mixture::kernel::{Labels, ModeJump};
use crate::mixture::measure::{MeasurePrior, RandomMeasure, draw_weights};
use crate::mixture::trace::Trace;

/// Returns whether the new state counts as a draw; only then does it go to the trace.
#[simd]
#[inline(never)]
pub(super) fn sweep<S: Simd>(simd: S, state: &mut State<S>, trace: Option<&mut Trace>) -> bool {
    let target = state.target;
    let patients = &target.patients;
    state.umbrella.begin_sweep();

    // 1. The exchangeable measure, given the labels. Until step 5, the labels and the counts number the atoms
    // as the last sweep did.
    draw_measure(simd, state, RandomMeasure::EXCHANGEABLE, &target.prior);

    for study in 0..target.studies.len() {
        // 2. The study's γ, given the classes. This fresh draw damps the antithetic one of step 6, so where that
        // comes in every sweep, this is left out of the even ones. The first sweep needs it, to fit γ to the start.
        let is_even = state.umbrella.sweeps.is_multiple_of(2);
        if !(is_even && state.umbrella.always_tries_jump(study)) {
            draw_gamma_given_classes(state, study);
        }

        // 3. Its nonexchangeable measure and picked atom. With γ at 1 and no jump to try, nothing depends on them.
        state.has_two_classes[study] =
            state.umbrella.tries_jump(study) || !state.shares[study].is_one();
        if state.has_two_classes[study] {
            let mut prior = target.studies[study].prior;
            prior.hold_below *= state.umbrella.hold_factor(study);
            draw_measure(simd, state, RandomMeasure::of_study(study), &prior);
        }
    }

    // 4. For `leap`, a jump between modes.
    state.labels_hold = true;
    if !target.prior.is_process() && state.has_two_classes.contains(&true) {
        let has_jumped = state.kernel.jump_between_modes(ModeJump {
            sweeps: state.umbrella.sweeps,
            shares: &mut state.shares,
            umbrella: &state.umbrella,
            stream: &mut state.random.stream,
        });
        state.labels_hold = !has_jumped;
    }

    // 5. The current patients' labels. A single kernel leaves them no choice.
    find_held_patients(simd, state);
    if target.prior.is_process() {
        label_exchangeable(simd, state, &patients.current.blocks);
    }

    for (study, layout) in patients.studies.iter().enumerate() {
        if state.has_two_classes[study] {
            // 6. The study's picked atom and γ, with its labels summed out.
            draw_candidates(simd, state, study);
            move_atom_and_gamma(simd, state, study);
            // 7. Its patients' labels.
            label_historical(simd, state, study);
        } else if target.prior.is_process() {
            label_exchangeable(simd, state, &layout.blocks);
        }
    }
    // Vectors drew a label for everybody, so the held patients now get theirs back.
    for held in &state.held {
        state.label[held.slot] = held.label;
    }

    // 8. What else is latent, such as the censored times.
    let labels = Labels {
        label: &state.label,
        measures: &state.measures,
    };
    state.counts.resize(labels.atoms(), 0.0);
    let kernel = &mut state.kernel;
    kernel.draw_given_labels(labels, &mut state.counts, &mut state.random);

    // 9. Thinning, which undoes the umbrella's bias.
    let counts = survives_thinning(state);
    if counts && let Some(trace) = trace {
        keep_draw(state, trace);
    }
    counts
}

#[inline(always)]
fn draw_measure<S: Simd>(simd: S, state: &mut State<S>, index: usize, prior: &MeasurePrior) {
    let measure = &mut state.measures[index];
    draw_weights(simd, measure, prior, &state.counts, &mut state.random);
    state.kernel.draw_atoms(measure, &mut state.random);
}

/// The conjugate draw is the proposal, so only the umbrella's bias is left in the Metropolis-Hastings ratio.
#[inline(always)]
fn draw_gamma_given_classes<S: Simd>(state: &mut State<S>, study: usize) {
    let mut nonexchangeable = 0;
    for &count in &state.counts[state.nonexchangeable(study).labels()] {
        nonexchangeable += count as usize;
    }
    let prior = &state.target.studies[study].share;
    let (present, present_bias) = (state.shares[study], state.umbrella.bias(&state.shares));
    state.shares[study] = prior.draw(nonexchangeable, &mut state.random);
    let proposed_bias = state.umbrella.bias(&state.shares);
    let accepted = proposed_bias >= present_bias
        || state.random.scalar_uniform() * present_bias < proposed_bias;
    if !accepted {
        state.shares[study] = present;
    }
}

/// True with probability one over the bias.
#[inline(always)]
fn survives_thinning<S: Simd>(state: &mut State<S>) -> bool {
    let bias = state.umbrella.bias(&state.shares);
    bias == 1.0 || state.random.scalar_uniform() * bias < 1.0
}

/// Keeps the whole exchangeable measure: its empty atoms too, and the one that stands for all the rest.
#[inline(always)]
fn keep_draw<S: Simd>(state: &mut State<S>, trace: &mut Trace) {
    let measure = &state.measures[RandomMeasure::EXCHANGEABLE];
    let atoms = measure.len + usize::from(state.target.prior.is_process());
    let kernel = &mut state.kernel;
    kernel.keep_draw(measure, atoms, &mut trace.functionals, &mut state.random);

    for (series, share) in trace.gammas.iter_mut().zip(&state.shares) {
        series.push(share.gamma);
    }
    let counts = state.counts[measure.labels()].iter();
    let clusters = counts.filter(|&&patients| patients > 0.0).count();
    trace.clusters.push(clusters as f32);
}
