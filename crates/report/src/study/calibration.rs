//! Type I error and power at each method's calibrated threshold.

use npleap_measures::{Calibrated, Calibration, Rate};
use npleap_study::Outline;

use super::frontier;
use super::pairs::{Pair, by_family, lineup};
use super::rates::Rates;
use crate::document::Document;
use crate::numbers::{DASH, percent, with_error};
use crate::table::Table;

fn pair_of(row: &Calibrated) -> Pair {
    Pair {
        scenario: row.scenario,
        method: row.method,
    }
}

/// The row with the greatest type I error among those that are wanted.
fn worst_null<'a>(
    outline: &Outline,
    calibration: &'a Calibration,
    is_wanted: impl Fn(&Calibrated) -> bool,
) -> Option<&'a Calibrated> {
    calibration
        .rows
        .iter()
        .filter(|row| outline.scenarios[row.scenario].null && row.rate.value.is_finite())
        .filter(|row| is_wanted(row))
        .max_by(|a, b| a.rate.value.total_cmp(&b.rate.value))
}

/// The rows in range with an effect, at the drift nearest zero. Without any, all the rows in range.
fn shown_rows<'a>(outline: &Outline, calibration: &'a Calibration) -> Vec<&'a Calibrated> {
    let drift = |row: &Calibrated| outline.scenarios[row.scenario].drift.abs();
    let in_range = calibration.rows.iter().filter(|row| row.in_range);
    let with_effect = in_range
        .clone()
        .filter(|row| !outline.scenarios[row.scenario].null);
    match with_effect.clone().map(drift).reduce(f64::min) {
        Some(least) => with_effect.filter(|row| drift(row) == least).collect(),
        None => in_range.collect(),
    }
}

fn table_row(outline: &Outline, calibration: &Calibration, row: &Calibrated) -> Vec<String> {
    let worst = worst_null(outline, calibration, |other| {
        other.in_range && other.method == row.method && other.design == row.design
    });
    let mut cells = pair_of(row).names(outline);
    cells.push(format!("{:.4}", row.threshold));
    cells.push(worst.map_or(DASH.into(), |worst| with_error(worst.rate, 4)));
    if outline.scenarios[row.scenario].null {
        cells.extend([DASH.into(), String::new()]);
        return cells;
    }
    cells.push(with_error(row.rate, 3));
    cells.push(match row.without_borrowing {
        Some((method, power)) => format!(
            "{}: {}",
            outline.methods[method].label,
            with_error(power, 3)
        ),
        None => String::new(),
    });
    cells
}

/// Such as "0.0310 (0.0055), for np-leap in drift=0.5".
fn rate_and_place(outline: &Outline, row: &Calibrated) -> String {
    format!(
        "{}, for {} in {}",
        with_error(row.rate, 4),
        outline.methods[row.method].label,
        outline.scenarios[row.scenario].name
    )
}

/// The level is what the thresholds aim at, so the caption gives the worst that was measured too.
fn caption(outline: &Outline, calibration: &Calibration) -> String {
    let range = match calibration.request.drift {
        Some([low, high]) => format!("with drift from {low} to {high}"),
        None => "of the grid".into(),
    };
    let mut caption = format!(
        "Thresholds chosen on odd replicates for a type I error of at most {} in each null \
         scenario {range}. Rates are measured on even replicates, with MCSEs in brackets that \
         include the threshold's error; power is at the drift nearest zero.",
        percent(calibration.request.level)
    );
    if let Some(worst) = worst_null(outline, calibration, |row| row.in_range) {
        let worst = rate_and_place(outline, worst);
        caption += &format!(" The greatest type I error measured in those scenarios is {worst}.");
    }
    if let Some(worst) = worst_null(outline, calibration, |row| !row.in_range) {
        let worst = rate_and_place(outline, worst);
        caption += &format!(" Outside that range of drift the greatest is {worst}.");
    }
    caption
}

/// Per design and method: the threshold, the worst type I error in range, and the power beside
/// that of not borrowing, at the drift nearest zero.
pub fn calibration_table(outline: &Outline, calibration: &Calibration) -> Table {
    let header = [
        "Scenario",
        "Method",
        "Threshold",
        "Greatest type I error",
        "Power",
        "Without borrowing",
    ];
    let lineup = lineup(outline);
    let mut shown = shown_rows(outline, calibration);
    shown.sort_by_key(|row| (row.scenario, lineup.place(row.method)));
    let (mut rows, mut pairs) = (Vec::new(), Vec::new());
    for row in shown {
        rows.push(table_row(outline, calibration, row));
        pairs.push(pair_of(row));
    }
    let table = Table::new(caption(outline, calibration), &header, 2, rows);
    by_family(outline, &pairs, table)
}

/// No trials at all where the calibration has no such row.
fn successes(calibration: &Calibration, pair: Pair) -> Rate {
    let row = calibration.row(pair.scenario, pair.method);
    row.map(|row| row.successes).unwrap_or_default()
}

pub(super) fn section(document: &mut Document, outline: &Outline, calibration: &Calibration) {
    document.subheading("At calibrated thresholds");
    for caution in &calibration.cautions {
        document.warning(caution);
    }
    document.table(calibration_table(outline, calibration));
    let rates = Rates {
        outline,
        file_prefix: "calibrated-",
        threshold: "each method's calibrated threshold",
        nominal: calibration.request.level,
        successes: &|pair| successes(calibration, pair),
    };
    rates.show(document);
    document.attach("calibration.csv", &calibration.frame(outline));
    frontier::section(document, calibration);
}
