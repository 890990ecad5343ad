//! Numbers in sentences.

use npleap_survival::TimeUnit;

/// Four significant digits, without trailing zeros.
pub(super) fn short(value: f64) -> String {
    format!("{value:.3e}")
        .parse::<f64>()
        .unwrap_or(value)
        .to_string()
}

pub(super) fn list(values: impl Iterator<Item = f64>) -> String {
    values.map(short).collect::<Vec<_>>().join(", ")
}

pub(super) fn time(years: f64, unit: TimeUnit) -> String {
    let (number, unit) = (short(years * unit.per_year()), unit.to_string());
    let plural = if number == "1" { "" } else { "s" };
    format!("{number} {}{plural}", unit.trim_end_matches('s'))
}

/// A setting as its author wrote it, without the rounding error of a sum.
pub(super) fn precise(value: f64) -> String {
    let rounded = format!("{value:.11e}").parse::<f64>();
    rounded.unwrap_or(value).to_string()
}
