//! The samplers behind the Bayesian methods, and what any method is given and returns.
//!
//! There are three ways in: [`mixture::fit`], [`importance::fit`] and [`piecewise::fit`]. None is generic, so
//! the vector code, which is slow to compile, is built here once and never again for a new method.
//! `docs/sampler.md` derives each move. Library users reach all of this through `npleap_methods`.

mod arm;
mod decision;
mod fit;
pub mod importance;
mod lognormal;
pub mod mixture;
pub mod piecewise;
mod posterior;
mod prior;
pub mod regression;
#[cfg(test)]
mod testing;
mod trial_data;
mod vector;

pub use arm::{CONTROL, TREATED};
pub use decision::{EarlyStop, Margin};
pub use fit::{
    Data, Detail, Estimate, Fit, FitFailure, Parameter, Precision, Request, Status, Value,
};
pub use prior::{AftPrior, Base, BetaPart, Gamma, Normal, Process, Share};
pub use trial_data::{HistoricalStudy, TrialData};
pub use vector::SimdLevel;
