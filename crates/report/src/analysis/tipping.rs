//! How the conclusion depends on γ, the share of historical controls taken as exchangeable.

use npleap_analysis::{Analysis, Tipping};
use npleap_methods::{Status, Value};
use npleap_survival::Estimand;

use crate::document::Document;
use crate::numbers::percent;
use crate::plot::{Figure, Key, Mark, Panel, Point, Segment, Style};
use crate::table::Table;

/// The values of γ at which the estimand at this index cannot be relied on, in words.
fn flags(tipping: &Tipping, index: usize) -> String {
    let mut flags = Vec::new();
    for status in [Status::Imprecise, Status::Failed] {
        let mut gammas = Vec::new();
        for (gamma, fit) in &tipping.fits {
            if fit.estimates[index].status == status {
                gammas.push(gamma.to_string());
            }
        }
        if !gammas.is_empty() {
            flags.push(format!("{} at {}", status.name(), gammas.join(", ")));
        }
    }
    flags.join("; ")
}

/// None for an estimand that has no conclusion, such as one arm's survival.
fn row(
    analysis: &Analysis,
    tipping: &Tipping,
    index: usize,
    estimand: &Estimand,
) -> Option<Vec<String>> {
    let (mut changes, mut conclusions) = (Vec::new(), Vec::new());
    for (first, last, conclusion) in tipping.spans(index, estimand) {
        if !conclusions.is_empty() {
            changes.push(first.to_string());
        }
        conclusions.push(if first == last {
            format!("{conclusion} at {first}")
        } else {
            format!("{conclusion} from {first} to {last}")
        });
    }
    if conclusions.is_empty() {
        return None;
    }
    if changes.is_empty() {
        changes.push("never".into());
    }
    Some(vec![
        tipping.label.clone(),
        analysis.title_of(estimand),
        changes.join(", "),
        conclusions.join("; "),
        flags(tipping, index),
    ])
}

fn in_every_study(analysis: &Analysis) -> &'static str {
    match analysis.has_several_studies() {
        true => " in every study alike",
        false => "",
    }
}

pub(super) fn table(analysis: &Analysis) -> Table {
    let mut rows = Vec::new();
    for tipping in &analysis.tipping {
        for (index, estimand) in analysis.request.estimands.iter().enumerate() {
            rows.extend(row(analysis, tipping, index, estimand));
        }
    }
    let caption = format!(
        "Tipping point: γ fixed at 0, 0.1, …, 1{}. The conclusion is benefit or harm when the \
         interval leaves out no effect{}.",
        in_every_study(analysis),
        if analysis.request.decision.is_some() {
            ", but the stated rule judges its own estimand"
        } else {
            ""
        }
    );
    let header = [
        "Method",
        "Estimand",
        "Changes at γ",
        "Conclusion by γ",
        "Flag",
    ];
    Table::new(caption, &header, header.len(), rows)
}

pub(super) fn style(is_conclusive: bool) -> Style {
    Style::series(usize::from(is_conclusive))
}

/// An interval at each γ for the estimand at this index, against its value under no effect.
fn intervals(tipping: &Tipping, index: usize, null: f64) -> Vec<Mark> {
    let mut marks = vec![Mark::Horizontal(null)];
    for (gamma, fit) in &tipping.fits {
        let Some(value) = fit.estimates[index].value else {
            continue;
        };
        marks.extend(interval(
            *gamma,
            &value,
            null < value.lower || value.upper < null,
        ));
    }
    marks
}

pub(super) fn interval(x: f64, value: &Value, is_conclusive: bool) -> Vec<Mark> {
    let style = style(is_conclusive);
    let mut marks = vec![Mark::Segments(
        vec![Segment::vertical(x, value.lower, value.upper)],
        style,
    )];
    // The mean of a median's long tail can lie far outside its interval.
    if (value.lower..=value.upper).contains(&value.estimate) {
        marks.push(Mark::Points(vec![Point::new(x, value.estimate)], style));
    }
    marks
}

pub(super) fn figure(document: &mut Document, analysis: &Analysis) {
    let mut panels = Vec::new();
    for tipping in &analysis.tipping {
        for (index, estimand) in analysis.request.estimands.iter().enumerate() {
            if let Some(null) = estimand.null_value() {
                let title = format!("{}, {}", tipping.label, analysis.title_of(estimand));
                panels.push(Panel::new(title, intervals(tipping, index, null)));
            }
        }
    }
    let x_label = "γ, the share of historical controls taken as exchangeable";
    let figure = Figure {
        legend: vec![
            Key::new("inconclusive", style(false)),
            Key::new("interval leaves out no effect", style(true)),
        ],
        markers: true,
        free_scales: true,
        ..Figure::new(panels, 3, x_label, "Estimate")
    };
    let level = percent(analysis.request.level);
    let caption = format!(
        "Posterior means and {level} intervals with γ fixed{}.",
        in_every_study(analysis)
    );
    document.figure("tipping-point", &caption, figure);
}
