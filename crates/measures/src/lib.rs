//! Rows in, measures out: a study's summary and its calibrated thresholds.
//!
//! Library users take these names from `npleap_driver`. Hidden items serve npleap's own crates.

mod assurance;
mod borrowed;
mod by_study;
mod calibration;
mod choice;
mod design_frames;
mod frames;
mod moments;
mod overall;
mod paired;
mod performance;
mod probabilities;
mod share;
mod size;
mod summary;
mod threshold;
mod trials;

pub use calibration::{Calibrated, Calibration, CalibrationRequest};
pub use moments::Estimated;
pub use overall::Overall;
pub use performance::Performance;
pub use summary::Summary;

#[doc(hidden)]
pub use {by_study::StudyMeans, calibration::Calibrator, moments::Rate, summary::LowestCoverage};

#[doc(hidden)]
pub use size::{
    Batch, Finding, Goal, Obstacle, Saving, Simulated, Size, SizeRow, SizeSummary, Stage, Trials,
    TypeOneError, Unreached, search_for_size,
};

#[doc(hidden)]
pub use {
    assurance::Assurance,
    borrowed::{Borrowed, UNLISTED_REPLICATES, Variances},
    choice::{Choice, Entry, Frontier, Gap, OperatingPoint},
    paired::Paired,
    probabilities::Probabilities,
    share::Share,
    trials::{Extent, TrialFigures},
};
