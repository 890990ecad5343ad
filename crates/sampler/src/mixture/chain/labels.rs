//! The patients' labels, drawn given the measures and γ with the censored times summed out.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::state::{HeldPatient, NO_LABEL, State};
use crate::mixture::blocks::Block;
use crate::mixture::class::Class;
use crate::mixture::kernel::{Choice, FarPatient, UNDERFLOW};
use crate::mixture::measure::RandomMeasure;
use crate::vector::math::fma;
use crate::vector::{LANES, Lanes, load, set_lanes, store};

/// Numbers the atoms of the new measures, and lists the patients of the held ones with their new labels.
#[inline(always)]
pub(super) fn find_held_patients<S: Simd>(simd: S, state: &mut State<S>) {
    let State { label, held, .. } = state;
    held.clear();
    let mut next_label = 0;
    for measure in &mut state.measures {
        let slots = match measure.index {
            RandomMeasure::EXCHANGEABLE => 0..label.len(),
            _ => state.target.patients.studies[measure.study()].slots.clone(),
        };
        let first_labels = (measure.first_label, next_label);
        list_held(simd, measure, first_labels, label, slots, held);
        measure.first_label = next_label;
        next_label = measure.labels().end;
    }
}

/// For one measure, whose labels began at `former_first` in the last sweep and begin at `first` in this one.
#[inline(always)]
fn list_held<S: Simd>(
    simd: S,
    measure: &RandomMeasure,
    (former_first, first): (usize, usize),
    former_labels: &[f32],
    slots: Range<usize>,
    held: &mut Vec<HeldPatient>,
) {
    for atom in &measure.held {
        let former_label = (former_first + atom.former) as f32;
        let label = (first + atom.present) as f32;
        for at in slots.clone().step_by(LANES) {
            let in_atom = load(simd, former_labels, at).simd_eq(former_label);
            for lane in set_lanes(in_atom.to_bitmask()) {
                held.push(HeldPatient {
                    slot: at + lane,
                    label,
                });
            }
        }
    }
}

#[inline(always)]
fn draw_uniforms<S: Simd>(state: &mut State<S>, blocks: &[Block]) {
    for block in blocks {
        store(state.random.uniform(), &mut state.uniform, block.start);
    }
}

/// The place of the measure that a class follows in these blocks, which are of one study.
#[inline(always)]
fn measure_of(block: &Block, class: Class) -> usize {
    match (class, block.study) {
        (Class::Nonexchangeable, Some(study)) => RandomMeasure::of_study(study),
        _ => RandomMeasure::EXCHANGEABLE,
    }
}

#[inline(always)]
fn choose_atoms<S: Simd>(state: &mut State<S>, blocks: &[Block], class: Class) {
    let measure = &state.measures[measure_of(&blocks[0], class)];
    let (kernel, candidates) = (&mut state.kernel, &mut state.candidates[class]);
    let choice = Choice {
        former_label: &state.label,
        uniform: &state.uniform,
    };
    kernel.choose_atoms(measure, blocks, choice, candidates);
}

/// Labels patients who are known to be exchangeable.
#[simd]
#[inline(never)]
pub(super) fn label_exchangeable<S: Simd>(simd: S, state: &mut State<S>, blocks: &[Block]) {
    draw_uniforms(state, blocks);
    choose_atoms(state, blocks, Class::Exchangeable);
    for block in blocks {
        let (candidates, at) = (&state.candidates.exchangeable, block.start);
        let atom = load(simd, &candidates.atom, at);
        store(block.padded(simd, atom, NO_LABEL), &mut state.label, at);
        let too_small = load(simd, &candidates.likelihood, at).simd_lt(UNDERFLOW);
        let underflow = too_small.to_bitmask() & block.lanes();
        if underflow != 0 {
            relabel_in_f64(state, block, underflow, Class::Exchangeable);
        }
    }
}

/// For each of a study's patients and each class, finds the likelihood under the open atoms, and draws the
/// atom that the patient gets on ending up among those. Neither depends on γ or on the picked atom.
#[simd]
#[inline(never)]
pub(super) fn draw_candidates<S: Simd>(simd: S, state: &mut State<S>, study: usize) {
    let target = state.target;
    let blocks = &target.patients.studies[study].blocks;
    // Only one of the two candidates is used, so they can share a uniform.
    draw_uniforms(state, blocks);
    choose_atoms(state, blocks, Class::Exchangeable);
    // A single nonexchangeable kernel is itself the picked atom, and has no others beside it.
    if state.nonexchangeable(study).unpicked_weight > 0.0 {
        choose_atoms(state, blocks, Class::Nonexchangeable);
    }
    for block in blocks {
        let has_patient = block.padded(simd, Lanes::splat(simd, 1.0), 0.0);
        store(has_patient, &mut state.is_free, block.start);
    }
}

