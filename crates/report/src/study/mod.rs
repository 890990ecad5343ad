//! The operating-characteristic report of a study.

mod borrowing;
mod by_study;
mod calibration;
mod conclusion;
mod decisions;
mod design;
mod drift;
mod effective;
mod findings;
mod flags;
mod generation;
mod grid;
mod matrix;
mod monte_carlo;
mod pairs;
mod performance_figures;
mod performance_tables;
mod protocol;
mod provenance;
mod rates;
mod report;
mod trials;
mod true_responses;
mod variants;
mod wording;
mod zip;

pub use self::calibration::calibration_table;
pub use self::conclusion::study_conclusion;
pub use self::decisions::left_out;
pub use self::generation::historical_studies;
pub use self::report::{study_report, study_tables};
