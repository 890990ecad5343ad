//! What a trialist would ask of one simulated trial: its events, its length and its dropouts.

use npleap_survival::{Outcome, Patient, Records, TimeUnit};

use crate::Simulator;

/// A figure that describes one trial.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// Fewer than planned if an event-driven trial ends before its accrual does.
    Patients,
    Events,
    ControlEvents,
    TreatedEvents,
    /// From the start of accrual to the cut-off.
    Duration,
    /// Summed over the patients.
    Exposure,
    /// Patients who leave before their event, the cut-off or the end of their planned exposure.
    Dropouts,
    /// Patients who have dropped out by the last visit, or who miss it.
    MissingAtLastVisit,
    /// Over all patients and visits.
    MissingValues,
    /// Of the observed values, at the last visit if there are several.
    ControlMean,
    TreatedMean,
    /// The historical controls that borrowing methods see. Only the fits know it.
    MatchedControls,
}

impl Feature {
    /// What its columns begin with.
    pub fn name(self) -> &'static str {
        match self {
            Self::Patients => "patients",
            Self::Events => "events",
            Self::ControlEvents => "control_events",
            Self::TreatedEvents => "treated_events",
            Self::Duration => "duration",
            Self::Exposure => "exposure",
            Self::Dropouts => "dropouts",
            Self::MissingAtLastVisit => "missing_at_last_visit",
            Self::MissingValues => "missing_values",
            Self::ControlMean => "control_value",
            Self::TreatedMean => "treated_value",
            Self::MatchedControls => "matched_controls",
        }
    }
}

/// `of` gives the events of the patient at an index.
fn events(patients: &[Patient], of: impl Fn(usize) -> f64) -> [(Feature, f64); 3] {
    let mut by_arm = [0.0; 2];
    for (index, patient) in patients.iter().enumerate() {
        by_arm[usize::from(patient.treated)] += of(index);
    }
    let [control, treated] = by_arm;
    [
        (Feature::Events, control + treated),
        (Feature::ControlEvents, control),
        (Feature::TreatedEvents, treated),
    ]
}

fn last_value(trial: &Records, patient: usize) -> Option<f64> {
    *trial.responses.of(patient).last()?
}

/// NaN for an arm without values.
fn means(trial: &Records) -> [(Feature, f64); 2] {
    let (mut sums, mut counts) = ([0.0; 2], [0.0; 2]);
    for (index, patient) in trial.cohort.patients.iter().enumerate() {
        if let Some(value) = last_value(trial, index) {
            sums[usize::from(patient.treated)] += value;
            counts[usize::from(patient.treated)] += 1.0;
        }
    }
    [
        (Feature::ControlMean, sums[0] / counts[0]),
        (Feature::TreatedMean, sums[1] / counts[1]),
    ]
}

fn missing(trial: &Records) -> [(Feature, f64); 2] {
    let at_last_visit = (0..trial.len()).filter(|&patient| last_value(trial, patient).is_none());
    let in_all = trial.responses.values.iter().filter(|it| it.is_none());
    [
        (Feature::MissingAtLastVisit, at_last_visit.count() as f64),
        (Feature::MissingValues, in_all.count() as f64),
    ]
}

impl Simulator {
    /// Those of [`Self::current`], with times in `unit`. All trials of an outcome have the same ones.
    pub fn features(&self, seed: u64, replicate: u32, unit: TimeUnit) -> Vec<(Feature, f64)> {
        let generator = match self {
            Self::Responses(generator) => generator,
            Self::Survival(generator) => {
                let course = generator.course(seed, replicate);
                let patients = &course.patients;
                let mut features = vec![(Feature::Patients, patients.len() as f64)];
                features.extend(events(patients, |index| patients[index].event.into()));
                features.push((Feature::Duration, course.years * unit.per_year()));
                features.push((Feature::Dropouts, course.dropouts as f64));
                return features;
            }
        };
        let trial = generator.current(seed, replicate);
        let patients = &trial.cohort.patients;
        let mut features = vec![(Feature::Patients, patients.len() as f64)];
        let outcome = generator.model().outcome();
        if outcome == Outcome::Count {
            let count = |index| last_value(&trial, index).unwrap_or(0.0);
            let years: f64 = patients.iter().map(|patient| patient.time).sum();
            let dropouts = generator.exposures_cut_short(seed, replicate);
            features.extend(events(patients, count));
            features.push((Feature::Exposure, years * unit.per_year()));
            features.push((Feature::Dropouts, dropouts as f64));
        } else {
            features.extend(means(&trial));
        }
        if outcome == Outcome::Repeated {
            features.extend(missing(&trial));
        }
        features
    }
}
