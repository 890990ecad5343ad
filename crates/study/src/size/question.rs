//! A request for sample sizes, resolved against its study.

use npleap_generator::Cutoff;
use npleap_methods::Method;
use serde::{Deserialize, Serialize};

use super::sizes::Sizes;
use super::targets::{disagreement, settings, short_name};
use super::{nulls, targets};
use crate::axis::Axis;
use crate::case::{Case, History};
use crate::decision::Decision;
use crate::error::{Error, Result};
use crate::outline::Outline;
use crate::study::Study;

/// Unless the user gives a number. They put the size's MCSE near 1% and 2.3% of it.
const REPLICATES_IF_CHEAP: u32 = 10_000;
const REPLICATES_IF_SAMPLED: u32 = 2000;

/// The usual limit of the search, unless the config's own trial is large.
const USUAL_LIMIT: u32 = 10_000;
const GREATEST_LIMIT: u32 = 1_000_000;

/// A null lies on the limit of the decision if it is within this share of the target's distance from it.
const NEAR_THE_LIMIT: f64 = 0.1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SizeRequest {
    pub power: f64,
    /// The names of the scenarios in which to reach it; empty for the usual ones.
    pub scenarios: Vec<String>,
    /// None for a number that suits each method.
    pub replicates: Option<u32>,
    pub most_patients: Option<u32>,
    /// The type I error to calibrate the threshold to, at each size; none to keep the decision's threshold.
    pub level: Option<f64>,
    /// The least and greatest drift of the null scenarios that count; none for all.
    pub drift: Option<[f64; 2]>,
    /// Whether samplers stop once the decision is beyond doubt.
    pub stop_early: bool,
}

/// A scenario in which the power must be reached.
#[derive(Clone, Debug)]
pub struct SizeTarget {
    pub scenario: usize,
    /// The null scenarios of its design, the one with least conflict first.
    pub nulls: Vec<usize>,
    pub sizes: Sizes,
    /// The config's number of patients, at which the search starts.
    pub start: u32,
    /// The share of patients who are controls.
    pub control_share: f64,
}

#[derive(Clone, Debug)]
pub struct SizeQuestion {
    pub request: SizeRequest,
    pub decision: Decision,
    pub targets: Vec<SizeTarget>,
    /// That of the study with the methods and null scenarios that were added.
    pub outline: Outline,
    /// What was chosen or assumed, in words.
    pub notes: Vec<String>,
    study: Study,
}

fn outline_of(study: &Study) -> Result<Outline> {
    Ok(Outline::new(study, &study.generators()?))
}

fn design(axes: &[Axis], case: &Case) -> String {
    settings(axes, case, Axis::is_design)
}

impl SizeQuestion {
    pub fn new(study: &Study, request: SizeRequest) -> Result<Self> {
        let decision = study.decision.ok_or_else(|| {
            Error::Request(
                "the study has no [decision], so no trial succeeds or fails; add one with the primary \
                 `estimand`"
                    .into(),
            )
        })?;
        let mut question = Self {
            request,
            decision,
            targets: Vec::new(),
            outline: outline_of(study)?,
            notes: Vec::new(),
            study: study.clone(),
        };
        question.check_request()?;
        let chosen = targets::choose(study, &question.outline, &question.request.scenarios)?;
        // Its weights are those of the config's own scenarios, and no size depends on them.
        question.study.design_prior = None;
        for case in &mut question.study.scenarios {
            case.name = short_name(&study.axes, case);
        }
        question.note_choice(&chosen);
        for &scenario in &chosen {
            question.add_missing_nulls(scenario);
        }
        question.add_missing_comparators();
        question.study.stop_early = question.early_stop();
        question.outline = outline_of(&question.study)?;
        for scenario in chosen {
            let target = question.target(scenario)?;
            question.targets.push(target);
        }
        Ok(question)
    }

    fn check_request(&self) -> Result<()> {
        let request = &self.request;
        if request.drift.is_some() && !self.study.axes.iter().any(Axis::is_drift) {
            return Err(Error::Request(
                "the grid has no axis over `historical.drift`, `current.drift` or a study's drift; \
                 leave out --drift"
                    .into(),
            ));
        }
        let Some(level) = request.level else {
            return Ok(());
        };
        // Half of the replicates choose the threshold, and one of them must be free to pass it.
        let least = 2.0 * (1.0 / level).ceil();
        let methods = 0..self.study.methods.len();
        match methods.map(|method| self.replicates(method)).min() {
            Some(replicates) if f64::from(replicates) < least => Err(Error::Request(format!(
                "{replicates} replicates are too few to calibrate to a level of {level}; raise \
                 --replicates to {least} at the very least, and better to {:.0}",
                50.0 / level
            ))),
            _ => Ok(()),
        }
    }

