//! The manifest: the config that a folder was last given, with its data and its truth.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use npleap_generator::{Historical, Pool};
use npleap_methods::SAMPLER_VERSION;
use npleap_study::{
    Case, Error, Outline, Result, Study, digest, take_checksum, to_json, with_checksum,
};
use npleap_survival::{Cohort, Responses};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::contents::Format1Contents;
use crate::differences;
use crate::keys::{FitKey, Versions, fit_keys, trial_keys};
use crate::layout::Layout;

/// The format of a run of unadjusted survival.
const PLAIN_FORMAT: u64 = 2;

/// That of a folder that has held covariates to adjust for, or another outcome. Its files are laid out alike,
/// but a release that knows neither would take their fits for others, and this number makes it refuse them.
const ADJUSTED_FORMAT: u64 = 3;

/// Likewise for a folder that has held a margin, early stops or a user's own command.
const NEWEST_FORMAT: u64 = 4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    format_version: u64,
    pub program_version: String,
    pub sampler_version: u32,
    /// A digest of the sampler version and the resolved config.
    pub fingerprint: String,
    /// The config's path, as it was given.
    pub config: String,
    /// The resolved config. Only a release that continues the run needs to understand it.
    study: Value,
    /// The rows that were read from files, by digest.
    files: Value,
    pub outline: Outline,
    /// By scenario, then by method.
    #[serde(default)]
    fit_keys: Vec<Vec<FitKey>>,
    /// The current trials of every config that the folder has had.
    #[serde(default)]
    trial_keys: BTreeSet<String>,
    /// Whether `fit_keys` names fits of format 1, whose matching gave ties to the first row.
    #[serde(default)]
    first_row_ties: bool,
    /// For a run that began in format 1.
    #[serde(default)]
    pub(crate) format_1: Option<Format1Files>,
}

/// What the files of format 1 hold, which they do not say themselves.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Format1Files {
    pub fingerprint: String,
    pub layout: Arc<Layout>,
    /// The last replicate whose matching was checked for ties; none if no fit depends on matching.
    pub ties_checked_up_to: Option<u32>,
}

impl Format1Files {
    /// Whether the chunk with this footer came from the earlier release after the check for ties.
    pub fn is_unchecked(&self, footer: &Value) -> bool {
        self.ties_checked_up_to.is_some_and(|checked| {
            Format1Contents::deserialize(footer)
                .is_ok_and(|contents| contents.upgraded(&self.layout).last_replicate() > checked)
        })
    }
}

/// Where the matching of a run of format 1 met ties.
pub struct Ties {
    pub by_scenario: Vec<bool>,
    /// The last replicate that was looked at; none if no fit depends on matching.
    pub checked_up_to: Option<u32>,
}

#[derive(Default, Serialize, Deserialize)]
struct Files {
    pools: BTreeMap<String, Arc<Pool>>,
    cohorts: BTreeMap<String, Arc<Cohort>>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    responses: BTreeMap<String, Arc<Responses>>,
}

impl Files {
    fn of(study: &Study) -> Self {
        let mut files = Self::default();
        for case in &study.scenarios {
            let current = case.current.pool.clone();
            files.pools.insert(case.files[0].clone(), current);
            files.responses.extend(case.real_responses.clone());
            for study in case.sets() {
                let digest = study.rows.to_owned();
                match study.set {
                    Historical::File { cohort } => {
                        files.cohorts.insert(digest, cohort.clone());
                    }
                    Historical::Selected { source, .. } | Historical::Redrawn { source } => {
                        files.pools.insert(digest, source.pool.clone());
                    }
                }
            }
        }
        files
    }

    /// Gives a stored scenario its rows back.
    fn restore(&self, case: &mut Case) -> Option<()> {
        case.current.pool = self.pools.get(&case.files[0])?.clone();
        let mut responses = self.responses.clone();
        responses.retain(|digest, _| case.sets().iter().any(|set| set.rows == digest));
        case.real_responses = responses;
        for (digest, set) in case.sets_mut() {
            match set {
                Historical::File { cohort } => *cohort = self.cohorts.get(digest)?.clone(),
                Historical::Selected { source, .. } | Historical::Redrawn { source } => {
                    source.pool = self.pools.get(digest)?.clone();
                }
            }
        }
        Some(())
    }
}

fn settings(study: &Study) -> Value {
    let scenarios = study.scenarios.iter().map(Case::without_rows).collect();
    to_json(&Study {
        scenarios,
        ..study.clone()
    })
}

impl Manifest {
    pub fn new(study: &Study, outline: Outline, config: &Path) -> Self {
        let settings = settings(study);
        Self {
            format_version: if study.needs_format_4() {
                NEWEST_FORMAT
            } else if study.needs_format_3() {
                ADJUSTED_FORMAT
            } else {
                PLAIN_FORMAT
            },
            program_version: env!("CARGO_PKG_VERSION").into(),
            sampler_version: SAMPLER_VERSION,
            fingerprint: digest(&(SAMPLER_VERSION, &settings)),
            config: config.display().to_string(),
            study: settings,
            files: to_json(&Files::of(study)),
            outline,
            fit_keys: Layout::new(study).keys,
            trial_keys: trial_keys(study, false).into_iter().collect(),
            first_row_ties: false,
            format_1: None,
        }
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        with_checksum(self).into_bytes()
    }

