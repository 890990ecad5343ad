//! Draws the trials of one scenario, and gives the true value of any estimand.

use std::sync::Arc;

use npleap_survival::math::{exp, exp_m1};
use npleap_survival::newton::Matrix;
use npleap_survival::{Cohort, Contrast, Estimand, Patient, Records, Responses, Stream};

use super::counts::Counts;
use super::errors::Shape;
use super::model::{Law, ResponseModel, Shift};
use super::population::{Moments, Population};
use super::values::Values;
use crate::enrolment::{Allocation, Group, Recorder, Streams};
use crate::simulator::ControlRecords;
use crate::{Historical, Scenario, Source};

/// The most events that any patient, and the fewest that the average one, may expect.
const MOST_EVENTS: f64 = 1e6;
const FEWEST_EVENTS: f64 = 1e-9;

/// The purpose of the stream that gives each patient an exposure.
const EXPOSURE: &str = " exposure";

#[derive(Clone, Debug)]
pub struct ResponseGenerator {
    scenario: Scenario,
    pub(super) model: ResponseModel,
    /// By group.
    pub(super) populations: Vec<Population>,
    /// See [`Values::score_factor`]; empty for a count.
    score_factor: Matrix<f64>,
    /// The responses of real historical patients.
    real: Option<Arc<Responses>>,
}

/// Patients with all their responses, before any visit is missed.
#[derive(Default)]
pub(super) struct Complete {
    /// Each one's group, and row of that group's pool.
    patients: Vec<(Group, usize)>,
    /// In years; only counts have them.
    pub exposures: Vec<f64>,
    /// Patient after patient, visit after visit.
    pub responses: Vec<f64>,
}

impl ResponseGenerator {
    /// An error says what cannot be drawn, and the remedy.
    pub fn new(scenario: &Scenario, model: &ResponseModel) -> Result<Self, String> {
        let current = &scenario.current;
        let population = |pool, shift, drift| {
            Population::new(&model.law, pool, &current.covariate_effects, shift, drift)
        };
        let none = Shift::NONE;
        let mut populations = vec![
            population(&current.pool, &none, current.drift),
            population(&current.pool, &model.treatment, current.drift),
        ];
        if let Some(source) = scenario.historical.as_ref().and_then(Historical::source) {
            let shift = &model.nonexchangeable;
            populations.push(population(&source.pool, shift, source.effect.drift()));
        }
        let score_factor = match &model.law {
            Law::Values(values) => values
                .score_factor()
                .ok_or("no errors of this distribution have this correlation; weaken it")?,
            Law::Counts(counts) => {
                check_rates(counts, &populations)?;
                Matrix::zeros(0, 0)
            }
        };
        Ok(Self {
            scenario: scenario.clone(),
            model: model.clone(),
            populations,
            score_factor,
            real: None,
        })
    }

    pub(crate) fn with_historical(
        &self,
        historical: Historical,
        real: Option<&Arc<Responses>>,
    ) -> Result<Self, String> {
        let scenario = Scenario {
            current: self.scenario.current.clone(),
            historical: Some(historical),
        };
        Ok(Self {
            real: real.cloned(),
            ..Self::new(&scenario, &self.model)?
        })
    }

    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    pub fn model(&self) -> &ResponseModel {
        &self.model
    }

    pub(crate) fn source(&self) -> Option<&Source> {
        self.scenario.historical.as_ref()?.source()
    }

    pub(super) fn population(&self, group: Group) -> &Population {
        &self.populations[group as usize]
    }

    /// The SD of the current controls' responses, over all visits.
    pub fn control_sd(&self) -> f64 {
        let visits = &self.population(Group::Control).moments;
        let within = Moments::of(visits.iter().map(|it| it.variance)).mean;
        (within + Moments::of(visits.iter().map(|it| it.mean)).variance).sqrt()
    }

    /// By visit, those of simulated historical controls, exchangeable or not.
    pub(super) fn historical_moments(&self) -> Option<Vec<Moments>> {
        let share = self.source()?.exchangeable_share;
        let exchangeable = self.population(Group::Control).moments.iter();
        let pairs = exchangeable.zip(&self.population(Group::Nonexchangeable).moments);
        Some(
            pairs
                .map(|(own, &other)| own.mixed_with(other, share))
                .collect(),
        )
    }

