//! What the search for one method's size finds.

use std::sync::Arc;

use crate::moments::{Estimated, Rate};

#[derive(Clone, Debug)]
pub struct Finding {
    pub size: Result<Size, Unreached>,
    /// A smooth power curve, as pairs of patients and power.
    pub curve: Vec<(f64, f64)>,
    /// The sizes that were simulated most closely, with their successes.
    pub simulated: Vec<(u32, Rate)>,
    /// Of the trials at the last size: how many there are, how many have no estimate, and the first reason.
    pub replicates: u32,
    pub without_estimate: u32,
    pub failure: Option<Arc<str>>,
}

#[derive(Clone, Debug)]
pub struct Size {
    pub patients: u32,
    pub mcse: f64,
    /// The 95% Monte Carlo interval, in whole blocks.
    pub interval: [u32; 2],
    /// As simulated with so many patients.
    pub power: Estimated,
    pub threshold: f64,
    pub type_one_error: Option<TypeOneError>,
    /// The mean number that a fit saw; NaN for a method that does not borrow.
    pub historical_controls: f64,
    /// A larger trial whose power is clearly below the goal.
    pub falls_short_at: Option<u32>,
    pub cautions: Vec<String>,
    /// Where the smooth curve meets the goal, before any rounding to blocks.
    pub(super) crossing: f64,
    /// See `Probe::influence`.
    pub(super) influence: Vec<f64>,
}

/// The greatest among the null scenarios.
#[derive(Clone, Copy, Debug)]
pub struct TypeOneError {
    /// An index among those that were simulated, and their number.
    pub null: usize,
    pub nulls: usize,
    pub rate: Estimated,
    pub successes: Rate,
}

#[derive(Clone, Copy, Debug)]
pub struct Unreached {
    pub obstacle: Obstacle,
    /// The size at which the search gave up, and the successes there.
    pub patients: u32,
    pub successes: Rate,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    /// The largest trial that is allowed falls short.
    Limit,
    /// No threshold below 1 keeps the level.
    Threshold,
}

impl TypeOneError {
    /// Whether it passes this level by more than Monte Carlo error, allowing for its being the greatest.
    pub fn exceeds(&self, level: f64) -> bool {
        self.successes.simultaneous_interval(self.nulls).0 > level
    }
}

impl Size {
    /// Paired by replicate, as all methods and sizes share their random numbers.
    pub(super) fn mcse_of_difference(&self, other: &Self) -> f64 {
        let pairs = self.influence.iter().zip(&other.influence);
        let correlation: f64 = pairs.map(|(a, b)| a * b).sum();
        let (a, b) = (self.mcse, other.mcse);
        (a * a + b * b - 2.0 * correlation * a * b).max(0.0).sqrt()
    }
}
