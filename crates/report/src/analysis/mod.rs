//! The report of one trial's analysis.

mod bands;
mod borrowing;
mod conclusion;
mod conflict;
mod data;
mod estimates;
mod forest;
mod histogram;
mod methods;
mod paragraph;
mod posteriors;
mod propensity;
mod report;
mod responses;
mod sampling;
mod survival;
mod tipping;
mod wording;

pub use self::conclusion::analysis_conclusion;
pub use self::report::{
    ANALYSIS_FIGURES, FURTHER_ANALYSIS_FIGURES, analysis_report, analysis_tables,
};
