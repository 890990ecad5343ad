//! What a summary and a report need to know of a study, in a form that later releases keep reading.

use std::collections::BTreeSet;

use npleap_generator::{Drift, Generator, Group, Simulator};
use npleap_methods::{Family, Method};
use npleap_survival::{Estimand, Outcome, TimeUnit};
use rayon::prelude::*;
use serde::{Deserialize, Deserializer, Serialize};

use crate::axis::{Axis, AxisValue};
use crate::case::{Case, Generators, HistoricalSet, History, NamedStudy};
use crate::decision::Decision;
use crate::design_prior::DesignPrior;
use crate::study::Study;
use crate::true_curves::CurveGrid;
use crate::{describe, warnings};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outline {
    pub title: String,
    pub aims: Option<String>,
    pub seed: u64,
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Outcome::is_survival")]
    pub outcome: Outcome,
    pub time_unit: TimeUnit,
    pub level: f64,
    pub estimands: Vec<Estimand>,
    pub methods: Vec<MethodOutline>,
    /// The index of the method that MSE ratios are taken to.
    pub reference: usize,
    pub decision: Option<Decision>,
    /// The least and greatest threshold for which fits that stopped early still give the right decision.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stop_early: Option<[f64; 2]>,
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub design_prior: Option<DesignPrior>,
    /// Matching and precision, in words.
    pub analysis: Vec<String>,
    pub axes: Vec<Axis>,
    pub scenarios: Vec<ScenarioOutline>,
    /// The time at which the true curves of survival end; zero for other outcomes.
    pub curve_end: f64,
    /// Where the simulated trials may not be those that the study's author meant.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// Which methods take several historical studies for one, in words.
    #[doc(hidden)]
    #[serde(default)]
    pub stacking: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MethodOutline {
    pub label: String,
    pub description: String,
    /// None in a run that was stored before families were.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    family: Option<Family>,
    pub borrows: bool,
    /// For a method that borrows, the study's method that is like it but does not.
    pub comparator: Option<usize>,
    /// Whether it sees all historical controls with their propensities, in place of the matched ones.
    #[doc(hidden)]
    #[serde(default)]
    pub weighs: bool,
    /// Whether it sees all historical controls although the study matches.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unmatched: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScenarioOutline {
    pub name: String,
    /// One per axis.
    pub values: Vec<AxisValue>,
    /// One per estimand; NaN for the median of a curve that stays above one half.
    #[serde(deserialize_with = "null_as_nan")]
    pub truth: Vec<f64>,
    /// Whether a success would be a type I error.
    pub null: bool,
    pub drift: f64,
    /// The expected number of current controls.
    pub controls: f64,
    /// Yearly rates, by group.
    pub dropout_rates: Vec<(String, f64)>,
    /// Topics of the data generation, in words.
    pub description: Vec<(String, String)>,
    /// True survival of control, treated and, where simulated, historical patients, on equal steps from zero.
    /// For other outcomes, their densities, their chances or their means at `points`.
    pub curves: Vec<Vec<f64>>,
    /// Values, counts or visits; empty for survival.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub points: Vec<f64>,
    /// The name of the stored historical set.
    pub historical: Option<String>,
    /// The historical studies, where they have names. The fields above then leave them out.
    #[doc(hidden)]
    #[serde(default)]
    pub studies: Vec<StudyOutline>,
    /// With named studies, each axis of drift by its index, and the drift that it sets here.
    #[serde(default)]
    drifts: Vec<(usize, f64)>,
    #[doc(hidden)]
    #[serde(skip)]
    pub details: Details,
}

/// What is not stored of a scenario, and so is empty until [`Outline::add_details`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Details {
    /// As planned; none where the stored study cannot be read.
    pub patients: Option<u32>,
    /// One for each historical study, with its name if it has one.
    pub drifts: Vec<(Option<String>, Drift)>,
}

/// A named historical study in one scenario. What only simulated patients have is none for real ones.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StudyOutline {
    pub name: String,
    pub patients: usize,
    pub exchangeable_share: Option<f64>,
    pub drift: Option<f64>,
    /// The yearly rate of its nonexchangeable patients.
    pub dropout_rate: Option<f64>,
    /// Its true curve, like those of [`ScenarioOutline::curves`].
    pub curve: Option<Vec<f64>>,
    /// The name of the stored set, if it is held fixed.
    pub fixed_set: Option<String>,
}

impl Outline {
    /// The indices of the estimands with the first one's name, which headline figures average over.
    pub fn headline(&self) -> std::ops::Range<usize> {
        0..self
            .estimands
            .iter()
            .take_while(|estimand| estimand.name() == self.estimands[0].name())
            .count()
    }

