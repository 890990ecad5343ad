//! The prior of a random measure's weights, in the terms that the moves use.

use crate::mixture::specification::Component;
use crate::prior::Gamma;

#[derive(Clone, Copy)]
pub(in crate::mixture) struct GammaPrior {
    pub shape: f32,
    pub rate: f32,
}

impl From<Gamma> for GammaPrior {
    fn from(Gamma { shape, rate }: Gamma) -> Self {
        Self {
            shape: shape as f32,
            rate: rate as f32,
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::mixture) struct MeasurePrior {
    /// None for a single kernel.
    pub concentration: Option<GammaPrior>,
    /// Atoms no heavier than this hold their patients for the sweep.
    pub hold_below: f32,
}

impl MeasurePrior {
    /// `patients` is the most that the measure can have.
    pub fn new(component: &Component, patients: usize) -> Self {
        // Empty atoms below a threshold t weigh about α·t together, and stand as one atom when estimands are
        // drawn. The second bound keeps that mass near 1% in a small trial.
        let one_patient = 1.0 / patients as f64;
        let bound = component
            .concentration
            .map_or(0.0, |prior| 0.02 * prior.rate / prior.shape);
        Self {
            concentration: component.concentration.map(Into::into),
            hold_below: (component.hold_below * one_patient.min(bound)) as f32,
        }
    }

    /// Whether it is a Dirichlet process, and not a single kernel.
    pub fn is_process(&self) -> bool {
        self.concentration.is_some()
    }
}
