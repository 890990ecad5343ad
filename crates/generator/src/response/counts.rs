//! Negative binomial counts of events during an exposure that varies between patients.

use npleap_survival::Stream;
use npleap_survival::math::{exp, ln, ln_1p, ln_gamma, quadrature, rising_root};
use serde::{Deserialize, Serialize};

use crate::Dropout;

/// Less dispersion than this is none: no sample could show it, and its formulas lose their precision.
const LEAST_DISPERSION: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Counts {
    /// Events per year of a control with all covariates at zero.
    pub rate: f64,
    /// k in the variance μ + kμ²; zero for Poisson counts.
    pub dispersion: f64,
    /// The planned exposure is uniform between these, in years.
    pub shortest: f64,
    pub longest: f64,
    /// Exponential and independent of the events. It cuts the exposure short.
    pub dropout: Dropout,
}

impl Counts {
    fn dropout_rate(&self) -> f64 {
        -ln_1p(-self.dropout.probability) / self.dropout.by
    }

    /// In years, and whether dropout cut it short.
    pub(super) fn draw_exposure(&self, stream: &mut Stream) -> (f64, bool) {
        let planned = self.shortest + (self.longest - self.shortest) * stream.uniform();
        let dropout = stream.exponential() / self.dropout_rate();
        (planned.min(dropout), dropout < planned)
    }

    /// The chance of a longer exposure.
    fn exposure_survival(&self, years: f64) -> f64 {
        let planned = if years < self.shortest {
            1.0
        } else if years < self.longest {
            (self.longest - years) / (self.longest - self.shortest)
        } else {
            0.0
        };
        planned * exp(-self.dropout_rate() * years)
    }

    /// The mean of the exposure in years, and of its square.
    pub fn exposure_moments(&self) -> [f64; 2] {
        let (mut mean, mut mean_square) = (0.0, 0.0);
        for (years, weight) in quadrature(self.longest, &[self.shortest]) {
            mean += weight * self.exposure_survival(years);
            mean_square += weight * 2.0 * years * self.exposure_survival(years);
        }
        [mean, mean_square]
    }

    pub(super) fn exposure_quantile(&self, share: f64) -> f64 {
        rising_root(0.0, self.longest, |years| {
            1.0 - share - self.exposure_survival(years)
        })
    }

    /// A Poisson count whose mean is multiplied by a gamma frailty.
    pub(super) fn draw(&self, mean: f64, counts: &mut Stream, frailties: &mut Stream) -> f64 {
        let frailty = match self.dispersion {
            k if k < LEAST_DISPERSION => 1.0,
            k => k * frailties.gamma(1.0 / k),
        };
        poisson_quantile(mean * frailty, counts.uniform())
    }

    /// The chance of this count, as a function of its mean.
    pub(super) fn probability_of(&self, count: f64) -> impl Fn(f64) -> f64 {
        let (k, log_factorial) = (self.dispersion, ln_gamma(count + 1.0));
        let log_ways = ln_gamma(count + 1.0 / k) - ln_gamma(1.0 / k) - log_factorial;
        move |mean: f64| {
            let mean = mean.max(1e-300);
            exp(if k < LEAST_DISPERSION {
                count * ln(mean) - mean - log_factorial
            } else {
                log_ways + count * ln(k * mean) - (count + 1.0 / k) * ln_1p(k * mean)
            })
        }
    }
}

/// By inversion, so that scenarios with different rates share their random numbers.
fn poisson_quantile(mean: f64, share: f64) -> f64 {
    if mean <= 0.0 {
        return 0.0;
    }
    // Less than 10⁻¹⁷ of the probability lies below this count.
    let mut count = (mean - 9.0 * mean.sqrt()).max(0.0).floor();
    let mut probability = exp(count * ln(mean) - mean - ln_gamma(count + 1.0));
    let mut total = probability;
    // Rounding could keep the total from ever reaching a share next to 1.
    while total < share && (count < mean || probability > 1e-17) {
        count += 1.0;
        probability *= mean / count;
        total += probability;
    }
    count
}
