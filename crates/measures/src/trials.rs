//! What a scenario's trials look like.

use npleap_study::Feature;

use crate::moments::{Estimated, Moments};

/// The mean and the range of some figure. All are NaN until there is one.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    moments: Moments,
    pub least: f64,
    pub greatest: f64,
}

impl Default for Extent {
    fn default() -> Self {
        Self {
            moments: Moments::default(),
            least: f64::NAN,
            greatest: f64::NAN,
        }
    }
}

impl Extent {
    pub(crate) fn add(&mut self, value: Option<f64>) {
        if let Some(value) = value.filter(|value| value.is_finite()) {
            self.moments.add(value);
            self.least = self.least.min(value);
            self.greatest = self.greatest.max(value);
        }
    }

    pub fn mean(&self) -> Estimated {
        self.moments.mean()
    }
}

/// The first trials of one scenario.
#[derive(Clone, Debug)]
pub struct TrialFigures {
    pub count: u32,
    pub(crate) features: Vec<(Feature, Extent)>,
}

impl TrialFigures {
    /// Each trial has the same features in the same order.
    pub fn new(trials: &[Vec<(Feature, f64)>]) -> Self {
        let first = trials.first().into_iter().flatten();
        let mut features: Vec<_> = first.map(|&(it, _)| (it, Extent::default())).collect();
        for trial in trials {
            for ((_, extent), &(_, value)) in features.iter_mut().zip(trial) {
                extent.add(Some(value));
            }
        }
        Self {
            count: trials.len() as u32,
            features,
        }
    }
}
