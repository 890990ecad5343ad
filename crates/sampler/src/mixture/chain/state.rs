//! One chain's state, and the scratch space of its moves.

use std::ops::Range;

use fearless_simd::prelude::*;
use npleap_survival::Stream;

use super::target::Target;
use crate::mixture::blocks::Block;
use crate::mixture::class::{ByClass, Class};
use crate::mixture::kernel::{Candidates, Kernel, Labels};
use crate::mixture::measure::RandomMeasure;
use crate::mixture::share::ShareValue;
use crate::mixture::umbrella::Umbrella;
use crate::vector::random::Random;

/// The label of a lane without a patient.
pub(super) const NO_LABEL: f32 = -1.0;

/// The historical patients' classes at the start.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::mixture) enum Start {
    AllPooled,
    NonePooled,
}

/// A patient who stays in a light atom for this sweep.
#[derive(Clone, Copy)]
pub(super) struct HeldPatient {
    pub slot: usize,
    pub label: f32,
}

/// Per slot, a historical patient's likelihoods in the two classes.
#[derive(Clone)]
pub(super) struct ClassLikelihoods {
    /// The nonexchangeable one over the exchangeable one. It is 1 for a held patient and in a spare lane, which
    /// so drop out of products.
    pub odds: Vec<f32>,
    /// The picked atom's share of the nonexchangeable one.
    pub picked: Vec<f32>,
}

impl ClassLikelihoods {
    /// Takes over the values in these slots.
    #[inline(always)]
    pub fn copy_from(&mut self, other: &Self, slots: Range<usize>) {
        self.odds[slots.clone()].copy_from_slice(&other.odds[slots.clone()]);
        self.picked[slots.clone()].copy_from_slice(&other.picked[slots]);
    }
}

pub(super) struct State<'a, S: Simd> {
    pub target: &'a Target,
    pub random: Random<S>,
    /// The exchangeable measure, and then each study's own.
    pub measures: Vec<RandomMeasure>,
    /// Holds their atoms.
    pub kernel: Box<dyn Kernel<S> + 'a>,
    /// Per study, whether this sweep draws its measure, so that patients can join it.
    pub has_two_classes: Vec<bool>,
    /// Per study, its γ.
    pub shares: Vec<ShareValue>,
    /// Per slot, the patient's atom. The atoms are numbered through all measures.
    pub label: Vec<f32>,
    /// Whether the last sweep's labels are still a draw given the measures, as no jump between modes has moved those.
    pub labels_hold: bool,
    /// Per label, its patients.
    pub counts: Vec<f32>,
    pub umbrella: Umbrella,

    pub held: Vec<HeldPatient>,
    /// Per slot, 1 for a historical patient who is not held.
    pub is_free: Vec<f32>,
    /// Per slot, the variate with which the candidates are drawn.
    pub uniform: Vec<f32>,
    /// Per slot, the variate with which the class is drawn.
    pub class_uniform: Vec<f32>,
    pub candidates: ByClass<Candidates>,
    /// Under each study's present picked atom, and under the proposed one.
    pub classes: ClassLikelihoods,
    pub proposed_classes: ClassLikelihoods,
    /// Per slot, the likelihood under a picked atom.
    pub picked_likelihood: Vec<f32>,
}

impl<'a, S: Simd> State<'a, S> {
    pub fn new(simd: S, target: &'a Target, stream: &mut Stream, start: Start) -> Self {
        let patients = &target.patients;
        let exchangeable = RandomMeasure::new(&target.prior, RandomMeasure::EXCHANGEABLE, 0);
        let mut label = vec![NO_LABEL; patients.slots()];
        for slot in patients.blocks.iter().flat_map(Block::slots) {
            label[slot] = stream.index(exchangeable.len) as f32;
        }
        let mut next_label = exchangeable.len;
        let mut measures = vec![exchangeable];
        for (study, layout) in target.studies.iter().zip(&patients.studies) {
            if start == Start::NonePooled {
                for &slot in &layout.patient_slots {
                    label[slot] = next_label as f32;
                }
            }
            let measure = RandomMeasure::new(&study.prior, measures.len(), next_label);
            next_label = measure.labels().end;
            measures.push(measure);
        }
        let mut counts = vec![0.0; next_label];
        for slot in patients.blocks.iter().flat_map(Block::slots) {
            counts[label[slot] as usize] += 1.0;
        }

        let labels = Labels {
            label: &label,
            measures: &measures,
        };
        let zeros = || vec![0.0; patients.slots()];
        let candidates = Candidates {
            likelihood: zeros(),
            atom: zeros(),
        };
        let classes = ClassLikelihoods {
            odds: zeros(),
            picked: zeros(),
        };
        Self {
            target,
            random: Random::new(simd, stream),
            kernel: target.kernel.start(simd, patients, labels),
            measures,
            shares: vec![ShareValue::ONE; target.studies.len()],
            has_two_classes: vec![true; target.studies.len()],
            label,
            labels_hold: true,
            counts,
            umbrella: target.umbrella.clone(),
            held: Vec::with_capacity(patients.count),
            is_free: zeros(),
            uniform: zeros(),
            class_uniform: zeros(),
            candidates: ByClass {
                exchangeable: candidates.clone(),
                nonexchangeable: candidates,
            },
            proposed_classes: classes.clone(),
            classes,
            picked_likelihood: zeros(),
        }
    }

    #[inline(always)]
    pub fn exchangeable(&self) -> &RandomMeasure {
        &self.measures[RandomMeasure::EXCHANGEABLE]
    }

    #[inline(always)]
    pub fn nonexchangeable(&self, study: usize) -> &RandomMeasure {
        &self.measures[RandomMeasure::of_study(study)]
    }

    #[inline(always)]
    pub fn class_of(&self, label: f32) -> Class {
        if label < self.exchangeable().len as f32 {
            Class::Exchangeable
        } else {
            Class::Nonexchangeable
        }
    }
}
