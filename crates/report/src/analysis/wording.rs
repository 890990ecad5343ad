//! The words that depend on the outcome.

use npleap_analysis::Analysis;
use npleap_survival::{Outcome, TimeUnit};

const BORROWED: &str = "The effective number of historical patients is current controls × (variance of the \
    control arm without borrowing / variance with it − 1). For a ratio it is the controls to add for the same \
    variance of its logarithm, taken to be proportional to 1/treated + 1/controls. A negative number means conflict.";

pub(super) fn title(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Survival => "Analysis of a survival trial",
        Outcome::Continuous => "Analysis of a trial with a continuous outcome",
        Outcome::Count => "Analysis of a trial with a count outcome",
        Outcome::Repeated => "Analysis of a trial with repeated measures",
    }
}

/// Such as "per month".
pub(super) fn per_unit(unit: TimeUnit) -> String {
    format!("per {}", unit.to_string().trim_end_matches('s'))
}

pub(super) fn visit_label(analysis: &Analysis) -> String {
    let unit = analysis.studies.visit_unit;
    unit.map_or("Visit".into(), |unit| format!("Visit ({unit})"))
}

/// What a treatment does that is of benefit.
fn benefit(analysis: &Analysis) -> &'static str {
    match (analysis.studies.outcome, analysis.request.reverses_benefit) {
        (Outcome::Survival, false) => "prolongs survival",
        (Outcome::Survival, true) => "shortens the time to the event",
        (Outcome::Count, false) => "lowers the rate",
        (Outcome::Count, true) => "raises the rate",
        (Outcome::Continuous | Outcome::Repeated, false) => "raises the mean",
        (Outcome::Continuous | Outcome::Repeated, true) => "lowers the mean",
    }
}

pub(super) fn estimates_caption(analysis: &Analysis) -> String {
    let (outcome, unit) = (analysis.studies.outcome, analysis.request.unit);
    let mut caption = String::from("Estimates. Differences are treated less control");
    caption += &match outcome {
        Outcome::Survival => format!("; RMST and medians are in {unit}."),
        Outcome::Count => format!(
            ", and ratios treated over control; rates are {}.",
            per_unit(unit)
        ),
        Outcome::Continuous | Outcome::Repeated => ".".into(),
    };
    if !outcome.is_survival() || analysis.request.reverses_benefit {
        caption += &format!(" Benefit means that treatment {}.", benefit(analysis));
    }
    if analysis.fits.iter().any(|it| it.method.model.borrows()) {
        caption += " Historical patients are the effective number: the further controls that would give the \
                    same precision. A negative number means conflict.";
    }
    caption
}

/// How to read the estimates.
pub(super) fn estimates_guide(analysis: &Analysis) -> String {
    let (intervals, estimands) = match analysis.studies.outcome {
        Outcome::Survival => (
            "Wald intervals are cut off at the estimand's bounds, such as 0 and 1 for one arm's survival.",
            "The hazard ratio is averaged over time up to its horizon. ",
        ),
        Outcome::Continuous => ("The others give t intervals.", ""),
        Outcome::Count => (
            "The others give t intervals, on the log scale for a rate or a ratio.",
            "The rate ratio is that of the arms' mean rates. ",
        ),
        Outcome::Repeated => (
            "The others give t intervals.",
            "Missed visits are taken as missing at random, so a mean is that of all patients, seen or not. ",
        ),
    };
    format!(
        "Bayesian methods give the posterior mean, SD and equal-tailed interval. {intervals} P(benefit) \
         is the posterior probability that treatment {}; for the other methods it is one minus the \
         one-sided p-value. {estimands}{BORROWED}",
        benefit(analysis)
    )
}

/// What adjustment does to the estimands and to borrowing.
pub(super) fn adjustment_guide(analysis: &Analysis) -> Option<String> {
    let request = &analysis.request;
    let mut adjusted = request
        .methods
        .iter()
        .filter(|it| !request.adjusted_for(it).is_empty());
    let mut guide = analysis.adjustment_notice()?;
    if adjusted.clone().next().is_none() {
        return Some(guide);
    }
    guide += " Adjusted estimands stay marginal: each arm is averaged over the covariates of all current patients.";
    if analysis.studies.outcome.is_survival() {
        guide += " A log-hazard-ratio among the models' parameters is a coefficient, given the covariates.";
    }
    if adjusted.any(|method| method.model.borrows()) {
        guide += " Historical controls are compared with current ones given the covariates.";
    }
    Some(guide)
}

pub(super) fn scale_of_priors(analysis: &Analysis) -> String {
    let scale = match analysis.studies.outcome {
        Outcome::Survival => "log(time in years), or for log hazards per year",
        Outcome::Count => "the log rate per year",
        Outcome::Continuous | Outcome::Repeated => {
            "the outcome in SDs from the current trial's mean"
        }
    };
    let covariates = match analysis.request.has_adjustment() {
        true => " Covariates are in SDs from the current trial's means.",
        false => "",
    };
    format!("Priors are for {scale}.{covariates}")
}
