//! What is concluded from an estimate.

use npleap_methods::Value;
use npleap_study::{Decision, Direction};
use npleap_survival::Estimand;

use crate::request::AnalysisRequest;

/// What an interval says of the treatment, where benefit may lie on the other side than usual.
pub(crate) fn by_interval(
    estimand: &Estimand,
    value: &Value,
    is_reversed: bool,
) -> Option<&'static str> {
    let sign = if is_reversed { -1.0 } else { 1.0 };
    let at_lower = sign * estimand.benefit(value.lower)?;
    let at_upper = sign * estimand.benefit(value.upper)?;
    Some(if at_lower > 0.0 && at_upper > 0.0 {
        "benefit"
    } else if at_lower < 0.0 && at_upper < 0.0 {
        "harm"
    } else {
        "inconclusive"
    })
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Success,
    NoSuccess,
    Harm,
}

/// The decision of an analysis. Its direction is always that of benefit, as the user sees it.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    pub decision: Decision,
    pub estimand: Estimand,
    /// Whether the user gave it. Otherwise it is only what the interval says.
    pub is_stated: bool,
}

impl Rule {
    /// None if no estimand compares the arms.
    pub(crate) fn of(request: &AnalysisRequest) -> Option<Self> {
        let usual =
            || Some(request.decision_on(request.usual_primary()?, None, request.usual_threshold()));
        let decision = request.decision.or_else(usual)?;
        Some(Self {
            decision,
            estimand: request.estimands[decision.estimand],
            is_stated: request.decision.is_some(),
        })
    }

    /// What is compared with the threshold.
    pub fn probability(&self, value: &Value) -> Option<f64> {
        value.prob_margin.or(value.prob_benefit)
    }

    pub fn is_met(&self, value: &Value) -> bool {
        self.probability(value) > Some(self.decision.threshold)
    }

    /// A stated rule is met or not. Intervals can also show harm.
    pub fn verdict(&self, value: &Value) -> Verdict {
        if self.is_met(value) {
            Verdict::Success
        } else if !self.is_stated && self.shows_harm(value) {
            Verdict::Harm
        } else {
            Verdict::NoSuccess
        }
    }

    pub fn shows_harm(&self, value: &Value) -> bool {
        let is_reversed = !self.decision.seeks_benefit(&self.estimand);
        by_interval(&self.estimand, value, is_reversed) == Some("harm")
    }

    /// Whether another seed could well decide otherwise.
    pub fn is_within_sampling_error(&self, value: &Value) -> bool {
        let threshold = self.decision.threshold;
        let (Some(probability), Some(ess)) = (self.probability(value), value.ess) else {
            return false;
        };
        (probability - threshold).abs() < 2.0 * (threshold * (1.0 - threshold) / ess).sqrt()
    }

    fn is_non_inferiority(&self) -> bool {
        let no_effect = self.estimand.null_value().unwrap_or(0.0);
        self.decision.excess(&self.estimand, no_effect) > 0.0
    }

    fn conclusion(&self, value: &Value) -> &'static str {
        match self.is_met(value) {
            true if self.is_non_inferiority() => "non-inferior",
            true => "benefit",
            false if self.shows_harm(value) => "harm",
            false => "inconclusive",
        }
    }
}

/// By the stated rule, for its estimand, and else by the interval.
pub(crate) fn conclusion(
    rule: Option<Rule>,
    estimand: &Estimand,
    value: &Value,
    is_reversed: bool,
) -> Option<&'static str> {
    match rule.filter(|rule| rule.is_stated && rule.estimand == *estimand) {
        Some(rule) => Some(rule.conclusion(value)),
        None => by_interval(estimand, value, is_reversed),
    }
}

impl AnalysisRequest {
    /// The index of the first kind of estimand that compares the arms, at its latest time.
    #[doc(hidden)]
    pub fn usual_primary(&self) -> Option<usize> {
        let first = self.estimands.iter().find(|it| it.null_value().is_some())?;
        let alike =
            (0..self.estimands.len()).filter(|&at| self.estimands[at].name() == first.name());
        alike.max_by(|&a, &b| {
            self.estimands[a]
                .years()
                .total_cmp(&self.estimands[b].years())
        })
    }

    /// That which the intervals imply, rounded so that it prints as the user would write it.
    #[doc(hidden)]
    pub fn usual_threshold(&self) -> f64 {
        ((1.0 + self.level) / 2.0 * 1e9).round() / 1e9
    }

    /// The decision for benefit in the estimand at this index.
    #[doc(hidden)]
    pub fn decision_on(&self, index: usize, margin: Option<f64>, threshold: f64) -> Decision {
        let direction = match self.estimands[index].is_better_lower() != self.reverses_benefit {
            true => Direction::Less,
            false => Direction::Greater,
        };
        Decision::new(index, direction, threshold, margin)
    }
}
