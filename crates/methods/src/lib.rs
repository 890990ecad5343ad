//! Analyses of one trial, from Kaplan-Meier to NP-LEAP, and the propensity matching that precedes them.
//!
//! ```
//! use npleap_methods::{Data, Model, Request};
//! use npleap_survival::{Estimand, Patient, Stream, TimeUnit};
//!
//! let patient = |i: u32| Patient { time: 0.05 * f64::from(i), event: i % 7 != 0, treated: i % 2 == 0 };
//! let current: Vec<_> = (1..=40).map(patient).collect();
//! let historical: Vec<_> = (1..=40).step_by(2).map(patient).collect();
//! let request = Request::new(Estimand::named("survival-difference", &[12.0], 24.0, TimeUnit::Months));
//!
//! let data = Data { current: &current, historical: &historical };
//! let fit = Model::preset("np-leap").unwrap().fit(data, &request, Stream::new(1, "fit", 1))?;
//! let difference = fit.estimates[0].value.unwrap();
//! assert!(difference.lower < 0.0 && 0.0 < difference.upper);
//! # Ok::<(), npleap_methods::FitFailure>(())
//! ```
//!
//! Each method is a file in `src/methods` and a line in `src/registry.rs`; see `docs/add-a-method.md`.

mod adjusted_cox;
mod command;
mod compat;
mod entry;
mod family;
mod guard;
mod intervals;
mod listing;
mod matching;
mod model;
#[cfg(test)]
mod piecewise_calibration;
mod priors;
mod registry;
mod settings;
mod sparse;
mod steps;
mod student;
#[doc(hidden)]
pub mod toolkit;

/// Every file of this folder is a module, so a new method needs no `mod` line.
mod methods {
    automod::dir!(pub(crate) "src/methods");
}

#[doc(hidden)]
pub use command::OwnCommand;
pub use compat::*;
#[doc(hidden)]
pub use entry::Entry;
#[doc(hidden)]
pub use family::Family;
#[doc(hidden)]
pub use guard::{attempt, guarded};
#[doc(hidden)]
pub use listing::list_methods;
#[doc(hidden)]
pub use matching::Propensities;
pub use matching::{Matched, Matching};
pub use model::Method;
#[doc(hidden)]
pub use model::has_commands;
#[doc(hidden)]
pub use npleap_sampler::{EarlyStop, HistoricalStudy, Margin, TrialData};
#[doc(hidden)]
pub use registry::{default_methods, register, registered, registry};

/// Rises with every change that alters any result for the same settings and seed, in the samplers, a method or
/// the generator. Reports name it; which stored fits such a change outdates follows from their keys.
pub const SAMPLER_VERSION: u32 = 4;