    /// The estimand over the current pool, had no visit been missed, in its own unit. NaN for an estimand of
    /// another outcome, or at a time that is no visit.
    pub fn truth(&self, estimand: &Estimand) -> f64 {
        let visits = self.model.visits();
        let visit = match estimand.time {
            Some(time) => visits.iter().position(|&visit| visit == time),
            None => visits.is_empty().then_some(0),
        };
        let Some(visit) = visit.filter(|_| estimand.belongs_to(self.model.outcome())) else {
            return f64::NAN;
        };
        // The arms share their pool, so a contrast follows from the effect alone, and a null one is exact.
        let effect = self.model.treatment.at(visit);
        if estimand.is_log_ratio() {
            return effect;
        } else if estimand.is_ratio() {
            return exp(effect);
        }
        let of_arm = |group| match self.model.law {
            Law::Values(_) => self.population(group).moments[visit].mean,
            Law::Counts(_) => self.population(group).rate().mean * estimand.scale(),
        };
        match (estimand.contrast, &self.model.law) {
            (Contrast::Control, _) => of_arm(Group::Control),
            (Contrast::Treated, _) => of_arm(Group::Treated),
            (Contrast::Difference, Law::Values(_)) => effect,
            (Contrast::Difference, Law::Counts(_)) => of_arm(Group::Control) * exp_m1(effect),
        }
    }

    /// The current trial of one replicate.
    pub fn current(&self, seed: u64, replicate: u32) -> Records {
        let streams = Streams {
            seed,
            study: "current",
            index: replicate,
        };
        let current = &self.scenario.current;
        let mut allocation = Allocation::new(current);
        let complete = self.draw(current.patients, streams, |stream| {
            allocation.next_arm(stream)
        });
        self.observe(&complete, streams)
    }

    /// The patients of [`Self::current`] who drop out before their planned exposure ends.
    pub(crate) fn exposures_cut_short(&self, seed: u64, replicate: u32) -> usize {
        let Law::Counts(counts) = &self.model.law else {
            return 0;
        };
        let streams = Streams {
            seed,
            study: "current",
            index: replicate,
        };
        let mut stream = streams.of(EXPOSURE);
        let patients = 0..self.scenario.current.patients;
        patients
            .filter(|_| counts.draw_exposure(&mut stream).1)
            .count()
    }

    /// The historical and the current controls' yearly rate, or their mean at the last visit. That of real
    /// patients is as observed. None without historical controls.
    pub(crate) fn levels_of_controls(&self) -> Option<[f64; 2]> {
        let level = |group| match self.model.law {
            Law::Counts(_) => self.population(group).rate().mean,
            Law::Values(_) => self.population(group).moments[self.model.width() - 1].mean,
        };
        let historical = match self.scenario.historical.as_ref()? {
            Historical::Selected { source, .. } | Historical::Redrawn { source } => {
                let share = source.exchangeable_share;
                share * level(Group::Control) + (1.0 - share) * level(Group::Nonexchangeable)
            }
            Historical::File { cohort } => {
                let is_count = matches!(self.model.law, Law::Counts(_));
                let (mut sum, mut weight) = (0.0, 0.0);
                for (index, patient) in cohort.patients.iter().enumerate() {
                    if let Some(Some(value)) = self.real.as_ref()?.of(index).last() {
                        sum += value;
                        weight += if is_count { patient.time } else { 1.0 };
                    }
                }
                sum / weight
            }
        };
        Some([historical, level(Group::Control)])
    }

    /// The historical controls of one replicate, where they are redrawn or real.
    pub fn historical(&self, seed: u64, replicate: u32) -> Option<ControlRecords> {
        match self.scenario.historical.as_ref()? {
            Historical::Selected { .. } => None,
            Historical::Redrawn { source } => {
                Some(self.controls(source, seed, "historical", replicate))
            }
            Historical::File { cohort } => Some(ControlRecords {
                records: Records {
                    cohort: Cohort::clone(cohort),
                    responses: Responses::clone(self.real.as_ref()?),
                },
                exchangeable: Vec::new(),
            }),
        }
    }

    pub(crate) fn controls(
        &self,
        source: &Source,
        seed: u64,
        study: &str,
        index: u32,
    ) -> ControlRecords {
        let streams = Streams { seed, study, index };
        let complete = self.draw_historical(source, streams);
        let groups = complete.patients.iter().map(|&(group, _)| group);
        ControlRecords {
            records: self.observe(&complete, streams),
            exchangeable: groups.map(|group| group == Group::Control).collect(),
        }
    }

    /// About what share of a group has no value at the last visit, from so many simulated patients.
    pub fn share_missing(&self, group: Group, patients: u32) -> f64 {
        let streams = Streams {
            seed: 1,
            study: "missing",
            index: 0,
        };
        let records = self.observe(&self.draw(patients, streams, |_| group), streams);
        let is_missing = |&patient: &usize| records.responses.of(patient).last() == Some(&None);
        (0..records.len()).filter(is_missing).count() as f64 / f64::from(patients)
    }

