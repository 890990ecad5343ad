//! Numbers as text.

use std::f64::consts::LN_10;

use npleap_measures::Estimated;
use npleap_survival::math::ln;

/// What stands for a number that is unknown or does not exist.
pub(crate) const DASH: &str = "–";

const MOST_DECIMALS: i32 = 8;

/// The decimals that show `digits` significant digits of `scale`.
pub(crate) fn decimals(scale: f64, digits: i32) -> usize {
    if scale > 0.0 {
        // The nudge keeps an exact power of ten from being rounded down.
        let magnitude = (ln(scale) / LN_10 + 1e-9).floor() as i32;
        (digits - 1)
            .saturating_sub(magnitude)
            .clamp(0, MOST_DECIMALS) as usize
    } else {
        3
    }
}

/// A number, or a dash for none.
pub(crate) fn fixed(value: f64, decimals: usize) -> String {
    if !value.is_finite() {
        return DASH.into();
    }
    // An outcome's unit can make a squared error smaller than any decimals would show.
    let is_tiny = decimals >= MOST_DECIMALS as usize && value != 0.0 && value.abs() < 1e-6;
    if is_tiny || value.abs() >= 1e7 {
        return format!("{value:.1e}");
    }
    let text = format!("{value:.decimals$}");
    let rounds_to_zero = text.chars().all(|letter| "-0.".contains(letter));
    if rounds_to_zero {
        text.replace('-', "")
    } else {
        text
    }
}

/// A figure, with its Monte Carlo standard error in brackets if it has one.
pub(crate) fn with_error(figure: Estimated, decimals: usize) -> String {
    let value = fixed(figure.value, decimals);
    if figure.mcse.is_finite() {
        format!("{value} ({})", fixed(figure.mcse, decimals))
    } else {
        value
    }
}

/// The decimals for a column: enough for the first digit or two of a typical error.
pub(crate) fn decimals_for(figures: &[Estimated]) -> usize {
    let mut errors: Vec<f64> = figures.iter().map(|figure| figure.mcse).collect();
    errors.retain(|&mcse| mcse > 0.0);
    errors.sort_by(f64::total_cmp);
    let lower_quartile = errors.get(errors.len() / 4).copied().unwrap_or(0.0);
    decimals(lower_quartile / 3.0, 1)
}

/// A column of figures with their errors, all rounded alike.
pub(crate) fn column_with_errors(figures: &[Estimated]) -> Vec<String> {
    let places = decimals_for(figures);
    figures
        .iter()
        .map(|&figure| with_error(figure, places))
        .collect()
}

/// A level as its author wrote it, such as 95% or 2.5%.
pub(crate) fn percent(share: f64) -> String {
    format!("{}%", (share * 1e6).round() / 1e4)
}

/// A share to three decimals. Rounding first settles a half alike, whether the share is then shown
/// as it is or as a percentage.
pub(crate) fn thousandths(share: f64) -> f64 {
    (share * 1e3).round() / 1e3
}

/// A measured share, such as 93.1%.
pub(crate) fn share(value: f64) -> String {
    format!("{}%", fixed(100.0 * thousandths(value), 1))
}

/// Such as "1 method" or "2 methods".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{plural}")
}
