//! The threshold that keeps the type I error at a level, and the Monte Carlo error that it passes on.
//!
//! A threshold is a quantile of the choosing half, or the greatest of several. Its error comes from a
//! bootstrap of whole replicates, which keeps the pairing of scenarios and methods. The measuring half is
//! independent of it, so the two variances add.

use std::collections::BTreeSet;

use npleap_study::Outline;
use npleap_survival::Stream;

use crate::moments::{Estimated, Moments};
use crate::probabilities::{Half, Probabilities, Trials};

/// Enough to give an MCSE to about 2% of itself.
const RESAMPLES: usize = 1000;

/// A threshold with fewer of a fit's effective draws beyond it is too fine for the sampler.
const FEWEST_DRAWS_BEYOND: f64 = 5.0;

#[derive(Clone, Default)]
pub(crate) struct Threshold {
    pub value: f64,
    /// What each resample gives. All methods have the same resamples.
    resampled: Vec<f64>,
}

/// The fewest replicates of a half in which the share `level` can be seen.
pub(crate) fn least_half(level: f64) -> usize {
    (1.0 / level).ceil() as usize
}

/// The least threshold that at most the share `level` of `total` trials exceed. `falling` has their
/// probabilities from the greatest down, each with the number of times that it counts.
fn quantile(falling: impl Iterator<Item = (f64, u32)>, total: u32, level: f64) -> f64 {
    let allowed = (level * f64::from(total) + 1e-9) as u32;
    let mut passed = 0;
    for (probability, count) in falling {
        passed += count;
        if passed > allowed {
            return probability.max(0.0);
        }
    }
    0.0
}

/// The choosing half of a null scenario.
struct Null {
    replicates: Vec<usize>,
    /// By method, the probabilities from the greatest down, each with its replicate.
    falling: Vec<Vec<(f64, usize)>>,
}

impl Null {
    fn new(probabilities: &Probabilities, scenario: usize) -> Self {
        let replicates = probabilities.replicates(&[scenario], Half::Choosing);
        let mut falling = Vec::new();
        for method in 0..probabilities.methods() {
            let trial = |&replicate| (probabilities.get(scenario, method, replicate), replicate);
            let mut trials: Vec<(f64, usize)> = replicates.iter().map(trial).collect();
            trials.sort_by(|a, b| b.0.total_cmp(&a.0));
            falling.push(trials);
        }
        Self {
            replicates,
            falling,
        }
    }
}

/// By method, the least threshold that keeps the level in every null scenario, when each replicate
/// counts so many times.
fn strictest(nulls: &[Null], counts: &[u32], level: f64) -> Vec<f64> {
    let mut thresholds = vec![0.0; nulls[0].falling.len()];
    for null in nulls {
        let total = null.replicates.iter().map(|&it| counts[it]).sum();
        for (threshold, falling) in thresholds.iter_mut().zip(&null.falling) {
            let counted = falling.iter().map(|&(value, it)| (value, counts[it]));
            *threshold = quantile(counted, total, level).max(*threshold);
        }
    }
    thresholds
}

impl Threshold {
    /// By method. None without null scenarios, or if one has too few replicates to show the level.
    pub fn calibrate(
        probabilities: &Probabilities,
        nulls: &[usize],
        level: f64,
        seed: u64,
    ) -> Option<Vec<Self>> {
        let null = |&scenario: &usize| Null::new(probabilities, scenario);
        let nulls: Vec<Null> = nulls.iter().map(null).collect();
        if nulls.iter().map(|null| null.replicates.len()).min()? < least_half(level) {
            return None;
        }
        // In a partial run, some scenarios have replicates that others lack.
        let stored = nulls.iter().flat_map(|null| &null.replicates).copied();
        let stored = Vec::from_iter(BTreeSet::from_iter(stored));
        let mut counts = vec![1; stored.last()? + 1];
        let found = strictest(&nulls, &counts, level).into_iter();
        let mut thresholds: Vec<Self> = found
            .map(|value| Self {
                value,
                resampled: Vec::with_capacity(RESAMPLES),
            })
            .collect();

        let mut stream = Stream::new(seed, "bootstrap of thresholds", 0);
        for _ in 0..RESAMPLES {
            counts.fill(0);
            for _ in 0..stored.len() {
                counts[stored[stream.index(stored.len())]] += 1;
            }
            for (threshold, value) in thresholds.iter_mut().zip(strictest(&nulls, &counts, level)) {
                threshold.resampled.push(value);
            }
        }
        Some(thresholds)
    }

    /// The threshold that this rule makes of it.
    pub fn map(&self, rule: impl Fn(f64) -> f64) -> Self {
        Self {
            value: rule(self.value),
            resampled: self.resampled.iter().copied().map(rule).collect(),
        }
    }

    fn resampled_rates(&self, trials: &Trials) -> impl Iterator<Item = f64> {
        self.resampled.iter().map(|&value| trials.rate(value))
    }

    /// The variance that the threshold's error adds to the rate of these trials.
    pub fn added_variance(&self, trials: &Trials) -> f64 {
        Moments::of(self.resampled_rates(trials)).variance()
    }

    /// The rate of trials that did not choose the threshold, with both errors in its MCSE.
    pub fn measure(&self, trials: &Trials) -> Estimated {
        let Estimated { value, mcse } = trials.at(self.value);
        Estimated {
            value,
            mcse: (mcse * mcse + self.added_variance(trials)).sqrt(),
        }
    }

