//! The analysis in prose, for a study report or a paper.

use npleap_analysis::Analysis;

use super::methods::in_order;
use super::wording;
use crate::numbers::{counted, percent};

fn patients(analysis: &Analysis) -> String {
    let [controls, treated] = analysis.arms().map(|arm| arm.len());
    let mut text = format!(
        "The analysis included {treated} treated patients and {}",
        counted(controls, "control")
    );
    let Some(sample) = &analysis.studies.historical else {
        return text + ".";
    };
    text += &format!(
        ", and {} were available",
        counted(sample.cohort.patients.len(), "historical control")
    );
    if analysis.has_several_studies() {
        text += &format!(" from {} studies", analysis.by_study.len());
    }
    let Some(matching) = &analysis.request.matching else {
        return text + ".";
    };
    let caliper = matching
        .caliper
        .map_or("no caliper".into(), |sds| format!("a caliper of {sds} SD"));
    format!(
        "{text}. Of these, {} were matched {}:1 to the current patients, greedily, on a propensity score from {}, \
         with {caliper}.",
        analysis.borrowed.len(),
        matching.ratio,
        matching.covariates.join(", ")
    )
}

pub(super) fn methods(analysis: &Analysis) -> String {
    let request = &analysis.request;
    let mut sentences = vec![patients(analysis)];
    sentences.extend(analysis.borrowing_notices());
    for fitted in in_order(analysis) {
        let method = &fitted.method;
        sentences.push(format!(
            "{}: {}",
            method.label,
            method.model.describe_for(analysis.studies.outcome)
        ));
    }
    sentences.extend(analysis.adjustment_notice());
    if let Some(rule) = analysis.rule().filter(|rule| rule.is_stated) {
        sentences.push(
            rule.decision
                .describe_as(&rule.estimand, &analysis.title_of(&rule.estimand)),
        );
    }
    if analysis.fits.iter().any(|fitted| fitted.fit.sweeps > 0) {
        sentences.push(wording::scale_of_priors(analysis));
        sentences.push(format!(
            "Posteriors were sampled to a target effective sample size of {}.",
            request.ess
        ));
    }
    sentences.push(format!(
        "Intervals have a level of {}. The program was npleap {}, with the seed {}.",
        percent(request.level),
        env!("CARGO_PKG_VERSION"),
        request.seed
    ));
    sentences.join(" ")
}
