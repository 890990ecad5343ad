//! The log-normal kernel of two arms, for survival without covariates.

mod atoms;
mod likelihood;
mod mode_jump;
mod modes;
mod point;
mod prior;
mod proposal;
mod sums;
mod times;
mod waiting;

use fearless_simd::prelude::*;

use self::atoms::Atoms;
use self::likelihood::{LogNormal, Observation};
use self::modes::{LeapModes, LeapPosterior};
use self::prior::AtomPrior;
use self::proposal::{AtomProposal, ProposalBuffer};
use self::times::{CompleteTimes, LogTimes};
use self::waiting::Waiting;
use super::bases::{Flags, nonexchangeable_priors};
use crate::fit::FitFailure;
use crate::mixture::blocks::{Block, PatientBlocks};
use crate::mixture::kernel::{Candidates, Choice, Kernel, Labels, ModeJump};
use crate::mixture::measure::RandomMeasure;
use crate::mixture::share::SharePrior;
use crate::mixture::specification::Specification;
use crate::mixture::studies::Study;
use crate::posterior::draws::FunctionalDraws;
use crate::trial_data::TrialData;
use crate::vector::Lanes;
use crate::vector::random::Random;

pub(super) struct Model {
    times: LogTimes,
    /// Per measure.
    priors: Vec<AtomPrior>,
    /// Per study.
    proposals: Vec<AtomProposal>,
    modes: Option<LeapModes>,
}

impl Model {
    pub fn new(
        model: &Specification,
        data: TrialData,
        studies: &[Study],
        patients: &PatientBlocks,
        flags: &mut Flags,
    ) -> Result<Self, FitFailure> {
        let times = LogTimes::new(data, patients);
        let others = nonexchangeable_priors(model, data, studies, flags, |component, rows, _| {
            AtomPrior::new(component, &data.historical[rows], times.centre)
        })?;
        let prior = AtomPrior::new(&model.current, data.current, times.centre)?;

        let mut proposals = Vec::new();
        for (study, &prior) in studies.iter().zip(&others) {
            let controls = &data.historical[study.rows.clone()];
            proposals.push(AtomProposal::new(controls, prior, times.centre));
        }
        let mut modes = None;
        if let Some(borrowing) = &model.borrowing
            && model.is_parametric()
            && !studies.is_empty()
        {
            let share = |study: &Study| SharePrior::new(&borrowing.gamma, study.rows.len());
            let priors = others.iter().copied().zip(studies.iter().map(share));
            modes = LeapModes::find(LeapPosterior::new(patients, &times, prior, priors));
        }
        Ok(Self {
            times,
            priors: [vec![prior], others].concat(),
            proposals,
            modes,
        })
    }

    pub fn centre(&self) -> f64 {
        self.times.centre
    }

    pub fn start<'a, S: Simd>(
        &'a self,
        simd: S,
        patients: &'a PatientBlocks,
        labels: Labels,
    ) -> LogNormalKernel<'a, S> {
        let mut kernel = LogNormalKernel {
            simd,
            model: self,
            blocks: &patients.blocks,
            atoms: labels
                .measures
                .iter()
                .zip(&self.priors)
                .map(|(measure, prior)| Atoms::new(measure, prior))
                .collect(),
            censored: patients
                .blocks
                .iter()
                .copied()
                .filter(|it| it.censored)
                .collect(),
            complete: CompleteTimes::new(&self.times),
            buffers: vec![ProposalBuffer::EMPTY; self.proposals.len()],
            cumulative: Vec::new(),
            waiting: Waiting::new(),
        };
        kernel.sum_by_atom(labels);
        kernel
    }
}

pub(super) struct LogNormalKernel<'a, S: Simd> {
    simd: S,
    model: &'a Model,
    blocks: &'a [Block],
    /// Per measure.
    atoms: Vec<Atoms>,
    censored: Vec<Block>,
    complete: CompleteTimes,
    /// Per study.
    buffers: Vec<ProposalBuffer>,
    /// Per atom, the running sum of a block's likelihoods.
    cumulative: Vec<Lanes<S>>,
    waiting: Waiting<S>,
}

