//! Analyses one real trial with the code that studies simulate.
//!
//! Library users take these names from `npleap_driver`.

mod adjustment;
mod analysis;
mod balance;
mod borrowed;
mod conflict;
mod controls;
mod fitting;
mod frames;
mod matching;
mod plausibility;
mod request;
mod rule;
mod ties;
mod tipping;
mod view;
mod warnings;

pub use analysis::Analysis;
pub use balance::Balance;
#[doc(hidden)]
pub use balance::Weighted;
#[doc(hidden)]
pub use controls::StudyControls;
pub use fitting::Fitted;
pub use request::AnalysisRequest;
pub use tipping::Tipping;

#[doc(hidden)]
pub use {
    borrowed::Borrowed,
    conflict::{Conflict, is_multiplied, shifted},
    rule::{Rule, Verdict},
};
