//! From a study to each replicate's rows: trial, matching, fits.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

use npleap_generator::ControlRecords;
use npleap_methods::{FitFailure, Method, Request, SimdLevel, TrialData, attempt, guarded};
use npleap_store::StoredFit;
use npleap_study::{Generators, Outline, Result, Study};
use npleap_survival::{Records, Stream};
use npleap_workers::{Interruption, Task, Workers};

use crate::borrowed::{Access, Available, Borrowed, Drawn};
use crate::rows::rows;
use crate::source::Source;

/// A study that is ready to simulate.
pub struct Plan {
    pub(crate) study: Study,
    /// By scenario.
    generators: Vec<Generators>,
    scenarios: Vec<Planned>,
    /// The historical sets that all replicates share, by key.
    pub(crate) fixed_sets: HashMap<String, ControlRecords>,
    pub(crate) request: Request,
    /// None unless the user has allowed the study's commands.
    pub(crate) workers: Option<Arc<Workers>>,
}

struct Planned {
    /// Equal for scenarios with the same current trials.
    current_key: String,
    /// One for each historical study.
    sources: Vec<Source>,
    /// By method, the covariates that it is given of the current and of the historical patients.
    covariates: Vec<[Vec<String>; 2]>,
    /// Those that any method is given of the historical ones.
    adjusted: Vec<String>,
}

/// A historical set that all replicates share.
pub(crate) struct FixedSet {
    pub key: String,
    /// The first scenario that has it.
    pub scenario: usize,
    pub source: Source,
}

impl Plan {
    pub fn new(study: &Study, simd: SimdLevel) -> Result<Self> {
        let generators = study.generators()?;
        let mut scenarios = Vec::new();
        for (case, generators) in study.scenarios.iter().zip(&generators) {
            let sets = case.sets().into_iter().zip(&generators.historical);
            let given = || study.methods.iter().map(|it| study.given_to(it, case));
            scenarios.push(Planned {
                current_key: case.current_key(),
                sources: sets
                    .map(|(set, generator)| Source::new(set, generator, study.seed))
                    .collect(),
                covariates: given()
                    .map(|it| [case.covariates_for(it), case.historical_covariates_for(it)])
                    .collect(),
                adjusted: case.historical_covariates_for(&Vec::from_iter(given()).concat()),
            });
        }
        let mut request = Request::new(study.estimands.clone());
        request.level = study.level;
        request.precision = study.precision;
        request.simd = simd;
        request.margin = study.margin();
        request.early_stop = study.early_stop();
        Ok(Self {
            study: study.clone(),
            generators,
            scenarios,
            fixed_sets: HashMap::new(),
            request,
            workers: None,
        })
    }

    #[doc(hidden)]
    pub fn methods(&self) -> &[Method] {
        &self.study.methods
    }

    /// Lets these workers run the study's commands.
    #[doc(hidden)]
    pub fn employ(&mut self, workers: Option<Arc<Workers>>) {
        self.workers = workers;
    }

    pub fn outline(&self) -> Outline {
        Outline::new(&self.study, &self.generators)
    }

    /// The different historical sets that are held fixed.
    pub(crate) fn needed_sets(&self) -> Vec<FixedSet> {
        let (mut sets, mut seen) = (Vec::new(), HashSet::new());
        for (scenario, planned) in self.scenarios.iter().enumerate() {
            for source in &planned.sources {
                if let Some(key) = &source.fixed_key
                    && seen.insert(key)
                {
                    sets.push(FixedSet {
                        key: key.clone(),
                        scenario,
                        source: source.clone(),
                    });
                }
            }
        }
        sets
    }

    pub(crate) fn trial(&self, scenario: usize, replicate: u32) -> Records {
        let generator = &self.generators[scenario].current;
        generator.current(self.study.seed, replicate)
    }

    /// A replicate's trial with its historical studies. A fixed set that the plan lacks is selected anew.
    pub(crate) fn available<'a>(
        &'a self,
        scenario: usize,
        replicate: u32,
        trial: &'a Records,
    ) -> Available<'a> {
        let mut studies = Vec::new();
        for source in &self.scenarios[scenario].sources {
            let key = source.fixed_key.as_ref();
            let held = key.and_then(|key| self.fixed_sets.get(key));
            let controls = held.map(Cow::Borrowed).or_else(|| {
                let drawn = source.draw(replicate);
                drawn
                    .or_else(|| source.select(u32::MAX, &|| false))
                    .map(Cow::Owned)
            });
            studies.extend(controls.map(|controls| Drawn { source, controls }));
        }
        Available {
            replicate,
            trial: &trial.cohort,
            studies,
            matching: self.study.matching.as_ref(),
            adjusted: &self.scenarios[scenario].adjusted,
        }
    }

    pub(crate) fn replicate(&self, number: u32) -> Replicate<'_> {
        Replicate {
            plan: self,
            number,
            trial: None,
            borrowed: [None, None, None],
        }
    }
}

