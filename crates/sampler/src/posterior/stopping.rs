//! The stopping rule: how near a quantity's diagnostics are to the precision target.
//!
//! Progress is 1 or more at the target. Below that, samplers use it to judge how many more draws they need.

use crate::fit::{Estimate, Status, Value};

/// The greatest R-hat with which chains count as agreeing.
const RHAT_LIMIT: f64 = 1.01;

/// The most progress that chains can have while they disagree.
const DISAGREEING: f64 = 0.8;

/// The share of the target ESS that γ must reach. A chain that seldom changes how much it borrows would
/// otherwise look converged on the estimands.
const GAMMA_SHARE: f64 = 0.2;

/// The share of the target ESS that the tails must reach, where their ESS is computed.
const TAIL_SHARE: f64 = 0.2;

/// What an early stop asks of the chains. So short a run cannot show an R-hat of 1.01.
const EARLY_ESS: f64 = 100.0;
const EARLY_RHAT_LIMIT: f64 = 1.05;

/// Whether the chains have mixed well enough, in the deciding estimand and in every γ, to stop early on.
pub(super) fn is_settled(deciding: &Value, mut gammas: impl Iterator<Item = Value>) -> bool {
    let has_mixed = |value: &Value, ess: f64| {
        least_ess(value) >= ess && value.rhat.is_none_or(|rhat| rhat <= EARLY_RHAT_LIMIT)
    };
    has_mixed(deciding, EARLY_ESS) && gammas.all(|it| has_mixed(&it, GAMMA_SHARE * EARLY_ESS))
}

fn chains_disagree(value: &Value) -> bool {
    value.rhat.is_some_and(|rhat| rhat > RHAT_LIMIT)
}

/// Draws that do not vary have no ESS, and need none.
fn least_ess(value: &Value) -> f64 {
    let sizes = [value.ess, value.ess_bulk];
    sizes.into_iter().flatten().fold(f64::INFINITY, f64::min)
}

pub(super) fn gamma_progress(gamma: &Value, target_ess: u32) -> f64 {
    least_ess(gamma) / (GAMMA_SHARE * f64::from(target_ess))
}

pub(super) fn estimand_progress(value: &Value, target_ess: u32) -> f64 {
    let target = f64::from(target_ess);
    let agreement = if chains_disagree(value) {
        DISAGREEING
    } else {
        f64::INFINITY
    };
    let tails = value
        .ess_tail
        .map_or(f64::INFINITY, |ess| ess / (TAIL_SHARE * target));
    (least_ess(value) / target).min(agreement).min(tails)
}

/// An estimand's row, flagged if it or any γ falls short of the target.
pub(super) fn judge(value: Value, gammas: &[Value], target_ess: u32) -> Estimate {
    if !(value.estimate.is_finite() && value.se.is_finite()) {
        return Estimate::flagged(None, Status::Failed, "the draws are not finite");
    }
    let is_slow = |gamma: &&Value| gamma_progress(gamma, target_ess) < 1.0;
    let reason = if estimand_progress(&value, target_ess) < 1.0 {
        shortfall("ESS", &value)
    } else if let Some(gamma) = gammas.iter().find(is_slow) {
        shortfall("ESS of gamma", gamma)
    } else {
        return Estimate::ok(value);
    };
    Estimate::flagged(Some(value), Status::Imprecise, reason)
}

fn shortfall(what: &str, value: &Value) -> String {
    let ess = value.ess.unwrap_or(0.0);
    match value.rhat {
        Some(rhat) => format!("{what} {ess:.0} and R-hat {rhat:.3} at the cap on sweeps"),
        None => format!("{what} {ess:.0} at the cap on sweeps"),
    }
}

impl Value {
    /// Why the draws of a model's parameter cannot be relied on, if they cannot. Parameters are held
    /// to the R-hat of estimands and, as γ is, to a share of their target ESS.
    #[doc(hidden)]
    pub fn parameter_shortfall(&self, target_ess: u32) -> Option<String> {
        let sizes = [self.ess, self.ess_bulk, self.ess_tail];
        let least_ess = sizes.into_iter().flatten().reduce(f64::min)?;
        if !chains_disagree(self) && least_ess >= GAMMA_SHARE * f64::from(target_ess) {
            return None;
        }
        Some(match self.rhat {
            Some(rhat) => format!("ESS {least_ess:.0} and R-hat {rhat:.3}"),
            None => format!("ESS {least_ess:.0}"),
        })
    }
}
