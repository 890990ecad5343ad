//! The usual analysis of an outcome that is not a survival time: least squares, quasi-Poisson regression, or
//! the repeated measures model.

use npleap_survival::math::{exp, ln, mean_and_variance};
use npleap_survival::newton::{Matrix, Vector};
use npleap_survival::{Contrast, Estimand, Outcome, Stream};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::toolkit::regression::{Design, Subject, restricted_maximum_likelihood};
use crate::toolkit::{
    CONTROL, Estimate, Fit, FitFailure, Request, Settings, Status, Student, TREATED, TrialData,
    Value,
};

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Regression {}

impl Settings for Regression {
    fn name(&self) -> &'static str {
        "regression"
    }

    fn summary(&self) -> &'static str {
        "Least squares, quasi-Poisson or the repeated measures model, without borrowing"
    }

    fn is_sampled(&self) -> bool {
        false
    }

    fn takes(&self, outcome: Outcome) -> bool {
        !outcome.is_survival()
    }

    fn adjusts(&self) -> bool {
        true
    }

    fn describe(&self) -> String {
        format!("{}, with a t interval.", self.summary())
    }

    fn describe_for(&self, outcome: Outcome) -> String {
        format!("{}, with a t interval.", model_name(outcome))
    }

    fn fit(&self, data: TrialData, request: &Request, _: Stream) -> Result<Fit, FitFailure> {
        let design = data.design()?;
        fit(&design, &design.current, request)
    }
}

pub fn model_name(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Survival => "Cox regression on treatment (Efron ties)",
        Outcome::Continuous => "Least squares regression on treatment",
        Outcome::Count => "Quasi-Poisson regression on treatment (log exposure as offset)",
        Outcome::Repeated => {
            "Repeated measures model with a treatment effect at each visit (unstructured covariance by REML)"
        }
    }
}

/// A regression's coefficients, in the order of the design's columns.
pub struct Coefficients {
    pub estimates: Vector<f64>,
    pub covariance: Matrix<f64>,
    /// Patients, less one visit's coefficients.
    pub freedom: f64,
}

impl Coefficients {
    pub fn new(design: &Design, subjects: &[Subject]) -> Result<Self, FitFailure> {
        let freedom = subjects.len() as f64 - (design.columns.covariates + 2) as f64;
        if freedom < 1.0 {
            return Err(FitFailure(
                "there are no more patients than coefficients".into(),
            ));
        }
        let (estimates, covariance) = if design.outcome == Outcome::Count {
            // Counts that the model fits exactly leave no dispersion to make an interval from.
            let fit = design.fit_poisson(subjects);
            let fit = fit
                .filter(|fit| fit.aliased.is_empty() && fit.dispersion > 1e-12)
                .ok_or_else(|| {
                    FitFailure("the Poisson regression has no unique fit with a dispersion".into())
                })?;
            (fit.coefficients, fit.covariance * fit.dispersion)
        } else {
            let fit = restricted_maximum_likelihood(subjects, design.columns)?;
            (fit.coefficients, fit.covariance)
        };
        Ok(Self {
            estimates,
            covariance,
            freedom,
        })
    }
}

/// A mean or a rate over the current patients, with what its variance needs.
struct Marginal {
    value: f64,
    /// In the coefficients.
    gradient: Vector<f64>,
    by_patient: Vector<f64>,
}

impl Marginal {
    /// As if all current patients were in one arm.
    fn of_arm(design: &Design, beta: &Vector<f64>, visit: usize, arm: usize) -> Self {
        let (columns, patients) = (design.columns, design.current.len());
        let mut gradient = Vector::zeros(columns.all());
        let mut by_patient = Vector::zeros(patients);
        for (patient, subject) in design.current.iter().enumerate() {
            let mut x = Vector::zeros(columns.all());
            x[columns.intercept(visit)] = 1.0;
            x[columns.treatment(visit)] = f64::from(arm == TREATED);
            x.as_mut_slice()[columns.slopes()].copy_from_slice(&subject.covariates);
            let predictor = x.dot(beta);
            let (mean, slope) = match design.outcome {
                Outcome::Count => (exp(predictor), exp(predictor)),
                _ => (design.centre + design.scale * predictor, design.scale),
            };
            by_patient[patient] = mean;
            gradient += x * (slope / patients as f64);
        }
        Self {
            value: by_patient.mean(),
            gradient,
            by_patient,
        }
    }

