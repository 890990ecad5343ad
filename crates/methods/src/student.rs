//! Student's t and the F distribution. statrs has both, but its last bit depends on the platform's `exp`.

use npleap_sampler::Value;
use npleap_survival::math::{exp, ln, ln_beta, rising_root};

/// The regularised incomplete beta function at x = odds / (1 + odds), by Lentz's continued fraction.
fn incomplete_beta(odds: f64, a: f64, b: f64) -> f64 {
    if odds == 0.0 {
        return 0.0;
    }
    if odds > (a + 1.0) / (b + 1.0) {
        return 1.0 - incomplete_beta(odds.recip(), b, a);
    }
    let x = odds / (1.0 + odds);
    let (mut fraction, mut ahead, mut behind) = (1.0, 1.0, 0.0);
    for step in 1..100_000 {
        let m = f64::from(step / 2);
        let term = if step % 2 == 0 {
            m * (b - m) * x / ((a + 2.0 * m - 1.0) * (a + 2.0 * m))
        } else {
            -(a + m) * (a + b + m) * x / ((a + 2.0 * m) * (a + 2.0 * m + 1.0))
        };
        ahead = 1.0 + term / ahead;
        behind = 1.0 / (1.0 + term * behind);
        fraction *= ahead * behind;
        if step % 2 == 1 && (ahead * behind - 1.0).abs() < 1e-15 {
            break;
        }
    }
    exp(a * ln(x) - b * ln(1.0 + odds) - ln_beta(a, b)) / (a * fraction)
}

/// P(F > statistic), with these degrees of freedom.
pub fn f_tail(statistic: f64, numerator: f64, denominator: f64) -> f64 {
    let odds = denominator / (numerator * statistic);
    incomplete_beta(odds, denominator / 2.0, numerator / 2.0)
}

fn t_cdf(t: f64, freedom: f64) -> f64 {
    let tail = 0.5 * f_tail(t * t, 1.0, freedom);
    if t > 0.0 { 1.0 - tail } else { tail }
}

/// Intervals and one-sided p-values from a t distribution.
#[derive(Clone, Copy)]
pub struct Student {
    freedom: f64,
    quantile: f64,
}

impl Student {
    pub fn new(freedom: f64, level: f64) -> Self {
        let excess = |log_t: f64| 1.0 - level - f_tail(exp(2.0 * log_t), 1.0, freedom);
        Self {
            freedom,
            quantile: exp(rising_root(-40.0, 40.0, excess)),
        }
    }

    /// As [`Value::wald`].
    pub fn value(self, estimate: f64, se: f64, benefit: Option<f64>) -> Value {
        let mut value = Value::exact(estimate);
        value.se = se;
        value.lower -= self.quantile * se;
        value.upper += self.quantile * se;
        value.prob_benefit = benefit.map(|benefit| self.probability(benefit, se));
        value
    }

    /// One minus the one-sided p-value of a benefit with this standard error.
    pub fn probability(self, benefit: f64, se: f64) -> f64 {
        t_cdf(benefit / se, self.freedom)
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, FisherSnedecor, StudentsT};

    use super::*;

    #[test]
    fn tails_and_quantiles_agree_with_statrs() {
        for freedom in [1.0, 2.0, 7.0, 101.0, 5000.0] {
            let student = StudentsT::new(0.0, 1.0, freedom).unwrap();
            let fisher = FisherSnedecor::new(3.0, freedom).unwrap();
            for t in [-8.0, -1.7, -0.01, 0.0, 0.6, 2.5] {
                assert!((t_cdf(t, freedom) / student.cdf(t) - 1.0).abs() < 1e-8);
                assert!((f_tail(t * t, 3.0, freedom) - fisher.sf(t * t)).abs() < 1e-9);
            }
            assert!((student.cdf(Student::new(freedom, 0.9).quantile) - 0.95).abs() < 1e-9);
        }
    }
}
