//! When a trial counts as a success, and when a success is an error.

use npleap_survival::{Estimand, Outcome};
use serde::{Deserialize, Serialize};

use crate::row::Row;

/// A truth this near to a margin, relatively, is the margin. A scenario is usually written to lie on it.
const ON_THE_MARGIN: f64 = 1e-6;

/// The side of the margin, or else of no effect, on which a trial succeeds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Greater,
    Less,
}

/// A trial succeeds when the probability of this direction exceeds the threshold.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Decision {
    /// An index among the study's estimands.
    pub estimand: usize,
    pub direction: Direction,
    pub threshold: f64,
    /// The value of the estimand that must be passed, unless that is no effect.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub margin: Option<f64>,
}

impl Decision {
    #[doc(hidden)]
    pub fn new(estimand: usize, direction: Direction, threshold: f64, margin: Option<f64>) -> Self {
        Self {
            estimand,
            direction,
            threshold,
            margin,
        }
    }

    #[doc(hidden)]
    pub fn seeks_benefit(&self, estimand: &Estimand) -> bool {
        (self.direction == Direction::Less) == estimand.is_better_lower()
    }

    /// The value of the estimand that must be passed.
    #[doc(hidden)]
    pub fn limit(&self, estimand: &Estimand) -> f64 {
        self.margin.or(estimand.null_value()).unwrap_or(0.0)
    }

    /// How far a value lies beyond that, on the side of success.
    #[doc(hidden)]
    pub fn excess(&self, estimand: &Estimand, value: f64) -> f64 {
        match self.direction {
            Direction::Greater => value - self.limit(estimand),
            Direction::Less => self.limit(estimand) - value,
        }
    }

    /// What is compared with the threshold; none for a row without an estimate.
    #[doc(hidden)]
    pub fn probability(&self, estimand: &Estimand, row: &Row) -> Option<f64> {
        let of_benefit = match self.margin {
            Some(_) => row.prob_margin?,
            None => row.prob_benefit?,
        };
        Some(if self.seeks_benefit(estimand) {
            of_benefit
        } else {
            1.0 - of_benefit
        })
    }

    /// Whether the trial succeeds. One without an estimate does not.
    #[doc(hidden)]
    pub fn is_met(&self, estimand: &Estimand, row: &Row) -> bool {
        let probability = self.probability(estimand, row);
        probability.is_some_and(|probability| probability > self.threshold)
    }

    /// Whether success would be a type I error.
    #[doc(hidden)]
    pub fn is_null(&self, estimand: &Estimand, truth: f64) -> bool {
        // The truth of survival comes from quadrature. That of other outcomes is exact, and in any unit.
        let rounding = match self.margin {
            Some(margin) => ON_THE_MARGIN * margin.abs(),
            None if estimand.belongs_to(Outcome::Survival) => 1e-9,
            None => 0.0,
        };
        self.excess(estimand, truth) <= rounding
    }

    /// Such as "non-inferiority with a margin of 1.3".
    #[doc(hidden)]
    pub fn aim(&self, estimand: &Estimand) -> String {
        let no_effect = estimand.null_value().unwrap_or(0.0);
        match self.margin {
            None => "superiority".into(),
            Some(margin) if self.excess(estimand, no_effect) > 0.0 => {
                format!("non-inferiority with a margin of {margin}")
            }
            Some(margin) => format!("superiority by a margin of {margin}"),
        }
    }

    /// The rule as a sentence.
    #[doc(hidden)]
    pub fn describe(&self, estimand: &Estimand) -> String {
        self.describe_as(estimand, &estimand.to_string())
    }

    /// The same, with this title for the estimand.
    #[doc(hidden)]
    pub fn describe_as(&self, estimand: &Estimand, title: &str) -> String {
        let side = match self.direction {
            Direction::Greater => "above",
            Direction::Less => "below",
        };
        let (limit, threshold) = (self.limit(estimand), self.threshold);
        let aim = self
            .margin
            .map(|_| format!(" This tests {}.", self.aim(estimand)));
        format!(
            "A trial succeeds when the probability that the {title} is {side} {limit} exceeds \
             {threshold}.{}",
            aim.unwrap_or_default()
        )
    }
}
