//! A study with every setting resolved: all that its results depend on.

use std::collections::{BTreeMap, BTreeSet};

use npleap_generator::ResponseModel;
use npleap_methods::{EarlyStop, Margin, Matching, Method, Precision, has_commands};
use npleap_survival::{Estimand, Outcome, Quantity, TimeUnit};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::axis::Axis;
use crate::case::{Case, Generators};
use crate::decision::Decision;
use crate::design_prior::DesignPrior;
use crate::error::{Error, Result};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Study {
    #[doc(hidden)]
    pub title: String,
    #[doc(hidden)]
    pub aims: Option<String>,
    #[doc(hidden)]
    pub seed: u64,
    #[doc(hidden)]
    pub time_unit: TimeUnit,
    #[doc(hidden)]
    pub estimands: Vec<Estimand>,
    #[doc(hidden)]
    pub level: f64,
    #[doc(hidden)]
    pub precision: Precision,
    /// The least and greatest threshold, if a fit may stop once its decision is beyond doubt at all of them.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stop_early: Option<[f64; 2]>,
    #[doc(hidden)]
    pub matching: Option<Matching>,
    #[doc(hidden)]
    pub methods: Vec<Method>,
    /// By a method's label, the columns that it is to adjust for, if there are any. They are sorted.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub adjust_for: BTreeMap<String, Vec<String>>,
    /// The labels of the methods that see every historical control although the study matches.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub unmatched: BTreeSet<String>,
    /// The index of the method that MSE ratios are taken to.
    #[doc(hidden)]
    pub reference: usize,
    #[doc(hidden)]
    pub decision: Option<Decision>,
    #[doc(hidden)]
    pub axes: Vec<Axis>,
    #[doc(hidden)]
    pub scenarios: Vec<Case>,
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub design_prior: Option<DesignPrior>,
}

impl Study {
    #[doc(hidden)]
    pub fn outcome(&self) -> Outcome {
        let model = self
            .scenarios
            .first()
            .and_then(|it| it.response_model.as_ref());
        model.map_or(Outcome::Survival, ResponseModel::outcome)
    }

    /// The columns that a method is asked to adjust for, whether it can or not.
    #[doc(hidden)]
    pub fn asked_of(&self, method: &Method) -> &[String] {
        self.adjust_for.get(&method.label).map_or(&[], |it| it)
    }

    /// The columns that a method is given. A command gets all that were read.
    #[doc(hidden)]
    pub fn given_to<'a>(&'a self, method: &Method, case: &'a Case) -> &'a [String] {
        match method.model.command() {
            Some(_) => &case.current.pool.names,
            None => self.asked_of(method),
        }
    }

    /// The columns that a method does adjust for.
    pub(crate) fn adjustment_of(&self, method: &Method) -> &[String] {
        if method.model.adjusts() {
            self.asked_of(method)
        } else {
            &[]
        }
    }

    /// Whether a method sees every historical control although the study matches.
    #[doc(hidden)]
    pub fn is_unmatched(&self, method: &Method) -> bool {
        self.unmatched.contains(&method.label)
    }

    /// Whether a release that knows only unadjusted survival would misread its run.
    #[doc(hidden)]
    pub fn needs_format_3(&self) -> bool {
        !(self.adjust_for.is_empty() && self.unmatched.is_empty() && self.outcome().is_survival())
    }

    /// Whether a release that knows no margins, early stops or commands would misread its run.
    #[doc(hidden)]
    pub fn needs_format_4(&self) -> bool {
        self.margin().is_some() || self.stop_early.is_some() || has_commands(&self.methods)
    }

    #[doc(hidden)]
    pub fn margin(&self) -> Option<Margin> {
        let decision = self.decision?;
        Some(Margin {
            estimand: self.estimands[decision.estimand],
            value: decision.margin?,
        })
    }

    #[doc(hidden)]
    pub fn early_stop(&self) -> Option<EarlyStop> {
        let (decision, [least, greatest]) = (self.decision?, self.stop_early?);
        let estimand = self.estimands[decision.estimand];
        let thresholds = if decision.seeks_benefit(&estimand) {
            [least, greatest]
        } else {
            [1.0 - greatest, 1.0 - least]
        };
        Some(EarlyStop {
            estimand,
            thresholds,
        })
    }

    /// The names of the historical studies in any scenario, in order.
    #[doc(hidden)]
    pub fn study_names(&self) -> Vec<String> {
        let studies = self.scenarios.iter().flat_map(Case::named_studies);
        let names: BTreeSet<&String> = studies.map(|study| &study.name).collect();
        names.into_iter().cloned().collect()
    }

    /// By scenario.
    #[doc(hidden)]
    pub fn generators(&self) -> Result<Vec<Generators>> {
        let generators: Vec<Result<Generators>> = self
            .scenarios
            .par_iter()
            .map(|case| self.generators_of(case))
            .collect();
        generators.into_iter().collect()
    }

    fn generators_of(&self, case: &Case) -> Result<Generators> {
        let refuse = |problem: String| Error::Scenario {
            name: case.name.clone(),
            problem,
        };
        let generators = case.generators().map_err(refuse)?;
        let generator = &generators.current;
        for (index, estimand) in self.estimands.iter().enumerate() {
            let decides = self.decision.is_some_and(|rule| rule.estimand == index);
            match estimand.quantity() {
                Quantity::HazardRatio if !generator.truth(estimand).is_finite() => {
                    return Err(refuse(format!(
                        "no event can happen before the {estimand}; set a later `estimands.horizon`"
                    )));
                }
                Quantity::Median if decides && !generator.truth(estimand).is_finite() => {
                    return Err(refuse(format!(
                        "an arm's survival stays above one half, so there is no {estimand} to \
                         decide on; choose another `decision.estimand`"
                    )));
                }
                _ => {}
            }
        }
        Ok(generators)
    }
}