    /// The one estimand of zip plots and variance ratios: the decision's, or else the headline one at the
    /// middle time or at the last visit.
    pub fn focus(&self) -> usize {
        let last = self.headline().len() - 1;
        match self.decision {
            Some(decision) => decision.estimand,
            None if self.outcome == Outcome::Repeated => last,
            None => last / 2,
        }
    }

    #[doc(hidden)]
    pub fn has_margin(&self) -> bool {
        self.decision.is_some_and(|rule| rule.margin.is_some())
    }

    /// Whether any method weighs the historical controls.
    #[doc(hidden)]
    pub fn has_weights(&self) -> bool {
        self.methods.iter().any(|method| method.weighs)
    }

    /// All methods that borrow see the same controls, unless they weigh or are exempt from matching. So
    /// the first speaks for them.
    #[doc(hidden)]
    pub fn first_to_see_matched(&self) -> Option<usize> {
        let mut methods = self.methods.iter();
        methods.position(|method| method.borrows && !method.weighs && !method.unmatched)
    }

    /// The names of the historical studies in any scenario, in order.
    #[doc(hidden)]
    pub fn study_names(&self) -> Vec<&str> {
        let studies = self.scenarios.iter().flat_map(|scenario| &scenario.studies);
        let names: BTreeSet<&str> = studies.map(|study| &*study.name).collect();
        names.into_iter().collect()
    }
}

impl Outline {
    /// `generators` are those of [`Study::generators`].
    #[doc(hidden)]
    pub fn new(study: &Study, generators: &[Generators]) -> Self {
        let curve_end = generators[0].current.of_survival();
        let curve_end = curve_end.map_or(0.0, |generator| end_of_curves(study, generator));
        let cases = study.scenarios.par_iter().zip(generators);
        Self {
            title: study.title.clone(),
            aims: study.aims.clone(),
            seed: study.seed,
            outcome: study.outcome(),
            time_unit: study.time_unit,
            level: study.level,
            estimands: study.estimands.clone(),
            methods: study
                .methods
                .iter()
                .map(|method| MethodOutline::new(method, study))
                .collect(),
            reference: study.reference,
            decision: study.decision,
            stop_early: study.stop_early,
            design_prior: study.design_prior.clone(),
            analysis: describe::analysis(study),
            axes: study.axes.clone(),
            scenarios: cases
                .map(|(case, generators)| ScenarioOutline::new(study, case, generators, curve_end))
                .collect(),
            curve_end,
            warnings: warnings::of_design(study, generators),
            stacking: describe::stacking(study),
        }
    }
}

/// The latest estimand's time; or else three of the controls' medians, or five years without one.
fn end_of_curves(study: &Study, generator: &Generator) -> f64 {
    let latest = study
        .estimands
        .iter()
        .filter_map(|estimand| estimand.time)
        .reduce(f64::max);
    let median = generator.truth(&Estimand::named("median-control", &[], 0.0, study.time_unit)[0]);
    match latest {
        Some(time) => time,
        None if median.is_finite() => 3.0 * median,
        None => 5.0 * study.time_unit.per_year(),
    }
}

impl MethodOutline {
    #[doc(hidden)]
    pub fn family(&self) -> Family {
        self.family.unwrap_or_else(|| self.family_in_older_run())
    }

    /// Such a run has no method that borrows a fixed amount. A label may be any text, but the releases
    /// that stored no family began each model's description with its name.
    fn family_in_older_run(&self) -> Family {
        let begins = |name| self.description.starts_with(name);
        if !self.borrows {
            Family::NoBorrowing
        } else if begins("NP-LEAP") || begins("Log-normal LEAP") {
            Family::Latent
        } else {
            Family::Dynamic
        }
    }

    fn new(method: &Method, study: &Study) -> Self {
        // A comparator with other covariates would credit borrowing with what adjusting does.
        let first = |is_like: &dyn Fn(&Method) -> bool| {
            study.methods.iter().position(|other| {
                is_like(other) && study.adjustment_of(other) == study.adjustment_of(method)
            })
        };
        // The comparator with the same priors, or else the same model with others.
        let comparator = method
            .model
            .without_borrowing_for(study.outcome())
            .and_then(|plain| {
                first(&|other| other.model == plain)
                    .or_else(|| first(&|other| other.model.name() == plain.name()))
            });
        Self {
            label: method.label.clone(),
            description: describe::method(study, method),
            family: Some(method.model.family()),
            borrows: method.model.borrows(),
            comparator,
            weighs: method.model.weighs(),
            unmatched: study.is_unmatched(method),
        }
    }
}