    pub(crate) fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|error| Error::io("read", path, &error))?;
        let damaged = |why: String| Error::Damaged {
            path: path.into(),
            why,
            remedy: "restore it, or run the study into a new folder",
        };
        let mut value: Value =
            serde_json::from_slice(&bytes).map_err(|error| damaged(error.to_string()))?;
        let version = value["format_version"].as_u64().unwrap_or(0);
        if version > NEWEST_FORMAT {
            return Err(Error::NewerFormat {
                path: path.into(),
                version,
                supported: NEWEST_FORMAT,
            });
        }
        if !take_checksum(&mut value) {
            return Err(damaged(format!(
                "its checksum fails; it has sampler version {}, and this release has {SAMPLER_VERSION}",
                value["sampler_version"]
            )));
        }
        let mut manifest: Self =
            serde_json::from_value(value).map_err(|error| damaged(error.to_string()))?;
        if manifest.is_format_1() {
            // To report on its fits it is enough to tell them apart.
            manifest.name_format_1_fits(manifest.keys_by_position(), None);
        }
        Ok(manifest)
    }

    pub fn is_format_1(&self) -> bool {
        self.format_version == 1
    }

    pub fn began_in_format_1(&self) -> bool {
        self.format_1.is_some()
    }

    pub fn has_same_fits(&self, other: &Self) -> bool {
        self.layout().distinct_keys() == other.layout().distinct_keys()
    }

    pub fn has_first_row_ties(&self) -> bool {
        self.first_row_ties
    }

    pub(crate) fn layout(&self) -> Layout {
        Layout::with_keys(&self.outline, self.fit_keys.clone())
    }

    /// Whether this is the manifest that this release would write for the study.
    pub fn describes(&self, study: &Study) -> bool {
        self.sampler_version == SAMPLER_VERSION
            && self.study == settings(study)
            && self.fit_keys == Layout::new(study).keys
    }

    /// The stored study, if this release understands it.
    pub fn study(&self) -> Option<Study> {
        let mut study = Study::deserialize(&self.study).ok()?;
        let files = Files::deserialize(&self.files).ok()?;
        for case in &mut study.scenarios {
            files.restore(case)?;
        }
        Some(study)
    }

    /// The settings in which the other differs from this one.
    pub fn differences(&self, other: &Self) -> Vec<String> {
        differences::between(&self.study, &other.study)
    }

    /// Refuses a study that has none of the trials that this folder has had.
    pub(crate) fn admit(&self, other: &Self, dir: &Path) -> Result<()> {
        if self.trial_keys.is_disjoint(&other.trial_keys) {
            return Err(Error::DifferentStudy {
                dir: dir.into(),
                differences: self.differences(other),
            });
        }
        Ok(())
    }

    /// Takes over what the folder's earlier manifest knew of its files.
    pub(crate) fn inherit(&mut self, earlier: &Self) {
        self.add_trials_of(earlier);
        self.format_1 = earlier.format_1.clone();
    }

    /// Tells whether any were new, or need a newer format.
    pub(crate) fn add_trials_of(&mut self, other: &Self) -> bool {
        let known = (self.trial_keys.len(), self.format_version);
        self.format_version = self.format_version.max(other.format_version);
        self.trial_keys.extend(other.trial_keys.iter().cloned());
        (self.trial_keys.len(), self.format_version) != known
    }

    /// A manifest of format 1 as one of format 2, with the keys that say how its fits were made.
    pub fn upgraded(&self, study: &Study, ties: &Ties) -> Self {
        let mut manifest = self.clone();
        manifest.format_version = PLAIN_FORMAT;
        manifest.first_row_ties = ties.by_scenario.contains(&true);
        manifest.trial_keys = trial_keys(study, true).into_iter().collect();
        let keys = fit_keys(study, |scenario| {
            Versions::format_1(ties.by_scenario[scenario])
        });
        manifest.name_format_1_fits(keys, ties.checked_up_to);
        manifest
    }

    fn name_format_1_fits(&mut self, keys: Vec<Vec<FitKey>>, ties_checked_up_to: Option<u32>) {
        self.fit_keys = keys;
        self.format_1 = Some(Format1Files {
            fingerprint: self.fingerprint.clone(),
            layout: Arc::new(self.layout()),
            ties_checked_up_to,
        });
    }

    fn keys_by_position(&self) -> Vec<Vec<FitKey>> {
        let mut keys = Vec::new();
        for scenario in 0..self.outline.scenarios.len() {
            let methods = 0..self.outline.methods.len();
            keys.push(
                methods
                    .map(|method| FitKey::of(&(&self.fingerprint, scenario, method)))
                    .collect(),
            );
        }
        keys
    }
}
