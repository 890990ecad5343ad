//! A run: a folder, the config that it was last given, and how many replicates are asked of it.

use std::path::Path;
use std::sync::OnceLock;

use npleap_store::{Manifest, Store};
use npleap_study::{Error, Outline, Result, Study};

use crate::format_1::{self, CURVE_TAIL, TIES_OUTDATED};
use crate::plan::Plan;

/// A folder that holds one study's work.
#[derive(Clone, Debug)]
pub struct Run {
    opened: Store,
    /// Takes the place of `opened` once work has given the folder its plan.
    adopted: OnceLock<Store>,
    revision: Revision,
}

/// How a run stands to the folder that was there.
#[derive(Clone, Debug)]
enum Revision {
    NewFolder,
    Unchanged,
    /// With a line for each change.
    Changed(Vec<String>),
}

impl Run {
    fn new(store: Store, revision: Revision) -> Self {
        Self {
            opened: store,
            adopted: OnceLock::new(),
            revision,
        }
    }

    /// A run to read from, whose store may be a draft.
    pub(crate) fn of_store(store: Store) -> Self {
        Self::new(store, Revision::Unchanged)
    }

    pub fn open(dir: &Path) -> Result<Self> {
        Ok(Self::new(Store::open(dir)?, Revision::Unchanged))
    }

    /// Makes the folder, or gives it this config. Its stored fits are kept wherever they serve, and
    /// set aside otherwise. A folder that has none of the config's trials is refused.
    pub fn begin(dir: &Path, plan: &Plan, config: &Path) -> Result<Self> {
        Self::preview(dir, plan, config)?.commit(plan)
    }

    /// Like [`Self::begin`], but writes nothing.
    pub fn preview(dir: &Path, plan: &Plan, config: &Path) -> Result<Self> {
        let manifest = || Manifest::new(&plan.study, plan.outline(), config);
        if !Store::exists(dir) {
            return Ok(Self::new(
                Store::draft(dir, manifest()),
                Revision::NewFolder,
            ));
        }
        let stored = Store::open(dir)?;
        if stored.manifest().describes(&plan.study) {
            return Ok(Self::new(stored, Revision::Unchanged));
        }
        let earlier = format_1::upgraded(&stored)?;
        let revised = earlier.revised(manifest())?;
        let mut changes = stored.manifest().differences(revised.manifest());
        let has_curve = plan
            .study
            .scenarios
            .iter()
            .any(|case| case.last_curve_point.is_some());
        let rates_differ = changes
            .iter()
            .any(|change| change.contains("piecewise.rates"));
        if stored.manifest().began_in_format_1() && has_curve && rates_differ {
            changes.push(CURVE_TAIL.into());
        }
        if earlier.manifest().has_first_row_ties() {
            changes.push(TIES_OUTDATED.into());
        } else if stored.manifest().is_format_1() {
            changes.push("the folder's format: stored 1, now 2".into());
        }
        let [then, now] = [&stored, &revised].map(|it| it.manifest().sampler_version);
        if then != now {
            let effect = match revised.manifest().has_same_fits(earlier.manifest()) {
                true => "That outdates none of this study's fits",
                false => "Any fits that it outdates are set aside and computed again",
            };
            changes.push(format!(
                "the sampler version: stored {then}, now {now}. {effect}"
            ));
        } else if changes.is_empty() {
            changes
                .push("the order of lists, the reference method or the decision's estimand".into());
        }
        Ok(Self::new(revised, Revision::Changed(changes)))
    }

    /// The preview of going on with the stored study, whose plan this is. It changes only a folder of an
    /// earlier release, and so cannot undo a config that another process has just given.
    #[doc(hidden)]
    pub fn resumed(self, plan: &Plan) -> Result<Self> {
        if self.store().manifest().describes(&plan.study) {
            return Ok(self);
        }
        Self::preview(self.dir(), plan, self.config())
    }

    /// Writes what [`Self::preview`] did not, and records what is asked for, as one step.
    #[doc(hidden)]
    pub fn commit_for(self, plan: &Plan, target: u32, shards: Option<u32>) -> Result<Self> {
        self.opened.request_on_commit(target)?;
        let run = self.commit(plan)?;
        run.request(Some(target), shards)?;
        Ok(run)
    }

    fn commit(self, plan: &Plan) -> Result<Self> {
        if let Revision::NewFolder = self.revision {
            Store::claim(self.dir(), self.opened.manifest())?;
            // A rival process may have come first, with another config.
            return Self::begin(self.dir(), plan, self.config());
        }
        Ok(Self::new(self.opened.commit()?, self.revision))
    }

    /// The store, after giving it the plan's study if it was opened with another or by an earlier release.
    pub(crate) fn store_for(&self, plan: &Plan) -> Result<&Store> {
        let store = self.store();
        if store.is_draft() || !store.manifest().describes(&plan.study) {
            let run = Self::begin(self.dir(), plan, self.config())?;
            self.adopted
                .set(run.opened)
                .map_err(|_| Error::Superseded {
                    dir: self.dir().into(),
                })?;
        }
        Ok(self.store())
    }

    pub(crate) fn store(&self) -> &Store {
        self.adopted.get().unwrap_or(&self.opened)
    }

