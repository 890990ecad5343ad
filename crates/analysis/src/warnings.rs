//! What a reader of an analysis must be told, in plain words.

use npleap_methods::{Fit, Method, Status};
use npleap_survival::{Estimand, KaplanMeier, Outcome, Patient, Quantity};
use npleap_tables::Studies;

use crate::balance::Balance;
use crate::controls::{StudyControls, arms};
use crate::fitting::Fitted;
use crate::request::AnalysisRequest;
use crate::tipping::Tipping;
use crate::{adjustment, plausibility, ties};

/// The standardised difference above which balance counts as poor.
const POOR_BALANCE: f64 = 0.1;

/// What there is to warn about.
pub(crate) struct Findings<'a> {
    pub request: &'a AnalysisRequest,
    pub studies: &'a Studies,
    pub by_study: &'a [StudyControls],
    /// Of all studies together.
    pub balance: &'a [Balance],
    pub fits: &'a [Fitted],
    pub tipping: &'a [Tipping],
}

/// An estimand in words. Visits without a unit are known by their numbers.
pub(crate) fn title(studies: &Studies, estimand: &Estimand) -> String {
    match estimand.time {
        Some(visit) if studies.outcome == Outcome::Repeated && studies.visit_unit.is_none() => {
            format!("{} at visit {visit}", estimand.name())
        }
        _ => estimand.to_string(),
    }
}

pub(crate) fn all(findings: &Findings) -> Vec<String> {
    let Findings {
        request, studies, ..
    } = *findings;
    let mut warnings = Vec::from_iter(adjustment::of_unable(request));
    if !only_weighs(&request.methods) {
        let by_study = findings.by_study.iter();
        warnings.extend(by_study.flat_map(|study| of_matching(request, study)));
    }
    warnings.extend(of_weighting(request, findings.balance));
    if studies.outcome.is_survival() {
        for (name, arm) in ["control", "treated"].into_iter().zip(arms(studies)) {
            warnings.extend(past_follow_up(request, name, &arm.cohort.patients));
            warnings.extend(median_not_reached(request, name, &arm.cohort.patients));
        }
        warnings.extend(ties::warning(studies, findings.by_study, findings.fits));
    }
    for study in findings.by_study {
        warnings.extend(plausibility::doubtful_unit(request, studies, study));
        warnings.extend(plausibility::far_covariates(request, studies, study));
    }
    let separations = adjustment::separations(request, studies);
    for reason in &separations {
        warnings.push(format!(
            "There is {reason}. The rows that it touches are flagged; join levels, or leave the \
             covariate out."
        ));
    }
    for Fitted { method, fit, .. } in findings.fits {
        warnings.extend(of_fit(findings, &method.label, fit, &separations));
    }
    for tipping in findings.tipping {
        for (gamma, fit) in &tipping.fits {
            let label = format!("{} at γ = {gamma}", tipping.label);
            warnings.extend(of_fit(findings, &label, fit, &separations));
        }
    }
    warnings
}

/// Whether weights replace the matches in every method that borrows.
fn only_weighs(methods: &[Method]) -> bool {
    let mut borrowing = methods.iter().filter(|it| it.model.borrows()).peekable();
    borrowing.peek().is_some() && borrowing.all(|method| method.model.weighs())
}

/// Says for which covariates of the propensity score the standardised difference is too large, if any.
fn poor_balance(
    request: &AnalysisRequest,
    balance: &[Balance],
    difference: fn(&Balance) -> Option<f64>,
) -> Option<String> {
    let mut poor = Vec::new();
    for covariate in balance
        .iter()
        .filter(|it| !request.only_adjusts_for(&it.name))
    {
        if let Some(difference) = difference(covariate).filter(|it| it.abs() > POOR_BALANCE) {
            poor.push(format!("{} ({difference:.2})", covariate.name));
        }
    }
    let list = poor.join(", ");
    (!poor.is_empty())
        .then(|| format!("the standardised difference passes {POOR_BALANCE} for {list}"))
}

