//! The operating-characteristic report of a study.

mod borrowing;
mod by_study;
mod calibration;
mod decisions;
mod design;
mod design_prior;
mod findings;
mod flags;
mod frontier;
mod generation;
mod grid;
mod matrix;
mod monte_carlo;
mod pairs;
mod performance_figures;
mod performance_tables;
mod provenance;
mod rates;
mod report;
mod shares;
mod true_responses;
mod variants;
mod verdict;
mod wording;
mod zip;

pub use self::calibration::calibration_table;
pub use self::decisions::left_out;
pub use self::frontier::choice_tables;
pub use self::generation::historical_studies;
pub use self::report::{study_report, study_tables};
pub use self::verdict::{choice_sentence, chosen_files};
