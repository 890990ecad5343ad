//! How the decision depends on the historical controls' outcomes.

use npleap_analysis::{Analysis, Conflict, Rule, Verdict, is_multiplied, shifted};
use npleap_survival::Outcome;
use npleap_survival::math::exp;

use super::tipping::{interval, style};
use super::wording::per_unit;
use crate::document::Document;
use crate::numbers::{decimals, fixed, percent};
use crate::plot::{Figure, Key, Mark, Panel};

/// What sums a group of controls up.
fn measure(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Survival => "median",
        Outcome::Count => "rate",
        Outcome::Continuous | Outcome::Repeated => "mean",
    }
}

fn unit(analysis: &Analysis) -> String {
    match analysis.studies.outcome {
        Outcome::Survival => format!(" {}", analysis.request.unit),
        Outcome::Count => format!(" {}", per_unit(analysis.request.unit)),
        Outcome::Continuous | Outcome::Repeated => String::new(),
    }
}

/// A median or a rate to three digits; a mean to the decimals that tell the smallest shift.
fn number(analysis: &Analysis, value: f64) -> String {
    let shifts = analysis.conflict.iter().flat_map(|it| &it.fits);
    let smallest = shifts
        .map(|(shift, _)| shift.abs())
        .filter(|&it| it > 0.0)
        .reduce(f64::min);
    match smallest.filter(|_| !is_multiplied(analysis.studies.outcome)) {
        Some(shift) => fixed(value, decimals(shift, 2)),
        None => fixed(value, decimals(value.abs(), 3)),
    }
}

fn whose(analysis: &Analysis) -> &'static str {
    match analysis.matched {
        Some(_) => "matched historical controls",
        None => "historical controls",
    }
}

/// The two groups of controls side by side.
pub(super) fn observed(analysis: &Analysis) -> Option<String> {
    let [current, historical] = analysis.typical_controls();
    Some(format!(
        "The {} is {}{} among the current controls and {} among the {}.",
        measure(analysis.studies.outcome),
        number(analysis, current?),
        unit(analysis),
        number(analysis, historical?),
        whose(analysis)
    ))
}

/// Such as "23% longer".
fn amount(analysis: &Analysis, shift: f64) -> String {
    let outcome = analysis.studies.outcome;
    let size = match is_multiplied(outcome) {
        true => {
            let percent = 100.0 * (exp(shift) - 1.0).abs();
            format!("{}%", fixed(percent, decimals(percent, 1)))
        }
        false => number(analysis, shift.abs()),
    };
    let side = match (outcome.is_survival(), shift > 0.0) {
        (true, true) => "longer",
        (true, false) => "shorter",
        (false, true) => "higher",
        (false, false) => "lower",
    };
    format!("{size} {side}")
}

fn what_moves(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Survival => "times",
        Outcome::Count => "rates",
        Outcome::Continuous | Outcome::Repeated => "values",
    }
}

fn name(rule: &Rule, verdict: Verdict) -> &'static str {
    match (verdict, rule.is_stated) {
        (Verdict::Success, true) => "success",
        (Verdict::NoSuccess, true) => "no success",
        (Verdict::Success, false) => "benefit",
        (Verdict::NoSuccess, false) => "inconclusive",
        (Verdict::Harm, _) => "harm",
    }
}

/// For a table's cell.
pub(super) fn briefly(analysis: &Analysis, conflict: &Conflict, rule: &Rule) -> String {
    match conflict.tipping_point(rule) {
        Some((shift, verdict)) => {
            format!("{}, to {}", amount(analysis, shift), name(rule, verdict))
        }
        None => "not in the range tried".into(),
    }
}

pub(super) fn header(analysis: &Analysis) -> String {
    format!(
        "Tips if historical {} are",
        what_moves(analysis.studies.outcome)
    )
}

pub(super) fn sentence(analysis: &Analysis, conflict: &Conflict, rule: &Rule) -> Option<String> {
    let outcome = analysis.studies.outcome;
    let what = what_moves(outcome);
    let Some((shift, verdict)) = conflict.tipping_point(rule) else {
        let (least, greatest) = (conflict.fits.first()?.0, conflict.fits.last()?.0);
        return (least < 0.0 && 0.0 < greatest).then(|| {
            format!(
                "The conclusion is the same with historical {what} from {} to {}.",
                amount(analysis, least),
                amount(analysis, greatest)
            )
        });
    };
    let [_, typical] = analysis.typical_controls();
    let there = typical.map_or(String::new(), |typical| {
        let value = number(analysis, shifted(outcome, typical, shift));
        format!(
            ", which is a {} of {value}{}",
            measure(outcome),
            unit(analysis)
        )
    });
    Some(format!(
        "The conclusion would tip to {} if the historical {what} were about {}{there}.",
        name(rule, verdict),
        amount(analysis, shift)
    ))
}

pub(super) fn figure(document: &mut Document, analysis: &Analysis, rule: &Rule) {
    let outcome = analysis.studies.outcome;
    let [_, typical] = analysis.typical_controls();
    let x_label = match typical {
        Some(_) => format!(
            "The {}' {}{}",
            whose(analysis),
            measure(outcome),
            unit(analysis).replacen(' ', ", ", 1)
        ),
        None if is_multiplied(outcome) => {
            format!("The factor on the historical {}", what_moves(outcome))
        }
        None => "The amount added to the historical values".into(),
    };
    let origin = typical.unwrap_or(f64::from(is_multiplied(outcome)));
    let mut panels = Vec::new();
    for conflict in &analysis.conflict {
        let limit = rule.decision.limit(&rule.estimand);
        let mut marks = vec![Mark::Horizontal(limit), Mark::Vertical(origin)];
        for (shift, value) in &conflict.fits {
            marks.extend(interval(
                shifted(outcome, origin, *shift),
                value,
                rule.verdict(value) != Verdict::NoSuccess,
            ));
        }
        panels.push(Panel::new(&conflict.label, marks));
    }
    let figure = Figure {
        legend: vec![
            Key::new(name(rule, Verdict::NoSuccess), style(false)),
            Key::new(
                if rule.is_stated {
                    "success"
                } else {
                    "interval leaves out no effect"
                },
                style(true),
            ),
        ],
        markers: true,
        ..Figure::new(panels, 2, x_label, "Estimate")
    };
    let caption = format!(
        "The {} with {} intervals, had all historical {} been {}. The upright line is the data as they are.",
        analysis.title_of(&rule.estimand),
        percent(analysis.request.level),
        what_moves(outcome),
        if is_multiplied(outcome) {
            "multiplied by one factor"
        } else {
            "moved by one amount"
        }
    );
    document.figure("conflict", &caption, figure);
}