    fn note(&mut self, text: String) {
        if !self.notes.contains(&text) {
            self.notes.push(text);
        }
    }

    fn note_choice(&mut self, chosen: &[usize]) {
        let cases = &self.study.scenarios;
        let is_chosen = |case: &Case| chosen.iter().any(|&it| cases[it].name == case.name);
        let mut scenarios = cases.iter().zip(&self.outline.scenarios);
        let has_others = scenarios.any(|(case, it)| !it.null && !is_chosen(case));
        let first = &cases[chosen[0]];
        let mut notes = Vec::new();
        if has_others && self.request.scenarios.is_empty() {
            let which = match chosen.len() {
                1 => format!("in scenario {}, which has", first.name),
                _ => "for each effect and design in the scenario with".into(),
            };
            notes.push(format!(
                "The power is sought {which} the least drift and the most exchangeable controls. \
                 --scenario names another."
            ));
        }
        if self.study.axes.iter().any(targets::is_searched) {
            notes.push("The search takes the place of the axis over `current.patients`.".into());
        }
        for &scenario in chosen {
            let current = &cases[scenario].current;
            if let Cutoff::Events(events) = current.cutoff {
                notes.push(format!(
                    "The events at the cut-off grow with the patients, at the config's {events} for \
                     every {}.",
                    current.patients
                ));
            }
        }
        notes.into_iter().for_each(|text| self.note(text));
    }

    /// The type I error is greatest on the limit of the decision, so a design needs nulls that lie there.
    fn add_missing_nulls(&mut self, target: usize) {
        let (axes, cases) = (&self.study.axes, &self.study.scenarios);
        let (decision, estimand) = (self.decision, self.study.estimands[self.decision.estimand]);
        let own = design(axes, &cases[target]);
        let alike = || (0..cases.len()).filter(|&it| design(axes, &cases[it]) == own);
        // A scenario that the outline lacks was added here, for an earlier target.
        let Some(listed) = alike()
            .map(|it| self.outline.scenarios.get(it))
            .collect::<Option<Vec<_>>>()
        else {
            return;
        };
        let excess = |truth: &[f64]| decision.excess(&estimand, truth[decision.estimand]);
        let near = NEAR_THE_LIMIT * excess(&self.outline.scenarios[target].truth);
        if listed
            .iter()
            .any(|it| it.null && excess(&it.truth) >= -near)
        {
            return;
        }
        let effect = |case| settings(axes, case, nulls::is_effect);
        let added: Vec<Case> = alike()
            .filter(|&it| effect(&cases[it]) == effect(&cases[target]))
            .filter_map(|it| nulls::derived(&cases[it], axes, decision, &estimand))
            .collect();
        let text = match decision.margin {
            _ if added.is_empty() => {
                "No scenario lies on the margin, and no constant effect gives it. Add such a scenario \
                 to the grid, as the type I error is greatest there."
            }
            Some(_) => {
                "No scenario lies on the margin, so the type I error is taken at the constant effect \
                 that does."
            }
            None => {
                "No scenario is without effect, so such scenarios are added for the type I error."
            }
        };
        self.study.scenarios.extend(added);
        self.note(text.into());
    }

    /// A study whose methods all borrow gets those that are like them but do not.
    fn add_missing_comparators(&mut self) {
        let listed = self.study.methods.clone();
        if listed.iter().any(|method| !method.model.borrows()) {
            return;
        }
        let study = &mut self.study;
        for method in &listed {
            let Some(model) = method.model.without_borrowing_for(study.outcome()) else {
                continue;
            };
            let columns = study.adjustment_of(method).to_vec();
            let is_twin = |it: &Method| it.model == model && study.asked_of(it) == columns;
            if study.methods.iter().any(is_twin) {
                continue;
            }
            let mut label = model.name().to_owned();
            while study.methods.iter().any(|it| it.label == label) {
                label += &format!(" for {}", method.label);
            }
            if !columns.is_empty() {
                study.adjust_for.insert(label.clone(), columns);
            }
            study.methods.push(Method { label, model });
        }
        let added = &self.study.methods[listed.len()..];
        let labels: Vec<&str> = added.iter().map(|it| &*it.label).collect();
        let text = match labels[..] {
            [] => "Every method borrows, so no saving is given; add one that does not.".into(),
            _ => format!(
                "Every method borrows, so the like without borrowing is added: {}.",
                labels.join(", ")
            ),
        };
        self.note(text);
    }

