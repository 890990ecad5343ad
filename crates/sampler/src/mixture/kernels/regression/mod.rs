//! The regression kernels: normal for log times, values and repeated measures, and Poisson for counts.

mod atoms;
mod conditional;
mod gaussian;
mod likelihood;
mod mode_jump;
mod model;
mod modes;
mod normal;
mod poisson;
mod prior;
mod proposal;
mod rows;
mod standardise;
mod sums;

use fearless_simd::prelude::*;

use self::atoms::Atoms;
use self::conditional::{Conditional, GROUP, list_occupied};
use self::likelihood::Evaluator;
pub(super) use self::model::Model;
use self::proposal::AtomProposal;
use self::standardise::Standardiser;
use self::sums::Terms;
use crate::mixture::blocks::{Block, PatientBlocks};
use crate::mixture::kernel::{Candidates, Choice, Kernel, Labels, ModeJump};
use crate::mixture::measure::RandomMeasure;
use crate::posterior::draws::FunctionalDraws;
use crate::regression::Family;
use crate::vector::Lanes;
use crate::vector::random::Random;

pub(super) struct RegressionKernel<'a, S: Simd> {
    simd: S,
    model: &'a Model,
    blocks: &'a [Block],
    /// Per measure.
    atoms: Vec<Atoms>,
    /// Per slot.
    terms: Terms,
    /// Per label.
    sums: Terms,
    /// How often the occupied atoms have been redrawn.
    turn: usize,

    // The rest is scratch space.
    evaluator: Evaluator<S>,
    standardiser: Standardiser<'a, S>,
    /// Per measure.
    conditionals: Vec<Conditional<S>>,
    occupied: Vec<Vec<usize>>,
    proposed: Vec<Atoms>,
    /// Per group of occupied atoms.
    ln_flows: Vec<[f64; GROUP]>,
    noise: Vec<Lanes<S>>,
    place: Vec<f64>,
}

impl Model {
    /// Each measure's atoms start at a fit to its own patients.
    pub fn start<'a, S: Simd>(
        &'a self,
        simd: S,
        patients: &'a PatientBlocks,
        labels: Labels,
    ) -> RegressionKernel<'a, S> {
        let others = self.proposals.iter().map(AtomProposal::fitted);
        let mut atoms = Vec::new();
        for (measure, fit) in labels
            .measures
            .iter()
            .zip([&self.start].into_iter().chain(others))
        {
            atoms.push(Atoms::new(
                measure,
                &fit.coefficients.mean,
                fit.inverse_sd(),
            ));
        }
        RegressionKernel {
            simd,
            model: self,
            blocks: &patients.blocks,
            terms: self.terms.clone(),
            sums: Terms::default(),
            turn: 0,
            evaluator: Evaluator::new(),
            standardiser: Standardiser::new(&self.design, &self.population),
            conditionals: atoms
                .iter()
                .map(|it| Conditional::new(simd, it.columns))
                .collect(),
            occupied: vec![Vec::new(); atoms.len()],
            proposed: atoms.clone(),
            ln_flows: Vec::new(),
            noise: Vec::new(),
            place: Vec::new(),
            atoms,
        }
    }
}

