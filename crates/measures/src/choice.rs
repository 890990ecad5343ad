//! The frontier between power and the greatest type I error, and the best candidate under a cap on the latter.
//!
//! Odd replicates choose each candidate's threshold, and then the candidate. Even ones measure what was chosen.

use npleap_study::{ChoiceRequest, Error, Ground, Outline, Result, Shortlist};

use crate::moments::Estimated;
use crate::probabilities::{Half, Probabilities, Trials};
use crate::share::Share;
use crate::threshold::{Threshold, cautions, least_half};

/// One minus each threshold of a curve.
const TAILS: [f64; 29] = [
    0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.125, 0.1, 0.08, 0.065, 0.05, 0.04, 0.03, 0.025, 0.02, 0.015,
    0.01, 0.0075, 0.005, 0.004, 0.003, 0.002, 0.001, 5e-4, 2e-4, 1e-4, 1e-5, 1e-6, 1e-8,
];

#[derive(Clone, Debug)]
pub struct Choice {
    pub request: ChoiceRequest,
    pub shortlist: Shortlist,
    /// That of the shortlist's study. Every index here is into it.
    pub outline: Outline,
    /// By design.
    pub frontiers: Vec<Frontier>,
    /// What weakens the choice, with the remedy.
    pub cautions: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Frontier {
    pub ground: Ground,
    /// By method.
    pub entries: Vec<Entry>,
    /// The choice; none if no candidate has a threshold that meets the cap.
    pub best: Option<usize>,
    /// The best of the methods that borrow, and of those that do not.
    pub best_borrowing: Option<usize>,
    pub best_plain: Option<usize>,
}

/// One method in one design.
#[derive(Clone, Debug)]
pub struct Entry {
    /// At thresholds that were fixed beforehand, rising, from all replicates.
    pub curve: Vec<OperatingPoint>,
    /// At the study's threshold, which is also on the curve.
    pub nominal: OperatingPoint,
    /// At the threshold that meets the cap, if there is one, from the even replicates.
    pub calibrated: Option<OperatingPoint>,
    /// Its power there, less that of the best method without borrowing.
    pub gain: Option<Gap>,
    /// Its power there, less that of the choice.
    pub against_best: Option<Gap>,
}

#[derive(Clone, Copy, Debug)]
pub struct OperatingPoint {
    pub threshold: f64,
    /// The greatest over the plausible drift.
    pub type_one_error: Share,
    /// The scenario that has it.
    pub worst: usize,
    pub power: Share,
}

/// A difference in power, paired by replicate, with both thresholds' errors in its MCSE.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    pub figure: Estimated,
    /// Whether it is beyond Monte Carlo error.
    pub is_clear: bool,
}

/// A threshold that a protocol can state: rounded up to four decimals, or more if that takes three digits
/// of what is left below 1. No decision has one below a half.
fn for_a_protocol(threshold: f64) -> f64 {
    let mut scale = 1e4;
    while (1.0 - threshold) * scale < 100.0 && scale < 1e12 {
        scale *= 10.0;
    }
    let nearest = (threshold * scale).round();
    let rounded_up = nearest + f64::from(nearest / scale < threshold);
    (rounded_up / scale).clamp(0.5, 1.0)
}

/// One method's trials in some replicates of a design.
struct Sample {
    /// Each with its scenario.
    nulls: Vec<(usize, Trials)>,
    with_effect: Trials,
}

impl Sample {
    fn new(probabilities: &Probabilities, method: usize, ground: &Ground, half: Half) -> Self {
        let null = |&it: &usize| (it, probabilities.trials(method, &[(it, 1.0)], half));
        Self {
            nulls: ground.nulls.iter().map(null).collect(),
            with_effect: probabilities.trials(method, &ground.weights, half),
        }
    }

    fn point(&self, threshold: f64, measure: impl Fn(&Trials) -> Share) -> OperatingPoint {
        let mut worst = &self.nulls[0];
        for null in &self.nulls {
            if null.1.rate(threshold) > worst.1.rate(threshold) {
                worst = null;
            }
        }
        OperatingPoint {
            threshold,
            type_one_error: measure(&worst.1),
            worst: worst.0,
            power: measure(&self.with_effect),
        }
    }

    fn at(&self, threshold: f64) -> OperatingPoint {
        self.point(threshold, |it| {
            Share::of_rate(it.at(threshold), it.replicates, 0.0)
        })
    }

    fn at_calibrated(&self, threshold: &Threshold) -> OperatingPoint {
        self.point(threshold.value, |it| {
            Share::of_rate(
                threshold.measure(it),
                it.replicates,
                threshold.added_variance(it),
            )
        })
    }
}

