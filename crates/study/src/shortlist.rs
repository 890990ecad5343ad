//! What the choice of a prior is made among, and on which scenarios it is judged.

use std::collections::BTreeSet;

use npleap_methods::Method;
use npleap_tables::did_you_mean;
use serde::{Deserialize, Serialize};

use crate::case::Case;
use crate::config::{Variant, variants};
use crate::design::Design;
use crate::error::{Error, Result};
use crate::outline::Outline;
use crate::shell::shell_word;
use crate::study::Study;

/// The flags of `npleap calibrate` beside the level and the drift.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ChoiceRequest {
    /// Each is `LABEL.KEY=VALUES`. Without any, the study's own methods are the candidates.
    pub vary: Vec<String>,
    /// The scenarios in which power is judged, by name or as `AXIS=VALUE`.
    pub scenarios: Vec<String>,
    /// Those of the varied methods.
    pub replicates: Option<u32>,
}

impl ChoiceRequest {
    /// As a shell would take them, each after a space.
    pub fn flags(&self) -> String {
        let flag = |name, value: &String| format!(" --{name} {}", shell_word(value));
        let vary = self.vary.iter().map(|it| flag("vary", it));
        let scenarios = self.scenarios.iter().map(|it| flag("scenario", it));
        let replicates = self.replicates.map(|it| format!(" --replicates {it}"));
        vary.chain(scenarios).chain(replicates).collect()
    }
}

#[derive(Clone, Debug)]
pub struct Shortlist {
    /// With varied settings, just the methods and scenarios that the choice needs.
    pub study: Study,
    /// By that study's method.
    pub candidates: Vec<Candidate>,
    pub grounds: Vec<Ground>,
}

#[derive(Clone, Debug)]
pub struct Candidate {
    /// Its label in a config, which does not name the varied settings.
    pub label: String,
    /// False for a method without borrowing that is there only to be compared with.
    pub is_eligible: bool,
    /// The varied keys in which it has the least or the greatest value, and could go further.
    pub range_ends: Vec<String>,
}

/// Where the candidates are judged, for one design.
#[derive(Clone, Debug)]
pub struct Ground {
    pub design: Design,
    /// The scenarios in which the type I error is capped.
    pub nulls: Vec<usize>,
    /// Those in which power is judged, with weights that sum to 1.
    pub weights: Vec<(usize, f64)>,
    /// Such as "in effect=benefit,drift=0".
    pub where_judged: String,
}

impl Shortlist {
    /// `is_covered` tells whether a scenario's drift is plausible. None where no scenario has an effect,
    /// unless the request asks for more than a calibration.
    pub fn new(
        study: Study,
        outline: &Outline,
        request: &ChoiceRequest,
        is_covered: &dyn Fn(usize) -> bool,
        level: f64,
    ) -> Result<Option<Self>> {
        let named = named_scenarios(outline, &request.scenarios)?;
        let mut grounds = Vec::new();
        for design in outline.designs() {
            grounds.extend(Ground::new(
                &study,
                outline,
                design,
                named.as_ref(),
                is_covered,
            ));
        }
        if grounds.is_empty() {
            if *request == ChoiceRequest::default() {
                return Ok(None);
            }
            return Err(Error::Request(match named {
                Some(_) => "--scenario names only null scenarios; name one with an effect".into(),
                None => {
                    "the study has no scenario with an effect, or none with weight in its design \
                         prior, so there is no power to choose by; add one and run it again"
                        .into()
                }
            }));
        }
        let candidates = study.methods.iter().map(|it| Candidate::of(it, true));
        let mut shortlist = Self {
            candidates: candidates.collect(),
            study,
            grounds,
        };
        if !request.vary.is_empty() {
            shortlist.vary(variants(&request.vary, &shortlist.study.methods)?)?;
            shortlist.drop_unused_scenarios();
            shortlist.widen_early_stop(level);
        }
        Ok(Some(shortlist))
    }

    /// Puts the variants in place of the methods that borrow.
    fn vary(&mut self, variants: Vec<Variant>) -> Result<()> {
        let listed = self.study.clone();
        self.study.methods.clear();
        self.study.adjust_for.clear();
        self.study.unmatched.clear();
        self.study.reference = 0;
        self.candidates.clear();
        for variant in &variants {
            check(&listed, variant)?;
            let candidate = Candidate {
                label: variant.origin.clone(),
                is_eligible: true,
                range_ends: variant.range_ends.clone(),
            };
            if listed.unmatched.contains(&variant.origin) {
                self.study.unmatched.insert(variant.method.label.clone());
            }
            self.add(variant.method.clone(), columns(&listed, variant), candidate);
        }
        for method in listed.methods.iter().filter(|it| !it.model.borrows()) {
            let candidate = Candidate::of(method, false);
            self.add(method.clone(), listed.asked_of(method), candidate);
        }
        for variant in &variants {
            self.add_like_without_borrowing(&variant.method);
        }
        Ok(())
    }

