//! One scenario of a study: its current trial, and its historical studies.

use std::collections::BTreeMap;
use std::sync::Arc;

use npleap_generator::{
    Current, Cutoff, Effect, Historical, Pool, ResponseModel, Scenario, Simulator,
};
use npleap_survival::{Responses, Stream};
use serde::{Deserialize, Serialize};

use crate::axis::AxisValue;
use crate::covariates::{narrowed, sorted_columns_of};
use crate::digest::digest;

/// One point of the grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Case {
    pub name: String,
    pub values: Vec<AxisValue>,
    /// The part of the historical patients' effect that was given as drift, or else the current trial's
    /// drift. Of several, the furthest from zero.
    pub drift: f64,
    /// With named studies, each axis of drift by its index, and the drift that it sets here.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub drifts: Vec<(usize, f64)>,
    /// Digests of the current pool, and of an unnamed study's pool or patients.
    pub files: [String; 2],
    /// By the digest of some rows, their digest without the columns that are read only to be adjusted for.
    /// Keys use the latter, so that adjusting one method outdates no fit of another.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub unadjusted_files: BTreeMap<String, String>,
    /// For a baseline that was given as points, the last one's time in years.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_curve_point: Option<f64>,
    /// For an outcome other than survival.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub response_model: Option<ResponseModel>,
    /// With that, the responses of each real historical study, by the digest of its patients.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub real_responses: BTreeMap<String, Arc<Responses>>,
    pub current: Current,
    pub historical: History,
}

/// The studies before the current trial.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum History {
    /// In the order of their names.
    Named { studies: Vec<NamedStudy> },
    /// The `[historical]` table by itself, if there is one.
    Unnamed(Option<Historical>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NamedStudy {
    pub name: String,
    /// The part of its nonexchangeable patients' effect that was given as drift; none for real patients.
    pub drift: Option<f64>,
    /// A digest of its pool or patients.
    pub rows: String,
    pub set: Historical,
}

/// One historical study of a scenario, named or not.
#[derive(Clone, Copy)]
pub struct HistoricalSet<'a> {
    case: &'a Case,
    pub name: Option<&'a str>,
    /// A digest of its pool or patients.
    pub rows: &'a str,
    pub set: &'a Historical,
}

/// What draws a scenario's patients, with the dropout rates solved.
pub struct Generators {
    pub current: Simulator,
    /// One for each of [`Case::sets`].
    pub historical: Vec<Simulator>,
}

fn drop_rows(historical: &mut Historical) {
    match historical {
        Historical::Selected { source, .. } | Historical::Redrawn { source } => {
            source.pool = Default::default()
        }
        Historical::File { cohort } => *cohort = Default::default(),
    }
}

