//! How a study's trials are analysed, in words.

use std::collections::BTreeMap;

use npleap_methods::Method;
use npleap_survival::Outcome;

use crate::study::Study;

fn has_several_studies(study: &Study) -> bool {
    let mut cases = study.scenarios.iter();
    cases.any(|case| case.named_studies().len() > 1)
}

/// Which methods take several historical studies for one; none if no method does.
pub(crate) fn stacking(study: &Study) -> Option<String> {
    let labels = |separates: bool| {
        let mut labels = Vec::new();
        for Method { label, model } in &study.methods {
            if model.borrows() && model.separates_studies() == separates {
                labels.push(label.as_str());
            }
        }
        labels.join(", ")
    };
    let (stacking, separating) = (labels(false), labels(true));
    if stacking.is_empty() || !has_several_studies(study) {
        return None;
    }
    let mut text =
        format!("The historical studies are stacked, as if they were one, by {stacking}.");
    if !separating.is_empty() {
        text += &format!(" They are told apart by {separating}.");
    }
    Some(text)
}

/// A method's model and priors, and what it adjusts for in a study where any method does.
pub(crate) fn method(study: &Study, method: &Method) -> String {
    let mut model = method.model.describe_for(study.outcome());
    if study.is_unmatched(method) {
        model += " It sees all historical controls, unmatched.";
    }
    match study.adjustment_of(method) {
        _ if study.adjust_for.is_empty() => model,
        [] => format!("{model} Not adjusted for covariates."),
        columns => format!("{model} Adjusted for {}.", columns.join(", ")),
    }
}

/// Who adjusts for what; none if no method does.
fn adjustment(study: &Study) -> Option<String> {
    let mut groups = BTreeMap::<&[String], Vec<&str>>::new();
    for method in &study.methods {
        let labels = groups.entry(study.adjustment_of(method)).or_default();
        labels.push(&method.label);
    }
    let unadjusted = groups.remove(&[][..]);
    if groups.is_empty() {
        return None;
    }
    let mut text = String::new();
    for (columns, labels) in groups {
        text += &format!(
            "Adjusted for {}: {}. ",
            columns.join(", "),
            labels.join(", ")
        );
    }
    if let Some(labels) = unadjusted {
        text += &format!("Not adjusted: {}. ", labels.join(", "));
    }
    text += "Estimands stay marginal: an adjusted fit averages over the current trial's patients.";
    Some(text)
}

/// Which methods are asked to adjust and cannot; none if there are none.
pub(crate) fn unable_to_adjust(study: &Study) -> Option<String> {
    let mut labels = Vec::new();
    for method in &study.methods {
        if study.asked_of(method) != study.adjustment_of(method) {
            labels.push(method.label.as_str());
        }
    }
    (!labels.is_empty()).then(|| {
        format!(
            "These methods cannot adjust for covariates: {}. They are fitted without, and their rows \
             have the status `unadjusted`. Where that is meant, write `adjust_for = []` under \
             [method.{}].",
            labels.join(", "),
            labels[0]
        )
    })
}

/// Paragraphs on matching, on any stacking and adjustment, and on sampling.
pub(crate) fn analysis(study: &Study) -> Vec<String> {
    let mut matching: String = match &study.matching {
        None => "Borrowing methods see all historical controls, unmatched.".into(),
        Some(matching) => format!(
            "Borrowing methods see the historical controls that are matched {}:1 to the current \
             patients, greedily, on a propensity score from {}, with {}. Ties are broken at random.",
            matching.ratio,
            matching.covariates.join(", "),
            matching
                .caliper
                .map_or("no caliper".into(), |sds| format!("a caliper of {sds} SD"))
        ),
    };
    if study.matching.is_some() && has_several_studies(study) {
        matching += " Each historical study is matched by itself, on a score of its own.";
    }
    if !study.unmatched.is_empty() {
        let labels: Vec<&str> = study.unmatched.iter().map(String::as_str).collect();
        matching += &format!(
            " These see all historical controls instead, unmatched: {}.",
            labels.join(", ")
        );
    }
    for method in study.methods.iter().filter(|method| method.model.weighs()) {
        matching += &format!(
            " In place of matching, {} sees all historical controls, and weighs them by one score \
             from those covariates.",
            method.label
        );
    }
    let precision = study.precision;
    let scale = match study.outcome() {
        Outcome::Survival => "log(time in years)",
        Outcome::Count => "log(events per year)",
        Outcome::Continuous | Outcome::Repeated => "values in SDs from the current trial's mean",
    };
    let mut sampling = format!(
        "Bayesian fits run until each estimand has an effective sample size of {}, up to {} sweeps. \
         Markov samplers use {} chains, each with {} sweeps of warm-up. Priors are for {scale}, and \
         Gamma is (shape, rate).",
        precision.ess, precision.max_sweeps, precision.chains, precision.warmup
    );
    if let Some([least, greatest]) = study.stop_early {
        let thresholds = if least == greatest {
            least.to_string()
        } else {
            format!("the range from {least} to {greatest}")
        };
        sampling += &format!(
            " A fit stops sooner, at an effective sample size of 100 or more, once the probability \
             that decides the trial lies three standard errors from {thresholds}. Its estimates \
             and intervals then carry more Monte Carlo error."
        );
    }
    let paragraphs = [
        Some(matching),
        stacking(study),
        adjustment(study),
        unable_to_adjust(study),
        study
            .methods
            .iter()
            .any(|it| it.model.is_sampled())
            .then_some(sampling),
    ];
    paragraphs.into_iter().flatten().collect()
}
