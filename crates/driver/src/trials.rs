//! Draws a study's first trials again, to say what they look like.

use std::collections::HashMap;

use npleap_measures::TrialFigures;
use npleap_study::{Generators, Study};
use rayon::prelude::*;

/// So many trials give a mean to 3% of the SD between trials.
const MOST_TRIALS: u32 = 1000;

/// A large study draws fewer, to keep to about so many patients in all, which take a few seconds.
const MOST_PATIENTS: u64 = 2_000_000;
const FEWEST_TRIALS: u32 = 50;

/// By scenario, for a run of `target` replicates.
pub(crate) fn trials(study: &Study, generators: &[Generators], target: u32) -> Vec<TrialFigures> {
    // For each scenario, the first that has the same current trials.
    let (mut first_by_key, mut firsts) = (HashMap::new(), Vec::new());
    for (scenario, case) in study.scenarios.iter().enumerate() {
        firsts.push(*first_by_key.entry(case.current_key()).or_insert(scenario));
    }
    let patients_of = |&scenario: &usize| u64::from(study.scenarios[scenario].current.patients);
    let patients: u64 = first_by_key.values().map(patients_of).sum();
    let affordable = (MOST_PATIENTS / patients.max(1)) as u32;
    let count = target.min(affordable.clamp(FEWEST_TRIALS, MOST_TRIALS));

    let describe = |scenario: usize| {
        let generator = &generators[scenario].current;
        let features = |replicate| generator.features(study.seed, replicate, study.time_unit);
        let drawn: Vec<_> = (1..=count).into_par_iter().map(features).collect();
        TrialFigures::new(&drawn)
    };
    let mut trials: Vec<TrialFigures> = Vec::new();
    for first in firsts {
        let earlier = trials.get(first).cloned();
        trials.push(earlier.unwrap_or_else(|| describe(first)));
    }
    trials
}