    /// How the config differs from the one that the folder had.
    #[doc(hidden)]
    pub fn changes(&self) -> &[String] {
        match &self.revision {
            Revision::Changed(changes) => changes,
            Revision::NewFolder | Revision::Unchanged => &[],
        }
    }

    /// The config's path, as it was given.
    #[doc(hidden)]
    pub fn config(&self) -> &Path {
        Path::new(&self.store().manifest().config)
    }

    pub fn dir(&self) -> &Path {
        self.opened.dir()
    }

    pub fn outline(&self) -> &Outline {
        &self.store().manifest().outline
    }

    pub fn fingerprint(&self) -> &str {
        &self.store().manifest().fingerprint
    }

    /// The stored study, if this release can continue it.
    pub fn study(&self) -> Result<Study> {
        format_1::stored_study(self.store())
    }

    /// The number of shards that the run was last split into.
    pub fn shards(&self) -> Option<u32> {
        self.store().shards()
    }

    /// The replicates that the run is to have: those last asked for, or else those stored.
    pub fn target(&self) -> Result<u32> {
        match self.store().replicates() {
            Some(replicates) => Ok(replicates),
            None => self.target_for(self.store().catalogue()?.last_replicate()?.unwrap_or(0)),
        }
    }

    /// What [`Self::target`] would be after asking for this many.
    pub fn target_for(&self, replicates: u32) -> Result<u32> {
        Ok(replicates.max(1))
    }

    /// Records what is asked for, keeping what is not given; returns the target.
    pub fn request(&self, replicates: Option<u32>, shards: Option<u32>) -> Result<u32> {
        let target = match replicates {
            Some(replicates) => self.target_for(replicates)?,
            None => self.target()?,
        };
        self.store().request(target, shards.or(self.shards()))?;
        Ok(target)
    }

    /// Leaves in `estimates` just the stored fits that the config's first `target` replicates use.
    /// [`Self::work`] does this by itself.
    #[doc(hidden)]
    pub fn arrange(&self, target: u32, notice: &dyn Fn(String)) -> Result<()> {
        self.store().arrange(target, notice)
    }

    /// Whether `estimates` holds no other rows than the config's, as it does unless a change was cut short.
    pub(crate) fn is_arranged(&self, target: u32) -> bool {
        self.store().manifest().is_format_1() || self.store().is_arranged(target)
    }

    /// Finishes a change of config that was cut short.
    #[doc(hidden)]
    pub fn finish_arranging(&self, notice: &dyn Fn(String)) -> Result<()> {
        let target = self.target()?;
        if self.is_arranged(target) {
            return Ok(());
        }
        self.store().arrange_once(target, notice)
    }

    /// A quick look by file names alone: false if work is certainly missing.
    pub fn may_be_complete(&self, target: u32) -> bool {
        let store = self.store();
        store
            .blocks(target)
            .into_iter()
            .all(|block| store.chunk_path(block).exists())
    }

    /// Copies into `dir` all sound work of the sources, which are left as they are. A new folder takes
    /// the first source's config; fits that the folder's config does not use are set aside.
    pub fn merge(dir: &Path, sources: &[Self], notice: &dyn Fn(String)) -> Result<Self> {
        let mut stores = Vec::new();
        for source in sources {
            stores.push(format_1::upgraded(source.store())?);
        }
        let first = stores
            .first()
            .ok_or_else(|| Error::Request("name at least one folder to merge".into()))?;
        if !Store::exists(dir) {
            stores.iter().try_for_each(|source| first.admit(source))?;
            Store::claim(dir, first.manifest())?;
        }
        let joined = format_1::upgraded(&Store::open(dir)?)?;
        stores.iter().try_for_each(|source| joined.admit(source))?;
        let run = Self::new(
            joined.with_trials_of(&stores).commit()?,
            Revision::Unchanged,
        );

        let mut target = run.target()?;
        for (source, store) in sources.iter().zip(&stores) {
            target = target.max(source.target()?);
            let differences = store.manifest().differences(run.store().manifest());
            if !differences.is_empty() {
                notice(format!(
                    "{} has another config than {} keeps, so only the fits that serve both are used \
                     and the others are set aside. What differs:\n  {}",
                    store.dir().display(),
                    dir.display(),
                    differences.join("\n  ")
                ));
            }
            let [theirs, kept] = [store, run.store()].map(|it| it.manifest().sampler_version);
            if theirs != kept {
                notice(format!(
                    "{} has sampler version {theirs}, and {} keeps {kept}. Fits of a method that changed \
                     between them are not mixed: those of version {theirs} are set aside.",
                    store.dir().display(),
                    dir.display()
                ));
            }
            let ties = [store, run.store()].map(|store| store.manifest().has_first_row_ties());
            if ties[0] != ties[1] {
                notice(format!(
                    "Only one of {} and {} gave ties in matching to the first row, as format 1 did, so \
                     their fits that borrow are not mixed. `npleap resume` computes what is missing.",
                    store.dir().display(),
                    dir.display()
                ));
            }
            run.store().import(store, notice)?;
        }
        run.request(Some(target), first.shards())?;
        run.arrange(target, notice)?;
        Ok(run)
    }
}
