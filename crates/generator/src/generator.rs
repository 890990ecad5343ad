//! Draws the trials of one scenario, and gives the true value of any estimand.

use std::sync::Arc;

use npleap_survival::math::ln;
use npleap_survival::{Cohort, Contrast, Estimand, Measure, Patient, Stream};
use serde::{Deserialize, Serialize};

use crate::enrolment::{Allocation, Group, Recorder, Streams};
use crate::hazard::Curve;
use crate::population::Population;
use crate::{Cutoff, Effect, FallingHazard, Historical, Pool, Scenario, Source};

/// A set of historical controls.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Controls {
    pub cohort: Cohort,
    /// Which patients are truly exchangeable; empty for real ones.
    pub exchangeable: Vec<bool>,
}

/// The random part of one patient.
pub(crate) struct Draw {
    pub group: Group,
    pub row: usize,
    /// The group's cumulative hazard at the event.
    pub event_cumulative_hazard: f64,
    /// The dropout time's survival probability.
    pub dropout_survival: f64,
}

/// A patient in calendar time, with the outcome that unlimited follow-up would show.
struct Enrolled {
    draw: Draw,
    entry: f64,
    outcome: Patient,
}

impl Enrolled {
    /// The date of the event or of dropout, or else of this much follow-up.
    fn exit(&self, follow_up: f64) -> f64 {
        self.entry + self.outcome.time.min(follow_up)
    }
}

/// How one trial went.
pub(crate) struct Course {
    pub patients: Vec<Patient>,
    /// From the start of accrual to the cut-off.
    pub years: f64,
    /// The patients who left before their event and the cut-off.
    pub dropouts: usize,
}

/// A scenario with its dropout rates solved.
#[derive(Clone, Debug)]
pub struct Generator {
    scenario: Scenario,
    pub(crate) populations: Vec<Arc<Population>>,
}

fn curves(scenario: &Scenario) -> Vec<(Group, Curve, &Arc<Pool>)> {
    let current = &scenario.current;
    let offset = ln(current.log_time_unit.per_year());
    let curve = |shift, effect| Curve {
        baseline: current.baseline.clone(),
        offset,
        shift,
        effect,
    };
    let mut curves = vec![
        (
            Group::Control,
            curve(current.drift, Effect::default()),
            &current.pool,
        ),
        (
            Group::Treated,
            curve(current.drift, current.treatment),
            &current.pool,
        ),
    ];
    let source = scenario.historical.as_ref().and_then(Historical::source);
    curves.extend(source.map(|source| {
        (
            Group::Nonexchangeable,
            curve(0.0, source.effect),
            &source.pool,
        )
    }));
    curves
}

impl Generator {
    /// Refuses what [`Self::new`] would, without solving anything.
    pub fn check(scenario: &Scenario) -> Result<(), FallingHazard> {
        curves(scenario)
            .iter()
            .try_for_each(|(group, curve, _)| curve.check(group.name()))
    }

    pub fn new(scenario: &Scenario) -> Result<Self, FallingHazard> {
        Self::with_solved(scenario.clone(), Vec::new())
    }

    /// The same current trial with other historical controls. The arms are not solved again.
    #[doc(hidden)]
    pub fn with_historical(&self, historical: Historical) -> Result<Self, FallingHazard> {
        let scenario = Scenario {
            current: self.scenario.current.clone(),
            historical: Some(historical),
        };
        let arms = &self.populations[..=Group::Treated as usize];
        Self::with_solved(scenario, arms.to_vec())
    }

