//! Tables of the estimands and of the models' parameters.

use npleap_analysis::{Analysis, Fitted};
use npleap_methods::{Parameter, Status, Value};
use npleap_survival::Quantity;

use super::methods::{in_order, lineup};
use super::wording::estimates_caption;
use crate::numbers::{DASH, decimals, fixed, percent};
use crate::table::Table;

/// How an estimand's numbers are written.
#[derive(Clone, Copy)]
pub(super) enum Notation {
    Decimals(usize),
    Scientific,
}

/// The estimate, its SE and its interval.
pub(super) fn cells(value: &Value, notation: Notation) -> [String; 3] {
    let write = |number: f64| match notation {
        Notation::Decimals(places) => fixed(number, places),
        Notation::Scientific => format!("{number:.3e}"),
    };
    let interval = format!("{} to {}", write(value.lower), write(value.upper));
    [write(value.estimate), write(value.se), interval]
}

/// Times get the decimals that show a year to four digits, whatever their unit. Means and rates may have any
/// scale, and get those that show the least standard error to three.
pub(super) fn notation(analysis: &Analysis, index: usize) -> Notation {
    let estimand = &analysis.request.estimands[index];
    Notation::Decimals(match estimand.quantity() {
        Quantity::Rmst | Quantity::Median => decimals(estimand.unit.per_year(), 4),
        Quantity::Survival | Quantity::HazardRatio | Quantity::RateRatio => 3,
        Quantity::Mean | Quantity::Rate => {
            let fits = analysis.fits.iter();
            let mut values = fits.filter_map(|fitted| fitted.fit.estimates[index].value);
            let least = values.clone().map(|value| value.se).reduce(f64::min);
            if values.all(|value| value.se < 1e-6 || value.estimate.abs() + value.se > 1e6) {
                return Notation::Scientific;
            }
            decimals(least.unwrap_or(0.0), 3)
        }
    })
}

fn fixed_or_blank(value: Option<f64>, places: usize) -> String {
    value.map_or(String::new(), |value| fixed(value, places))
}

pub(super) fn flag(status: Status) -> String {
    match status {
        Status::Ok => String::new(),
        _ => status.name().into(),
    }
}

pub(super) fn interval_header(analysis: &Analysis) -> String {
    format!("{} interval", percent(analysis.request.level))
}

/// The effective number of historical patients.
pub(super) fn borrowed_cell(analysis: &Analysis, fitted: &Fitted, index: usize) -> String {
    match analysis.effective_historical_patients(fitted, index) {
        None => String::new(),
        Some(it) if it.patients.is_infinite() => "unbounded".into(),
        Some(it) if it.shows_conflict => format!("{} (conflict)", fixed(it.patients, 0)),
        Some(it) => fixed(it.patients, 0),
    }
}

fn has_margin(analysis: &Analysis) -> bool {
    let decision = analysis.request.decision;
    decision.is_some_and(|it| it.margin.is_some())
}

/// One method's row for the estimand at this index.
fn estimate_row(analysis: &Analysis, fitted: &Fitted, index: usize) -> Vec<String> {
    let estimand = &analysis.request.estimands[index];
    let estimate = &fitted.fit.estimates[index];
    let mut row = vec![analysis.title_of(estimand), fitted.method.label.clone()];
    match &estimate.value {
        Some(value) => row.extend(cells(value, notation(analysis, index))),
        None => row.extend([DASH; 3].map(String::from)),
    }
    let prob_benefit = estimate.value.and_then(|value| value.prob_benefit);
    row.push(fixed_or_blank(prob_benefit, 3));
    if has_margin(analysis) {
        let prob_margin = estimate.value.and_then(|value| value.prob_margin);
        row.push(fixed_or_blank(prob_margin, 3));
    }
    row.push(borrowed_cell(analysis, fitted, index));
    row.push(flag(estimate.status));
    row
}

pub(super) fn table(analysis: &Analysis) -> Table {
    let lineup = lineup(analysis);
    let (mut rows, mut methods) = (Vec::new(), Vec::new());
    for index in 0..analysis.request.estimands.len() {
        for &method in lineup.order() {
            rows.push(estimate_row(analysis, &analysis.fits[method], index));
            methods.push(method);
        }
    }
    let caption = estimates_caption(analysis);
    let interval = interval_header(analysis);
    let mut header = vec![
        "Estimand",
        "Method",
        "Estimate",
        "SE",
        &interval,
        "P(benefit)",
    ];
    if has_margin(analysis) {
        header.push("P(better than margin)");
    }
    header.extend(["Historical patients", "Flag"]);
    lineup.table(Table::new(caption, &header, 2, rows), methods)
}

pub(super) fn parameters(analysis: &Analysis) -> Table {
    let mut rows = Vec::new();
    for fitted in in_order(analysis) {
        for (parameter, value) in &fitted.fit.parameters {
            let (status, _reason) = analysis.parameter_status(fitted, value);
            let mut row = vec![fitted.method.label.clone(), analysis.label_of(*parameter)];
            // A figure of the data themselves, such as a p-value, has no error to show.
            let is_exact = value.ess.is_none() && value.se == 0.0;
            // The informative weight is a probability already; its draws are only zeros and ones.
            row.extend(match is_exact || *parameter == Parameter::Informative {
                true => [fixed(value.estimate, 3), String::new(), String::new()],
                false => cells(value, Notation::Decimals(3)),
            });
            row.push(flag(status));
            rows.push(row);
        }
    }
    let caption =
        "Parameters of the models. One whose own R-hat or ESS fails is flagged imprecise.";
    let interval = interval_header(analysis);
    let header = ["Method", "Parameter", "Estimate", "SE", &interval, "Flag"];
    Table::new(caption, &header, 2, rows)
}