impl<S: Simd> LogNormalKernel<'_, S> {
    fn sum_by_atom(&mut self, labels: Labels) {
        self.complete
            .sum_by_atom(self.simd, &self.model.times, self.blocks, labels);
    }
}

impl<S: Simd> Kernel<S> for LogNormalKernel<'_, S> {
    /// The occupied atoms are redrawn here too, in the same vectors as the empty ones.
    fn draw_atoms(&mut self, measure: &RandomMeasure, random: &mut Random<S>) {
        atoms::draw_atoms(
            self.simd,
            &mut self.atoms[measure.index],
            measure,
            &self.model.priors[measure.index],
            &self.complete.of_atom[measure.first_label..],
            random,
        );
    }

    fn choose_atoms(
        &mut self,
        measure: &RandomMeasure,
        blocks: &[Block],
        choice: Choice,
        candidates: &mut Candidates,
    ) {
        if self.cumulative.len() < measure.len {
            let zero = Lanes::splat(self.simd, 0.0);
            self.cumulative.resize(measure.capacity(), zero);
        }
        likelihood::choose_atoms(
            self.simd,
            &self.model.times,
            blocks,
            (measure, &self.atoms[measure.index]),
            choice,
            &mut self.cumulative[..measure.open.len()],
            candidates,
        );
    }

    fn weigh_atom(
        &mut self,
        measure: &RandomMeasure,
        atom: usize,
        blocks: &[Block],
        likelihood: &mut [f32],
    ) {
        let (times, atoms) = (&self.model.times, &self.atoms[measure.index]);
        let (mean, inverse_sd) = (atoms.control.mean[atom], atoms.inverse_sd[atom]);
        likelihood::weigh_controls(self.simd, times, blocks, mean, inverse_sd, likelihood);
    }

    fn ln_kernel(&self, measure: &RandomMeasure, atom: usize, block: &Block, slot: usize) -> f64 {
        let patient = Observation::new(&self.model.times, block, slot);
        let atoms = &self.atoms[measure.index];
        let mean = atoms.means(patient.arm)[atom];
        patient.ln_kernel(LogNormal::new(mean, atoms.inverse_sd[atom]))
    }

    fn propose_atom(
        &mut self,
        measure: &RandomMeasure,
        informed: bool,
        random: &mut Random<S>,
    ) -> [f32; 2] {
        proposal::propose_atom(
            self.simd,
            &self.model.proposals[measure.study()],
            &mut self.buffers[measure.study()],
            (measure, &mut self.atoms[measure.index]),
            informed,
            random,
        )
    }

    fn accept_atom(&mut self, measure: &RandomMeasure) {
        let atoms = &mut self.atoms[measure.index];
        atoms.control.mean[measure.picked] = atoms.control.mean[measure.spare()];
        atoms.inverse_sd[measure.picked] = atoms.inverse_sd[measure.spare()];
    }

    fn draw_given_labels(&mut self, labels: Labels, counts: &mut [f32], random: &mut Random<S>) {
        self.complete.impute_censored(
            self.simd,
            &self.model.times,
            &self.censored,
            labels,
            &self.atoms,
            random,
        );
        self.sum_by_atom(labels);
        for (count, [controls, treated]) in counts.iter_mut().zip(&self.complete.of_atom) {
            *count = (controls.count() + treated.count()) as f32;
        }
    }

    fn jump_between_modes(&mut self, jump: ModeJump) -> bool {
        let patients = (&self.model.times, self.blocks);
        self.model.modes.as_ref().is_some_and(|modes| {
            mode_jump::jump_between_modes(self.simd, patients, &mut self.atoms, modes, jump)
        })
    }

    fn keep_draw(
        &mut self,
        measure: &RandomMeasure,
        atoms: usize,
        draws: &mut FunctionalDraws,
        _: &mut Random<S>,
    ) {
        let (weight, atoms) = (&measure.weight[..atoms], &self.atoms[measure.index]);
        self.waiting.push(self.simd, weight, atoms, draws);
    }
}
