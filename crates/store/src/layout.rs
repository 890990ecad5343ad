//! Which fits a config asks for in each replicate, and the names that their rows carry.

use std::collections::HashSet;

use npleap_study::{Outline, Study, digest};
use npleap_survival::Estimand;
use serde::{Deserialize, Serialize};

use crate::keys::{FitKey, Versions, fit_keys};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub scenarios: Vec<String>,
    pub methods: Vec<String>,
    pub estimands: Vec<Estimand>,
    /// By scenario, then by method. Scenarios that a method cannot tell apart share its key.
    pub keys: Vec<Vec<FitKey>>,
    /// Whether rows have the column `effective_patients`. A column that only some studies have belongs to
    /// the layout, since all chunks in `estimates` have one layout and must have the same columns.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_weights: bool,
    /// Whether rows have the column `prob_margin`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_margin: bool,
    /// The historical studies that have columns of their own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub studies: Vec<String>,
}

/// One method in one scenario.
#[derive(Clone, Copy)]
pub struct Slot {
    pub scenario: usize,
    pub method: usize,
    pub key: FitKey,
}

impl Layout {
    /// The study's layout under this release.
    pub fn new(study: &Study) -> Self {
        Self {
            scenarios: study
                .scenarios
                .iter()
                .map(|case| case.name.clone())
                .collect(),
            methods: study
                .methods
                .iter()
                .map(|method| method.label.clone())
                .collect(),
            estimands: study.estimands.clone(),
            keys: fit_keys(study, |_| Versions::NOW),
            has_weights: study.methods.iter().any(|method| method.model.weighs()),
            has_margin: study.margin().is_some(),
            studies: study.study_names(),
        }
    }

    pub(crate) fn with_keys(outline: &Outline, keys: Vec<Vec<FitKey>>) -> Self {
        Self {
            scenarios: outline
                .scenarios
                .iter()
                .map(|scenario| scenario.name.clone())
                .collect(),
            methods: outline
                .methods
                .iter()
                .map(|method| method.label.clone())
                .collect(),
            estimands: outline.estimands.clone(),
            keys,
            has_weights: outline.has_weights(),
            has_margin: outline.has_margin(),
            studies: outline.study_names().into_iter().map(Into::into).collect(),
        }
    }

    /// In the order of a replicate's rows.
    pub fn slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.keys.iter().enumerate().flat_map(|(scenario, keys)| {
            keys.iter().enumerate().map(move |(method, &key)| Slot {
                scenario,
                method,
                key,
            })
        })
    }

    pub(crate) fn distinct_keys(&self) -> HashSet<FitKey> {
        self.slots().map(|slot| slot.key).collect()
    }

    pub(crate) fn rows_per_replicate(&self) -> usize {
        self.scenarios.len() * self.methods.len() * self.estimands.len()
    }

    pub(crate) fn digest(&self) -> String {
        digest(self)
    }
}