fn of_matching(request: &AnalysisRequest, study: &StudyControls) -> Vec<String> {
    let Some(matched) = &study.matched else {
        return Vec::new();
    };
    let in_study = study.mention("in");
    let mut warnings = Vec::new();
    if matched.rows.len() == matched.propensity.len() {
        warnings.push(format!(
            "There are too few historical controls{in_study} to leave any out, so all are used."
        ));
    }
    if matched.separated {
        let pair = match &study.name {
            Some(name) => format!("study {name} from the current trial"),
            None => "the two studies".into(),
        };
        warnings.push(format!(
            "The covariates all but separate {pair}, so matches are poor."
        ));
    }
    if let Some(poor) = poor_balance(request, &study.balance, |it| Some(it.standardised[1])) {
        let has_caliper = request
            .matching
            .as_ref()
            .is_some_and(|it| it.caliper.is_some());
        let remedy = if has_caliper {
            "narrower caliper"
        } else {
            "caliper"
        };
        warnings.push(format!(
            "Balance stays poor after matching{in_study}: {poor}. A {remedy} may help."
        ));
    }
    warnings
}

fn of_weighting(request: &AnalysisRequest, balance: &[Balance]) -> Option<String> {
    let poor = poor_balance(request, balance, |it| Some(it.weighted?.standardised))?;
    Some(format!("Balance stays poor after weighting: {poor}."))
}

fn past_follow_up(request: &AnalysisRequest, name: &str, arm: &[Patient]) -> Option<String> {
    let last = arm.iter().map(|patient| patient.time).fold(0.0, f64::max) * request.unit.per_year();
    let times = request
        .estimands
        .iter()
        .filter_map(|estimand| estimand.time);
    let first_late = times
        .filter(|&time| time > last * (1.0 + 1e-9))
        .reduce(f64::min)?;
    Some(format!(
        "The {name} arm's follow-up ends at {last:.2} {}, so estimands at {first_late} and later are \
         past follow-up: they are extrapolated, not observed.",
        request.unit
    ))
}

fn median_not_reached(request: &AnalysisRequest, name: &str, arm: &[Patient]) -> Option<String> {
    let lowest = KaplanMeier::new(arm).at(f64::MAX / 2.0);
    let has_median = request
        .estimands
        .iter()
        .any(|estimand| estimand.quantity() == Quantity::Median);
    (has_median && lowest > 0.5 + 1e-10).then(|| {
        format!(
            "The {name} arm's median is not reached (survival stays at {lowest:.2}). A Bayesian \
             median then rests on the model's tail, and its mean may be enormous; prefer RMST."
        )
    })
}

/// A warning for the first estimand with each status that needs one, unless its reason is `said` already.
fn of_fit(findings: &Findings, label: &str, fit: &Fit, said: &[String]) -> Vec<String> {
    let estimands = &findings.request.estimands;
    let estimates = &fit.estimates[..estimands.len()];
    let mut warnings: Vec<String> = fit
        .notices
        .iter()
        .map(|notice| format!("{label}: {notice}"))
        .collect();
    for status in [
        Status::Failed,
        Status::Imprecise,
        Status::Monotone,
        Status::Sparse,
    ] {
        let Some(first) = estimates
            .iter()
            .position(|estimate| estimate.status == status)
        else {
            continue;
        };
        let (estimand, reason) = (
            title(findings.studies, &estimands[first]),
            estimates[first].reason.as_deref().unwrap_or_default(),
        );
        if status == Status::Monotone && said.iter().any(|said| reason.contains(said)) {
            continue;
        }
        warnings.push(match status {
            Status::Imprecise => format!(
                "{label} mixes poorly, so another seed could give other figures ({estimand}: \
                 {reason}). Raise --max-sweeps."
            ),
            Status::Failed if estimates.iter().all(|estimate| estimate.value.is_none()) => {
                format!("{label} could not be fitted: {reason}.")
            }
            Status::Sparse => format!("{label} rests on sparse data: {reason}."),
            _ => format!("{label}, {estimand}: {reason}."),
        });
    }
    warnings
}
