//! How historical controls differ from the current ones, in the units that a clinician knows.

use npleap_survival::math::{exp, ln, rising_root};
use npleap_survival::{KaplanMeier, Patient, TimeUnit};

use crate::population::Population;
use crate::{Generator, Group, Historical, Law, ResponseGenerator, Simulator};

/// What is compared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Yardstick {
    Median,
    /// At this time, where either kind of control has no median.
    Survival(f64),
    /// At this visit, if there are visits.
    Mean(Option<f64>),
    Rate,
}

/// All controls of one historical study, exchangeable or not and before any matching, beside the current
/// controls. The figures of simulated patients are true values, and those of real ones are observed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drift {
    pub yardstick: Yardstick,
    pub historical: f64,
    pub current: f64,
    /// Historical against current: the hazard ratio, the rate ratio or the difference in means.
    pub contrast: f64,
    /// That without its sign, on the log scale or in SDs; zero for controls that are alike.
    pub distance: f64,
}

impl Drift {
    fn of_ratio(yardstick: Yardstick, [historical, current]: [f64; 2], ratio: f64) -> Self {
        Self {
            yardstick,
            historical,
            current,
            contrast: ratio,
            distance: ln(ratio).abs(),
        }
    }
}

/// Historical controls' survival; times are in years.
struct Survival {
    median: f64,
    horizon: f64,
    at_horizon: f64,
    hazard_ratio: f64,
}

/// The hazard ratio is the average one up to the horizon, like the estimand of that name.
fn simulated(control: &Population, other: &Population, share: f64, horizon: f64) -> Survival {
    let mixed = |of: &dyn Fn(&Population) -> f64| share * of(control) + (1.0 - share) * of(other);
    let survival = |time: f64| mixed(&|group| group.survival(time));
    let median = if mixed(&Population::cured) > 0.5 {
        f64::NAN
    } else {
        exp(rising_root(-50.0, 50.0, |x| 0.5 - survival(exp(x))))
    };
    // The chances that, of a current control and a nonexchangeable one, either has the event first.
    let (mut other_first, mut control_first) = (0.0, 0.0);
    for (time, weight) in other.nodes(horizon) {
        other_first += weight * other.density(time) * control.survival(time);
        control_first += weight * control.density(time) * other.survival(time);
    }
    // Of two exchangeable controls each is first equally often.
    let either_first = (1.0 - control.survival(horizon).powi(2)) / 2.0;
    let with_exchangeable = |chance: f64| share * either_first + (1.0 - share) * chance;
    Survival {
        median,
        horizon,
        at_horizon: survival(horizon),
        hazard_ratio: with_exchangeable(other_first) / with_exchangeable(control_first),
    }
}

/// The hazard ratio is that of their events to those expected of current controls, up to the horizon.
fn observed(control: &Population, patients: &[Patient], horizon: f64) -> Survival {
    let last = patients.iter().map(|it| it.time).fold(0.0, f64::max);
    let horizon = horizon.min(last);
    let curve = KaplanMeier::new(patients);
    let halfway = curve.survival.iter().position(|&share| share <= 0.5);
    let (mut events, mut expected) = (0.0, 0.0);
    for patient in patients {
        events += f64::from(patient.event && patient.time <= horizon);
        expected -= ln(control.survival(patient.time.min(horizon)));
    }
    Survival {
        median: halfway.map_or(f64::NAN, |step| curve.times[step]),
        horizon,
        at_horizon: curve.at(horizon),
        hazard_ratio: events / expected,
    }
}

fn of_survival(generator: &Generator, horizon: f64, unit: TimeUnit) -> Option<Drift> {
    let control = &generator.populations[Group::Control as usize];
    let historical = match generator.scenario().historical.as_ref()? {
        Historical::File { cohort } => observed(control, &cohort.patients, horizon),
        Historical::Selected { source, .. } | Historical::Redrawn { source } => {
            let other = &generator.populations[Group::Nonexchangeable as usize];
            simulated(control, other, source.exchangeable_share, horizon)
        }
    };
    let medians = [historical.median, control.median()].map(|years| years * unit.per_year());
    let (yardstick, figures) = if medians.iter().all(|median| median.is_finite()) {
        (Yardstick::Median, medians)
    } else {
        let years = historical.horizon;
        let shares = [historical.at_horizon, control.survival(years)];
        (Yardstick::Survival(years * unit.per_year()), shares)
    };
    Some(Drift::of_ratio(yardstick, figures, historical.hazard_ratio))
}

fn of_responses(generator: &ResponseGenerator, unit: TimeUnit) -> Option<Drift> {
    let [historical, current] = generator.levels_of_controls()?;
    Some(match generator.model().law {
        Law::Counts(_) => {
            let rates = [historical, current].map(|yearly| yearly / unit.per_year());
            Drift::of_ratio(Yardstick::Rate, rates, historical / current)
        }
        Law::Values(_) => Drift {
            yardstick: Yardstick::Mean(generator.model().visits().last().copied()),
            historical,
            current,
            contrast: historical - current,
            distance: (historical - current).abs() / generator.control_sd(),
        },
    })
}

impl Simulator {
    /// None without historical controls. Times, `horizon` among them, are in `unit`.
    pub fn drift(&self, horizon: f64, unit: TimeUnit) -> Option<Drift> {
        match self {
            Self::Survival(own) => of_survival(own, unit.to_years(horizon), unit),
            Self::Responses(own) => of_responses(own, unit),
        }
    }
}