/// Draws the variate that decides each of a study's patients' class, before γ and the picked atom move.
///
/// The picked atom, the other nonexchangeable atoms and the exchangeable ones share the unit interval, in that
/// order. A random point of the last class's part is uniform, and independent of the measures and γ. So is its
/// mirror image, which offsets the drag of the last class.
#[inline(always)]
pub(super) fn reflect_classes<S: Simd>(simd: S, state: &mut State<S>, study: usize) {
    let (share, classes) = (state.shares[study], &state.classes);
    let measure = &state.measures[RandomMeasure::of_study(study)];
    let picked_label = measure.former_label(measure.picked);
    let (zero, gamma) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, share.gamma));
    for block in &state.target.patients.studies[study].blocks {
        let at = block.start;
        let mut uniform = state.random.uniform();
        if state.labels_hold {
            let nonexchangeable = load(simd, &classes.odds, at) * share.complement;
            let total = nonexchangeable + gamma;
            let picked = nonexchangeable * load(simd, &classes.picked, at);
            let label = load(simd, &state.label, at);
            let was_exchangeable = label.simd_lt(measure.former_first_label as f32);
            let was_picked = label.simd_eq(picked_label);
            // In the mirror, the exchangeable atoms come first.
            let start = was_exchangeable.select(zero, was_picked.select(total - picked, gamma));
            let end = was_exchangeable.select(gamma, was_picked.select(total, total - picked));
            uniform = (fma(uniform, end - start, start) / total).min(1.0 - f32::EPSILON);
        }
        store(uniform, &mut state.class_uniform, at);
    }
}

/// Gives each of a study's patients the picked atom, the nonexchangeable candidate or the exchangeable one.
#[simd]
#[inline(never)]
pub(super) fn label_historical<S: Simd>(simd: S, state: &mut State<S>, study: usize) {
    let layout = &state.target.patients.studies[study];
    let share = state.shares[study];
    let first_label = state.nonexchangeable(study).first_label as f32;
    let picked_atom = Lanes::splat(simd, state.nonexchangeable(study).picked as f32);
    for block in &layout.blocks {
        let at = block.start;
        let classes = &state.classes;
        let nonexchangeable = load(simd, &classes.odds, at) * share.complement;
        let picked = nonexchangeable * load(simd, &classes.picked, at);
        let cut = load(simd, &state.class_uniform, at) * (nonexchangeable + share.gamma);
        let is_nonexchangeable = cut.simd_lt(nonexchangeable);
        let in_picked = cut.simd_lt(picked);

        let exchangeable_label = load(simd, &state.candidates.exchangeable.atom, at);
        let candidate = load(simd, &state.candidates.nonexchangeable.atom, at);
        let nonexchangeable_label = in_picked.select(picked_atom, candidate) + first_label;
        let label = is_nonexchangeable.select(nonexchangeable_label, exchangeable_label);
        store(block.padded(simd, label, NO_LABEL), &mut state.label, at);

        for (class, took_candidate) in [
            (Class::Exchangeable, !is_nonexchangeable),
            (Class::Nonexchangeable, is_nonexchangeable & !in_picked),
        ] {
            let too_small = load(simd, &state.candidates[class].likelihood, at).simd_lt(UNDERFLOW);
            let underflow = (took_candidate & too_small).to_bitmask() & block.lanes();
            if underflow != 0 {
                relabel_in_f64(state, block, underflow, class);
            }
        }
    }
}

/// Redraws, within a class, the labels of the lanes whose likelihood underflowed.
#[cold]
fn relabel_in_f64<S: Simd>(state: &mut State<S>, block: &Block, lanes: u64, class: Class) {
    let measure = &state.measures[measure_of(block, class)];
    for slot in block.slots_in(lanes) {
        let patient = FarPatient {
            kernel: &*state.kernel,
            block,
            slot,
        };
        let atom = patient.choose_atom(measure, &mut state.random.stream);
        state.label[slot] = (measure.first_label + atom) as f32;
    }
}
