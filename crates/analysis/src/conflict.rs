//! How far the historical controls' outcomes would have to move to change the decision.
//!
//! All their survival times, or their rates, are multiplied by one factor; or one amount is added to all their
//! values. A shift is that amount, or the logarithm of that factor.

use npleap_methods::Value;
use npleap_survival::math::{exp, ln, mean_and_variance, normal_quantile};
use npleap_survival::{KaplanMeier, Outcome, Records, TimeUnit};
use npleap_tables::Studies;

use crate::controls::arms;
use crate::rule::{Rule, Verdict};

/// The shifts on either side of none, in standard errors of the difference between the current and the historical
/// controls. Dynamic priors have let go of the historical ones well before the last.
const STEPS: [f64; 8] = [0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0];

/// The greatest standard error of a log factor that steps are taken in. It keeps the factors within 1/20 and 20.
const GREATEST_LOG_STEP: f64 = 0.5;

/// One method's estimate of the deciding estimand under each shift.
#[derive(Clone, Debug)]
pub struct Conflict {
    pub label: String,
    /// By rising shift, with the data as they are among them. Fits without an estimate are left out.
    pub fits: Vec<(f64, Value)>,
}

impl Conflict {
    /// The shift nearest to none at which the verdict changes, and what it changes to. Between two fits, the
    /// probit of the probability is taken to be linear.
    pub fn tipping_point(&self, rule: &Rule) -> Option<(f64, Verdict)> {
        // A sampled probability can be 0 or 1.
        let probit = |probability: f64| normal_quantile(probability.clamp(1e-4, 1.0 - 1e-4));
        let crossing = |pair: &[(f64, Value)]| {
            // From the fit that is nearer to the data, outward.
            let outward = if pair[0].0 < 0.0 {
                [pair[1], pair[0]]
            } else {
                [pair[0], pair[1]]
            };
            let [(from, first), (to, second)] = outward;
            let threshold = match (rule.verdict(&first), rule.verdict(&second)) {
                (before, after) if before == after => return None,
                (Verdict::Harm, _) | (Verdict::NoSuccess, Verdict::Harm) => {
                    1.0 - rule.decision.threshold
                }
                _ => rule.decision.threshold,
            };
            let (start, end) = (
                probit(rule.probability(&first)?),
                probit(rule.probability(&second)?),
            );
            let share = if start == end {
                0.5
            } else {
                (probit(threshold) - start) / (end - start)
            };
            Some((
                from + (to - from) * share.clamp(0.0, 1.0),
                rule.verdict(&second),
            ))
        };
        let crossings = self.fits.windows(2).filter_map(crossing);
        crossings.min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))
    }
}

/// One group of controls, as a clinician would sum it up.
struct Controls<'a> {
    outcome: Outcome,
    records: &'a Records,
    visit: usize,
}

impl Controls<'_> {
    fn values(&self) -> impl Iterator<Item = f64> + Clone {
        (0..self.records.len()).filter_map(|row| self.records.responses.of(row)[self.visit])
    }

    /// The median in years, the mean, or the rate per year. None for a median that is not reached.
    fn typical(&self) -> Option<f64> {
        let patients = &self.records.cohort.patients;
        let typical = match self.outcome {
            Outcome::Survival => {
                let curve = KaplanMeier::new(patients);
                let mut times: Vec<f64> = patients.iter().map(|patient| patient.time).collect();
                times.sort_by(f64::total_cmp);
                *times.get(times.partition_point(|&time| curve.at(time) > 0.5 + 1e-10))?
            }
            Outcome::Count => {
                self.values().sum::<f64>() / patients.iter().map(|it| it.time).sum::<f64>()
            }
            Outcome::Continuous | Outcome::Repeated => mean_and_variance(self.values()).0,
        };
        typical.is_finite().then_some(typical)
    }

    /// Roughly, the variance of where the group lies on the scale of shifts.
    fn variance_of_location(&self) -> f64 {
        let patients = &self.records.cohort.patients;
        let (mean, variance) = match self.outcome {
            Outcome::Survival => {
                mean_and_variance(patients.iter().filter(|it| it.event).map(|it| ln(it.time)))
            }
            _ => mean_and_variance(self.values()),
        };
        match self.outcome {
            Outcome::Survival => variance / patients.iter().filter(|it| it.event).count() as f64,
            Outcome::Count => variance / (mean * mean * patients.len() as f64),
            Outcome::Continuous | Outcome::Repeated => variance / self.values().count() as f64,
        }
    }
}

/// The current controls beside those that are borrowed from.
pub(crate) struct Comparison {
    outcome: Outcome,
    groups: [Records; 2],
    /// The place of the deciding estimand's visit among a repeated outcome's.
    visit: usize,
}

impl Comparison {
    pub fn new(studies: &Studies, borrowed: &[usize], rule: &Rule) -> Self {
        let [current, _] = arms(studies);
        let historical = studies.historical.as_ref();
        let historical = historical.map(|it| it.records(borrowed.iter().copied(), &[]));
        let mut visits = current.responses.visits.iter();
        Self {
            outcome: studies.outcome,
            visit: visits
                .position(|&it| Some(it) == rule.estimand.time)
                .unwrap_or(0),
            groups: [current, historical.unwrap_or_default()],
        }
    }

    fn groups(&self) -> [Controls<'_>; 2] {
        self.groups.each_ref().map(|records| Controls {
            outcome: self.outcome,
            records,
            visit: self.visit,
        })
    }

    pub fn typical(&self, unit: TimeUnit) -> [Option<f64>; 2] {
        let scale = match self.outcome {
            Outcome::Survival => unit.per_year(),
            Outcome::Count => unit.per_year().recip(),
            Outcome::Continuous | Outcome::Repeated => 1.0,
        };
        self.groups().map(|group| Some(group.typical()? * scale))
    }

    /// The shifts to try, but for none. There are none if the values are too few to give them a scale.
    pub fn shifts(&self) -> Vec<f64> {
        let variances = self.groups().map(|group| group.variance_of_location());
        let mut se = (variances[0] + variances[1]).sqrt();
        if is_multiplied(self.outcome) {
            // `min` passes over the NaN of a group without events.
            se = se.min(GREATEST_LOG_STEP);
        }
        let steps = STEPS.iter().flat_map(|step| [-step * se, step * se]);
        steps.filter(|shift| shift.is_normal()).collect()
    }
}

/// Whether a shift is the logarithm of a factor.
pub fn is_multiplied(outcome: Outcome) -> bool {
    matches!(outcome, Outcome::Survival | Outcome::Count)
}

/// A group's median, mean or rate after a shift.
pub fn shifted(outcome: Outcome, typical: f64, shift: f64) -> f64 {
    match is_multiplied(outcome) {
        true => typical * exp(shift),
        false => typical + shift,
    }
}

pub(crate) fn apply(outcome: Outcome, shift: f64, records: &mut Records) {
    let patients = records.cohort.patients.iter_mut();
    match outcome {
        Outcome::Survival => patients.for_each(|it| it.time *= exp(shift)),
        // Counts must stay whole, so a higher rate is a shorter exposure.
        Outcome::Count => patients.for_each(|it| it.time /= exp(shift)),
        Outcome::Continuous | Outcome::Repeated => {
            let values = records.responses.values.iter_mut().flatten();
            values.for_each(|value| *value += shift);
        }
    }
}
