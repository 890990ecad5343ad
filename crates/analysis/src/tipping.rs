//! How the conclusion changes with the share of historical controls that is taken to be exchangeable.

use npleap_methods::{Fit, Value};
use npleap_survival::Estimand;

use crate::rule::{Rule, by_interval, conclusion};

/// One method with γ fixed at 0, 0.1, …, 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tipping {
    pub label: String,
    pub fits: Vec<(f64, Fit)>,
    pub(crate) reverses_benefit: bool,
    pub(crate) rule: Option<Rule>,
}

impl Tipping {
    /// What an interval says of the treatment.
    pub fn conclusion(estimand: &Estimand, value: &Value) -> Option<&'static str> {
        by_interval(estimand, value, false)
    }

    /// The runs of γ with one conclusion for the estimand at this index: first γ, last γ and conclusion.
    pub fn spans(&self, index: usize, estimand: &Estimand) -> Vec<(f64, f64, &'static str)> {
        let mut spans: Vec<(f64, f64, &str)> = Vec::new();
        for (gamma, fit) in &self.fits {
            let value = fit.estimates[index].value;
            let Some(conclusion) = value
                .and_then(|value| conclusion(self.rule, estimand, &value, self.reverses_benefit))
            else {
                continue;
            };
            match spans.last_mut() {
                Some((_, last_gamma, same)) if *same == conclusion => *last_gamma = *gamma,
                _ => spans.push((*gamma, *gamma, conclusion)),
            }
        }
        spans
    }
}
