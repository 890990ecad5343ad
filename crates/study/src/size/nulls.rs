//! Makes a null scenario from one with a benefit, for a study that lists none.

use npleap_generator::{Dropout, Effect, Shift};
use npleap_survival::Estimand;
use npleap_survival::math::rising_root;

use super::targets::{is_searched, settings};
use crate::axis::{Axis, AxisValue};
use crate::case::Case;
use crate::decision::Decision;

/// The effect at a margin is sought within this log hazard ratio or log rate ratio, either way.
const GREATEST_LOG_RATIO: f64 = 5.0;

pub(super) fn is_effect(axis: &Axis) -> bool {
    axis.key.starts_with("effects.treatment")
}

/// With one effect at all times: a log hazard ratio, a log rate ratio or a difference in means.
fn with_effect(case: &Case, size: f64) -> Case {
    let mut case = case.clone();
    match &mut case.response_model {
        Some(model) => {
            model.treatment = Shift::NONE;
            if size != 0.0 {
                model.treatment.location = vec![size; model.visits().len().max(1)];
            }
        }
        None => {
            case.current.treatment = Effect {
                log_hazard_ratio: size,
                ..Effect::default()
            }
        }
    }
    case
}

/// The constant effect whose truth is the margin, if there is one.
fn effect_at(margin: f64, case: &Case, estimand: &Estimand) -> Option<f64> {
    // The truth does not depend on dropout, whose rate is slow to solve.
    let mut case = case.clone();
    case.current.dropout = Dropout::NONE;
    let truth = |size: f64| {
        let simulator = with_effect(&case, size).simulator();
        simulator.map_or(f64::NAN, |it| it.truth(estimand))
    };
    // A difference in means is the effect itself, in any unit.
    let size = if case.response_model.is_some() && truth(margin) == margin {
        margin
    } else {
        let sign = (truth(0.01) - truth(0.0)).signum();
        rising_root(-GREATEST_LOG_RATIO, GREATEST_LOG_RATIO, |size| {
            let gap = sign * (truth(size) - margin);
            // A truth that does not exist, such as a median never reached, lies too far out.
            if gap.is_nan() { size } else { gap }
        })
    };
    ((truth(size) - margin).abs() <= 1e-7 * margin.abs()).then_some(size)
}

/// The scenario with no effect, or with the constant effect that lies on the decision's margin.
pub(super) fn derived(
    case: &Case,
    axes: &[Axis],
    decision: Decision,
    estimand: &Estimand,
) -> Option<Case> {
    let (size, label) = match decision.margin {
        Some(margin) => (effect_at(margin, case, estimand)?, "effect at the margin"),
        None => (0.0, "no effect"),
    };
    let mut null = with_effect(case, size);
    for (axis, value) in axes.iter().zip(&mut null.values) {
        if is_effect(axis) {
            *value = AxisValue {
                label: label.into(),
                number: None,
            };
        }
    }
    let others = settings(axes, case, |axis| !is_effect(axis) && !is_searched(axis));
    null.name = match &*others {
        "" => label.into(),
        _ => format!("{label},{others}"),
    };
    Some(null)
}