    fn minus(&self, other: &Self) -> Self {
        Self {
            value: self.value - other.value,
            gradient: &self.gradient - &other.gradient,
            by_patient: &self.by_patient - &other.by_patient,
        }
    }

    /// By the delta method, plus the part from which patients the trial happened to enrol.
    fn se(&self, covariance: &Matrix<f64>) -> f64 {
        let (_, between_patients) = mean_and_variance(self.by_patient.iter().copied());
        let from_fit = (covariance * &self.gradient).dot(&self.gradient);
        (from_fit + between_patients / self.by_patient.len() as f64).sqrt()
    }
}

fn value(
    design: &Design,
    fit: &Coefficients,
    student: Student,
    estimand: &Estimand,
    margin: Option<f64>,
) -> Value {
    let visit = design.visit_of(estimand).unwrap_or(0);
    if estimand.is_ratio() {
        // Under a log link the covariates cancel, so the marginal ratio is the conditional one.
        let at = design.columns.treatment(visit);
        let (log_ratio, se) = (fit.estimates[at], fit.covariance[(at, at)].sqrt());
        let mut value = student.value(log_ratio, se, Some(-log_ratio));
        let log_margin = margin.map(|it| if estimand.is_log_ratio() { it } else { ln(it) });
        value.prob_margin = log_margin.map(|it| student.probability(it - log_ratio, se));
        return value.as_ratio(estimand);
    }
    let arms = [CONTROL, TREATED].map(|arm| Marginal::of_arm(design, &fit.estimates, visit, arm));
    let in_unit = |it: &Marginal| {
        [it.value, it.se(&fit.covariance)].map(|in_years| in_years * estimand.scale())
    };
    let [estimate, se] = match estimand.contrast {
        Contrast::Control => in_unit(&arms[CONTROL]),
        Contrast::Treated => in_unit(&arms[TREATED]),
        Contrast::Difference => {
            let [estimate, se] = in_unit(&arms[TREATED].minus(&arms[CONTROL]));
            let [_, control_se] = in_unit(&arms[CONTROL]);
            let mut value = student.value(estimate, se, estimand.benefit(estimate));
            value.control_se = Some(control_se);
            let beyond_margin = margin.and_then(|margin| estimand.benefit(estimate - margin));
            value.prob_margin = beyond_margin.map(|benefit| student.probability(benefit, se));
            return value;
        }
    };
    match design.outcome {
        Outcome::Count => student
            .value(ln(estimate), se / estimate, None)
            .exponentiated(),
        _ => student.value(estimate, se, None),
    }
}

/// Fits these patients, and averages over the design's current ones.
pub fn fit(design: &Design, subjects: &[Subject], request: &Request) -> Result<Fit, FitFailure> {
    for (arm, treated) in [("control", false), ("treated", true)] {
        let has_events = |it: &Subject| it.treated == treated && it.values[0] > Some(0.0);
        if design.outcome == Outcome::Count && !subjects.iter().any(has_events) {
            let reason = format!("the {arm} arm has no events, so its log rate is infinite");
            let row = Estimate::flagged(None, Status::Monotone, reason);
            return Ok(Fit::new(vec![row; request.all_estimands().count()]));
        }
    }
    let coefficients = Coefficients::new(design, subjects)?;
    let student = Student::new(coefficients.freedom, request.level);
    let row = |estimand| {
        let margin = request.margin_of(estimand);
        Estimate::ok(value(design, &coefficients, student, estimand, margin))
    };
    Ok(Fit::new(request.all_estimands().map(row).collect()))
}