    fn add(&mut self, method: Method, columns: &[String], candidate: Candidate) {
        if !columns.is_empty() {
            let label = method.label.clone();
            self.study.adjust_for.insert(label, columns.into());
        }
        self.study.methods.push(method);
        self.candidates.push(candidate);
    }

    /// Without it, borrowing would get the credit for what the model or the covariates gain.
    fn add_like_without_borrowing(&mut self, method: &Method) {
        let study = &self.study;
        let Some(model) = method.model.without_borrowing_for(study.outcome()) else {
            return;
        };
        let columns = study.adjustment_of(method).to_vec();
        let is_like =
            |it: &Method| it.model.name() == model.name() && study.adjustment_of(it) == columns;
        if study.methods.iter().any(is_like) {
            return;
        }
        let label = match study.methods.iter().any(|it| it.label == model.name()) {
            true => format!("{} without borrowing", method.label),
            false => model.name().into(),
        };
        let plain = Method { label, model };
        let candidate = Candidate::of(&plain, false);
        self.add(plain, &columns, candidate);
    }

    fn drop_unused_scenarios(&mut self) {
        let mut used = BTreeSet::new();
        for ground in &self.grounds {
            used.extend(&ground.nulls);
            used.extend(ground.weights.iter().map(|&(scenario, _)| scenario));
        }
        let used: Vec<usize> = used.into_iter().collect();
        let place = |scenario: &mut usize| *scenario = used.partition_point(|it| it < scenario);
        for ground in &mut self.grounds {
            ground.design.scenarios.retain(|it| used.contains(it));
            ground.design.scenarios.iter_mut().for_each(place);
            ground.nulls.iter_mut().for_each(place);
            ground.weights.iter_mut().for_each(|it| place(&mut it.0));
        }
        let cases = used.iter().map(|&it| self.study.scenarios[it].clone());
        self.study.scenarios = cases.collect();
        self.study.design_prior = None;
    }

    /// Fits that are decided at one threshold are too rough to calibrate another.
    fn widen_early_stop(&mut self, level: f64) {
        if let Some([least, greatest]) = &mut self.study.stop_early
            && least == greatest
        {
            // All usual caps get one range, and so share their fits.
            *least = least.min(if level <= 0.05 { 0.9 } else { 0.5 });
            *greatest = 1.0;
        }
    }
}

impl Candidate {
    fn of(method: &Method, is_eligible: bool) -> Self {
        Self {
            label: method.label.clone(),
            is_eligible,
            range_ends: Vec::new(),
        }
    }
}

/// What a variant adjusts for: as its origin does, or else as all of the study's methods do.
fn columns<'a>(study: &'a Study, variant: &Variant) -> &'a [String] {
    if let Some(origin) = study.methods.iter().find(|it| it.label == variant.origin) {
        return study.asked_of(origin);
    }
    let shared = study.asked_of(&study.methods[0]);
    let is_shared = study.methods.iter().all(|it| study.asked_of(it) == shared);
    if is_shared && variant.method.model.adjusts() {
        shared
    } else {
        &[]
    }
}

/// A method that the study does not list may not suit it.
fn check(study: &Study, variant: &Variant) -> Result<()> {
    let model = &variant.method.model;
    let problem = if !model.takes(study.outcome()) {
        format!("is not for a {} outcome; vary one that is", study.outcome())
    } else if model.borrows() && study.scenarios.iter().any(|case| case.sets().is_empty()) {
        "borrows, but the study has no [historical] section; add one and run it again".into()
    } else if model.weighs() && study.matching.is_none() {
        "needs `matching.covariates`; add them to the study and run it again".into()
    } else {
        return Ok(());
    };
    let label = &variant.origin;
    Err(Error::Request(format!("--vary: `{label}` {problem}")))
}

