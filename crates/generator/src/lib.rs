//! Simulates trials and historical controls from a model of the cumulative hazard, and knows their truth.
//!
//! All times are in years.

mod generator;
mod hazard;
mod pilot;
mod population;
mod scenario;
mod selection;
#[cfg(test)]
mod tests;

pub use generator::{Controls, Generator, Group};
pub use hazard::{Baseline, Effect, FallingHazard};
pub use pilot::{PilotFailure, PilotFit, Term};
pub use scenario::{Accrual, Current, Cutoff, Dropout, Historical, Pool, Scenario, Source};
pub use selection::{Candidate, Selector};
