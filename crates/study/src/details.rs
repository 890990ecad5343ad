//! What a report says of a scenario beyond the stored outline. It is worked out from the stored study,
//! so that runs of earlier releases have it too.

use rayon::prelude::*;

use crate::case::{Case, Generators};
use crate::outline::{Details, Outline};
use crate::study::Study;

impl Outline {
    /// `generators` are those of [`Study::generators`].
    #[doc(hidden)]
    pub fn add_details(&mut self, study: &Study, generators: &[Generators]) {
        let (horizon, unit) = (self.curve_end, self.time_unit);
        let details = |case: &Case, generators: &Generators| {
            let mut drifts = Vec::new();
            for (set, generator) in case.sets().iter().zip(&generators.historical) {
                let drift = generator.drift(horizon, unit);
                drifts.extend(drift.map(|drift| (set.name.map(String::from), drift)));
            }
            Details {
                patients: Some(case.current.patients),
                drifts,
            }
        };
        let cases = study.scenarios.par_iter().zip(generators);
        (self.scenarios.par_iter_mut().zip(cases)).for_each(|(scenario, (case, generators))| {
            scenario.details = details(case, generators);
        });
    }
}
