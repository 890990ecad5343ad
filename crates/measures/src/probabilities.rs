//! Every simulated trial's probability of success, from which its decision follows at any threshold.
//!
//! Scenarios and methods share random numbers by replicate. So the replicate is the unit of every Monte
//! Carlo error here, and odd and even replicates are independent across the whole grid.

use npleap_study::{Decision, Outline, Row};
use npleap_survival::Estimand;

use crate::moments::{Estimated, Moments};

/// Stands for a trial without an estimate, which passes no threshold.
const NO_ESTIMATE: f64 = f64::NEG_INFINITY;

/// Above this probability a fit's draws count toward [`Probabilities::draws`].
const FAR_TAIL: f64 = 0.99;

/// Which replicates are looked at.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Half {
    /// The odd ones.
    Choosing,
    /// The even ones.
    Measuring,
    Both,
}

impl Half {
    fn has(self, replicate: usize) -> bool {
        match self {
            Self::Choosing => replicate % 2 == 1,
            Self::Measuring => replicate.is_multiple_of(2),
            Self::Both => true,
        }
    }
}

pub struct Probabilities {
    decision: Decision,
    estimand: Estimand,
    /// By scenario, method and the replicate's number; NaN where that is not stored.
    cells: Vec<Vec<Vec<f64>>>,
    /// By method, whether any of its fits drew samples.
    is_sampled: Vec<bool>,
    /// By method, the effective sample sizes of the fits in the far tail.
    draws: Vec<Moments>,
}

impl Probabilities {
    pub fn new(outline: &Outline, decision: Decision) -> Self {
        let methods = outline.methods.len();
        Self {
            decision,
            estimand: outline.estimands[decision.estimand],
            cells: vec![vec![Vec::new(); methods]; outline.scenarios.len()],
            is_sampled: vec![false; methods],
            draws: vec![Moments::default(); methods],
        }
    }

    /// Adds one replicate of a scenario: each method's fit, with a row per estimand.
    pub fn add(&mut self, replicate: u32, scenario: usize, fits: &[&[Row]]) {
        for (method, fit) in fits.iter().enumerate() {
            let row = &fit[self.decision.estimand];
            let probability = self.decision.probability(&self.estimand, row);
            let probability = probability.filter(|it| !it.is_nan()).unwrap_or(NO_ESTIMATE);
            let cell = &mut self.cells[scenario][method];
            cell.resize(cell.len().max(replicate as usize + 1), f64::NAN);
            cell[replicate as usize] = probability;
            self.is_sampled[method] |= row.ess.is_some();
            self.draws[method].add(row.ess.filter(|_| probability > FAR_TAIL));
        }
    }

    pub(crate) fn methods(&self) -> usize {
        self.is_sampled.len()
    }

    pub(crate) fn is_sampled(&self, method: usize) -> bool {
        self.is_sampled[method]
    }

    /// The effective draws behind a probability near 1; NaN for a method that draws none.
    pub(crate) fn draws(&self, method: usize) -> f64 {
        self.draws[method].mean().value
    }

    /// How many of a method's trials have no estimate, in the scenario with most.
    pub(crate) fn without_estimate(&self, method: usize) -> usize {
        let count = |cell: &[f64]| cell.iter().filter(|&&it| it == NO_ESTIMATE).count();
        let counts = self.cells.iter().map(|methods| count(&methods[method]));
        counts.max().unwrap_or(0)
    }

    /// The replicates of this half that all these scenarios have.
    pub(crate) fn replicates(&self, scenarios: &[usize], half: Half) -> Vec<usize> {
        let cells = || scenarios.iter().map(|&scenario| &self.cells[scenario][0]);
        let end = cells().map(Vec::len).min().unwrap_or(0);
        let is_stored = |replicate: usize| cells().all(|cell| !cell[replicate].is_nan());
        (1..end)
            .filter(|&replicate| half.has(replicate) && is_stored(replicate))
            .collect()
    }

    pub(crate) fn get(&self, scenario: usize, method: usize, replicate: usize) -> f64 {
        self.cells[scenario][method][replicate]
    }

    /// One method's trials in some scenarios, each with its weight. The weights sum to 1.
    pub(crate) fn trials(&self, method: usize, weights: &[(usize, f64)], half: Half) -> Trials {
        let scenarios: Vec<usize> = weights.iter().map(|&(scenario, _)| scenario).collect();
        let replicates = self.replicates(&scenarios, half);
        let part = |&(scenario, weight): &(usize, f64)| {
            let of_replicate = |&replicate: &usize| self.get(scenario, method, replicate);
            let by_replicate: Vec<f64> = replicates.iter().map(of_replicate).collect();
            let mut rising = by_replicate.clone();
            rising.sort_by(f64::total_cmp);
            Part {
                weight,
                by_replicate,
                rising,
            }
        };
        Trials {
            parts: weights.iter().map(part).collect(),
            replicates: replicates.len(),
        }
    }
}

#[cfg(test)]
impl Probabilities {
    /// `cells` are by scenario, method and the replicate's number.
    pub(crate) fn of(cells: Vec<Vec<Vec<f64>>>) -> Self {
        let decision = r#"{ "estimand": 0, "direction": "greater", "threshold": 0.975 }"#;
        let unit = npleap_survival::TimeUnit::Years;
        Self {
            decision: serde_json::from_str(decision).unwrap(),
            estimand: Estimand::named("mean-difference", &[], 0.0, unit)[0],
            is_sampled: vec![false; cells[0].len()],
            draws: vec![Moments::default(); cells[0].len()],
            cells,
        }
    }
}

/// One scenario's probabilities.
struct Part {
    weight: f64,
    by_replicate: Vec<f64>,
    rising: Vec<f64>,
}

/// One method's trials in one scenario, or in several with weights.
pub(crate) struct Trials {
    parts: Vec<Part>,
    pub replicates: usize,
}

impl Trials {
    /// The weighted share that succeed.
    pub fn rate(&self, threshold: f64) -> f64 {
        let successes = |part: &Part| {
            let failures = part.rising.partition_point(|&it| it <= threshold);
            part.weight * (self.replicates - failures) as f64
        };
        // Weights can sum to a little more than 1.
        (self.parts.iter().map(successes).sum::<f64>() / self.replicates as f64).clamp(0.0, 1.0)
    }

    /// Each replicate's weighted sum of successes.
    pub fn sums(&self, threshold: f64) -> impl Iterator<Item = f64> {
        (0..self.replicates).map(move |index| {
            let parts = self.parts.iter();
            let successes = parts.filter(|part| part.by_replicate[index] > threshold);
            successes.fold(0.0, |sum, part| sum + part.weight)
        })
    }

    /// The rate at a threshold that was fixed beforehand. In one scenario its MCSE is the binomial one.
    pub fn at(&self, threshold: f64) -> Estimated {
        let sums = Moments::of(self.sums(threshold));
        Estimated {
            value: self.rate(threshold),
            mcse: (sums.mean_square_deviation() / sums.count).sqrt(),
        }
    }
}
