//! How likely trialists hold each scenario to be, before the trial.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::axis::{Axis, AxisValue};

/// By an unknown axis's name and then by a value's label, the weight as it was written. The axes are
/// independent, and one that is not named has equal weights.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DesignPrior(pub(crate) BTreeMap<String, BTreeMap<String, f64>>);

impl DesignPrior {
    /// The weight of one value of an axis, in proportion to those of its other values.
    pub fn weight_of(&self, axis: &Axis, value: &AxisValue) -> f64 {
        let Some(weights) = self.0.get(&axis.name) else {
            return 1.0;
        };
        weights.get(&value.label).copied().unwrap_or(0.0) / weights.values().sum::<f64>()
    }

    /// The same for the scenario with these values, among those of its design.
    pub fn weight(&self, axes: &[Axis], values: &[AxisValue]) -> f64 {
        let settings = axes.iter().zip(values);
        settings
            .map(|(axis, value)| self.weight_of(axis, value))
            .product()
    }
}
