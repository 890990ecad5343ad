//! The bias on one study's γ, which is constant on each of the lattice's 16 arcs.

use std::ops::Range;

use fearless_simd::prelude::*;

use crate::mixture::lattice::Circle;
use crate::vector::{LANES, Lanes, load, store};

const ARCS: usize = LANES;

/// How hard a chain looks for other modes.
#[derive(Clone, Copy)]
struct Effort {
    /// The share of the posterior to which each arc is lifted.
    floor: f32,
    /// Jumps are tried in one sweep of this many.
    jump_period: u32,
}

/// Jumps are a third of the cost of a sweep, and of little use where the studies plainly agree.
const UNIMODAL: Effort = Effort {
    floor: 0.003,
    jump_period: 4,
};

/// Without a valley, and with less than this many times the mass at low γ that counts as unimodal, jumps are
/// tried in every second sweep.
const NEARLY_UNIMODAL: f32 = 20.0;

/// Where 1 - γ is expected to be less than this, the study's own measure has few patients to share out. Its
/// threshold for open atoms then rises in proportion, up to this factor.
const USUAL_COMPLEMENT: f32 = 0.3;
const GREATEST_HOLD_FACTOR: f32 = 12.0;

/// How deep the valleys between the modes of γ can be, which depends on the kernel.
#[derive(Clone, Copy)]
pub(in crate::mixture) struct Valleys {
    greatest_bias: f32,
    /// A chain makes the full effort for at least this many sweeps.
    least_search: u32,
    /// The floor until a valley has been found, and from then on.
    searching_floor: f32,
    crossing_floor: f32,
}

impl Valleys {
    pub const SHALLOW: Self = Self {
        greatest_bias: 30_000.0,
        least_search: 400,
        searching_floor: 0.01,
        crossing_floor: 0.05,
    };

    /// Each further coefficient of a second process makes it dearer to give that a few patients.
    pub const DEEP: Self = Self {
        greatest_bias: 1e10,
        least_search: 800,
        searching_floor: 0.025,
        crossing_floor: 0.06,
    };
}

/// Whether some arc has far less mass than one on each side, and those matter.
fn has_valley(mass: &[f32]) -> bool {
    let peak = |arcs: &[f32]| arcs.iter().copied().fold(0.0, f32::max);
    (0..mass.len()).any(|arc| {
        let lower_peak = peak(&mass[..arc]).min(peak(&mass[arc + 1..]));
        lower_peak > 1e-4 && mass[arc] < 0.1 * lower_peak
    })
}

/// In these arcs γ is below about 0.8, which is a sign of a second mode. The last arc may be γ = 1.
const LOW_GAMMA_ARCS: Range<usize> = 7..ARCS - 1;

#[derive(Clone)]
pub(super) struct StudyBias {
    /// Studies split the floor evenly, so that the share of sweeps that count does not fall with their number.
    floor_share: f32,
    /// The posterior counts as unimodal while the arcs of low γ have less than this share of it.
    unimodal_below: f32,
    valleys: Valleys,
    pub jump_period: u32,
    pub hold_factor: f32,
    /// The arcs twice over, so that a lattice can start at any.
    pub by_arc: [f32; 2 * ARCS],
    /// Each arc's visits with the bias taken out, likewise in two turns.
    visits: [f32; 2 * ARCS],
}

impl StudyBias {
    /// For one of this many studies.
    pub fn new(studies: usize, unimodal_below: f32, valleys: Valleys) -> Self {
        Self {
            floor_share: 1.0 / studies as f32,
            unimodal_below,
            valleys,
            jump_period: 1,
            hold_factor: 1.0,
            by_arc: [1.0; 2 * ARCS],
            visits: [0.0; 2 * ARCS],
        }
    }

    /// Adds the visits of a lattice that starts in this arc.
    #[inline(always)]
    pub fn visit<S: Simd>(&mut self, simd: S, arc: usize, visits: Lanes<S>) {
        store(
            load(simd, &self.visits, arc) + visits,
            &mut self.visits,
            arc,
        );
    }

    /// `mass` has each arc's share of the posterior.
    fn effort(&self, mass: &[f32; ARCS], sweeps: u32) -> Effort {
        let low_mass: f32 = mass[LOW_GAMMA_ARCS].iter().sum();
        let has_searched = sweeps >= self.valleys.least_search;
        if has_searched && low_mass < self.unimodal_below {
            UNIMODAL
        } else if has_valley(&mass[..ARCS - 1]) {
            Effort {
                floor: self.valleys.crossing_floor,
                jump_period: 1,
            }
        } else {
            let is_calm = has_searched && low_mass < NEARLY_UNIMODAL * self.unimodal_below;
            Effort {
                floor: self.valleys.searching_floor,
                jump_period: if is_calm { 2 } else { 1 },
            }
        }
    }

    pub fn revise(&mut self, sweeps: u32, circle: Circle) {
        let visits: [f32; ARCS] =
            std::array::from_fn(|arc| self.visits[arc] + self.visits[arc + ARCS]);
        let total: f32 = visits.iter().sum();
        if total > 0.0 {
            let mass = visits.map(|it| it / total);
            let effort = self.effort(&mass, sweeps);
            let floor = effort.floor * self.floor_share;
            for (arc, bias) in self.by_arc.iter_mut().enumerate() {
                *bias = (floor / mass[arc % ARCS]).clamp(1.0, self.valleys.greatest_bias);
            }
            self.jump_period = effort.jump_period;

            let complement: f32 = (0..ARCS)
                .map(|arc| mass[arc] * circle.complement_in(arc))
                .sum();
            self.hold_factor = (USUAL_COMPLEMENT / complement).clamp(1.0, GREATEST_HOLD_FACTOR);
        }
    }
}
