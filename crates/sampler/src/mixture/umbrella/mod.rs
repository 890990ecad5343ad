//! Umbrella sampling (Torrie and Valleau, 1977), which lifts the valleys between the modes of γ so that a
//! chain crosses them often.
//!
//! The chain samples the posterior times a bias. A sweep counts as a draw with probability one over its bias,
//! which leaves the posterior itself. Each study has a bias on its γ, and several have a joint one too. The
//! greatest of these applies: under their product, hardly a sweep would count.
//!
//! The biases come from the chain's own reweighted history (self-healing umbrella sampling; Marsili and others,
//! 2006), and are revised ever more rarely, so they settle.

mod joint;
mod study;

use fearless_simd::prelude::*;

use self::joint::JointBias;
use self::study::StudyBias;
pub(super) use self::study::Valleys;
use super::lattice::{Circle, Lattice};
use super::share::ShareValue;
use crate::vector::{LANES, Lanes, load};

#[derive(Clone)]
pub(super) struct Umbrella {
    circle: Circle,
    pub sweeps: u32,
    next_revision: u32,
    studies: Vec<StudyBias>,
    /// Only where there are several studies.
    joint: Option<JointBias>,
}

/// The bias at each point of one study's lattice, with the other studies as they are.
pub(super) struct LatticeBias<S: Simd> {
    pub values: Lanes<S>,
    /// The arc of the study's γ at the first point. The other points lie in the arcs that follow.
    first_arc: usize,
    joint_bins: [u8; LANES],
}

impl Umbrella {
    /// For studies with these numbers of patients, and a prior of γ with or without a point mass at 1.
    pub fn new(
        sizes: &[usize],
        has_point_mass: bool,
        unimodal_below: f32,
        valleys: Valleys,
    ) -> Self {
        Self {
            circle: Circle::new(has_point_mass),
            sweeps: 0,
            next_revision: 16,
            studies: vec![StudyBias::new(sizes.len(), unimodal_below, valleys); sizes.len()],
            joint: (sizes.len() > 1).then(|| JointBias::new(sizes)),
        }
    }

    #[inline(always)]
    fn greatest_study_bias(&self, shares: &[ShareValue], without: Option<usize>) -> f32 {
        let mut greatest = 1.0_f32;
        for (study, (bias, &share)) in self.studies.iter().zip(shares).enumerate() {
            if Some(study) != without {
                greatest = greatest.max(bias.by_arc[self.circle.arc(share)]);
            }
        }
        greatest
    }

    /// With these γ in the studies.
    #[inline(always)]
    pub fn bias(&self, shares: &[ShareValue]) -> f32 {
        let greatest = self.greatest_study_bias(shares, None);
        match &self.joint {
            Some(joint) => greatest.max(joint.at(shares)),
            None => greatest,
        }
    }

    /// [`Self::bias`], with the γ of one study replaced by each point of its lattice.
    #[inline(always)]
    pub fn on_lattice<S: Simd>(
        &self,
        simd: S,
        lattice: &Lattice<S>,
        shares: &[ShareValue],
        study: usize,
    ) -> LatticeBias<S> {
        let first_arc = self.circle.arc(shares[study]);
        let mut values = load(simd, &self.studies[study].by_arc, first_arc);
        let mut joint_bins = [0; LANES];
        if let Some(joint) = &self.joint {
            joint_bins = joint.bins(shares, study, lattice.complement);
            let joint_values = joint_bins.map(|bin| joint.by_bin[usize::from(bin)]);
            let others = self.greatest_study_bias(shares, Some(study));
            values = values.max(load(simd, &joint_values, 0)).max(others);
        }
        LatticeBias {
            values,
            first_arc,
            joint_bins,
        }
    }

    /// Notes the biased probabilities of a study's lattice. It stands for all the sweeps since the last jump.
    #[inline(always)]
    pub fn visit<S: Simd>(
        &mut self,
        simd: S,
        study: usize,
        bias: &LatticeBias<S>,
        probabilities: Lanes<S>,
    ) {
        let own = &mut self.studies[study];
        let visits = probabilities.max(1e-20) * own.jump_period as f32 / bias.values;
        own.visit(simd, bias.first_arc, visits);
        if let Some(joint) = &mut self.joint {
            joint.visit(bias.joint_bins, visits.to_array());
        }
    }

    #[inline(always)]
    pub fn begin_sweep(&mut self) {
        self.sweeps += 1;
        if self.sweeps == self.next_revision {
            self.revise();
        }
    }

    /// Whether this sweep tries a jump of the study's picked atom.
    #[inline(always)]
    pub fn tries_jump(&self, study: usize) -> bool {
        self.sweeps.is_multiple_of(self.studies[study].jump_period)
    }

    #[inline(always)]
    pub fn always_tries_jump(&self, study: usize) -> bool {
        self.studies[study].jump_period == 1
    }

    /// How many times heavier than usual an atom of the study's own measure must be to be open.
    #[inline(always)]
    pub fn hold_factor(&self, study: usize) -> f32 {
        self.studies[study].hold_factor
    }

    #[cold]
    fn revise(&mut self) {
        self.next_revision += (self.sweeps / 16).max(8);
        for study in &mut self.studies {
            study.revise(self.sweeps, self.circle);
        }
        if let Some(joint) = &mut self.joint {
            joint.revise();
        }
    }
}
