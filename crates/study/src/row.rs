//! What a study yields: a row for each scenario, replicate, method and estimand.

use std::sync::Arc;

use npleap_methods::Status;

/// One method's result for one estimand. docs/output.md describes the fields, which are columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub status: Status,
    pub reason: Option<Arc<str>>,
    pub estimate: Option<f64>,
    pub se: Option<f64>,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub prob_benefit: Option<f64>,
    /// Only of the deciding estimand, where the decision has a margin.
    pub prob_margin: Option<f64>,
    pub control_se: Option<f64>,
    pub mcse: Option<f64>,
    pub ess: Option<f64>,
    pub rhat: Option<f64>,
    pub sweeps: Option<f64>,
    pub borrowing: Option<f64>,
    pub borrowing_sd: Option<f64>,
    pub clusters: Option<f64>,
    pub matched: Option<f64>,
    pub matched_exchangeable: Option<f64>,
    /// Only of a method that weighs the historical controls.
    pub effective_patients: Option<f64>,
    /// Only of a method that borrows, where the historical studies have names. A fit's rows share them.
    pub studies: Option<Arc<[StudyRow]>>,
}

/// What a fit saw of one named historical study, and what it took from it.
#[derive(Clone, Debug, PartialEq)]
pub struct StudyRow {
    pub name: Arc<str>,
    pub matched: f64,
    pub matched_exchangeable: Option<f64>,
    /// The posterior mean and SD of the study's own γ.
    pub borrowing: Option<f64>,
    pub borrowing_sd: Option<f64>,
}

impl StudyRow {
    /// The name of the column that has a measure for one study.
    pub fn column(measure: &str, study: &str) -> String {
        format!("{measure}_from_{study}")
    }
}

/// The columns of the summary's tables, each of which may also have a twin that ends in `_mcse`.
const RESERVED_COLUMNS: [&str; 34] = [
    "bias",
    "borrowing",
    "clusters",
    "controls_gained",
    "coverage",
    "effective_historical_patients",
    "effective_patients",
    "empirical_se",
    "estimand",
    "failed",
    "flagged",
    "hypothesis",
    "imprecise",
    "interval_score",
    "interval_width",
    "matched",
    "matched_exchangeable",
    "method",
    "model_se",
    "mse",
    "mse_ratio",
    "partial",
    "planned",
    "power",
    "rate",
    "reference",
    "rejection_rate",
    "replicates",
    "scenario",
    "success_rate",
    "threshold",
    "time",
    "truth",
    "type_one_error",
];

/// Whether a grid axis of this name would clash with a column of the summary's tables.
pub fn is_reserved_column(name: &str) -> bool {
    let name = name.to_lowercase();
    let is_of_a_study = |measure: &&str| name.starts_with(&StudyRow::column(measure, ""));
    RESERVED_COLUMNS.contains(&name.trim_end_matches("_mcse"))
        || ["borrowing", "matched", "matched_exchangeable"]
            .iter()
            .any(is_of_a_study)
}