    pub(super) fn draw_historical(&self, source: &Source, streams: Streams) -> Complete {
        self.draw(source.patients, streams, |stream| {
            Group::historical(source, stream)
        })
    }

    fn draw(
        &self,
        patients: u32,
        streams: Streams,
        mut next_group: impl FnMut(&mut Stream) -> Group,
    ) -> Complete {
        let mut stream = streams.of("");
        let mut complete = Complete::default();
        for _ in 0..patients {
            let group = next_group(&mut stream);
            let row = stream.index(self.population(group).predictors.len());
            complete.patients.push((group, row));
        }
        match &self.model.law {
            Law::Values(values) => self.add_values(values, &mut complete, streams),
            Law::Counts(counts) => self.add_counts(counts, &mut complete, streams),
        }
        complete
    }

    fn add_values(&self, values: &Values, complete: &mut Complete, streams: Streams) {
        let (mut normals, mut scales) = (streams.of(" errors"), streams.of(" scales"));
        let (shape, width) = (Shape::new(values.errors), self.model.width());
        let (mut independent, mut errors) = (vec![0.0; width], vec![0.0; width]);
        for &(group, row) in &complete.patients {
            independent.fill_with(|| normals.normal());
            for (visit, score) in errors.iter_mut().enumerate() {
                let term = |earlier| self.score_factor[(visit, earlier)] * independent[earlier];
                *score = (0..=visit).map(term).sum();
            }
            shape.transform(&mut errors, &mut scales);
            let population = self.population(group);
            for (visit, error) in errors.iter().enumerate() {
                let mean = population.intercepts[visit] + population.predictors[row];
                complete
                    .responses
                    .push(mean + population.sds[visit] * error);
            }
        }
    }

    fn add_counts(&self, counts: &Counts, complete: &mut Complete, streams: Streams) {
        let [mut exposures, mut events, mut frailties] =
            [EXPOSURE, " events", " frailty"].map(|purpose| streams.of(purpose));
        for &(group, row) in &complete.patients {
            let population = self.population(group);
            let (years, _) = counts.draw_exposure(&mut exposures);
            let mean = years * population.intercepts[0] * exp(population.predictors[row]);
            complete.exposures.push(years);
            let count = counts.draw(mean, &mut events, &mut frailties);
            complete.responses.push(count);
        }
    }

    /// Records the patients' covariates, and the visits that they attend.
    fn observe(&self, complete: &Complete, streams: Streams) -> Records {
        let current = &self.scenario.current;
        let mut recorder = Recorder::new(current, streams);
        let mut cohort = Cohort {
            covariate_names: current.pool.names.clone(),
            ..Cohort::default()
        };
        for (patient, &(group, row)) in complete.patients.iter().enumerate() {
            let years = complete.exposures.get(patient).copied().unwrap_or(1.0);
            let Population { pool, spreads, .. } = self.population(group);
            recorder.record(pool, spreads, row, &mut cohort.covariates);
            let patient = Patient::exposed(years, group == Group::Treated);
            cohort.patients.push(patient);
        }
        let mut responses = Responses {
            visits: self.model.visits().into(),
            values: complete.responses.iter().copied().map(Some).collect(),
        };
        if let Law::Values(Values { missing, .. }) = self.model.law {
            let controls = &self.population(Group::Control).moments;
            let standardised = |visit: usize, value| controls[visit].standardise(value);
            let mut stream = streams.of(" missing");
            for patient in responses.values.chunks_mut(self.model.width()) {
                missing.erase(patient, standardised, &mut stream);
            }
        }
        Records { cohort, responses }
    }
}

/// A covariate far from zero, such as a year, easily makes rates absurd.
fn check_rates(counts: &Counts, populations: &[Population]) -> Result<(), String> {
    let groups = [Group::Control, Group::Treated, Group::Nonexchangeable];
    for (group, population) in groups.iter().zip(populations) {
        let highest = population
            .predictors
            .iter()
            .copied()
            .fold(f64::MIN, f64::max);
        let most = counts.longest * population.intercepts[0] * exp(highest);
        let problem = if most > MOST_EVENTS {
            format!(
                "some {} patients expect over {MOST_EVENTS} events",
                group.name()
            )
        } else if population.moments[0].mean < FEWEST_EVENTS {
            format!("{} patients expect next to no events", group.name())
        } else {
            continue;
        };
        return Err(format!(
            "{problem}; the rate is that of a control with all covariates at zero, so check it, the \
             effects and the exposure"
        ));
    }
    Ok(())
}