impl<S: Simd> RegressionKernel<'_, S> {
    fn list_occupied(&mut self, labels: Labels) {
        for (measure, occupied) in labels.measures.iter().zip(&mut self.occupied) {
            list_occupied(measure, &self.sums, occupied);
        }
    }

    fn redraw_normal_atoms(&mut self, labels: Labels, random: &mut Random<S>) {
        let (simd, model) = (self.simd, self.model);
        let (patients, terms) = ((&model.rows, &model.ones), &mut self.terms);
        normal::impute_censored(
            simd,
            patients,
            self.blocks,
            labels,
            &self.atoms,
            terms,
            random,
        );
        self.sums.add_up(simd, &self.terms, self.blocks, labels);
        self.list_occupied(labels);
        for (index, measure) in labels.measures.iter().enumerate() {
            let (atoms, conditional) = (&mut self.atoms[index], &mut self.conditionals[index]);
            let prior = &model.priors[index];
            let priors = (
                prior,
                prior.precision.expect("a normal kernel has a precision"),
            );
            for group in self.occupied[index].chunks(GROUP) {
                conditional.load(simd, (measure, atoms), &self.sums, group);
                normal::redraw_group(simd, conditional, priors, atoms, group, random);
            }
        }
    }

    fn redraw_poisson_atoms(&mut self, labels: Labels, random: &mut Random<S>) {
        let (simd, model, blocks) = (self.simd, self.model, self.blocks);
        let patients = (&model.rows, &model.ones);
        let correlation = poisson::CORRELATIONS[self.turn % poisson::CORRELATIONS.len()];
        self.turn += 1;

        poisson::add_up_counts(simd, patients, blocks, labels, &self.atoms, &mut self.sums);
        self.list_occupied(labels);
        self.ln_flows.clear();
        for (index, measure) in labels.measures.iter().enumerate() {
            let (proposed, conditional) =
                (&mut self.proposed[index], &mut self.conditionals[index]);
            let step = (&model.priors[index], correlation);
            proposed.make_room(measure);
            for group in self.occupied[index].chunks(GROUP) {
                conditional.load(simd, (measure, &self.atoms[index]), &self.sums, group);
                let there =
                    poisson::propose_group(simd, conditional, step, proposed, group, random);
                self.ln_flows.push(there);
            }
        }

        poisson::add_up_counts(
            simd,
            patients,
            blocks,
            labels,
            &self.proposed,
            &mut self.sums,
        );
        let mut ln_flows = self.ln_flows.iter().copied();
        for (index, measure) in labels.measures.iter().enumerate() {
            let (present, conditional) = (&mut self.atoms[index], &mut self.conditionals[index]);
            let step = (&model.priors[index], correlation);
            for (group, there) in self.occupied[index].chunks(GROUP).zip(&mut ln_flows) {
                conditional.load(simd, (measure, &self.proposed[index]), &self.sums, group);
                poisson::judge_group(simd, conditional, step, present, (group, there), random);
            }
        }
    }
}

impl<S: Simd> Kernel<S> for RegressionKernel<'_, S> {
    fn draw_atoms(&mut self, measure: &RandomMeasure, random: &mut Random<S>) {
        let (atoms, prior) = (
            &mut self.atoms[measure.index],
            &self.model.priors[measure.index],
        );
        atoms::draw_empty_atoms(self.simd, atoms, measure, prior, &mut self.noise, random);
    }

    fn choose_atoms(
        &mut self,
        measure: &RandomMeasure,
        blocks: &[Block],
        choice: Choice,
        candidates: &mut Candidates,
    ) {
        let (rows, atoms) = (&self.model.rows, (measure, &self.atoms[measure.index]));
        self.evaluator
            .choose_atoms(self.simd, rows, blocks, atoms, choice, candidates);
    }

    fn weigh_atom(
        &mut self,
        measure: &RandomMeasure,
        atom: usize,
        blocks: &[Block],
        likelihood: &mut [f32],
    ) {
        let (rows, atom) = (&self.model.rows, (&self.atoms[measure.index], atom));
        self.evaluator
            .weigh_atom(self.simd, rows, blocks, atom, likelihood);
    }

    fn ln_kernel(&self, measure: &RandomMeasure, atom: usize, block: &Block, slot: usize) -> f64 {
        likelihood::ln_kernel(
            &self.model.rows,
            block,
            slot,
            &self.atoms[measure.index],
            atom,
        )
    }

    fn propose_atom(
        &mut self,
        measure: &RandomMeasure,
        informed: bool,
        random: &mut Random<S>,
    ) -> [f32; 2] {
        self.model.proposals[measure.study()].propose(
            self.simd,
            &self.model.priors[measure.index],
            (measure, &mut self.atoms[measure.index]),
            informed,
            &mut self.place,
            random,
        )
    }

    fn accept_atom(&mut self, measure: &RandomMeasure) {
        self.atoms[measure.index].copy(measure.spare(), measure.picked);
    }

    /// The occupied atoms are redrawn here, while their patients' labels are at hand.
    fn draw_given_labels(&mut self, labels: Labels, counts: &mut [f32], random: &mut Random<S>) {
        match self.model.rows.family {
            Family::Normal => self.redraw_normal_atoms(labels, random),
            Family::Poisson => self.redraw_poisson_atoms(labels, random),
        }
        for (label, count) in counts.iter_mut().enumerate() {
            *count = self.sums.of(label).patients as f32;
        }
    }

    fn jump_between_modes(&mut self, jump: ModeJump) -> bool {
        self.model.modes.as_ref().is_some_and(|(posterior, sets)| {
            mode_jump::jump_between_modes(&mut self.atoms, posterior, sets, jump).is_some()
        })
    }

    fn keep_draw(
        &mut self,
        measure: &RandomMeasure,
        atoms: usize,
        draws: &mut FunctionalDraws,
        random: &mut Random<S>,
    ) {
        let (weight, atoms) = ((&measure.weight[..], atoms), &self.atoms[measure.index]);
        self.standardiser
            .keep_draw(self.simd, weight, atoms, draws, random);
    }
}
