//! Running means with their Monte Carlo standard errors, in constant memory.

use statrs::distribution::{Beta, ContinuousCDF};

/// A figure and its Monte Carlo standard error. Either is NaN where there are too few replicates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimated {
    pub value: f64,
    pub mcse: f64,
}

impl Estimated {
    pub(crate) const UNKNOWN: Self = Self {
        value: f64::NAN,
        mcse: f64::NAN,
    };
}

/// How often something happened.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rate {
    hits: f64,
    trials: f64,
}

impl Rate {
    /// The share `value` of so many trials, whose variance has this added to it: as fewer trials, which
    /// would have the whole variance by themselves.
    pub(crate) fn diluted(value: f64, trials: usize, added_variance: f64) -> Self {
        if trials == 0 {
            return Self::default();
        }
        let trials = trials as f64;
        // Half a hit and half a miss keep the binomial variance from vanishing at 0 and 1.
        let share = (value * trials + 0.5) / (trials + 1.0);
        let variance = share * (1.0 - share) / trials;
        let trials = trials * variance / (variance + added_variance);
        Self {
            hits: value * trials,
            trials,
        }
    }

    pub(crate) fn add(&mut self, hit: impl Into<Option<bool>>) {
        let Some(hit) = hit.into() else { return };
        self.hits += f64::from(hit);
        self.trials += 1.0;
    }

    pub fn estimated(self) -> Estimated {
        let value = self.hits / self.trials;
        Estimated {
            value,
            mcse: (value * (1.0 - value) / self.trials).sqrt(),
        }
    }

    /// Clopper and Pearson's 95% interval. Unlike Wald's, it stays within 0 and 1, and is no single
    /// point when there are no hits.
    pub fn exact_interval(self) -> (f64, f64) {
        self.simultaneous_interval(1)
    }

    /// The same, widened by Bonferroni's rule, so that the intervals of so many rates all hold
    /// together at least 95% of the time.
    pub fn simultaneous_interval(self, rates: usize) -> (f64, f64) {
        if self.trials == 0.0 {
            return (f64::NAN, f64::NAN);
        }
        let misses = self.trials - self.hits;
        let tail = 0.025 / rates as f64;
        // A shape of zero is refused, and stands for a point mass at that end.
        let lower = Beta::new(self.hits, misses + 1.0).map_or(0.0, |beta| beta.inverse_cdf(tail));
        let upper =
            Beta::new(self.hits + 1.0, misses).map_or(1.0, |beta| beta.inverse_cdf(1.0 - tail));
        (lower, upper)
    }
}

/// Welford's mean and sum of squared deviations.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    pub count: f64,
    mean: f64,
    squares: f64,
}

impl Moments {
    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut moments = Self::default();
        values.for_each(|value| moments.add(value));
        moments
    }

    /// The variance with the count for a divisor, which is p(1 − p) for zeros and ones.
    pub fn mean_square_deviation(&self) -> f64 {
        self.squares / self.count
    }

    pub fn add(&mut self, value: impl Into<Option<f64>>) {
        let Some(value) = value.into() else { return };
        let step = value - self.mean;
        self.count += 1.0;
        self.mean += step / self.count;
        self.squares += step * (value - self.mean);
    }

    pub fn variance(&self) -> f64 {
        if self.count > 1.0 {
            self.squares / (self.count - 1.0)
        } else {
            f64::NAN
        }
    }

    pub fn mean(&self) -> Estimated {
        Estimated {
            value: if self.count > 0.0 {
                self.mean
            } else {
                f64::NAN
            },
            mcse: (self.variance() / self.count).sqrt(),
        }
    }
}

/// The ratio of two means over the same replicates.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ratio {
    above: Moments,
    below: Moments,
    products: f64,
}

impl Ratio {
    pub fn add(&mut self, above: f64, below: f64) {
        let step = above - self.above.mean;
        self.above.add(above);
        self.below.add(below);
        self.products += step * (below - self.below.mean);
    }

    pub fn count(&self) -> usize {
        self.above.count as usize
    }

    /// The ratio, and the sum of the squares of what it leaves of each numerator.
    fn fitted(&self) -> (f64, f64) {
        let value = self.above.mean / self.below.mean;
        let squares =
            self.above.squares - 2.0 * value * self.products + value * value * self.below.squares;
        (value, squares.abs())
    }

    /// With the delta method's error.
    pub fn ratio(&self) -> Estimated {
        let ((value, squares), count) = (self.fitted(), self.above.count);
        Estimated {
            value,
            mcse: (squares / (count - 1.0) / count).sqrt() / self.below.mean,
        }
    }

    /// Its mean and variance when the replicates have flat Dirichlet weights. Both are exact where every
    /// denominator is zero or one and the same number.
    pub fn under_dirichlet_weights(&self) -> (f64, f64) {
        let ((value, squares), below) = (self.fitted(), self.below);
        let total = below.count * below.mean;
        let sum_of_squares = below.squares + total * below.mean;
        (value, squares / (total * total + sum_of_squares))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values are from R's `binom.test`.
    #[test]
    fn exact_intervals_agree_with_r() {
        for (hits, trials, lower, upper) in [
            (0.0, 20.0, 0.0, 0.168_433_5),
            (7.0, 20.0, 0.153_909_2, 0.592_188_5),
        ] {
            let (found_lower, found_upper) = Rate { hits, trials }.exact_interval();
            assert!((found_lower - lower).abs() < 1e-6 && (found_upper - upper).abs() < 1e-6);
        }
    }

    /// The expected values are from R's `binom.test(88, 100, conf.level = 1 - 0.05 / 8)`.
    #[test]
    fn a_simultaneous_interval_agrees_with_r() {
        let rate = Rate {
            hits: 88.0,
            trials: 100.0,
        };
        let (lower, upper) = rate.simultaneous_interval(8);
        assert!((lower - 0.765_929_7).abs() < 1e-6 && (upper - 0.951_926_9).abs() < 1e-6);
    }

    #[test]
    fn a_paired_ratio_matches_paper_arithmetic() {
        let mut ratio = Ratio::default();
        [(1.0, 1.0), (2.0, 1.0), (9.0, 4.0)]
            .into_iter()
            .for_each(|(above, below)| ratio.add(above, below));
        // The residuals from twice the denominator are -1, 0 and 1, with SD 1.
        assert_eq!(ratio.ratio().value, 2.0);
        assert!((ratio.ratio().mcse - 0.5 / 3f64.sqrt()).abs() < 1e-15);
    }
}