impl Ground {
    /// None if the design has no scenario to judge power in.
    fn new(
        study: &Study,
        outline: &Outline,
        design: Design,
        named: Option<&BTreeSet<usize>>,
        is_covered: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        let scenarios = design.scenarios.iter().copied();
        let (mut nulls, mut others): (Vec<usize>, Vec<usize>) =
            scenarios.partition(|&it| outline.scenarios[it].null);
        nulls.retain(|&it| is_covered(it));
        let prior = study.design_prior.as_ref().filter(|_| named.is_none());
        let weight = |scenario: usize| {
            let values = &outline.scenarios[scenario].values;
            prior.map_or(1.0, |prior| prior.weight(&outline.axes, values))
        };
        match (named, prior) {
            (Some(named), _) => others.retain(|it| named.contains(it)),
            (None, Some(_)) => others.retain(|&it| weight(it) > 0.0),
            (None, None) => {
                keep_least(&mut others, |it| f64::from(!is_covered(it)));
                keep_least(&mut others, |it| total_drift(&study.scenarios[it]));
                keep_least(&mut others, |it| -exchangeable(&study.scenarios[it]));
            }
        }
        let names = others.iter().map(|&it| outline.scenarios[it].name.as_str());
        let names: Vec<&str> = names.collect();
        let where_judged = match names[..] {
            [] => return None,
            [only] => format!("in {only}"),
            _ if prior.is_some() => "averaged over the design prior".into(),
            [_, _] | [_, _, _] => format!("averaged over {}", names.join(" and ")),
            [first, ..] => format!("averaged over {first} and {} more", names.len() - 1),
        };
        let total: f64 = others.iter().map(|&it| weight(it)).sum();
        Some(Self {
            design,
            nulls,
            weights: others.iter().map(|&it| (it, weight(it) / total)).collect(),
            where_judged,
        })
    }
}

fn keep_least(scenarios: &mut Vec<usize>, measure: impl Fn(usize) -> f64) {
    let least = scenarios.iter().map(|&it| measure(it)).reduce(f64::min);
    scenarios.retain(|&it| Some(measure(it)) == least);
}

fn total_drift(case: &Case) -> f64 {
    let each = case.drifts.iter().map(|(_, drift)| drift.abs());
    case.drift.abs() + each.sum::<f64>()
}

/// The sum of the simulated historical studies' exchangeable shares.
fn exchangeable(case: &Case) -> f64 {
    let sets = case.sets();
    let sources = sets.iter().filter_map(|study| study.set.source());
    sources.map(|source| source.exchangeable_share).sum()
}

/// The scenarios that `--scenario` names, if it is given. Beside whole names it takes `AXIS=VALUE`:
/// a scenario must then have one of the given values of each such axis.
fn named_scenarios(outline: &Outline, flags: &[String]) -> Result<Option<BTreeSet<usize>>> {
    let scenarios = || outline.scenarios.iter().enumerate();
    let setting = |scenario: usize, axis: usize| {
        let value = &outline.scenarios[scenario].values[axis];
        format!("{}={}", outline.axes[axis].name, value.label)
    };
    let mut known: Vec<(String, usize)> = Vec::new();
    for axis in 0..outline.axes.len() {
        let settings = BTreeSet::from_iter(scenarios().map(|(it, _)| setting(it, axis)));
        known.extend(settings.into_iter().map(|text| (text, axis)));
    }
    let (mut named, mut wanted) = (BTreeSet::new(), Vec::new());
    for flag in flags {
        if let Some((index, _)) = scenarios().find(|(_, it)| it.name == *flag) {
            named.insert(index);
            continue;
        }
        let find = |text: &str| known.iter().find(|it| it.0 == text.trim());
        // A label may hold a comma.
        let pieces = match find(flag) {
            Some(_) => vec![flag.as_str()],
            None => flag.split(',').collect(),
        };
        for piece in pieces {
            wanted.push(find(piece).ok_or_else(|| {
                let mut options: Vec<&str> = known.iter().map(|it| it.0.as_str()).collect();
                if options.is_empty() {
                    options.push(&outline.scenarios[0].name);
                }
                let remedy = did_you_mean(piece, &options);
                Error::Request(format!("--scenario: no scenario has `{piece}`; {remedy}"))
            })?);
        }
    }
    for (index, _) in scenarios().filter(|_| !wanted.is_empty()) {
        let is_wanted = |axis: usize| wanted.iter().any(|it| it.0 == setting(index, axis));
        if wanted.iter().all(|it| is_wanted(it.1)) {
            named.insert(index);
        }
    }
    Ok((!flags.is_empty()).then_some(named))
}
