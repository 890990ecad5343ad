//! One method against another in the same trials.

use npleap_survival::math::ln;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::moments::{Estimated, Moments, Rate, Ratio};

/// The MCSEs by which a ratio of mean squares must differ from a value, if any of so many two-sided claims is
/// to be false at most about 5% of the time. NaN for fewer than two replicates.
///
/// Squares are skewed, so Student's t alone gives up to five times as many false claims with 10 or 20
/// replicates. The factor mends that, as a test below checks.
pub(crate) fn critical_value(replicates: f64, claims: usize) -> f64 {
    let student = StudentsT::new(0.0, 1.0, replicates - 1.0);
    let quantile = student.map_or(f64::NAN, |it| it.inverse_cdf(1.0 - 0.025 / claims as f64));
    quantile * (1.0 + 10.0 / replicates)
}

/// A method's success and squared error, each paired with those of its baseline.
#[derive(Clone, Copy, Debug, Default)]
pub struct Paired {
    success_gaps: Moments,
    /// Of the trials in which just one of the two succeeds, those in which it is this method.
    wins: Rate,
    squared_errors: Ratio,
    /// The replicates in which both have an error.
    pub mse_replicates: u32,
}

impl Paired {
    pub(crate) fn add_successes(&mut self, own: bool, baseline: bool) {
        self.success_gaps.add(f64::from(own) - f64::from(baseline));
        self.wins.add((own != baseline).then_some(own));
    }

    pub(crate) fn add_squared_errors(&mut self, own: f64, baseline: f64) {
        self.mse_replicates += 1;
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

    /// Whether the logarithm of that is not zero, with allowance for so many claims.
    pub fn mse_differs(&self, claims: usize) -> bool {
        let Estimated { value, mcse } = self.mse_ratio();
        ln(value).abs() > critical_value(self.mse_replicates.into(), claims) * mcse / value
    }
}

#[cfg(test)]
mod tests {
    use npleap_survival::Stream;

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

    /// Both methods have an MSE of 1: one through its variance, the other mostly through its bias.
    #[test]
    fn equal_mses_are_seldom_told_apart_and_unequal_ones_are() {
        let mut stream = Stream::new(1, "errors", 0);
        let mut claims = |replicates: u32, scale: f64, among: usize| {
            let claimed = (0..2000).filter(|_| {
                let mut paired = Paired::default();
                for _ in 0..replicates {
                    let error = stream.normal();
                    paired.add_squared_errors(scale * (0.6 * error + 0.8).powi(2), error * error);
                }
                paired.mse_differs(among)
            });
            claimed.count()
        };
        for replicates in [10, 20, 50] {
            // 100 and 10 are expected at most; the limits are three SDs above.
            assert!(claims(replicates, 1.0, 1) < 130 && claims(replicates, 1.0, 10) < 20);
        }
        assert!(claims(200, 0.6, 1) > 1800);
    }
}
