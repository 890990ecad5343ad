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

/// Without a steep valley, and with less than this many times the mass at low γ that counts as unimodal, jumps are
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
    /// The floor until a steep valley has been found, and from then on.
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

/// An arc lies in a valley if its mass is less than this share of a peak's on each side.
const VALLEY_DEPTH: f32 = 0.8;

/// The same for a valley that calls for more effort in all arcs.
const STEEP_VALLEY_DEPTH: f32 = 0.1;

/// Even a shallow valley in γ is slow to cross, because both measures must change on the way. So its arcs are
/// lifted to this share of the posterior, which is more than the modes have.
const VALLEY_FLOOR: f32 = 0.2;

/// Crossings matter less where one side has less than this mass, and the floor falls with the root of it.
const EVEN_SIDE: f32 = 0.3;

/// Whether an arc has less than `depth` times the mass of one on each side, and those matter. `mass` is in the
/// order of γ.
fn is_in_valley(mass: &[f32], arc: usize, depth: f32) -> bool {
    let peak = |arcs: &[f32]| arcs.iter().copied().fold(0.0, f32::max);
    let lower_peak = peak(&mass[..arc]).min(peak(&mass[arc + 1..]));
    lower_peak > 1e-4 && mass[arc] < depth * lower_peak
}

/// The share of the posterior to which an arc is lifted for lying in a valley; 0 if it does not.
fn valley_floor(mass: &[f32], arc: usize) -> f32 {
    if arc >= mass.len() || !is_in_valley(mass, arc, VALLEY_DEPTH) {
        return 0.0;
    }
    let sum = |arcs: &[f32]| arcs.iter().sum::<f32>();
    let lesser_side = sum(&mass[..arc]).min(sum(&mass[arc + 1..]));
    VALLEY_FLOOR * (lesser_side / EVEN_SIDE).min(1.0).sqrt()
}

/// Leaves out the last arc, which may be γ = 1.
const ORDERED_ARCS: Range<usize> = 0..ARCS - 1;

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
        let is_steep = |arc| is_in_valley(&mass[ORDERED_ARCS], arc, STEEP_VALLEY_DEPTH);
        if has_searched && low_mass < self.unimodal_below {
            UNIMODAL
        } else if ORDERED_ARCS.into_iter().any(is_steep) {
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
            for arc in 0..ARCS {
                let floor = effort.floor.max(valley_floor(&mass[ORDERED_ARCS], arc));
                let lift = floor * self.floor_share / mass[arc];
                self.by_arc[arc] = lift.clamp(1.0, self.valleys.greatest_bias);
                self.by_arc[arc + ARCS] = self.by_arc[arc];
            }
            self.jump_period = effort.jump_period;

            let complement: f32 = (0..ARCS)
                .map(|arc| mass[arc] * circle.complement_in(arc))
                .sum();
            self.hold_factor = (USUAL_COMPLEMENT / complement).clamp(1.0, GREATEST_HOLD_FACTOR);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn floors(mass: &[f32]) -> Vec<f32> {
        (0..=mass.len()).map(|at| valley_floor(mass, at)).collect()
    }

    #[test]
    fn only_arcs_between_two_modes_are_lifted_and_less_toward_a_rare_one() {
        assert_eq!(floors(&[0.1, 0.5, 0.3, 0.1]), [0.0; 5]);
        let even = floors(&[0.05, 0.35, 0.1, 0.1, 0.35, 0.05]);
        assert_eq!(even, [0.0, 0.0, VALLEY_FLOOR, VALLEY_FLOOR, 0.0, 0.0, 0.0]);
        let toward_rare = floors(&[0.996, 0.001, EVEN_SIDE / 100.0])[1];
        assert!((toward_rare - VALLEY_FLOOR / 10.0).abs() < 1e-6);
    }
}
