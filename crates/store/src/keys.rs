//! What identifies a fit: everything that determines its rows, and nothing else. Names, labels, titles
//! and places in a list are no part of it, but for the name of a historical study, which seeds it.

use std::collections::HashMap;

use npleap_generator::{Baseline, Current};
use npleap_methods::Method;
use npleap_study::{Case, Study, digest, to_json};
use serde::{Deserialize, Serialize};
use serde_json::json;

/// Fits with one key and replicate are the same, bit for bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct FitKey(u64);

impl FitKey {
    pub(crate) fn of(content: &impl Serialize) -> Self {
        Self::try_from(digest(content)).expect("a digest is sixteen hexadecimal digits")
    }
}

impl From<FitKey> for String {
    fn from(key: FitKey) -> Self {
        format!("{:016x}", key.0)
    }
}

impl TryFrom<String> for FitKey {
    type Error = std::num::ParseIntError;

    fn try_from(digits: String) -> Result<Self, Self::Error> {
        u64::from_str_radix(&digits, 16).map(Self)
    }
}

/// The version of each step that makes a fit. Raising one, when its results change, keeps old fits
/// from being mixed with new ones. Each method has a version of its own.
#[derive(Clone, Copy)]
pub(crate) struct Versions {
    generator: u32,
    matching: u32,
    /// Of all fits with covariates, which can change while a method's other fits stay as they are.
    adjustment: u32,
    method: fn(&Method) -> u32,
}

impl Versions {
    pub const NOW: Self = Self {
        generator: 1,
        matching: 2,
        adjustment: 1,
        method: |method| method.model.version(),
    };

    /// What made the fits of format 1. Its matching gave ties to the first row, and version 2 draws
    /// lots, so without ties the two are the same.
    pub fn format_1(had_ties: bool) -> Self {
        Self {
            generator: 1,
            matching: if had_ties { 1 } else { 2 },
            method: |_| 1,
            ..Self::NOW
        }
    }
}

/// Keys of the study's current trials, by which a folder knows a config for its own. They decide nothing
/// about which fits are kept, so they overlook what a user would not call a change to the trial.
pub(crate) fn trial_keys(study: &Study, is_of_format_1: bool) -> Vec<String> {
    let mut keys = outcome_keys(study, Match::Loose);
    // Format 1 gave a curve another hazard past its last point, and did not note which baselines were curves.
    let mut without_tails = study.clone();
    without_tails.scenarios.retain_mut(|case| {
        match &mut case.current.baseline {
            Baseline::Piecewise { rates, .. } => rates.pop(),
            Baseline::Spline { .. } => return false,
        };
        is_of_format_1 || case.last_curve_point.is_some()
    });
    keys.extend(outcome_keys(&without_tails, Match::Loose));
    keys
}

#[derive(Clone, Copy, PartialEq)]
enum Match {
    Exact,
    /// Hazards are rounded, since their last bit depends on the order of the covariates.
    Loose,
}

/// Per scenario, a key of its current trials' outcomes and arms. Covariates count only through
/// each patient's hazard or mean, so that matching on one more column leaves the key as it is.
fn outcome_keys(study: &Study, strictness: Match) -> Vec<String> {
    let mut hazards_by_pool = HashMap::new();
    let mut keys = Vec::new();
    for case in &study.scenarios {
        let current = &case.current;
        let has_effects = current
            .covariate_effects
            .iter()
            .any(|&effect| effect != 0.0);
        // The rate of dropout is solved over the pool's rows, so its last bit depends on their number.
        let pool_counts =
            has_effects || strictness == Match::Exact && current.dropout.probability > 0.0;
        let hazards = pool_counts.then(|| {
            hazards_by_pool
                .entry((&case.files[0], digest(&current.covariate_effects)))
                .or_insert_with(|| hazards_digest(current, strictness))
        });
        let settings = Current {
            pool: Default::default(),
            covariate_effects: Vec::new(),
            smoothing: 0.0,
            ..current.clone()
        };
        keys.push(case.digest_of_trial(&(study.seed, settings, hazards)));
    }
    keys
}

fn hazards_digest(current: &Current, strictness: Match) -> String {
    let mut ratios = current.pool.log_hazard_ratios(&current.covariate_effects);
    // Without effects the generator lets one row stand for all.
    if current.covariate_effects.is_empty() {
        ratios.truncate(1);
    }
    if strictness == Match::Loose {
        for ratio in &mut ratios {
            // Adding zero turns -0 into 0.
            *ratio = (*ratio * 1e6).round() + 0.0;
        }
    }
    digest(&ratios)
}

/// By scenario, then by method. `versions` takes a scenario's index.
pub(crate) fn fit_keys(study: &Study, versions: impl Fn(usize) -> Versions) -> Vec<Vec<FitKey>> {
    // A sampler stops when all estimands are precise, so the set counts, but not its order.
    let mut estimands: Vec<String> = study
        .estimands
        .iter()
        .map(|estimand| to_json(estimand).to_string())
        .collect();
    estimands.sort();
    let request = digest(&(estimands, study.level));

    let mut keys = Vec::new();
    for (index, (case, trials)) in study
        .scenarios
        .iter()
        .zip(outcome_keys(study, Match::Exact))
        .enumerate()
    {
        let versions = versions(index);
        let borrowed = borrowed_key(study, case, versions);
        let weighted = weighted_key(study, case, versions);
        let unmatched = unmatched_key(case);
        let mut adjustments = HashMap::new();
        let key = |method: &Method| {
            let controls = if method.model.weighs() {
                &weighted
            } else if study.is_unmatched(method) {
                &unmatched
            } else {
                &borrowed
            };
            let mut parts = json!({
                "trials": (&trials, versions.generator),
                "borrowed": method.model.borrows().then_some(controls),
                "method": (method.model.identity(), (versions.method)(method)),
                "request": request,
                "precision": method.model.is_sampled().then_some(study.precision),
            });
            if let Some(margin) = study.margin() {
                parts["margin"] = json!(margin);
            }
            if let Some(stop) = study.early_stop().filter(|_| method.model.is_sampled()) {
                parts["early_stop"] = json!(stop);
            }
            if method.model.command().is_some() {
                parts["asked_to_adjust_for"] = json!(study.asked_of(method));
            }
            let (columns, borrows) = (study.given_to(method, case), method.model.borrows());
            if !columns.is_empty() {
                let adjustment = adjustments
                    .entry((columns, borrows))
                    .or_insert_with(|| case.adjustment_key(columns, borrows));
                parts["adjustment"] = json!((adjustment, versions.adjustment));
            }
            FitKey::of(&parts)
        };
        keys.push(study.methods.iter().map(key).collect());
    }
    keys
}

/// A key of the historical patients that borrowing methods see.
fn borrowed_key(study: &Study, case: &Case, versions: Versions) -> String {
    let Some(matching) = &study.matching else {
        return unmatched_key(case);
    };
    let matching = (matching, versions.matching, case.unadjusted_current_key());
    digest(&(case.historical_key(), matching))
}

/// A key of all historical patients, whether the study has no matching or a method is exempt from it.
fn unmatched_key(case: &Case) -> String {
    digest(&(case.historical_key(), None::<()>))
}

/// The same for methods that weigh all the controls, on which the ratio and the caliper have no bearing.
fn weighted_key(study: &Study, case: &Case, versions: Versions) -> String {
    let covariates = study.matching.as_ref().map(|matching| &matching.covariates);
    let propensity = (covariates, versions.matching, case.unadjusted_current_key());
    digest(&(case.historical_key(), "weighted", propensity))
}
