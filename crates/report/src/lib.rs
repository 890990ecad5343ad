//! Self-contained HTML reports and SVG figures of studies, analyses and fitted generators.
//!
//! `study`, `analysis` and `pilot` say what is shown. `document`, `table` and `plot` know how to
//! show it, and `lineup` how to arrange many methods.

mod analysis;
mod curves;
mod document;
mod line_breaks;
mod lineup;
mod numbers;
mod pilot;
mod plot;
mod size;
mod study;
mod table;

#[doc(hidden)]
pub use analysis::FURTHER_ANALYSIS_FIGURES;
#[doc(hidden)]
pub use analysis::analysis_conclusion;
pub use analysis::{ANALYSIS_FIGURES, analysis_report, analysis_tables};
pub use document::Files;
pub use pilot::{FittedCurve, pilot_figure};
#[doc(hidden)]
pub use size::{size_cautions, size_conclusions, size_progress, size_report, size_tables};
pub use study::{calibration_table, left_out, study_report, study_tables};
#[doc(hidden)]
pub use study::{
    choice_sentence, choice_tables, chosen_files, historical_studies, study_conclusion,
};
pub use table::Table;