fn with_only(records: &Records, covariates: &[String]) -> Records {
    let everyone: Vec<usize> = (0..records.len()).collect();
    Records::select(&records.cohort, &records.responses, &everyone, covariates)
}

/// One replicate of a study. It keeps the latest trial and matching, which the next fit usually shares.
pub(crate) struct Replicate<'a> {
    plan: &'a Plan,
    number: u32,
    /// With its scenario's key of current trials.
    trial: Option<(&'a str, Records)>,
    /// By kind of access, with its scenario's index.
    borrowed: [Option<(usize, Result<Borrowed, FitFailure>)>; 3],
}

impl Replicate<'_> {
    /// The scenario's trial and, if they are wanted, its borrowed patients.
    fn data(
        &mut self,
        scenario: usize,
        access: Option<Access>,
    ) -> (&Records, Option<&Result<Borrowed, FitFailure>>) {
        let (plan, number) = (self.plan, self.number);
        let planned = &plan.scenarios[scenario];
        self.trial.take_if(|(key, _)| *key != planned.current_key);
        let (_, trial) = self
            .trial
            .get_or_insert_with(|| (&planned.current_key, plan.trial(scenario, number)));
        let Some(access) = access else {
            return (trial, None);
        };
        let latest = &mut self.borrowed[access as usize];
        latest.take_if(|(other, _)| *other != scenario);
        let (_, borrowed) = latest.get_or_insert_with(|| {
            let borrowed = guarded(|| plan.available(scenario, number, trial).borrowed(access));
            (scenario, borrowed)
        });
        (trial, Some(borrowed))
    }

    pub fn matching_has_ties(&mut self, scenario: usize) -> bool {
        matches!(self.data(scenario, Some(Access::Matched)), (_, Some(Ok(borrowed))) if borrowed.tied)
    }

    /// One method's rows in one scenario. Only a command can be interrupted.
    pub fn fit(
        &mut self,
        scenario: usize,
        method: usize,
        stop: &dyn Fn() -> bool,
    ) -> Result<StoredFit, Interruption> {
        let (plan, begun) = (self.plan, Instant::now());
        let covariates = &plan.scenarios[scenario].covariates[method];
        let method = &plan.study.methods[method];
        let model = &method.model;
        // Every method and scenario starts from the same stream, whatever its place in the config.
        let stream = Stream::new(plan.study.seed, "fit", self.number.into());
        let access = if model.weighs() {
            Some(Access::Weighted)
        } else if plan.study.is_unmatched(method) {
            Some(Access::All)
        } else {
            model.borrows().then_some(Access::Matched)
        };
        let (trial, borrowed) = self.data(scenario, access);
        let mut interruption = None;
        let fit = attempt(plan.study.estimands.len(), || {
            let borrowed = borrowed
                .map(Result::as_ref)
                .transpose()
                .map_err(Clone::clone)?;
            let current = with_only(trial, &covariates[0]);
            let historical = borrowed.map_or_else(Records::default, |borrowed| {
                with_only(&borrowed.patients, &covariates[1])
            });
            let mut data = TrialData::of_records(plan.study.outcome(), &current, &historical);
            if let Some(borrowed) = borrowed {
                borrowed.lend_to(&mut data);
            }
            let Some(workers) = &plan.workers else {
                return model.fit_trial(data, &plan.request, stream);
            };
            let task = Task {
                data,
                request: &plan.request,
                adjust_for: plan.study.asked_of(method),
                stream,
            };
            workers.fit(model, task, stop).unwrap_or_else(|cause| {
                interruption = Some(cause);
                Ok(Default::default())
            })
        });
        let stored = StoredFit {
            rows: rows(&fit, borrowed.and_then(|borrowed| borrowed.as_ref().ok())),
            seconds: begun.elapsed().as_secs_f32(),
        };
        interruption.map_or(Ok(stored), Err)
    }
}
