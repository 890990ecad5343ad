//! One method against another in the same trials.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::moments::{Estimated, Moments, Rate, Ratio};

/// The standard errors by which a mean over these replicates must differ from a value, if any of so many
/// two-sided claims is to be false at most 5% of the time. NaN for fewer than two replicates.
pub(crate) fn critical_value(replicates: f64, claims: usize) -> f64 {
    let student = StudentsT::new(0.0, 1.0, replicates - 1.0);
    student.map_or(f64::NAN, |it| it.inverse_cdf(1.0 - 0.025 / claims as f64))
}

/// A method's success and squared error, each paired with those of its baseline.
#[derive(Clone, Copy, Debug, Default)]
pub struct Paired {
    success_gaps: Moments,
    /// Of the trials in which just one of the two succeeds, those in which it is this method.
    wins: Rate,
    squared_error_gaps: Moments,
    squared_errors: Ratio,
}

impl Paired {
    pub(crate) fn add_successes(&mut self, own: bool, baseline: bool) {
        self.success_gaps.add(f64::from(own) - f64::from(baseline));
        self.wins.add((own != baseline).then_some(own));
    }

    pub(crate) fn add_squared_errors(&mut self, own: f64, baseline: f64) {
        self.squared_error_gaps.add(own - baseline);
        self.squared_errors.add(own, baseline);
    }

    /// The rate of success less the baseline's.
    pub fn success_gap(&self) -> Estimated {
        self.success_gaps.mean()
    }

    /// Whether that is not zero, by McNemar's exact test with allowance for so many claims.
    pub fn success_differs(&self, claims: usize) -> bool {
        let (lower, upper) = self.wins.simultaneous_interval(claims);
        lower > 0.5 || upper < 0.5
    }

    /// The MSE over the baseline's.
    pub fn mse_ratio(&self) -> Estimated {
        self.squared_errors.ratio()
    }

    /// The replicates in which both have an error.
    pub fn mse_replicates(&self) -> u32 {
        self.squared_error_gaps.count as u32
    }

    /// Whether the MSEs differ, by the paired t test with allowance for so many claims.
    pub fn mse_differs(&self, claims: usize) -> bool {
        let gap = self.squared_error_gaps.mean();
        gap.value.abs() > critical_value(self.squared_error_gaps.count, claims) * gap.mcse
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_discordant(wins: usize, losses: usize) -> Paired {
        let mut paired = Paired::default();
        for (count, own, baseline) in [(wins, true, false), (losses, false, true), (80, true, true)]
        {
            (0..count).for_each(|_| paired.add_successes(own, baseline));
        }
        paired
    }

    /// R's `binom.test` gives the p-values 0.0625, 0.03125 and 0.0129.
    #[test]
    fn successes_differ_as_mcnemars_exact_test_says() {
        assert!(!with_discordant(0, 0).success_differs(1));
        assert!(!with_discordant(5, 0).success_differs(1));
        assert!(with_discordant(6, 0).success_differs(1));
        assert!(with_discordant(2, 12).success_differs(3));
        assert!(!with_discordant(2, 12).success_differs(4));
    }

    /// R's `qt(1 - 0.025 / 4, 9)`.
    #[test]
    fn the_critical_value_agrees_with_r() {
        assert!((critical_value(10.0, 4) - 3.110_935).abs() < 1e-4);
        assert!(critical_value(1.0, 1).is_nan());
    }
}
