//! What a fit needs to know of the decision that will be taken from it.

use npleap_survival::Estimand;
use npleap_survival::math::{ln, normal_cdf, normal_quantile};
use serde::{Deserialize, Serialize};

use crate::fit::Value;

/// The value that an effect must pass, in place of no effect.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Margin {
    pub estimand: Estimand,
    /// On the estimand's own scale.
    pub value: f64,
}

/// Lets a sampler stop short of its precision once the decision is beyond doubt.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct EarlyStop {
    pub estimand: Estimand,
    /// The least and the greatest threshold, as probabilities of benefit beyond any margin.
    pub thresholds: [f64; 2],
}

/// The log likelihood ratio against the nearest threshold that counts as beyond doubt: that of three
/// standard errors.
const BEYOND_DOUBT: f64 = 4.5;

impl EarlyStop {
    /// Whether this share of so many effective draws puts the probability outside the thresholds.
    ///
    /// The test is the binomial likelihood ratio. A standard error would vanish as the share nears 1.
    pub(crate) fn is_beyond_doubt(&self, share: f64, effective_draws: f64) -> bool {
        let [least, greatest] = self.thresholds;
        let nearest = share.clamp(least, greatest);
        let term = |seen: f64, expected: f64| {
            if seen > 0.0 {
                seen * ln(seen / expected)
            } else {
                0.0
            }
        };
        let divergence = term(share, nearest) + term(1.0 - share, 1.0 - nearest);
        effective_draws * divergence > BEYOND_DOUBT
    }
}

impl Value {
    /// The probability of benefit beyond `limit` that the interval implies. The estimate is taken for
    /// normal, on the log scale for a ratio, with the spread of the interval's side that faces the limit.
    /// So it is exact for a Wald interval, and passes (1 + level) / 2 just when any interval leaves the limit out.
    #[doc(hidden)]
    pub fn implied_probability(&self, estimand: &Estimand, limit: f64, level: f64) -> f64 {
        let facing_end = if limit < self.estimate {
            self.lower
        } else {
            self.upper
        };
        let mut points = [self.estimate, facing_end, limit];
        if estimand.is_ratio() && !estimand.is_log_ratio() && points.iter().all(|&it| it > 0.0) {
            points = points.map(ln);
        }
        let [estimate, facing_end, limit] = points;
        if estimate == limit {
            return 0.5;
        }
        let se = (facing_end - estimate).abs() / normal_quantile(0.5 + level / 2.0);
        let z = (estimate - limit) / se;
        normal_cdf(if estimand.is_better_lower() { -z } else { z })
    }
}

#[cfg(test)]
mod tests {
    use npleap_survival::TimeUnit;

    use super::*;

    fn estimand(name: &str) -> Estimand {
        Estimand::named(name, &[12.0], 12.0, TimeUnit::Months)[0]
    }

    #[test]
    fn a_wald_interval_implies_its_own_p_value() {
        let difference = Value::wald(0.1, 0.08, 0.9, Some(0.1 + 0.05));
        let implied = difference.implied_probability(&estimand("survival-difference"), -0.05, 0.9);
        assert!((implied - difference.prob_benefit.unwrap()).abs() < 1e-12);

        let ratio = Value::wald(0.4, 0.2, 0.95, Some(ln(1.3) - 0.4)).exponentiated();
        let implied = ratio.implied_probability(&estimand("hazard-ratio"), 1.3, 0.95);
        assert!((implied - ratio.prob_benefit.unwrap()).abs() < 1e-12);
    }

    #[test]
    fn doubt_ends_sooner_the_further_the_share_is_from_the_thresholds() {
        let stop = |thresholds| EarlyStop {
            estimand: estimand("rmst-difference"),
            thresholds,
        };
        let one = stop([0.975; 2]);
        assert!(one.is_beyond_doubt(0.8, 50.0) && !one.is_beyond_doubt(0.95, 50.0));
        // With no draw on the wrong side, 0.975 to the power of the draws must be below exp(-4.5).
        assert!(one.is_beyond_doubt(1.0, 178.0) && !one.is_beyond_doubt(1.0, 177.0));
        let range = stop([0.9, 1.0]);
        assert!(!range.is_beyond_doubt(0.95, 1e9) && !range.is_beyond_doubt(1.0, 1e9));
        assert!(range.is_beyond_doubt(0.7, 50.0));
    }
}
