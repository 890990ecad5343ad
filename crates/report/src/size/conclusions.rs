//! What the sizes say, in sentences. None claims a difference that lies within Monte Carlo error.

use npleap_measures::{Estimated, Obstacle, Rate, Saving, Size, SizeRow, SizeSummary, Unreached};

use crate::numbers::{counted, fixed, percent};

/// The most methods of one target that get sentences of their own.
const MOST_DESCRIBED: usize = 3;

/// A size is called rough if its MCSE is above this share of it.
const ROUGH: f64 = 0.05;

/// A share of trials with no estimate that is worth a warning.
const MANY_FAILURES: f64 = 0.01;

pub(super) fn share(value: f64) -> String {
    format!("{}%", fixed(100.0 * value, 1))
}

/// Such as "3.1% (95% interval 2.4% to 3.9%)".
pub(super) fn rate_with_interval(rate: Rate) -> String {
    let (lower, upper) = rate.exact_interval();
    let [value, lower, upper] = [rate.estimated().value, lower, upper].map(share);
    format!("{value} (95% interval {lower} to {upper})")
}

/// An MCSE of a number of patients.
pub(super) fn patients_error(mcse: f64) -> String {
    fixed(mcse, usize::from(mcse < 9.5))
}

/// With enough digits to tell it from 1.
pub(super) fn threshold(value: f64) -> String {
    match 1.0 - value {
        1e-7.. => fixed(value, crate::numbers::decimals(1.0 - value, 3)),
        _ => value.to_string(),
    }
}

/// The type I error that the threshold is meant to give.
pub(super) fn nominal(summary: &SizeSummary) -> f64 {
    let question = &summary.question;
    (question.request.level).unwrap_or(1.0 - question.decision.threshold)
}

/// Such as " in scenario drift=0"; empty for a study without a grid.
pub(super) fn place(summary: &SizeSummary, target: usize) -> String {
    match summary.scenario(target) {
        "base" => String::new(),
        name => format!(" in scenario {name}"),
    }
}

/// Such as " at a drift from -0.3 to 0.3".
pub(super) fn range_of_drift(summary: &SizeSummary) -> String {
    let drift = summary.question.request.drift;
    drift.map_or(String::new(), |[low, high]| {
        format!(" with a drift from {low} to {high}")
    })
}

fn needs(summary: &SizeSummary, row: &SizeRow, size: &Size) -> String {
    let label = summary.label(row.method);
    let mut text = format!("{label} needs {} patients", size.patients);
    if let [lower, upper] = size.interval
        && lower < upper
    {
        text += &format!(" (95% Monte Carlo interval {lower} to {upper})");
    }
    if let Some(events) = row.events {
        text += &format!(", with about {} events", fixed(events.value, 0));
    }
    if summary.question.request.level.is_some() {
        text += &format!(
            ", at a calibrated threshold of {}",
            threshold(size.threshold)
        );
    }
    text + "."
}

fn saves(summary: &SizeSummary, saving: Saving) -> String {
    let Estimated { value, mcse } = saving.patients;
    let other = summary.label(saving.comparator);
    if !saving.is_clear {
        return match value {
            0.0 => format!("That is as many as {other} needs."),
            _ => format!(
                "The difference from {other}, {} patients (MCSE {}), may be Monte Carlo error or \
                 rounding to blocks.",
                value.abs(),
                patients_error(mcse)
            ),
        };
    }
    format!(
        "That is {} {} than {other} needs (MCSE {}), {} of them controls.",
        value.abs(),
        if value > 0.0 { "fewer" } else { "more" },
        patients_error(mcse),
        saving.controls.value.abs()
    )
}

fn risks(summary: &SizeSummary, row: &SizeRow, size: &Size) -> Option<String> {
    let (error, level) = (size.type_one_error?, nominal(summary));
    let (rate, nominal) = (rate_with_interval(error.successes), percent(level));
    let (lower, upper) = error.successes.exact_interval();
    let verdict = if error.exceeds(level) {
        format!("above the nominal {nominal}")
    } else if lower > level {
        format!(
            "probably above the nominal {nominal}, though not clearly so for the greatest of {} \
             estimates",
            error.nulls
        )
    } else if upper < level {
        format!("below the nominal {nominal}")
    } else {
        format!("within Monte Carlo error of the nominal {nominal}")
    };
    Some(match error.nulls {
        1 => format!("Its type I error is {rate}, {verdict}."),
        _ => format!(
            "Its greatest type I error is {rate}, in scenario {}: {verdict}.",
            summary.worst_null(row)?
        ),
    })
}