    /// The thresholds at which a fit that stops early must still give the right decision.
    fn early_stop(&self) -> Option<[f64; 2]> {
        let own = self
            .study
            .stop_early
            .unwrap_or([self.decision.threshold; 2]);
        let calibrated = |level: f64| [(1.0 - 4.0 * level).clamp(0.5, 0.9).min(own[0]), 1.0];
        let range = self.request.level.map_or(own, calibrated);
        self.request.stop_early.then_some(range)
    }

    fn target(&self, scenario: usize) -> Result<SizeTarget> {
        let (axes, cases) = (&self.study.axes, &self.study.scenarios);
        let case = &cases[scenario];
        let mut nulls: Vec<usize> = (0..cases.len()).collect();
        nulls.retain(|&it| {
            self.outline.scenarios[it].null && design(axes, &cases[it]) == design(axes, case)
        });
        if let Some(range) = self.request.drift {
            nulls.retain(|&it| self.outline.scenarios[it].has_drift_within(range));
        }
        if nulls.is_empty() && (self.request.level.is_some() || self.request.drift.is_some()) {
            return Err(Error::Request(format!(
                "no null scenario has the design of {} and a drift in the range; widen --drift, or \
                 add one to the grid",
                case.name
            )));
        }
        nulls.sort_by(|&a, &b| {
            let [a, b] = [a, b].map(|it| disagreement(axes, &cases[it]));
            a.partial_cmp(&b).unwrap_or(std::cmp::Ordering::Equal)
        });

        let (start, block) = (case.current.patients, &case.current.block);
        let usual = (4 * start).clamp(USUAL_LIMIT, GREATEST_LIMIT);
        let limit = self.request.most_patients.unwrap_or(usual);
        let sizes = Sizes::new(block.len() as u32, limit).ok_or_else(|| {
            Error::Request(format!(
                "no trial in blocks of {} fits in {limit} patients; raise --max-patients",
                block.len()
            ))
        })?;
        let controls = block.iter().filter(|treated| !**treated).count();
        Ok(SizeTarget {
            scenario,
            nulls,
            sizes,
            start,
            control_share: controls as f64 / block.len() as f64,
        })
    }

    pub fn methods(&self) -> &[Method] {
        &self.study.methods
    }

    pub fn replicates(&self, method: usize) -> u32 {
        let is_sampled = self.study.methods[method].model.is_sampled();
        self.request.replicates.unwrap_or(match is_sampled {
            true => REPLICATES_IF_SAMPLED,
            false => REPLICATES_IF_CHEAP,
        })
    }

    /// What a borrowing method's saving is measured against: the like method without borrowing, or else the
    /// first that does not borrow, with the same covariates if there is one.
    pub fn comparator(&self, method: usize) -> Option<usize> {
        let (study, outline) = (&self.study, &self.outline.methods[method]);
        let columns = |it: usize| study.adjustment_of(&study.methods[it]);
        let plain = || (0..study.methods.len()).filter(|&it| !study.methods[it].model.borrows());
        let other = plain().find(|&it| columns(it) == columns(method));
        let found = outline.comparator.or(other).or(plain().next());
        found.filter(|_| outline.borrows)
    }

    /// The target's null scenarios that the method can tell apart.
    pub fn nulls(&self, target: &SizeTarget, method: usize) -> Vec<usize> {
        let mut nulls = target.nulls.clone();
        if !self.study.methods[method].model.borrows() {
            let mut seen = std::collections::HashSet::new();
            nulls.retain(|&it| seen.insert(self.study.scenarios[it].current_key()));
        }
        nulls
    }

    /// The study of one method in these scenarios, with so many patients.
    pub fn study_at(&self, method: usize, scenarios: &[usize], patients: u32) -> Study {
        let method = &self.study.methods[method];
        let resized = |&scenario: &usize| {
            let mut case = self.study.scenarios[scenario].clone();
            let growth = f64::from(patients) / f64::from(case.current.patients);
            if let Cutoff::Events(events) = &mut case.current.cutoff {
                *events = ((f64::from(*events) * growth).round() as u32).clamp(1, patients);
            }
            case.current.patients = patients;
            // This spares selecting a historical set that nothing sees.
            if !method.model.borrows() {
                case.historical = History::Unnamed(None);
                case.real_responses.clear();
            }
            case
        };
        let mut study = Study {
            methods: vec![method.clone()],
            reference: 0,
            scenarios: scenarios.iter().map(resized).collect(),
            stop_early: self.study.stop_early.filter(|_| method.model.is_sampled()),
            ..self.study.clone()
        };
        study.adjust_for.retain(|label, _| *label == method.label);
        study.unmatched.retain(|label| *label == method.label);
        study
    }
}
