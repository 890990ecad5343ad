//! A random measure's weights, as one column per quantity so that 16 atoms load into a vector.

use std::ops::Range;

use super::prior::MeasurePrior;
use crate::vector::LANES;

pub(super) const NO_ATOM: usize = usize::MAX;

/// Vectors are loaded and stored whole, so columns reach this far past the last atom.
const MARGIN: usize = 3 * LANES;

/// Atoms over which a Dirichlet process's patients are scattered at the start.
const FIRST_ATOMS: usize = 6;

/// An occupied atom that is too light to be open, by its index in the last sweep and in this one.
#[derive(Clone, Copy)]
pub(in crate::mixture) struct HeldAtom {
    pub former: usize,
    pub present: usize,
}

/// What no patient has as a label.
const NO_FORMER_LABEL: f32 = -2.0;

/// An atom among which free patients choose.
#[derive(Clone, Copy, Default)]
pub(in crate::mixture) struct OpenAtom {
    pub index: u32,
    /// The same, as a patient's label would have it.
    pub number: f32,
    /// The label that its patients have from the last sweep.
    pub former_label: f32,
}

impl OpenAtom {
    pub(super) const UNSET: Self = Self {
        index: u32::MAX,
        number: 0.0,
        former_label: NO_FORMER_LABEL,
    };
}

/// The occupied atoms come first, then the empty ones that are heavy enough to be open to patients, and
/// last one atom that stands for all the rest.
#[derive(Default)]
pub(in crate::mixture) struct RandomMeasure {
    /// Its place among a chain's measures.
    pub index: usize,
    /// The label of its first atom.
    pub first_label: usize,
    /// The same in the last sweep.
    pub former_first_label: usize,
    /// The number of atoms that patients may have. The atom for all the rest has this index.
    pub len: usize,
    pub occupied: usize,
    pub concentration: f32,
    pub weight: Vec<f32>,
    /// The weight with which labels are drawn, as a share of `unpicked_weight`. It is zero for the held atoms
    /// and for the picked one, which is dealt with apart.
    pub open_weight: Vec<f32>,
    /// The atoms that have such a weight, heaviest first. The order must not tell which are occupied.
    pub open: Vec<OpenAtom>,
    /// In a nonexchangeable measure, an atom picked in proportion to its weight.
    pub picked: usize,
    /// One minus the picked atom's weight.
    pub unpicked_weight: f32,
    pub held: Vec<HeldAtom>,
    /// Each occupied atom's index in the last sweep.
    pub former_index: Vec<u32>,
    /// Each occupied atom's patients.
    pub(super) patients: Vec<f32>,
    /// Scratch space for sorting.
    pub(super) ranks: Vec<i32>,
}

impl RandomMeasure {
    /// The exchangeable measure's place.
    pub const EXCHANGEABLE: usize = 0;

    /// The place of a study's nonexchangeable measure.
    #[inline(always)]
    pub fn of_study(study: usize) -> usize {
        study + 1
    }

    /// The study that a nonexchangeable measure belongs to.
    #[inline(always)]
    pub fn study(&self) -> usize {
        self.index - 1
    }

    /// With a few atoms for the first labels to refer to.
    pub fn new(prior: &MeasurePrior, index: usize, first_label: usize) -> Self {
        let mut measure = Self {
            index,
            first_label,
            len: if prior.is_process() { FIRST_ATOMS } else { 1 },
            concentration: prior
                .concentration
                .map_or(0.0, |gamma| gamma.shape / gamma.rate),
            held: Vec::with_capacity(4 * LANES),
            ..Self::default()
        };
        measure.grow(8 * LANES);
        measure.weight.fill(1.0 / measure.len as f32);
        measure
    }

    #[inline(always)]
    pub fn labels(&self) -> Range<usize> {
        self.first_label..self.first_label + self.len
    }

    /// The index of an atom without weight, which holds a proposal.
    #[inline(always)]
    pub fn spare(&self) -> usize {
        self.len + 1
    }

    /// The length of its columns, which a kernel's should have too.
    #[inline(always)]
    pub fn capacity(&self) -> usize {
        self.weight.len()
    }

    #[cold]
    fn grow(&mut self, size: usize) {
        self.weight.resize(size, 0.0);
        self.open_weight.resize(size, 0.0);
        self.former_index.resize(size, 0);
        self.patients.resize(size, 0.0);
        self.ranks.resize(size, 0);
    }

    #[inline(always)]
    pub(super) fn make_room(&mut self) {
        if self.capacity() < self.len + MARGIN {
            self.grow(2 * self.len + MARGIN);
        }
    }

    /// The label that an atom's patients have from the last sweep.
    #[inline(always)]
    pub fn former_label(&self, atom: usize) -> f32 {
        let label = (self.former_first_label as u32 + self.former_index[atom]) as f32;
        if atom < self.occupied {
            label
        } else {
            NO_FORMER_LABEL
        }
    }

    #[inline(always)]
    pub(super) fn open_atom(&self, atom: usize) -> OpenAtom {
        OpenAtom {
            index: atom as u32,
            number: atom as f32,
            former_label: self.former_label(atom),
        }
    }

    /// Gives the picked atom a new weight, and the others what it leaves.
    #[inline(always)]
    pub fn reweigh_picked(&mut self, weight: f32, unpicked_weight: f32) {
        if self.unpicked_weight > 0.0 {
            let factor = unpicked_weight / self.unpicked_weight;
            self.weight[..=self.len]
                .iter_mut()
                .for_each(|it| *it *= factor);
        }
        self.weight[self.picked] = weight;
        self.unpicked_weight = unpicked_weight;
    }

    /// Numbers the occupied atoms first, with their last weights. Returns the number of patients.
    #[inline(always)]
    pub(super) fn gather_occupied(&mut self, counts: &[f32]) -> f32 {
        self.former_first_label = self.first_label;
        let (mut to, mut all_patients) = (0, 0.0);
        for (from, &patients) in counts.iter().enumerate() {
            self.patients[to] = patients;
            self.weight[to] = self.weight[from];
            self.former_index[to] = from as u32;
            // An empty atom is overwritten by the next, which is faster than a branch.
            to += usize::from(patients > 0.0);
            all_patients += patients;
        }
        self.occupied = to;
        all_patients
    }
}
