//! The patients' log times: imputed where censored, and summed by atom.

use fearless_simd::i32x16;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use npleap_survival::math::ln;

use super::atoms::Atoms;
use super::sums::{AtomSums, Sums};
use crate::mixture::blocks::{Block, PatientBlocks};
use crate::mixture::kernel::Labels;
use crate::trial_data::TrialData;
use crate::vector::math::fma;
use crate::vector::random::Random;
use crate::vector::{lane_numbers, load, store};

const FEW_ATOMS: usize = 4;

pub(super) struct LogTimes {
    /// The current trial's mean log time, which is taken off all of them to spare `f32`'s precision.
    pub centre: f64,
    /// Per slot, the centred log time.
    pub log_time: Vec<f32>,
    /// Per slot, 1 for a treated patient and 0 for a control.
    pub arm: Vec<f32>,
}

impl LogTimes {
    pub fn new(data: TrialData, patients: &PatientBlocks) -> Self {
        let everybody = [data.current, data.historical].concat();
        let by_slot = patients.patient.iter().map(|&number| everybody[number]);
        let log_times: Vec<f64> = by_slot.clone().map(|patient| ln(patient.time)).collect();
        let current = &patients.current.patient_slots;
        let sum: f64 = current.iter().map(|&slot| log_times[slot]).sum();
        let centre = sum / current.len() as f64;
        Self {
            centre,
            log_time: log_times.iter().map(|y| (y - centre) as f32).collect(),
            arm: by_slot.map(|patient| patient.treated.into()).collect(),
        }
    }
}

/// The observed or imputed log times of one chain, and their sums.
pub(super) struct CompleteTimes {
    /// Per slot, the sums of that patient alone.
    of_patient: Vec<Sums>,
    /// Per label.
    pub of_atom: Vec<AtomSums>,

    // The rest is scratch space.
    /// Per slot, the mean and 1/σ of a censored patient's atom. Spare lanes keep values that give them a harmless
    /// bound of 0.
    mean: Vec<f32>,
    inverse_sd: Vec<f32>,
    imputed: Vec<f32>,
}

impl CompleteTimes {
    /// Censored times start as if they were events.
    pub fn new(times: &LogTimes) -> Self {
        Self {
            of_patient: times.log_time.iter().copied().map(Sums::of).collect(),
            of_atom: Vec::new(),
            mean: times.log_time.clone(),
            inverse_sd: vec![1.0; times.log_time.len()],
            imputed: times.log_time.clone(),
        }
    }

    /// Draws each censored log time from its atom's normal, above the time of censoring. This is data
    /// augmentation (Tanner and Wong, 1987).
    #[simd]
    #[inline(never)]
    pub fn impute_censored<S: Simd>(
        &mut self,
        simd: S,
        times: &LogTimes,
        censored: &[Block],
        labels: Labels,
        atoms: &[Atoms],
        random: &mut Random<S>,
    ) {
        // Each step is a long chain of operations. In loops of their own, the blocks' chains overlap.
        for block in censored {
            for slot in block.slots() {
                let (measure, atom) = labels.atom_of(block, slot);
                let arm = usize::from(times.arm[slot] > 0.0);
                self.mean[slot] = atoms[measure].means(arm)[atom];
                self.inverse_sd[slot] = atoms[measure].inverse_sd[atom];
            }
        }
        for block in censored {
            let at = block.start;
            let (mean, inverse_sd) = (load(simd, &self.mean, at), load(simd, &self.inverse_sd, at));
            let z = random.normal_above((load(simd, &times.log_time, at) - mean) * inverse_sd);
            store(mean + z / inverse_sd, &mut self.imputed, at);
        }
        for block in censored {
            let imputed = &self.imputed[block.slots()];
            for (sums, &log_time) in self.of_patient[block.slots()].iter_mut().zip(imputed) {
                *sums = Sums::of(log_time);
            }
        }
    }

    /// The sufficient statistics of each atom and arm, for the next sweep.
    #[simd]
    #[inline(never)]
    pub fn sum_by_atom<S: Simd>(
        &mut self,
        simd: S,
        times: &LogTimes,
        blocks: &[Block],
        labels: Labels,
    ) {
        self.of_atom.clear();
        self.of_atom.resize(labels.atoms(), AtomSums::default());
        let by_arm = self.of_atom.as_flattened_mut();
        let patients = (times, blocks, &self.of_patient[..]);
        if labels.atoms() > FEW_ATOMS {
            add_to_parts::<S, 1>(simd, patients, labels, by_arm);
            return;
        }
        // An addition must wait for the last one to the same sum, so the lanes take turns among several parts.
        const PARTS: usize = 4;
        let mut parts = [[Sums::default(); PARTS]; 2 * FEW_ATOMS];
        add_to_parts::<S, PARTS>(simd, patients, labels, parts.as_flattened_mut());
        for (sums, parts) in by_arm.iter_mut().zip(&parts) {
            parts.iter().for_each(|part| sums.add(simd, part));
        }
    }
}

/// The parts of an atom's arm begin at (2·label + arm)·`PARTS`, which is a power of two.
#[inline(always)]
fn add_to_parts<S: Simd, const PARTS: usize>(
    simd: S,
    (times, blocks, of_patient): (&LogTimes, &[Block], &[Sums]),
    labels: Labels,
    parts: &mut [Sums],
) {
    let turn = lane_numbers(simd).to_int::<i32x16<S>>() & (PARTS as i32 - 1);
    for block in blocks {
        let label = load(simd, labels.label, block.start);
        let arm = load(simd, &times.arm, block.start);
        let part_of_lane = (fma(label, 2.0, arm) * PARTS as f32).to_int::<i32x16<S>>() + turn;
        for (patient, part) in of_patient[block.slots()]
            .iter()
            .zip(part_of_lane.to_array())
        {
            parts[part as usize].add(simd, patient);
        }
    }
}