fn falls_short(summary: &SizeSummary, row: &SizeRow, unreached: Unreached) -> String {
    let (label, patients) = (summary.label(row.method), unreached.patients);
    let power = percent(summary.question.request.power);
    match unreached.obstacle {
        Obstacle::Limit => format!(
            "{label} cannot reach {power} power within the limit of {patients} patients, where its \
             power is {}. --max-patients raises the limit.",
            rate_with_interval(unreached.successes)
        ),
        Obstacle::Threshold => format!(
            "{label} cannot reach {power} power, as no threshold below 1 keeps its type I error to {} \
             with {patients} patients. Narrow --drift or borrow less{}.",
            percent(nominal(summary)),
            match summary.question.methods()[row.method].model.is_sampled() {
                true => "; a higher `precision.ess` allows thresholds nearer to 1",
                false => "",
            }
        ),
    }
}

/// Those that borrow and need the fewest patients, after what they are compared with. Without any, the first.
fn described<'a>(summary: &SizeSummary, rows: &[&'a SizeRow]) -> Vec<&'a SizeRow> {
    let mut reached = rows.to_vec();
    reached.retain(|row| row.size().is_some());
    let borrows = |row: &SizeRow| summary.question.outline.methods[row.method].borrows;
    if reached.len() > MOST_DESCRIBED + 1 {
        reached.sort_by_key(|row| (!borrows(row), row.size().map(|size| size.patients)));
        reached.truncate(MOST_DESCRIBED);
        let comparators: Vec<_> = (reached.iter())
            .filter_map(|row| Some(summary.saving(row)?.comparator))
            .collect();
        reached.extend(rows.iter().filter(|row| comparators.contains(&row.method)));
    }
    reached.sort_by_key(|row| (borrows(row), row.method));
    reached.dedup_by_key(|row| row.method);
    reached
}

/// Paragraphs: for each target, what the methods need, save and risk, and which cannot reach the power.
pub fn size_conclusions(summary: &SizeSummary) -> Vec<String> {
    let power = percent(summary.question.request.power);
    let mut paragraphs = Vec::new();
    for target in 0..summary.question.targets.len() {
        let rows: Vec<&SizeRow> = summary
            .rows
            .iter()
            .filter(|it| it.target == target)
            .collect();
        let described = described(summary, &rows);
        let mut opening = Some(format!("For {power} power{}, ", place(summary, target)));
        for (row, size) in described.iter().filter_map(|it| Some((it, it.size()?))) {
            let sentences = [
                Some(opening.take().unwrap_or_default() + &needs(summary, row, size)),
                summary.saving(row).map(|saving| saves(summary, saving)),
                risks(summary, row, size),
            ];
            paragraphs.push(Vec::from_iter(sentences.into_iter().flatten()).join(" "));
        }
        let others = rows.iter().filter(|row| row.size().is_some()).count() - described.len();
        if others > 0 {
            paragraphs.push(format!("The table has {}.", counted(others, "more method")));
        }
        for row in rows {
            if let Ok(Err(unreached)) = row.finding.as_ref().map(|finding| &finding.size) {
                let place = opening.as_ref().map(|_| place(summary, target));
                let lead = (place.and_then(|it| Some(format!("I{}, ", it.strip_prefix(" i")?))))
                    .unwrap_or_default();
                paragraphs.push(lead + &falls_short(summary, row, *unreached));
            }
        }
    }
    paragraphs
}

/// Where the sizes may mislead, with the remedy.
pub fn size_cautions(summary: &SizeSummary) -> Vec<String> {
    let (mut cautions, mut rough) = (Vec::new(), Vec::new());
    for row in &summary.rows {
        let Ok(finding) = &row.finding else { continue };
        let mut subject = summary.label(row.method).to_owned();
        if summary.question.targets.len() > 1 {
            subject += &place(summary, row.target);
        }
        let (failed, replicates) = (finding.without_estimate, finding.replicates);
        if f64::from(failed) > MANY_FAILURES * f64::from(replicates) {
            let reason = finding
                .failure
                .as_deref()
                .unwrap_or("it gives no probability");
            cautions.push(format!(
                "{subject} has no estimate in {failed} of {replicates} trials, which count as no \
                 success. The first reason: {}.",
                reason.trim_end_matches('.')
            ));
        }
        let Some(size) = row.size() else { continue };
        if size.mcse > ROUGH * f64::from(size.patients) && size.interval[0] < size.interval[1] {
            rough.push(subject.clone());
        }
        if let Some(larger) = size.falls_short_at {
            cautions.push(format!(
                "The power of {subject} does not keep rising: it falls short again with {larger} \
                 patients."
            ));
        }
        if size.patients == summary.target(row).sizes.least {
            cautions.push(format!(
                "{subject} reaches the power with the least trial that there can be. Check the \
                 effect, and its type I error."
            ));
        }
        let of_trial = row.trial.iter().flat_map(|trial| &trial.warnings);
        for caution in of_trial.chain(&size.cautions) {
            if !cautions.contains(caution) {
                cautions.push(caution.clone());
            }
        }
    }
    if !rough.is_empty() {
        cautions.push(format!(
            "The MCSE is above {} of the size for {}. Four times the --replicates would halve it.",
            percent(ROUGH),
            rough.join(", ")
        ));
    }
    cautions
}
