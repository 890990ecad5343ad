//! What an analysis is asked to estimate, by which methods and how precisely.

use std::collections::BTreeMap;
use std::sync::Arc;

use npleap_methods::{Margin, Matching, Method, Model, Precision, Request, SimdLevel};
use npleap_study::Decision;
use npleap_survival::{Estimand, TimeUnit};
use npleap_workers::Workers;

/// Sweeps times patients at which the default cap stops a large fit.
const USUAL_WORK: f64 = 1e9;

/// Whether a cohort's covariate is this column, or one of its levels.
pub(crate) fn comes_from(covariate: &str, column: &str) -> bool {
    let rest = covariate.strip_prefix(column);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('='))
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AnalysisRequest {
    pub unit: TimeUnit,
    pub estimands: Vec<Estimand>,
    pub methods: Vec<Method>,
    pub matching: Option<Matching>,
    /// The columns that the outcome is adjusted for.
    #[doc(hidden)]
    pub adjust_for: Vec<String>,
    /// By label, the columns of a method that has its own, which may be none.
    #[doc(hidden)]
    pub own_adjust_for: BTreeMap<String, Vec<String>>,
    /// Whether benefit lies opposite to where [`Estimand::benefit`] has it, as when a lower mean is better.
    #[doc(hidden)]
    pub reverses_benefit: bool,
    pub level: f64,
    pub ess: u32,
    pub chains: u32,
    /// By default 1,000 per effective draw, and fewer for many thousands of patients.
    pub max_sweeps: Option<u32>,
    pub seed: u64,
    pub simd: SimdLevel,
    pub tipping_point: bool,
    /// Whether to fit, for each method that borrows, the one that is like it but does not.
    pub comparators: bool,
    /// Whether to compute whole survival curves, or each arm's mean at every visit.
    pub curves: bool,
    /// The rule that the user has stated, for benefit as `reverses_benefit` has it.
    #[doc(hidden)]
    pub decision: Option<Decision>,
    /// Whether to find the conflict at which each borrowing method's decision tips.
    #[doc(hidden)]
    pub conflict: bool,
    /// None unless the user has allowed the methods' commands.
    #[doc(hidden)]
    pub workers: Option<Arc<Workers>>,
}

impl AnalysisRequest {
    /// Four chains to an effective sample size of 10,000, and 95% intervals.
    pub fn new(unit: TimeUnit, estimands: Vec<Estimand>, methods: Vec<Method>) -> Self {
        Self {
            unit,
            estimands,
            methods,
            matching: None,
            adjust_for: Vec::new(),
            own_adjust_for: BTreeMap::new(),
            reverses_benefit: false,
            level: 0.95,
            ess: 10_000,
            chains: 4,
            max_sweeps: None,
            seed: 1,
            simd: SimdLevel::best(),
            tipping_point: false,
            comparators: false,
            curves: false,
            decision: None,
            conflict: false,
            workers: None,
        }
    }

    /// The columns that a method is asked to adjust for, whether or not it can.
    pub(crate) fn asked_of(&self, method: &Method) -> &[String] {
        self.own_adjust_for
            .get(&method.label)
            .unwrap_or(&self.adjust_for)
    }

    /// The columns that a model is given when it is asked to adjust for these. A command gets those of matching too.
    pub(crate) fn given_to(&self, model: &Model, asked: &[String]) -> Vec<String> {
        let mut columns = asked.to_vec();
        if let (Some(_), Some(matching)) = (model.command(), &self.matching) {
            for column in &matching.covariates {
                if !columns.contains(column) {
                    columns.push(column.clone());
                }
            }
        }
        columns
    }

    /// The columns that a method adjusts for.
    #[doc(hidden)]
    pub fn adjusted_for(&self, method: &Method) -> &[String] {
        match method.model.adjusts() {
            true => self.asked_of(method),
            false => &[],
        }
    }

    /// Whether a method is asked to adjust and cannot.
    pub(crate) fn is_unadjusted(&self, method: &Method) -> bool {
        self.adjusted_for(method) != self.asked_of(method)
    }

    /// Whether any method is asked to adjust.
    #[doc(hidden)]
    pub fn has_adjustment(&self) -> bool {
        self.methods
            .iter()
            .any(|method| !self.asked_of(method).is_empty())
    }

    /// Whether this covariate of the cohorts is there for adjustment, and plays no part in matching.
    pub(crate) fn only_adjusts_for(&self, covariate: &str) -> bool {
        let has_it =
            |columns: &[String]| columns.iter().any(|column| comes_from(covariate, column));
        self.methods
            .iter()
            .any(|method| has_it(self.asked_of(method)))
            && !self
                .matching
                .as_ref()
                .is_some_and(|it| has_it(&it.covariates))
    }

    /// What each method is asked for, when it sees this many patients.
    pub(crate) fn for_methods(&self, patients: usize) -> Request {
        let usual = Precision::with_ess(self.ess);
        let affordable = (USUAL_WORK / patients as f64).max(5.0 * f64::from(self.ess));
        let mut request = Request::new(self.estimands.clone());
        request.level = self.level;
        request.simd = self.simd;
        request.detailed = true;
        request.margin = self.decision.and_then(|decision| {
            Some(Margin {
                estimand: self.estimands[decision.estimand],
                value: decision.margin?,
            })
        });
        request.precision = Precision {
            chains: self.chains,
            warmup: 500,
            max_sweeps: self
                .max_sweeps
                .unwrap_or(usual.max_sweeps.min(affordable as u32)),
            ..usual
        };
        request
    }
}
