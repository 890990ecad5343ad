//! Simulates trials and historical controls, and knows their truth. Survival times come from a model of the
//! cumulative hazard, and the other outcomes from those in `response`.
//!
//! All times are in years.

mod drift;
mod enrolment;
mod features;
mod generator;
mod hazard;
mod pilot;
mod population;
mod response;
mod scenario;
mod selection;
mod simulator;
#[cfg(test)]
mod tests;

pub use enrolment::Group;
pub use generator::{Controls, Generator};
pub use hazard::{Baseline, Effect, FallingHazard};
pub use pilot::{PilotFailure, PilotFit, Term};
pub use scenario::{Accrual, Current, Cutoff, Dropout, Historical, Pool, Scenario, Source};
pub use selection::{Candidate, Selector};

#[doc(hidden)]
pub use {
    drift::{Drift, Yardstick},
    features::Feature,
    response::{
        Counts, Errors, Law, Missing, ResponseGenerator, ResponseModel, Shift, Values,
        profile_points,
    },
    simulator::{ControlRecords, Simulator},
};