    /// That rate less another method's in the same scenarios, paired by replicate and by resample.
    pub fn gap(&self, trials: &Trials, other: &Self, others: &Trials) -> Estimated {
        let sums = trials.sums(self.value).zip(others.sums(other.value));
        let sums = Moments::of(sums.map(|(own, other)| own - other));
        let rates = (self.resampled_rates(trials)).zip(other.resampled_rates(others));
        let rates = Moments::of(rates.map(|(own, other)| own - other));
        Estimated {
            value: trials.rate(self.value) - others.rate(other.value),
            mcse: (sums.variance() / sums.count + rates.variance()).sqrt(),
        }
    }
}

/// Warns where the fits were not made precise enough for these thresholds, each with its method's index.
pub(crate) fn cautions(
    outline: &Outline,
    probabilities: &Probabilities,
    thresholds: &[(usize, f64)],
) -> Vec<String> {
    let labels_where = |is_at_fault: &dyn Fn(usize, f64) -> bool| {
        let at_fault = thresholds.iter().filter(|it| is_at_fault(it.0, it.1));
        let methods = BTreeSet::from_iter(at_fault.map(|&(method, _)| method));
        let labels = methods.iter().map(|&it| outline.methods[it].label.as_str());
        (!methods.is_empty()).then(|| Vec::from_iter(labels).join(", "))
    };
    let mut cautions = Vec::new();
    if let Some([least, greatest]) = outline.stop_early
        && let Some(labels) = labels_where(&|method, value| {
            probabilities.is_sampled(method) && !(least..=greatest).contains(&value)
        })
    {
        let sampled = thresholds
            .iter()
            .filter(|it| probabilities.is_sampled(it.0));
        let lowest = sampled.map(|it| it.1).fold(least, f64::min);
        let wider = (((lowest - 0.02) * 20.0).floor() / 20.0).clamp(0.5, 0.9);
        let range = match least == greatest {
            true => format!("a threshold of {least}"),
            false => format!("thresholds from {least} to {greatest}"),
        };
        cautions.push(format!(
            "Fits stopped early once they were decided for {range}, so their probabilities are rough \
             at the calibrated threshold of {labels}. Set `precision.stop_early = [{wider}, 1]` and \
             run the study again."
        ));
    }
    if let Some(labels) = labels_where(&|method, value| {
        (1.0 - value) * probabilities.draws(method) < FEWEST_DRAWS_BEYOND
    }) {
        cautions.push(format!(
            "Fewer than {FEWEST_DRAWS_BEYOND} of a fit's effective draws lie beyond the calibrated \
             threshold of {labels}, so the sampler's noise decides some trials. Raise \
             `precision.ess` and run the study again."
        ));
    }
    cautions
}

#[cfg(test)]
mod tests {
    use npleap_survival::math::normal_cdf;

    use super::*;

    /// Two like methods' z-statistics in two null scenarios that share random numbers, and with an effect.
    fn simulated(seed: u64) -> Probabilities {
        let mut stream = Stream::new(seed, "test", 0);
        let mut cells = vec![vec![vec![f64::NAN]; 2]; 3];
        for _ in 0..600 {
            let (shared, own) = (stream.normal(), [stream.normal(), stream.normal()]);
            for (methods, shift) in cells.iter_mut().zip([0.0, 0.1, 2.0]) {
                let z = shift + 0.9 * shared + 0.3 * stream.normal();
                for (cell, own) in methods.iter_mut().zip(own) {
                    cell.push(normal_cdf(z + 0.3 * own));
                }
            }
        }
        Probabilities::of(cells)
    }

    #[test]
    fn mcses_match_the_spread_over_seeds() {
        let mut figures: [Vec<Estimated>; 4] = Default::default();
        for seed in 0..200 {
            let probabilities = simulated(seed);
            let thresholds = Threshold::calibrate(&probabilities, &[0, 1], 0.1, seed).unwrap();
            let trials = |method, it| probabilities.trials(method, &[(it, 1.0)], Half::Measuring);
            let (threshold, with_effect) = (&thresholds[0], trials(0, 2));
            figures[0].push(threshold.measure(&trials(0, 1)));
            figures[1].push(threshold.measure(&with_effect));
            figures[2].push(threshold.gap(&with_effect, &thresholds[1], &trials(1, 2)));
            figures[3].push(with_effect.at(threshold.value));
        }
        let [error, power, gap, binomial] = figures.map(|figures| {
            let stated = Moments::of(figures.iter().map(|it| it.mcse * it.mcse)).mean();
            (stated.value / Moments::of(figures.iter().map(|it| it.value)).variance()).sqrt()
        });
        // An SD from 200 seeds is good to 5%. The bootstrap errs on the safe side for a difference.
        let ratios = format!("{error} {power} {gap} {binomial}");
        println!("{ratios}");
        assert!(
            (error - 1.0).abs() < 0.15 && (power - 1.0).abs() < 0.15,
            "{ratios}"
        );
        assert!((0.85..1.35).contains(&gap) && binomial < 0.75, "{ratios}");
    }

    #[test]
    fn the_threshold_lets_through_the_level_and_no_tie() {
        let threshold = |falling: &[f64], level| {
            let once = falling.iter().map(|&value| (value, 1));
            quantile(once, falling.len() as u32, level)
        };
        assert_eq!(threshold(&[0.9, 0.7, 0.5, 0.3, 0.1], 0.4), 0.5);
        assert_eq!(threshold(&[0.9, 0.7, 0.5, 0.3, 0.1], 0.39), 0.7);
        assert_eq!(threshold(&[1.0, 1.0, 1.0, 0.2], 0.5), 1.0);
        let resample = [(0.9, 0), (0.7, 2), (0.5, 0), (0.3, 3)];
        assert_eq!(quantile(resample.into_iter(), 5, 0.4), 0.3);
    }
}
