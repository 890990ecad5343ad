//! A figure between 0 and 1, with an interval that stays honest near either end.

use statrs::distribution::{Beta, ContinuousCDF};

use crate::moments::{Estimated, Rate, Ratio};

/// With fewer successes or failures than this, an MCSE says too little.
const FEW: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub struct Share {
    pub figure: Estimated,
    /// The 95% Monte Carlo interval.
    pub interval: (f64, f64),
    pub replicates: usize,
}

impl Share {
    /// A rate whose variance is a binomial one, at most, with this added to it.
    pub(crate) fn of_rate(figure: Estimated, replicates: usize, added_variance: f64) -> Self {
        Self {
            figure,
            interval: Rate::diluted(figure.value, replicates, added_variance).exact_interval(),
            replicates,
        }
    }

    /// A ratio of weighted sums, in which one replicate can hold at most so much of `misses` or of `hits`.
    ///
    /// Each end of the interval imagines one more replicate, as extreme as can be, and takes a quantile of
    /// the Beta distribution with the ratio's mean and variance under Dirichlet weights on the replicates.
    /// For zeros and ones that is exactly Clopper and Pearson's interval.
    pub(crate) fn of_ratio(ratio: Ratio, [misses, hits]: [f64; 2]) -> Self {
        let mut figure = ratio.ratio();
        // Weights can sum to a little more than they should.
        figure.value = figure.value.clamp(0.0, 1.0);
        let end = |above: f64, below: f64, tail: f64| {
            let mut padded = ratio;
            padded.add(above, below);
            let (mean, variance) = padded.under_dirichlet_weights();
            let size = mean * (1.0 - mean) / variance - 1.0;
            let beta = Beta::new(mean * size, (1.0 - mean) * size).ok();
            // Without spread there is no such distribution, and the end is the mean.
            let beta = beta.filter(|_| variance > 1e-20);
            beta.map_or(mean.clamp(0.0, 1.0), |beta| beta.inverse_cdf(tail))
        };
        let interval = if figure.value.is_nan() {
            (f64::NAN, f64::NAN)
        } else {
            let (lower, upper) = (end(0.0, misses, 0.025), end(hits, hits, 0.975));
            (lower.min(figure.value), upper.max(figure.value))
        };
        Self {
            figure,
            interval,
            replicates: ratio.count(),
        }
    }

    /// Whether it should be shown with its interval in place of its MCSE.
    pub fn is_near_an_end(&self) -> bool {
        let value = self.figure.value;
        value.min(1.0 - value) * (self.replicates as f64) < FEW
    }
}

#[cfg(test)]
mod tests {
    use npleap_survival::Stream;

    use super::*;

    /// The expected values are from R's `binom.test`.
    #[test]
    fn zeros_and_ones_get_the_exact_interval() {
        for (hits, lower, upper) in [
            (0, 0.0, 0.168_433_5),
            (7, 0.153_909_2, 0.592_188_5),
            (20, 0.831_566_5, 1.0),
        ] {
            let mut ratio = Ratio::default();
            (0..20).for_each(|trial| ratio.add(0.3 * f64::from(trial < hits), 0.3));
            let found = Share::of_ratio(ratio, [0.3; 2]).interval;
            assert!((found.0 - lower).abs() < 1e-6 && (found.1 - upper).abs() < 1e-6);
        }
    }

    /// A light scenario often succeeds and a heavy one seldom does, so most runs never see the latter.
    #[test]
    fn the_interval_covers_where_the_normal_one_does_not() {
        let (mut stream, truth) = (Stream::new(1, "test", 0), 0.05 * 0.1 + 0.95 * 0.005);
        let (mut covered, mut normal) = (0, 0);
        for _ in 0..1000 {
            let mut ratio = Ratio::default();
            for _ in 0..100 {
                let draw = stream.uniform();
                ratio.add(
                    0.05 * f64::from(draw < 0.1) + 0.95 * f64::from(draw < 0.005),
                    1.0,
                );
            }
            let Share {
                figure, interval, ..
            } = Share::of_ratio(ratio, [1.0; 2]);
            covered += u32::from(interval.0 <= truth && truth <= interval.1);
            normal += u32::from((figure.value - truth).abs() <= 1.96 * figure.mcse);
        }
        assert!(covered >= 950 && normal < 600, "{covered} {normal}");
    }
}
