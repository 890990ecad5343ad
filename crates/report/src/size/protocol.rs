//! The justification of a sample size, as a protocol has it.

use npleap_measures::{SizeRow, SizeSummary};

use super::conclusions::{
    nominal, patients_error, range_of_drift, rate_with_interval, share, threshold,
};
use crate::numbers::{fixed, percent};

/// The steps of the data generation that a protocol states beside its size.
const STATED: [&str; 7] = [
    "Treatment effect",
    "Baseline",
    "Correlation",
    "Exposure",
    "Accrual",
    "Dropout",
    "Cut-off",
];

/// How those begin that say what is borrowed, and how well it agrees. The saving depends on them.
const STATED_IF_BORROWING: [&str; 4] = [
    "Historical",
    "Exchangeable share",
    "Nonexchangeable effect",
    "Drift",
];

/// What the simulations assume, at the size that was found.
pub(super) fn assumptions(row: &SizeRow) -> Option<String> {
    let trial = row.trial.as_ref()?;
    let topics = &trial.scenarios[0].description;
    let mut text = String::from("The simulations assume the following.");
    for wanted in STATED {
        if let Some((topic, rule)) = topics.iter().find(|(topic, _)| topic == wanted) {
            text += &format!(" {topic}: {rule}");
        }
    }
    for (topic, rule) in topics.iter().filter(|_| trial.methods[0].borrows) {
        if STATED_IF_BORROWING.iter().any(|it| topic.starts_with(it)) {
            text += &format!(" {topic}: {rule}");
        }
    }
    Some(text)
}

/// None for a method without a size.
pub(super) fn paragraph(summary: &SizeSummary, row: &SizeRow) -> Option<String> {
    let (question, size, trial) = (&summary.question, row.size()?, row.trial.as_ref()?);
    let (method, scenario) = (&trial.methods[0], &trial.scenarios[0]);
    let mut decision = question.decision;
    if question.request.level.is_some() {
        decision.threshold = threshold(size.threshold).parse().ok()?;
    }
    let estimand = &trial.estimands[decision.estimand];
    let controls = summary.controls(row)?;

    let mut text = format!(
        "The trial will randomise {} patients, {} to treatment and {controls} to control.",
        size.patients,
        size.patients - controls
    );
    if let Some(events) = row.events {
        text += &format!(" About {} events are expected.", fixed(events.value, 0));
    }
    text += &format!(
        " The primary analysis is as follows. {}",
        method.description
    );
    if method.borrows {
        let seen = fixed(size.historical_controls, 0);
        text += &format!(" It sees {seen} historical controls on average.");
    }
    text += &format!(" {}", decision.describe(estimand));
    if question.request.level.is_some() {
        text += &format!(
            " That threshold was calibrated to a one-sided type I error of {} on half of the \
             simulated trials, and the figures that follow are from the other half.",
            percent(nominal(summary))
        );
    }
    let truth = scenario.truth[decision.estimand];
    text += &format!(
        " The size is the least that gives {} power when the true {estimand} is {}. In {} \
         simulated trials (npleap {}, seed {}) the power was {} (Monte Carlo standard error {}), \
         and the size has a Monte Carlo standard error of {} patients.",
        percent(question.request.power),
        fixed(truth, crate::numbers::decimals(truth.abs(), 3)),
        question.replicates(row.method),
        env!("CARGO_PKG_VERSION"),
        trial.seed,
        share(size.power.value),
        share(size.power.mcse),
        patients_error(size.mcse)
    );
    if let Some(error) = size.type_one_error {
        let rate = rate_with_interval(error.successes);
        text += &match error.nulls {
            1 => format!(" The one-sided type I error was {rate}."),
            nulls => format!(
                " Over {nulls} null scenarios{}, the greatest one-sided type I error was {rate}, in \
                 scenario {}.",
                range_of_drift(summary),
                summary.worst_null(row)?
            ),
        };
    }
    Some(text + " A trial without an estimate counted as no success.")
}
