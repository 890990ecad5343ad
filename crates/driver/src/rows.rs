//! A fit as the rows that are stored.

use std::sync::Arc;

use npleap_methods::{Fit, Parameter, Value};
use npleap_study::{Row, StudyRow};

use crate::borrowed::{Borrowed, Part};

/// One for each estimand. `borrowed` is what the method saw of the historical controls.
pub(crate) fn rows(fit: &Fit, borrowed: Option<&Borrowed>) -> Vec<Row> {
    let studies = borrowed.and_then(|borrowed| study_rows(fit, borrowed));
    let borrowing = last_parameter(fit, |parameter| {
        parameter.measures_borrowing() && !matches!(parameter, Parameter::StudyGamma(_))
    });
    let overall_borrowing = borrowing
        .map(|value| value.estimate)
        .or_else(|| mean_gamma(studies.as_deref()?));
    let estimate_of = |wanted| Some(last_parameter(fit, |found| found == wanted)?.estimate);
    let clusters = estimate_of(Parameter::Clusters);
    // Only a study with a method that weighs has this column, and a fit is the same in every study.
    let is_weighted = borrowed.is_some_and(|borrowed| borrowed.propensity.is_some());
    let effective_patients = estimate_of(Parameter::EffectivePatients).filter(|_| is_weighted);
    let matched_exchangeable = borrowed.and_then(|borrowed| exchangeable_share(&borrowed.parts));

    let mut rows = Vec::new();
    for estimate in &fit.estimates {
        let value = estimate.value;
        rows.push(Row {
            status: estimate.status,
            reason: estimate.reason.as_deref().map(Into::into),
            estimate: value.map(|value| value.estimate),
            se: value.map(|value| value.se),
            lower: value.map(|value| value.lower),
            upper: value.map(|value| value.upper),
            prob_benefit: value.and_then(|value| value.prob_benefit),
            prob_margin: value.and_then(|value| value.prob_margin),
            control_se: value.and_then(|value| value.control_se),
            mcse: value.map(|value| value.mcse),
            ess: value.and_then(|value| value.ess),
            rhat: value.and_then(|value| value.rhat),
            sweeps: (fit.sweeps > 0).then_some(fit.sweeps as f64),
            borrowing: overall_borrowing,
            borrowing_sd: borrowing.map(|value| value.se),
            clusters,
            matched: borrowed.map(|borrowed| borrowed.patients.len() as f64),
            matched_exchangeable,
            effective_patients,
            studies: studies.clone(),
        });
    }
    rows
}

fn last_parameter(fit: &Fit, is_wanted: impl Fn(Parameter) -> bool) -> Option<&Value> {
    let mut parameters = fit.parameters.iter();
    let (_, value) = parameters.rfind(|(parameter, _)| is_wanted(*parameter))?;
    Some(value)
}

/// None without patients, or if some are real.
fn exchangeable_share(parts: &[Part]) -> Option<f64> {
    let (mut exchangeable, mut patients) = (0, 0);
    for part in parts.iter().filter(|part| part.patients > 0) {
        exchangeable += part.exchangeable?;
        patients += part.patients;
    }
    (patients > 0).then(|| exchangeable as f64 / patients as f64)
}

/// None where the historical study has no name.
fn study_rows(fit: &Fit, borrowed: &Borrowed) -> Option<Arc<[StudyRow]>> {
    let row = |part: &Part| {
        let name = part.name.clone()?;
        let is_its_gamma = |parameter| match parameter {
            Parameter::StudyGamma(index) => {
                let study = borrowed.studies.get(index);
                study.is_some_and(|study| *study.name == *name)
            }
            // The one γ of a fit belongs to a study if all the patients do.
            Parameter::Gamma => part.patients == borrowed.patients.len(),
            _ => false,
        };
        let gamma = last_parameter(fit, is_its_gamma);
        Some(StudyRow {
            name,
            matched: part.patients as f64,
            matched_exchangeable: exchangeable_share(std::slice::from_ref(part)),
            borrowing: gamma.map(|value| value.estimate),
            borrowing_sd: gamma.map(|value| value.se),
        })
    };
    borrowed.parts.iter().map(row).collect()
}

/// The studies' γs, weighted by the controls that were seen of each.
fn mean_gamma(studies: &[StudyRow]) -> Option<f64> {
    let (mut exchangeable, mut patients) = (0.0, 0.0);
    for study in studies.iter().filter(|study| study.matched > 0.0) {
        exchangeable += study.borrowing? * study.matched;
        patients += study.matched;
    }
    (patients > 0.0).then(|| exchangeable / patients)
}

#[cfg(test)]
mod tests {
    use npleap_methods::{Status, attempt};

    use super::*;

    #[test]
    fn a_panic_becomes_failed_rows_with_its_message() {
        let rows = rows(&attempt(2, || panic!("planted")), None);
        assert_eq!(rows.len(), 2);
        assert_eq!(rows[1].status, Status::Failed);
        assert_eq!(rows[1].reason.as_deref(), Some("internal error: planted"));
        assert_eq!(rows[1].estimate, None);
    }
}