impl ScenarioOutline {
    /// The drift that an axis of drift sets here.
    #[doc(hidden)]
    pub fn drift_along(&self, axis: usize) -> f64 {
        let own = self.drifts.iter().find(|&&(other, _)| other == axis);
        own.map_or(self.drift, |&(_, drift)| drift)
    }

    /// Whether each drift that the grid varies lies in this range.
    #[doc(hidden)]
    pub fn has_drift_within(&self, [low, high]: [f64; 2]) -> bool {
        let drifts = self.drifts.iter().map(|&(_, drift)| drift);
        drifts
            .chain([self.drift])
            .all(|drift| (low..=high).contains(&drift))
    }

    #[doc(hidden)]
    pub fn study(&self, name: &str) -> Option<&StudyOutline> {
        self.studies.iter().find(|study| study.name == name)
    }

    fn new(study: &Study, case: &Case, generators: &Generators, curve_end: f64) -> Self {
        let current = &case.current;
        let grid = CurveGrid::new(generators, study.time_unit.to_years(curve_end));
        let sets = case.sets();
        // An unnamed study is described as part of its scenario.
        let (generator, fixed_set) = match case.historical {
            History::Unnamed(Some(_)) => (&generators.historical[0], sets[0].fixed_key()),
            History::Unnamed(None) | History::Named { .. } => (&generators.current, None),
        };
        let mut studies = Vec::new();
        for (index, named) in case.named_studies().iter().enumerate() {
            let generator = &generators.historical[index];
            studies.push(StudyOutline::new(named, sets[index], generator, &grid));
        }
        let truth: Vec<f64> = study
            .estimands
            .iter()
            .map(|estimand| generator.truth(estimand))
            .collect();
        let null = study.decision.is_some_and(|rule| {
            rule.is_null(&study.estimands[rule.estimand], truth[rule.estimand])
        });
        let controls_per_block = current.block.iter().filter(|treated| !**treated).count();
        Self {
            name: case.name.clone(),
            values: case.values.clone(),
            truth,
            null,
            drift: case.drift,
            controls: f64::from(current.patients) * controls_per_block as f64
                / current.block.len() as f64,
            dropout_rates: generator
                .of_survival()
                .map(dropout_rates)
                .unwrap_or_default(),
            description: match generator.of_responses() {
                Some(generator) => describe::responses(case, generator, study.time_unit),
                None => describe::scenario(case, study.time_unit),
            },
            curves: [Group::Control, Group::Treated]
                .map(|arm| grid.of_arm(generator, arm))
                .into_iter()
                .chain(grid.of_historical(generator))
                .collect(),
            points: grid.points,
            historical: fixed_set,
            studies,
            drifts: case.drifts.clone(),
            details: Details::default(),
        }
    }
}

impl StudyOutline {
    fn new(
        study: &NamedStudy,
        set: HistoricalSet,
        generator: &Simulator,
        grid: &CurveGrid,
    ) -> Self {
        let source = study.set.source();
        Self {
            name: study.name.clone(),
            patients: set.patients(),
            exchangeable_share: source.map(|source| source.exchangeable_share),
            drift: study.drift,
            dropout_rate: (source.and(generator.of_survival()))
                .map(|it| it.dropout_rate(Group::Nonexchangeable)),
            curve: grid.of_historical(generator),
            fixed_set: set.fixed_key(),
        }
    }
}

fn dropout_rates(generator: &Generator) -> Vec<(String, f64)> {
    let rate = |&group: &Group| (group.name().into(), generator.dropout_rate(group));
    generator.groups().iter().map(rate).collect()
}

/// JSON has `null` where a true value is NaN.
fn null_as_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    let values = Vec::<Option<f64>>::deserialize(deserializer)?;
    Ok(values
        .into_iter()
        .map(|value| value.unwrap_or(f64::NAN))
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_method_that_was_stored_without_its_family_gets_it_whatever_its_label() {
        for (description, borrows, family) in [
            (
                "Log-normal model without borrowing: β₀ ~ N(0, 10²).",
                false,
                Family::NoBorrowing,
            ),
            (
                "Log-normal model with a robust mixture prior: …",
                true,
                Family::Dynamic,
            ),
            ("Log-normal LEAP: β₀ ~ N(0, 10²).", true, Family::Latent),
            (
                "NP-LEAP. Current and exchangeable patients: …",
                true,
                Family::Latent,
            ),
        ] {
            let stored = serde_json::json!({
                "label": "leap", "description": description, "borrows": borrows, "comparator": null
            });
            assert_eq!(MethodOutline::deserialize(stored).unwrap().family(), family);
        }
    }
}
