//! How much a method borrowed: the current controls that would buy the same precision.

use npleap_methods::Status;
use npleap_study::{Row, effective_patients};
use npleap_survival::math::{ln, normal_quantile};
use npleap_survival::{Contrast, Estimand};

use crate::moments::{Estimated, Ratio};
use crate::paired::critical_value;

/// The replicates in which a like method without borrowing is fitted, where the study does not list it.
/// A variance changes little between trials, so these give the ratio of two to a few percent.
pub const UNLISTED_REPLICATES: u32 = 200;

/// What one row says of its own precision.
#[derive(Clone, Copy, Debug, Default)]
pub struct Variances {
    /// Of the control arm's measure.
    control: Option<f64>,
    /// Of the difference between the arms, or of the logarithm of their ratio.
    contrast: Option<f64>,
}

impl Variances {
    /// One for each estimand.
    pub fn of_fit(rows: &[Row], estimands: &[Estimand], level: f64) -> Vec<Self> {
        let rows = rows.iter().zip(estimands);
        rows.map(|(row, estimand)| Self::of_row(row, estimand, level))
            .collect()
    }

    fn of_row(row: &Row, estimand: &Estimand, level: f64) -> Self {
        let [control, contrast] = match estimand.contrast {
            // The SE of a likelihood without a maximum is arbitrarily large, and would decide the mean.
            _ if row.status == Status::Monotone => [None, None],
            _ if estimand.is_ratio() => [None, se_of_logarithm(row, estimand, level)],
            Contrast::Control => [row.se, None],
            Contrast::Treated => [None, None],
            Contrast::Difference => [row.control_se, row.se],
        };
        let squared = |se: Option<f64>| se.map(|se| se * se).filter(|it| it.is_finite());
        Self {
            control: squared(control),
            contrast: squared(contrast),
        }
    }
}

fn se_of_logarithm(row: &Row, estimand: &Estimand, level: f64) -> Option<f64> {
    let ses_across = 2.0 * normal_quantile(0.5 + level / 2.0);
    Some(match (row.ess.is_some(), estimand.is_log_ratio()) {
        // The SD of a ratio's draws depends on their long tail, and their quantiles do not.
        (true, false) => ln(row.upper? / row.lower?) / ses_across,
        (true, true) => (row.upper? - row.lower?) / ses_across,
        // This undoes the delta method.
        (false, false) => row.se? / row.estimate?,
        (false, true) => row.se?,
    })
}

/// The mean variances without borrowing over those with it, for one estimand.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct VarianceRatios {
    control: (Ratio, u32),
    contrast: (Ratio, u32),
}

impl VarianceRatios {
    pub fn add(&mut self, without: Variances, with: Variances) {
        for ((ratio, count), without, with) in [
            (&mut self.control, without.control, with.control),
            (&mut self.contrast, without.contrast, with.contrast),
        ] {
            if let (Some(without), Some(with)) = (without, with) {
                ratio.add(without, with);
                *count += 1;
            }
        }
    }

    /// From the control arm's measure where the rows have one, and else from the contrast.
    pub fn borrowed(&self, controls: f64, treated: f64) -> Borrowed {
        let is_of_contrast = self.control.1 == 0 && self.contrast.1 > 0;
        let (ratio, replicates) = if is_of_contrast {
            self.contrast
        } else {
            self.control
        };
        Borrowed {
            ratio: ratio.ratio(),
            replicates,
            controls,
            treated: is_of_contrast.then_some(treated),
        }
    }
}

/// The effective number of historical patients of one method in one scenario.
#[derive(Clone, Copy, Debug)]
pub struct Borrowed {
    /// The variance without borrowing over that with it.
    ratio: Estimated,
    /// Those in which both fits have a variance.
    pub replicates: u32,
    controls: f64,
    /// Only where the variance is that of a contrast, to which the treated arm adds.
    treated: Option<f64>,
}

impl Borrowed {
    /// Whether the variance is taken to be proportional to 1/treated + 1/controls.
    pub fn is_of_contrast(&self) -> bool {
        self.treated.is_some()
    }

    /// What the treated arm adds to that sum.
    fn floor(&self) -> f64 {
        self.treated.map_or(0.0, f64::recip)
    }

    fn patients_at(&self, ratio: f64) -> f64 {
        effective_patients(ratio, self.controls, self.treated)
    }

    /// With the delta method's error.
    pub fn patients(&self) -> Estimated {
        let Estimated { value: ratio, mcse } = self.ratio;
        let value = self.patients_at(ratio);
        let slope =
            ((value + self.controls) / ratio).powi(2) * (self.floor() + self.controls.recip());
        Estimated {
            value,
            mcse: slope * mcse,
        }
    }

    /// A 95% Monte Carlo interval, with allowance for so many claims. It is carried over from the ratio of
    /// variances, and so may have no upper end.
    pub fn interval(&self, claims: usize) -> (f64, f64) {
        let margin = critical_value(self.replicates.into(), claims) * self.ratio.mcse;
        let end = |ratio: f64| self.patients_at(ratio.clamp(0.0, f64::INFINITY));
        (
            end(self.ratio.value - margin),
            end(self.ratio.value + margin),
        )
    }

    /// Whether borrowing cost precision, beyond Monte Carlo error with allowance for so many claims.
    pub fn is_conflict(&self, claims: usize) -> bool {
        // Less than a twentieth of a patient is rounding.
        self.patients().value < -0.05 && self.interval(claims).1 < 0.0
    }

    /// What a number alone does not say.
    pub(crate) fn note(&self) -> Option<&'static str> {
        if self.patients().value == f64::INFINITY {
            Some("unbounded")
        } else {
            self.is_conflict(1).then_some("conflict")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Replicates whose ratios of variances lie 1% either side of this one.
    fn of_contrast(ratio: f64) -> Borrowed {
        let variances = |contrast| Variances {
            control: None,
            contrast: Some(contrast),
        };
        let mut ratios = VarianceRatios::default();
        for factor in [0.99, 1.01].repeat(10) {
            ratios.add(variances(ratio * factor), variances(1.0));
        }
        ratios.borrowed(40.0, 80.0)
    }

    #[test]
    fn a_contrast_counts_the_controls_that_give_its_variance() {
        // 1/80 + 1/40 is twice 1/80 + 1/160.
        let patients = of_contrast(2.0).patients();
        assert!((patients.value - 120.0).abs() < 1e-9);
        let rise = of_contrast(2.0002).patients().value - patients.value;
        assert!((patients.mcse / (100.0 / 19f64.sqrt() * rise) - 1.0).abs() < 1e-3);
        // Endless controls leave a third of the variance.
        assert_eq!(of_contrast(3.1).note(), Some("unbounded"));
        assert_eq!(of_contrast(0.5).note(), Some("conflict"));
        assert_eq!(of_contrast(0.998).note(), None);
    }
}
