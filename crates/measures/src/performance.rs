//! The performance measures of one method for one estimand in one scenario.

use npleap_study::Row;

use crate::moments::{Estimated, Moments, Rate, Ratio};

/// A usable row, measured against the truth.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Scored {
    pub error: f64,
    pub se: f64,
    pub width: f64,
    pub score: f64,
    /// None where the estimand has no true value.
    pub covered: Option<bool>,
    /// Whether the interval leaves out the null value, for an estimand that has one.
    pub rejected: Option<bool>,
}

impl Scored {
    /// None for a row without a usable value.
    pub fn of_row(row: &Row, truth: f64, null: Option<f64>, level: f64) -> Option<Self> {
        let numbers = [row.estimate?, row.se?, row.lower?, row.upper?];
        Some(Self::new(numbers, truth, null, level))
    }

    /// `numbers` are the estimate, its SE and the interval's ends.
    pub fn new(numbers: [f64; 4], truth: f64, null: Option<f64>, level: f64) -> Self {
        let [estimate, se, lower, upper] = numbers;
        let missed = if truth.is_finite() {
            (lower - truth).max(truth - upper).max(0.0)
        } else {
            f64::NAN
        };
        let (width, rejected) = (upper - lower, null.map(|null| null < lower || upper < null));
        Self {
            error: estimate - truth,
            se,
            width,
            score: width + 2.0 / (1.0 - level) * missed,
            covered: truth.is_finite().then_some(missed == 0.0),
            rejected,
        }
    }
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Performance {
    /// Rows without a usable value, which the measures leave out. For the decision they are no success.
    pub failed: u32,
    /// Rows that missed their precision target, and are kept.
    pub imprecise: u32,
    /// Rows that are extrapolated, sparse, unadjusted or from a monotone likelihood, and are kept.
    pub flagged: u32,
    errors: Moments,
    squared_errors: Moments,
    variances: Moments,
    widths: Moments,
    scores: Moments,
    covered: Rate,
    rejected: Rate,
    successes: Rate,
    against_reference: Ratio,
}

impl Performance {
    /// Counts a trial toward the type I error or the power, whether it has an estimate or not.
    pub(crate) fn add_decision(&mut self, success: bool) {
        self.successes.add(success);
    }

    pub(crate) fn add(&mut self, own: Scored, reference: Option<Scored>) {
        self.errors.add(own.error);
        self.squared_errors.add(own.error * own.error);
        self.variances.add(own.se * own.se);
        self.widths.add(own.width);
        self.scores.add(own.score);
        self.covered.add(own.covered);
        self.rejected.add(own.rejected);
        if let Some(reference) = reference {
            self.against_reference
                .add(own.error * own.error, reference.error * reference.error);
        }
    }

    /// The number of usable replicates.
    pub fn replicates(&self) -> u32 {
        self.errors.count as u32
    }

    pub fn bias(&self) -> Estimated {
        self.errors.mean()
    }

    pub fn mse(&self) -> Estimated {
        self.squared_errors.mean()
    }

    pub fn coverage(&self) -> Estimated {
        self.covered.estimated()
    }

    /// The counts behind [`Self::coverage`].
    #[doc(hidden)]
    pub fn covered(&self) -> Rate {
        self.covered
    }

    pub fn interval_score(&self) -> Estimated {
        self.scores.mean()
    }

    pub fn interval_width(&self) -> Estimated {
        self.widths.mean()
    }

    pub fn empirical_se(&self) -> Estimated {
        let value = self.errors.variance().sqrt();
        Estimated {
            value,
            mcse: value / (2.0 * (self.errors.count - 1.0)).sqrt(),
        }
    }

    pub fn model_se(&self) -> Estimated {
        let variance = self.variances.mean();
        Estimated {
            value: variance.value.sqrt(),
            mcse: variance.mcse / (2.0 * variance.value.sqrt()),
        }
    }

    /// How often the interval leaves out the null value.
    pub fn rejection_rate(&self) -> Estimated {
        self.rejected.estimated()
    }

    /// How often the study's decision rule is met, of all trials: the type I error or the power.
    pub fn success_rate(&self) -> Estimated {
        self.successes.estimated()
    }

    /// The counts behind [`Self::success_rate`].
    #[doc(hidden)]
    pub fn successes(&self) -> Rate {
        self.successes
    }

    /// The MSE over the reference method's, in the replicates that both could use.
    pub fn mse_ratio(&self) -> Estimated {
        self.against_reference.ratio()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_score_adds_forty_times_the_miss_at_95_percent() {
        let scored = Scored::new([2.0, 0.5, 1.0, 3.0], 3.5, Some(0.0), 0.95);
        assert!(
            (scored.score - 22.0).abs() < 1e-12
                && scored.covered == Some(false)
                && scored.rejected == Some(true)
        );
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn the_published_misim_figures_are_reproduced() {
        let text = std::fs::read_to_string(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../../../shared/public/MIsim.csv"
        ))
        .unwrap();
        let mut found = Performance::default();
        for fields in text
            .lines()
            .map(|line| line.split(',').collect::<Vec<_>>())
            .filter(|fields| fields[1] == "CC")
        {
            let [estimate, se] = [2, 3].map(|at| fields[at].parse::<f64>().unwrap());
            found.add(
                Scored::new(
                    [
                        estimate,
                        se,
                        estimate - 1.959_964 * se,
                        estimate + 1.959_964 * se,
                    ],
                    0.5,
                    Some(0.0),
                    0.95,
                ),
                None,
            );
        }
        let measures = [
            found.bias(),
            found.empirical_se(),
            found.mse(),
            found.model_se(),
            found.coverage(),
            found.rejection_rate(),
        ];
        let published = [
            "0.0168 0.0048",
            "0.1511 0.0034",
            "0.0231 0.0011",
            "0.1471 0.0005",
            "0.9430 0.0073",
            "0.9460 0.0071",
        ];
        assert_eq!(
            measures.map(|it| format!("{:.4} {:.4}", it.value, it.mcse)),
            published
        );
    }
}
