//! The effective number of historical patients, as studies and analyses both define it.

/// The current controls to add for a variance that is smaller by this ratio; infinite if no number would do.
///
/// The variance is taken to be proportional to 1/controls, or to 1/treated + 1/controls if it is of a contrast.
pub fn effective_patients(variance_ratio: f64, controls: f64, treated: Option<f64>) -> f64 {
    let of_treated = treated.map_or(0.0, f64::recip);
    let of_controls = (of_treated + controls.recip()) / variance_ratio - of_treated;
    if of_controls <= 0.0 {
        f64::INFINITY
    } else {
        of_controls.recip() - controls
    }
}