    /// `populations` are those of the first groups.
    fn with_solved(
        scenario: Scenario,
        mut populations: Vec<Arc<Population>>,
    ) -> Result<Self, FallingHazard> {
        Self::check(&scenario)?;
        let current = &scenario.current;
        for (_, curve, pool) in curves(&scenario).into_iter().skip(populations.len()) {
            let population =
                Population::new(curve, pool, &current.covariate_effects, current.dropout);
            populations.push(Arc::new(population));
        }
        Ok(Self {
            scenario,
            populations,
        })
    }

    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// The groups that the scenario simulates.
    pub fn groups(&self) -> &'static [Group] {
        &[Group::Control, Group::Treated, Group::Nonexchangeable][..self.populations.len()]
    }

    /// The marginal survival of one of [`Self::groups`].
    pub fn survival(&self, group: Group, time: f64) -> f64 {
        self.populations[group as usize].survival(time)
    }

    /// The yearly dropout rate of one of [`Self::groups`].
    pub fn dropout_rate(&self, group: Group) -> f64 {
        self.populations[group as usize].dropout_rate
    }

    /// The marginal survival of simulated historical controls, exchangeable or not.
    pub fn historical_survival(&self, time: f64) -> Option<f64> {
        let share = self.source()?.exchangeable_share;
        Some(
            share * self.survival(Group::Control, time)
                + (1.0 - share) * self.survival(Group::Nonexchangeable, time),
        )
    }

    /// The chance that a patient of one of [`Self::groups`] has the event before dropping out, with
    /// unlimited follow-up.
    #[doc(hidden)]
    pub fn event_probability(&self, group: Group) -> f64 {
        self.populations[group as usize].event_probability()
    }

    /// The estimand in the current trial's population, in its own unit. It is NaN for the median of a
    /// curve that stays above one half.
    pub fn truth(&self, estimand: &Estimand) -> f64 {
        let control = &self.populations[Group::Control as usize];
        let treated = &self.populations[Group::Treated as usize];
        let time = estimand.years();
        let of_arm = |arm: &Population| match estimand.measure {
            Measure::Median => arm.median(),
            Measure::Rmst => arm.restricted_mean(time),
            _ => arm.survival(time),
        };
        let in_years = match (estimand.measure, estimand.contrast) {
            (Measure::HazardRatio, _) => {
                // The chances that, of one patient from each arm, the treated or the control is first.
                let (mut treated_first, mut control_first) = (0.0, 0.0);
                for (at, weight) in treated.nodes(time) {
                    treated_first += weight * treated.density(at) * control.survival(at);
                    control_first += weight * control.density(at) * treated.survival(at);
                }
                let ratio = treated_first / control_first;
                if estimand.is_log_ratio() {
                    ln(ratio)
                } else {
                    ratio
                }
            }
            (_, Contrast::Control) => of_arm(control),
            (_, Contrast::Treated) => of_arm(treated),
            (_, Contrast::Difference) => of_arm(treated) - of_arm(control),
        };
        in_years * estimand.scale()
    }

    pub(crate) fn source(&self) -> Option<&Source> {
        self.scenario.historical.as_ref()?.source()
    }

    fn draw(&self, group: Group, stream: &mut Stream) -> Draw {
        let risks = &self.populations[group as usize].risks;
        let row = stream.index(risks.len());
        Draw {
            group,
            row,
            event_cumulative_hazard: stream.exponential() / risks[row],
            dropout_survival: stream.uniform(),
        }
    }

    #[inline]
    pub(crate) fn draw_historical(&self, source: &Source, stream: &mut Stream) -> Draw {
        self.draw(Group::historical(source, stream), stream)
    }

    /// The current trial of one replicate.
    pub fn current(&self, seed: u64, replicate: u32) -> Cohort {
        let streams = Streams {
            seed,
            study: "current",
            index: replicate,
        };
        self.observe(
            &self.enrol_current(streams),
            self.scenario.current.cutoff,
            streams,
        )
    }

    /// The years from the start of accrual to the cut-off of [`Self::current`].
    #[doc(hidden)]
    pub fn duration(&self, seed: u64, replicate: u32) -> f64 {
        self.course(seed, replicate).years
    }

    /// That of [`Self::current`].
    pub(crate) fn course(&self, seed: u64, replicate: u32) -> Course {
        let streams = Streams {
            seed,
            study: "current",
            index: replicate,
        };
        let (enrolled, cutoff) = (self.enrol_current(streams), self.scenario.current.cutoff);
        let years = self.cutoff_date(&enrolled, cutoff);
        let has_left = |it: &&Enrolled| !it.outcome.event && it.exit(f64::INFINITY) <= years;
        Course {
            patients: self.observe(&enrolled, cutoff, streams).patients,
            years,
            dropouts: enrolled.iter().filter(has_left).count(),
        }
    }

    fn enrol_current(&self, streams: Streams) -> Vec<Enrolled> {
        let current = &self.scenario.current;
        let mut outcomes = streams.of("");
        let mut allocation = Allocation::new(current);
        let mut draws = Vec::new();
        for _ in 0..current.patients {
            let group = allocation.next_arm(&mut outcomes);
            draws.push(self.draw(group, &mut outcomes));
        }
        self.enrol(draws, streams)
    }

    /// The historical controls of one replicate, where they are redrawn or real. None where they are selected
    /// or absent.
    pub fn historical(&self, seed: u64, replicate: u32) -> Option<Controls> {
        match self.scenario.historical.as_ref()? {
            Historical::Selected { .. } => None,
            Historical::Redrawn { source } => {
                Some(self.controls(source, seed, "historical", replicate))
            }
            Historical::File { cohort } => Some(Controls {
                cohort: Cohort::clone(cohort),
                exchangeable: Vec::new(),
            }),
        }
    }

    pub(crate) fn controls(&self, source: &Source, seed: u64, study: &str, index: u32) -> Controls {
        let streams = Streams { seed, study, index };
        let mut outcomes = streams.of("");
        let draws: Vec<Draw> = (0..source.patients)
            .map(|_| self.draw_historical(source, &mut outcomes))
            .collect();
        let exchangeable = draws
            .iter()
            .map(|draw| draw.group == Group::Control)
            .collect();
        let enrolled = self.enrol(draws, streams);
        Controls {
            cohort: self.observe(&enrolled, Cutoff::FollowUp(source.follow_up), streams),
            exchangeable,
        }
    }

    /// Gives the patients entry dates in order, and finds how each would leave the trial.
    fn enrol(&self, draws: Vec<Draw>, streams: Streams) -> Vec<Enrolled> {
        let accrual = self.scenario.current.accrual;
        let mut arrivals = streams.of(" accrual");
        let mut entries: Vec<f64> = draws
            .iter()
            .map(|_| accrual.duration * arrivals.beta(accrual.a, accrual.b))
            .collect();
        entries.sort_by(f64::total_cmp);
        let mut enrolled = Vec::with_capacity(draws.len());
        for (draw, entry) in draws.into_iter().zip(entries) {
            let population = &self.populations[draw.group as usize];
            let event = population.curve.invert(draw.event_cumulative_hazard);
            let dropout = -ln(draw.dropout_survival) / population.dropout_rate;
            let outcome = Patient {
                time: event.min(dropout),
                event: event <= dropout && event.is_finite(),
                treated: draw.group == Group::Treated,
            };
            enrolled.push(Enrolled {
                draw,
                entry,
                outcome,
            });
        }
        enrolled
    }

    fn cutoff_date(&self, enrolled: &[Enrolled], cutoff: Cutoff) -> f64 {
        let target = match cutoff {
            Cutoff::Events(target) => target as usize,
            Cutoff::FollowUp(years) => {
                return enrolled
                    .iter()
                    .map(|patient| patient.exit(years))
                    .fold(0.0, f64::max);
            }
        };
        let with_event = enrolled.iter().filter(|patient| patient.outcome.event);
        let mut dates: Vec<f64> = with_event
            .map(|patient| patient.exit(f64::INFINITY))
            .collect();
        dates.sort_by(f64::total_cmp);
        if let Some(&date) = dates.get(target - 1) {
            return date;
        }
        // The target is missed, so the trial runs until no further event can come.
        let risk_ends: Vec<f64> = self
            .populations
            .iter()
            .map(|group| group.curve.end_of_risk())
            .collect();
        let exits = enrolled
            .iter()
            .map(|patient| patient.exit(risk_ends[patient.draw.group as usize]));
        exits.fold(0.0, f64::max)
    }

    /// Follows the patients to the cut-off, and records their covariates.
    fn observe(&self, enrolled: &[Enrolled], cutoff: Cutoff, streams: Streams) -> Cohort {
        let current = &self.scenario.current;
        let end = self.cutoff_date(enrolled, cutoff);
        let mut recorder = Recorder::new(current, streams);
        let mut cohort = Cohort {
            covariate_names: current.pool.names.clone(),
            ..Cohort::default()
        };
        for patient in enrolled {
            if patient.exit(f64::INFINITY) <= end {
                cohort.patients.push(patient.outcome);
            } else if patient.entry < end {
                cohort.patients.push(Patient {
                    time: end - patient.entry,
                    event: false,
                    ..patient.outcome
                });
            } else {
                // An event-driven trial can end before accrual does.
                continue;
            }
            let Population { pool, spreads, .. } = &*self.populations[patient.draw.group as usize];
            recorder.record(pool, spreads, patient.draw.row, &mut cohort.covariates);
        }
        cohort
    }
}
