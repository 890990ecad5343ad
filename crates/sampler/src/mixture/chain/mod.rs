//! One Markov chain: its start, its warm-up and its draws.

mod classes;
mod labels;
mod state;
mod sweep;
mod target;

use fearless_simd::prelude::*;
use npleap_survival::Stream;

pub(super) use self::state::Start;
use self::state::State;
use self::sweep::sweep;
pub(super) use self::target::Target;
use super::class::Class;
use super::trace::Trace;

pub(super) struct Chain<'a, S: Simd> {
    simd: S,
    state: State<'a, S>,
    /// Per slot, the sum over the noted draws of the probability of being exchangeable.
    exchangeable_sums: Vec<f64>,
    noted_draws: f64,
    /// Per study, how many of those draws had γ = 1; they are not in the sums.
    pooled_draws: Vec<f64>,
}

impl<'a, S: Simd> Chain<'a, S> {
    pub fn new(simd: S, target: &'a Target, stream: &mut Stream, start: Start) -> Self {
        Self {
            simd,
            state: State::new(simd, target, stream, start),
            exchangeable_sums: vec![0.0; target.patients.slots()],
            noted_draws: 0.0,
            pooled_draws: vec![0.0; target.studies.len()],
        }
    }

    pub fn warm_up(&mut self, sweeps: u32) {
        for _ in 0..sweeps {
            sweep(self.simd, &mut self.state, None);
        }
    }

    pub fn sweeps(&self) -> u32 {
        self.state.umbrella.sweeps
    }

    /// Sweeps until the trace holds `draws`, keeping one draw in `stride`.
    pub fn extend(&mut self, trace: &mut Trace, draws: usize, stride: usize, note_classes: bool) {
        trace.reserve(draws);
        while trace.len() < draws {
            for _ in 1..stride {
                self.next_draw(None);
            }
            self.next_draw(Some(trace));
            if note_classes {
                self.note_classes();
            }
        }
    }

    /// Sweeps until the umbrella's thinning lets a state count.
    fn next_draw(&mut self, mut trace: Option<&mut Trace>) {
        while !sweep(self.simd, &mut self.state, trace.as_deref_mut()) {}
    }

    /// Adds the probabilities with which the classes were last drawn, which vary less than the classes
    /// themselves (Rao-Blackwellisation).
    fn note_classes(&mut self) {
        let state = &self.state;
        self.noted_draws += 1.0;
        for (study, layout) in state.target.patients.studies.iter().enumerate() {
            let (share, classes) = (state.shares[study], &state.classes);
            if share.is_one() {
                self.pooled_draws[study] += 1.0;
                continue;
            }
            for &slot in &layout.patient_slots {
                let probability = if state.is_free[slot] > 0.0 {
                    share.gamma / (share.gamma + share.complement * classes.odds[slot])
                } else {
                    f32::from(state.class_of(state.label[slot]) == Class::Exchangeable)
                };
                self.exchangeable_sums[slot] += f64::from(probability);
            }
        }
    }
}

/// Each historical patient's posterior probability of being exchangeable, in the data's order.
pub(super) fn exchangeable_probabilities<S: Simd>(
    target: &Target,
    chains: &[Chain<S>],
) -> Vec<f64> {
    let draws: f64 = chains.iter().map(|chain| chain.noted_draws).sum();
    let rows = target.studies.iter().map(|study| study.rows.end).max();
    let mut probabilities = vec![0.0; rows.unwrap_or(0)];
    for (study, layout) in target.patients.studies.iter().enumerate() {
        for (row, &slot) in target.studies[study]
            .rows
            .clone()
            .zip(&layout.patient_slots)
        {
            let mut sum = 0.0;
            for chain in chains {
                sum += chain.exchangeable_sums[slot] + chain.pooled_draws[study];
            }
            probabilities[row] = sum / draws;
        }
    }
    probabilities
}

#[cfg(test)]
mod tests {
    use npleap_survival::Patient;

    use super::*;
    use crate::fit::Data;
    use crate::mixture::studies::{Roles, in_sampling_order};
    use crate::mixture::{Borrowing, Component, Specification};
    use crate::prior::{AftPrior, Gamma, Normal, Share};
    use crate::trial_data::TrialData;
    use crate::vector::{SimdLevel, with_simd};

    /// Without that, R-hat could not tell when the chains are stuck in the mode that pools.
    #[test]
    fn a_chain_that_starts_with_none_pooled_is_still_apart_after_its_first_sweep() {
        let patients = |count: u32, scale: f64| {
            Vec::from_iter((1..=count).map(|rank| Patient {
                time: scale * f64::from(10 + rank),
                event: true,
                treated: false,
            }))
        };
        let (current, historical) = (patients(40, 0.1), patients(30, 0.001));
        let data = TrialData::from(Data {
            current: &current,
            historical: &historical,
        });
        let (mean, sd, shape, rate) = (0.0, 10.0, 0.5, 0.5);
        let kernel = Component::single(&AftPrior {
            intercept: Normal { mean, sd },
            treatment: Normal { mean, sd },
            precision: Gamma { shape, rate },
        });
        let model = Specification {
            current: kernel,
            borrowing: Some(Borrowing::new(kernel, &Share::Fixed(0.5))),
        };
        let roles = Roles {
            latent: in_sampling_order(data),
            ..Roles::default()
        };
        let target = Target::new(&model, data, None, &roles).unwrap();
        let apart = with_simd!(SimdLevel::best(), simd => apart_after_a_sweep(simd, &target));
        assert!(apart > 20.0, "{apart} of 30");
    }

    fn apart_after_a_sweep<S: Simd>(simd: S, target: &Target) -> f32 {
        let mut stream = Stream::new(1, "test", 0);
        let mut chain = Chain::new(simd, target, &mut stream, Start::NonePooled);
        chain.warm_up(1);
        let State { counts, .. } = &chain.state;
        counts[chain.state.nonexchangeable(0).labels()].iter().sum()
    }
}