impl Case {
    pub fn sets(&self) -> Vec<HistoricalSet<'_>> {
        let view = |name, rows, set| HistoricalSet {
            case: self,
            name,
            rows,
            set,
        };
        match &self.historical {
            History::Named { studies } => studies
                .iter()
                .map(|study| view(Some(&*study.name), &*study.rows, &study.set))
                .collect(),
            History::Unnamed(set) => set
                .iter()
                .map(|set| view(None, &*self.files[1], set))
                .collect(),
        }
    }

    /// Each historical study, with the digest of its rows.
    pub fn sets_mut(&mut self) -> Vec<(&str, &mut Historical)> {
        match &mut self.historical {
            History::Named { studies } => studies
                .iter_mut()
                .map(|study| (&*study.rows, &mut study.set))
                .collect(),
            History::Unnamed(set) => set.iter_mut().map(|set| (&*self.files[1], set)).collect(),
        }
    }

    pub fn named_studies(&self) -> &[NamedStudy] {
        match &self.historical {
            History::Named { studies } => studies,
            History::Unnamed(_) => &[],
        }
    }

    /// The current trial with these historical controls.
    pub(crate) fn scenario(&self, historical: Option<&Historical>) -> Scenario {
        Scenario {
            current: self.current.clone(),
            historical: historical.cloned(),
        }
    }

    /// That of the current trial.
    pub(crate) fn simulator(&self) -> Result<Simulator, String> {
        Simulator::new(&self.scenario(None), self.response_model.as_ref())
    }

    pub(crate) fn generators(&self) -> Result<Generators, String> {
        let current = self.simulator()?;
        let mut historical = Vec::new();
        for study in self.sets() {
            historical.push(current.with_historical(study.set.clone(), study.real_responses())?);
        }
        Ok(Generators {
            current,
            historical,
        })
    }

    /// The same, with digests standing for the rows that were read from files.
    pub fn without_rows(&self) -> Self {
        let mut case = self.clone();
        case.current.pool = Default::default();
        case.real_responses.clear();
        for (_, set) in case.sets_mut() {
            drop_rows(set);
        }
        case
    }

    fn current_settings(&self) -> Current {
        Current {
            pool: Default::default(),
            ..self.current.clone()
        }
    }

    fn unadjusted<'a>(&'a self, rows: &'a str) -> &'a str {
        self.unadjusted_files.get(rows).map_or(rows, |it| it)
    }

    /// A digest of these settings of the current trial, and of its model of responses if it has one.
    pub fn digest_of_trial(&self, settings: &impl Serialize) -> String {
        match &self.response_model {
            Some(model) => digest(&(settings, model.of_current_trial())),
            None => digest(settings),
        }
    }

    /// Equal for scenarios whose current trials are the same.
    pub fn current_key(&self) -> String {
        self.digest_of_trial(&(self.current_settings(), &self.files[0]))
    }

    /// [`Self::current_key`], but for columns that are only adjusted for.
    pub fn unadjusted_current_key(&self) -> String {
        self.digest_of_trial(&(self.current_settings(), self.unadjusted(&self.files[0])))
    }

    /// Equal for scenarios whose historical controls are the same, study by study, but for columns that are
    /// only adjusted for.
    pub fn historical_key(&self) -> Option<String> {
        let sets = self.sets();
        let key =
            |set: &HistoricalSet| set.key([&self.files[0], set.rows].map(|it| self.unadjusted(it)));
        match self.historical {
            History::Unnamed(_) => sets.first().map(key),
            History::Named { .. } => {
                let keys = sets.iter().map(|set| (set.name, key(set)));
                Some(digest(&Vec::from_iter(keys)))
            }
        }
    }

    /// The covariates of a fit that adjusts for these columns, with an indicator for each level of a factor.
    pub fn covariates_for(&self, columns: &[String]) -> Vec<String> {
        sorted_columns_of(&self.current.pool.names, columns)
    }

    /// Those of them that every historical study has. Real patients have only the columns that methods name.
    pub fn historical_covariates_for(&self, columns: &[String]) -> Vec<String> {
        let mut covariates = self.covariates_for(columns);
        for study in self.sets() {
            if let Historical::File { cohort } = study.set {
                covariates.retain(|name| cohort.covariate_names.contains(name));
            }
        }
        covariates
    }

    /// Those covariates in the current pool.
    pub(crate) fn pool_for(&self, columns: &[String]) -> Pool {
        let pool = &self.current.pool;
        narrowed(&pool.names, &pool.values, &self.covariates_for(columns))
    }

    /// What the keys of the trials and of the historical controls leave open about those covariates.
    pub fn adjustment_key(&self, columns: &[String], borrows: bool) -> String {
        let mut pools = vec![self.pool_for(columns)];
        if borrows {
            pools.extend(self.sets().iter().map(|set| set.pool_for(columns)));
        }
        digest(&(pools, self.current.smoothing))
    }
}

impl HistoricalSet<'_> {
    /// The seed of this study's patients and of the lottery in its matching. It comes from the name, so
    /// that studies are independent, and adding one changes no other.
    pub fn seed(&self, seed: u64) -> u64 {
        self.name.map_or(seed, |name| {
            Stream::new(seed, &format!("historical study {name}"), 0).bits()
        })
    }

    /// Those of real patients whose outcome is not survival.
    pub(crate) fn real_responses(&self) -> Option<&Arc<Responses>> {
        self.case.real_responses.get(self.rows)
    }

    pub fn patients(&self) -> usize {
        match self.set {
            Historical::File { cohort } => cohort.patients.len(),
            Historical::Selected { source, .. } | Historical::Redrawn { source } => {
                source.patients as usize
            }
        }
    }

    /// The name under which it is stored, if all replicates share it.
    pub fn fixed_key(&self) -> Option<String> {
        match self.set {
            Historical::Redrawn { .. } => None,
            _ => Some(self.key([&self.case.files[0], self.rows])),
        }
    }

    /// The covariates from these columns, of the real patients or in the pool of nonexchangeable ones.
    pub(crate) fn pool_for(&self, columns: &[String]) -> Pool {
        let wanted = self.case.covariates_for(columns);
        match self.set {
            Historical::File { cohort } => {
                narrowed(&cohort.covariate_names, &cohort.covariates, &wanted)
            }
            Historical::Selected { source, .. } | Historical::Redrawn { source } => {
                narrowed(&source.pool.names, &source.pool.values, &wanted)
            }
        }
    }

    /// Equal for studies with the same patients. `files` are digests of the current pool and of its own rows.
    fn key(&self, files: [&str; 2]) -> String {
        let mut historical = self.set.clone();
        drop_rows(&mut historical);
        let (Historical::Selected { source, .. } | Historical::Redrawn { source }) =
            &mut historical
        else {
            return files[1].into();
        };
        let share = source.exchangeable_share;
        if share == 1.0 {
            source.effect = Effect::default();
        }
        let current = Current {
            patients: 0,
            block: Vec::new(),
            treatment: Effect::default(),
            cutoff: Cutoff::Events(0),
            ..self.case.current_settings()
        };
        let mut model = digest(&(current, historical, files));
        if let Some(responses) = &self.case.response_model {
            model = digest(&(model, responses.of_historical(share)));
        }
        match self.name {
            Some(name) => digest(&(name, model)),
            None => model,
        }
    }
}
