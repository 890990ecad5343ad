//! One batch of trials as a run: computing what it lacks, and reading it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use npleap_measures::{Batch, Calibration, CalibrationRequest, Simulated, Stage, Trials};
use npleap_store::Layout;
use npleap_study::{Result, digest};
use npleap_workers::Workers;

use super::folder::{FITS, SizeRun};
use crate::plan::Plan;
use crate::run::Run;
use crate::shard::Shard;
use crate::work::Control;

/// How a search computes what is missing.
pub struct SizeWork<'a> {
    /// Its share of the batches that have all replicates. Every shard does the small ones whole, so that
    /// none need wait for them.
    pub shard: Option<Shard>,
    pub workers: Option<Arc<Workers>>,
    pub control: &'a dyn Control,
    /// Called when a batch's work ends.
    pub after_batch: &'a dyn Fn(),
}

/// A search has many batches, and most are over before their progress is worth showing.
const QUIET: Duration = Duration::from_secs(2);

struct QuietAtFirst<'a> {
    control: &'a dyn Control,
    begun: Instant,
}

impl Control for QuietAtFirst<'_> {
    fn should_stop(&self) -> bool {
        self.control.should_stop()
    }

    fn notice(&self, text: String) {
        self.control.notice(text);
    }

    fn progress(&self, done: u64, total: u64) {
        if self.begun.elapsed() > QUIET {
            self.control.progress(done, total);
        }
    }
}

pub(super) struct BatchRun<'a> {
    owner: &'a SizeRun,
    batch: Batch,
    plan: Plan,
    run: Run,
}

impl<'a> BatchRun<'a> {
    /// Writes nothing.
    pub fn new(owner: &'a SizeRun, target: usize, method: usize, batch: Batch) -> Result<Self> {
        let question = &owner.question;
        let target = &question.targets[target];
        let mut scenarios = Vec::new();
        if batch.stage != Stage::Nulls {
            scenarios.push(target.scenario);
        }
        if batch.with_nulls {
            scenarios.extend(question.nulls(target, method));
        }
        let study = question.study_at(method, &scenarios, batch.patients);
        let stage = match batch.stage {
            Stage::Glance | Stage::Look => format!("first-{}", batch.replicates),
            Stage::Full => "power".into(),
            Stage::Nulls => "nulls".into(),
        };
        // Named by its fits, the run serves any config and request that asks for them.
        let (model, fits) = (study.methods[0].model.name(), Layout::new(&study).keys);
        let name = format!("{model}-{}-{stage}-{}", batch.patients, digest(&fits));
        let plan = Plan::new(&study, owner.simd)?;
        let dir = owner.dir().join(FITS).join(name);
        Ok(Self {
            owner,
            batch,
            run: Run::preview(&dir, &plan, owner.home.config())?,
            plan,
        })
    }

    /// By the names of its files alone.
    pub fn may_be_complete(&self) -> bool {
        self.run.may_be_complete(self.batch.replicates)
    }

    fn has_all_replicates(&self) -> bool {
        matches!(self.batch.stage, Stage::Full | Stage::Nulls)
    }

    /// The trials, or else how many replicates are stored. What is wrong with any file is added to `problems`.
    pub fn read(&self, problems: &mut Vec<String>) -> Result<Result<Simulated, u32>> {
        let (question, wanted) = (&self.owner.question, self.batch.replicates);
        let (decision, outline) = (question.decision, self.run.outline());
        let estimand = &outline.estimands[decision.estimand];
        let mut trials = vec![Trials::default(); outline.scenarios.len()];
        *problems = self.run.each_cell(wanted, |_, scenario, fits| {
            trials[scenario].add(&decision, estimand, &fits[0][decision.estimand]);
        })?;
        let stored = trials.iter().map(Trials::replicates).min().unwrap_or(0);
        if stored < wanted {
            return Ok(Err(stored));
        }
        let mut simulated = Simulated::default();
        if self.batch.stage != Stage::Nulls {
            simulated.target = trials.remove(0);
        }
        simulated.nulls = trials;
        if let (Some(level), Stage::Full) = (question.request.level, self.batch.stage) {
            // The run has only the nulls that lie within the range of drift.
            let request = CalibrationRequest { level, drift: None };
            let Calibration { rows, cautions, .. } = self.run.calibrate_first(wanted, request)?;
            simulated.cautions = cautions;
            let rates = rows.iter().map(|row| (row.successes, row.rate)).collect();
            simulated.calibrated = Some((rows[0].threshold, rates));
        }
        Ok(Ok(simulated))
    }

    /// Whether this process has anything to compute.
    pub fn lacks_work_of(&self, shard: Option<Shard>) -> Result<bool> {
        let Some(shard) = shard.filter(|_| self.has_all_replicates()) else {
            return Ok(true);
        };
        let status = self.run.status(self.batch.replicates, shard.count)?;
        Ok(status.missing_shards.contains(&shard.index))
    }

    /// Returns false if stopped first.
    pub fn work(&mut self, work: &SizeWork) -> Result<bool> {
        let replicates = self.batch.replicates;
        let shard = match self.has_all_replicates() {
            true => work.shard,
            false => work.shard.map(|_| Shard::WHOLE),
        };
        let shards = shard.map(|shard| shard.count);
        self.run = (self.run.clone()).commit_for(&self.plan, replicates, shards)?;
        if !self.share_historical_sets(work.control)? {
            return Ok(false);
        }
        self.plan.employ(work.workers.clone());
        let control = QuietAtFirst {
            control: work.control,
            begun: Instant::now(),
        };
        let finished = self.run.work(&mut self.plan, replicates, shard, &control);
        (work.after_batch)();
        finished
    }

    /// A fixed historical set is the same at every size, so it is selected once. Returns false if stopped.
    fn share_historical_sets(&self, control: &dyn Control) -> Result<bool> {
        let (home, store) = (self.owner.home.store(), self.run.store());
        let notice = |text| control.notice(text);
        for set in self.plan.needed_sets() {
            if store.trusted_historical(&set.key, &notice)?.is_some() {
                continue;
            }
            let mut controls = home.trusted_historical(&set.key, &notice)?;
            if controls.is_none() {
                controls = set.source.select(u32::MAX, &|| control.should_stop());
                if let Some(selected) = &controls {
                    home.write_historical(&set.key, selected)?;
                }
            }
            let Some(controls) = controls else {
                return Ok(false);
            };
            store.write_historical(&set.key, &controls)?;
        }
        Ok(true)
    }
}
