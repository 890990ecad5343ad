//! The effective number of historical patients, and its definition.

use npleap_measures::{Borrowed, Summary, UNLISTED_REPLICATES};
use npleap_study::Comparator;

use super::pairs::{Pair, by_family};
use super::wording::joined;
use crate::numbers::{DASH, fixed, with_error};
use crate::table::Table;

pub(super) const TITLE: &str = "Effective historical patients";

pub(super) fn of(summary: &Summary, pair: Pair) -> Borrowed {
    summary.borrowed(pair.scenario, pair.method)
}

/// The number with its MCSE, or what stands for it.
pub(super) fn cell(borrowed: Borrowed) -> String {
    let patients = borrowed.patients();
    if patients.value == f64::INFINITY {
        "unbounded".into()
    } else if patients.value.is_nan() {
        DASH.into()
    } else if borrowed.is_conflict(1) {
        format!("conflict: {}", with_error(patients, 1))
    } else if borrowed.interval(1).1 == f64::INFINITY {
        // The delta method's error would hide that the interval has no upper end.
        let least = fixed(borrowed.interval(1).0, 0);
        format!("{} ({least} or more)", fixed(patients.value, 0))
    } else {
        with_error(patients, 1)
    }
}

fn borrowing_pairs(summary: &Summary) -> Vec<Pair> {
    let mut pairs = Pair::all(&summary.outline);
    pairs.retain(|pair| summary.outline.methods[pair.method].borrows);
    pairs
}

pub(super) fn definition(summary: &Summary) -> String {
    let Some(estimand) = summary.borrowing_estimand() else {
        return "The number borrowed needs an estimand that involves the control arm, and the study \
                has none."
            .into();
    };
    let estimand = summary.outline.estimands[estimand];
    let pairs = borrowing_pairs(summary);
    let of_contrast = |pair: &Pair| of(summary, *pair).is_of_contrast();
    let mut text = if estimand.is_ratio() {
        format!(
            "{TITLE} are the controls to add to the current trial for the like method without \
             borrowing to match this one's mean variance of the {estimand}, on the log scale. That \
             variance is taken to be proportional to 1/treated + 1/controls, which understates \
             the number where treatment makes events rarer."
        )
    } else {
        format!(
            "{TITLE} = current controls × (V without borrowing / V with it − 1), where V is the mean \
             variance of the control arm's measure in the {estimand}, under the like method without \
             borrowing and under this one."
        )
    };
    if !estimand.is_ratio() && pairs.iter().any(of_contrast) {
        text += " Where a method gives no such variance, that of the difference is taken to be \
                 proportional to 1/treated + 1/controls, and the number is the controls to add.";
    }
    if pairs
        .iter()
        .any(|&it| of(summary, it).interval(1).1 == f64::INFINITY)
    {
        text += " It is unbounded where borrowing cuts the variance more than any number of controls \
                 could.";
    }
    text + " It measures precision, not accuracy. A negative number means conflict: borrowing cost \
            precision."
}

/// Sentences on comparators that are not the listed like method, each with the space before it.
fn remarks(summary: &Summary) -> String {
    let outline = &summary.outline;
    let (mut has_unlisted, mut lacks_fits) = (false, false);
    let (mut stood_in_for, mut alone) = (Vec::new(), Vec::new());
    for (method, about) in outline.methods.iter().enumerate() {
        match summary.comparators[method] {
            Some(Comparator::Unlisted { .. }) => {
                let wanted = summary.planned.min(UNLISTED_REPLICATES);
                let mut scenarios = 0..outline.scenarios.len();
                has_unlisted = true;
                lacks_fits |= scenarios.any(|it| summary.overall(it, method).compared < wanted);
            }
            Some(Comparator::StandIn(_)) => stood_in_for.push(about.label.clone()),
            None if about.borrows => alone.push(about.label.clone()),
            Some(Comparator::Listed(_)) | None => {}
        }
    }
    let mut text = String::new();
    if has_unlisted {
        text += &format!(
            " An unlisted method has the same priors and covariates, and is fitted for this alone, \
             in the first {UNLISTED_REPLICATES} replicates at most."
        );
    }
    if lacks_fits {
        text += " The run lacks such fits; `npleap resume` computes them.";
    }
    if !stood_in_for.is_empty() {
        text += &format!(
            " There is no like method for {}, so another stands in, and the number also reflects how \
             the two models differ.",
            joined(&stood_in_for)
        );
    }
    if !alone.is_empty() {
        text += &format!(
            " There is nothing to measure {} against; add a method without borrowing to the study.",
            joined(&alone)
        );
    }
    text
}

/// None if no method borrows.
pub(super) fn table(summary: &Summary) -> Option<Table> {
    let (outline, pairs) = (&summary.outline, borrowing_pairs(summary));
    let mut rows = Vec::new();
    for &pair in &pairs {
        let mut row = pair.names(outline);
        row.push(match &summary.comparators[pair.method] {
            Some(Comparator::Unlisted { label, .. }) => format!("{label} (unlisted)"),
            Some(it @ Comparator::StandIn(_)) => format!("{} (stand-in)", it.label(outline)),
            Some(listed) => listed.label(outline).into(),
            None => DASH.into(),
        });
        row.push(cell(of(summary, pair)));
        rows.push(row);
    }
    let caption = format!(
        "How much was borrowed (effective_historical_patients); MCSEs in brackets. {}{}",
        definition(summary),
        remarks(summary)
    );
    let header = ["Scenario", "Method", "Without borrowing", TITLE];
    (!pairs.is_empty()).then(|| by_family(outline, &pairs, Table::new(caption, &header, 3, rows)))
}
