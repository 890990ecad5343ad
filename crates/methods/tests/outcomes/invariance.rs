//! No answer depends on how a covariate or the outcome is written down.

use npleap_methods::{Model, Value};
use npleap_survival::{Estimand, Outcome, Records, TimeUnit};

use crate::records::{CASES, Case};
use crate::{adjusting, assert_agree, estimate, preset};

const ESS: u32 = 4000;

fn changed(case: &Case, change: impl Fn(&mut Records)) -> Case {
    let mut case = case.clone();
    change(&mut case.current);
    change(&mut case.historical);
    case
}

/// Adds a factor with three levels of equal sizes, which are listed in this order.
fn with_factor(records: &mut Records, levels: [usize; 3]) {
    let cohort = &mut records.cohort;
    let mut covariates = Vec::new();
    for patient in 0..cohort.patients.len() {
        covariates.extend(cohort.covariates_of(patient));
        covariates.extend(levels.map(|level| f64::from(patient / 2 % 3 == level)));
    }
    cohort.covariates = covariates;
    let names = levels.map(|level| format!("site={level}"));
    cohort.covariate_names.extend(names);
}

#[test]
fn a_covariates_unit_origin_and_reference_level_change_nothing() {
    for name in CASES {
        let case = Case::read(name);
        let plain = changed(&case, |records| with_factor(records, [0, 1, 2]));
        let recoded = changed(&case, |records| {
            for value in &mut records.cohort.covariates {
                *value = 1e6 - 365.25 * *value;
            }
            with_factor(records, [2, 0, 1]);
        });
        for method in adjusting(&case) {
            let [first, second] = [(&plain, 1), (&recoded, 3)].map(|(case, seed)| {
                let fit = case.fit(&preset(method), &case.request(ESS), seed);
                fit.unwrap().estimates.remove(0)
            });
            let what = format!("{name}, {method}");
            assert_eq!(first.status, second.status, "{what}");
            assert_agree(first.value.unwrap(), second.value.unwrap(), &what);
        }
    }
}

#[test]
fn the_outcomes_unit_and_origin_change_only_the_answers_unit() {
    const FACTOR: f64 = -1e-3;
    for name in ["continuous", "repeated"] {
        let case = Case::read(name);
        let converted = changed(&case, |records| {
            for value in records.responses.values.iter_mut().flatten() {
                *value = 1e4 + FACTOR * *value;
            }
        });
        for method in adjusting(&case) {
            let mut back: Value = estimate(&converted, method, ESS, 2);
            back.estimate /= FACTOR;
            back.se /= FACTOR.abs();
            back.mcse /= FACTOR.abs();
            assert_agree(
                estimate(&case, method, ESS, 1),
                back,
                &format!("{name}, {method}"),
            );
        }
    }
}

/// With a covariate that has no effect at all, averaging over the patients must give what two arms give.
#[test]
fn standardised_functionals_are_those_of_two_arms_where_a_covariate_is_idle() {
    let mut plain = Case::read("adjusted");
    assert_eq!(plain.outcome, Outcome::Survival);
    plain.current.cohort.covariates.clear();
    plain.current.cohort.covariate_names.clear();
    // Forty copies of each patient, with the covariate's values alike in all of them.
    let copies = plain.current.clone();
    (1..40).for_each(|_| plain.current.append(&copies));
    let mut adjusted = plain.clone();
    let values = (0..plain.current.len()).map(|row| (row / copies.len()) as f64);
    adjusted.current.cohort.covariates = values.collect();
    adjusted.current.cohort.covariate_names = vec!["idle".into()];

    let names = [
        "survival-control",
        "rmst-difference",
        "median-treated",
        "hazard-ratio",
    ];
    let mut request = plain.request(2000);
    let named = |name| Estimand::named(name, &[12.0], 24.0, TimeUnit::Months);
    request.estimands = names.into_iter().flat_map(named).collect();
    let vague: Model = preset("vague");
    let [first, second] = [plain, adjusted].map(|case| case.fit(&vague, &request, 1).unwrap());
    for ((first, second), name) in first.estimates.iter().zip(&second.estimates).zip(names) {
        assert_agree(first.value.unwrap(), second.value.unwrap(), name);
    }
}