impl Choice {
    /// `level` is the cap on the type I error.
    pub fn new(
        request: ChoiceRequest,
        shortlist: Shortlist,
        outline: Outline,
        probabilities: &Probabilities,
        level: f64,
    ) -> Result<Self> {
        let mut choice = Self {
            request,
            shortlist,
            outline,
            frontiers: Vec::new(),
            cautions: Vec::new(),
        };
        for ground in &choice.shortlist.grounds {
            let frontier = choice.frontier(probabilities, ground, level);
            choice.frontiers.push(frontier.ok_or_else(|| {
                Error::Request(format!(
                    "there are too few replicates to choose under a cap of {level}; raise \
                     --replicates to {} at the very least",
                    least_half(level).saturating_mul(2)
                ))
            })?);
        }
        // The calibration has already said as much of the study's own methods.
        if !choice.request.vary.is_empty() {
            choice.cautions = choice.cautions(probabilities);
        }
        Ok(choice)
    }

    /// None with too few replicates.
    fn frontier(
        &self,
        probabilities: &Probabilities,
        ground: &Ground,
        level: f64,
    ) -> Option<Frontier> {
        let thresholds =
            Threshold::calibrate(probabilities, &ground.nulls, level, self.outline.seed)?;
        let thresholds: Vec<Threshold> =
            thresholds.iter().map(|it| it.map(for_a_protocol)).collect();
        let methods = || 0..thresholds.len();
        let samples =
            |half| Vec::from_iter(methods().map(|it| Sample::new(probabilities, it, ground, half)));
        let (choosing, measuring) = (samples(Half::Choosing), samples(Half::Measuring));
        let replicates = measuring[0].with_effect.replicates;
        if replicates.min(choosing[0].with_effect.replicates) < 2 {
            return None;
        }

        let meets_cap = |method: usize| thresholds[method].value < 1.0;
        let borrows = |method: usize| self.outline.methods[method].borrows;
        let power = |method: usize| choosing[method].with_effect.rate(thresholds[method].value);
        // A tie goes to not borrowing, and then to the first.
        let best_among = |is_among: &dyn Fn(usize) -> bool| {
            let able = methods().filter(|&it| is_among(it) && meets_cap(it));
            able.min_by(|&a, &b| {
                power(b)
                    .total_cmp(&power(a))
                    .then(borrows(a).cmp(&borrows(b)))
            })
        };
        let best = best_among(&|it| self.shortlist.candidates[it].is_eligible);
        let best_plain = best_among(&|it| !borrows(it));

        let gap = |method: usize, other: Option<usize>| {
            let other = other.filter(|&other| other != method && meets_cap(method))?;
            let [own, others] = [method, other].map(|it| &measuring[it].with_effect);
            let figure = thresholds[method].gap(own, &thresholds[other], others);
            // One replicate's worth is taken off, or a handful that all fall one way would pass.
            let is_clear = figure.value.abs() - 1.0 / replicates as f64 > 1.96 * figure.mcse;
            Some(Gap { figure, is_clear })
        };
        let nominal = self.outline.decision?.threshold;
        let entry = |method: usize| {
            let all = Sample::new(probabilities, method, ground, Half::Both);
            let curve = self.thresholds_of_curve(nominal, probabilities.is_sampled(method));
            Entry {
                curve: curve.into_iter().map(|it| all.at(it)).collect(),
                nominal: all.at(nominal),
                calibrated: meets_cap(method)
                    .then(|| measuring[method].at_calibrated(&thresholds[method])),
                gain: gap(method, best_plain),
                against_best: gap(method, best),
            }
        };
        Some(Frontier {
            ground: ground.clone(),
            entries: methods().map(entry).collect(),
            best,
            best_borrowing: best_among(&borrows),
            best_plain,
        })
    }

    /// A sampler that stops early has its curve only where its decisions hold.
    fn thresholds_of_curve(&self, nominal: f64, is_sampled: bool) -> Vec<f64> {
        let mut thresholds = TAILS
            .map(|tail| ((1.0 - tail) * 1e9).round() / 1e9)
            .to_vec();
        if let Some([least, greatest]) = self.outline.stop_early.filter(|_| is_sampled) {
            thresholds.retain(|it| (least..=greatest).contains(it));
        }
        thresholds.push(nominal);
        thresholds.sort_by(f64::total_cmp);
        thresholds.dedup();
        thresholds
    }

    fn cautions(&self, probabilities: &Probabilities) -> Vec<String> {
        let mut thresholds = Vec::new();
        for frontier in &self.frontiers {
            for (method, entry) in frontier.entries.iter().enumerate() {
                thresholds.push((method, entry.calibrated.map_or(1.0, |it| it.threshold)));
            }
        }
        let mut cautions = cautions(&self.outline, probabilities, &thresholds);
        for (method, outline) in self.outline.methods.iter().enumerate() {
            let most = probabilities.without_estimate(method);
            if most > 0 {
                cautions.push(format!(
                    "{} has no estimate in up to {most} trials of a scenario. They count as no \
                     success, which lowers the type I error as well as the power.",
                    outline.label
                ));
            }
        }
        cautions
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_protocols_threshold_is_short_and_never_looser() {
        for (found, stated) in [
            (0.975, 0.975),
            (0.975_01, 0.975_1),
            (0.991_234, 0.991_24),
            (0.999_912_345, 0.999_912_4),
            (0.2, 0.5),
            (1.0 - 1e-15, 1.0),
            (1.0, 1.0),
        ] {
            assert_eq!(for_a_protocol(found), stated);
        }
    }
}
