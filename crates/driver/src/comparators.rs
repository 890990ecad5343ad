//! Fits the like methods without borrowing that a study does not list, and reads them back.

use std::collections::{HashMap, HashSet};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use npleap_measures::{UNLISTED_REPLICATES, Variances};
use npleap_store::{Block, Chunk, ComparatorStore, FitKey};
use npleap_study::{Result, Study};
use rayon::prelude::*;

use crate::plan::Plan;
use crate::run::Run;
use crate::shard::Shard;
use crate::timing::Task;
use crate::work::Control;

/// The unlisted methods' fits that one shard is to have.
struct Job {
    plan: Plan,
    store: ComparatorStore,
    blocks: Vec<Block>,
    target: u32,
}

impl Job {
    /// Returns false if stopped first.
    fn fill(&self, block: Block, chunk: &mut Chunk, control: &dyn Control, begun: &Once) -> bool {
        for number in block.wanted(self.target) {
            let mut replicate = self.plan.replicate(number);
            for slot in self.store.layout().slots() {
                if chunk.has(number, slot.key) {
                    continue;
                }
                if control.should_stop() {
                    return false;
                }
                begun.call_once(|| control.notice(self.announcement()));
                // Only a command can be interrupted, and none is a comparator.
                let Ok(fit) = replicate.fit(slot.scenario, slot.method, &|| false) else {
                    return false;
                };
                chunk.insert(number, slot.key, fit);
            }
        }
        true
    }

    fn announcement(&self) -> String {
        format!(
            "To measure how much is borrowed, also fitting {} in the first {} replicate(s).",
            self.store.layout().methods.join(", "),
            self.target
        )
    }
}

/// What the summary needs of the unlisted methods' fits.
#[derive(Default)]
pub(crate) struct UnlistedFits {
    /// By scenario, then by unlisted method.
    keys: Vec<Vec<FitKey>>,
    /// By replicate and key, for each estimand.
    variances: HashMap<(u32, FitKey), Vec<Variances>>,
}

impl UnlistedFits {
    pub fn get(&self, replicate: u32, scenario: usize, method: usize) -> Option<&[Variances]> {
        let key = self.keys.get(scenario)?[method];
        self.variances.get(&(replicate, key)).map(Vec::as_slice)
    }
}

impl Run {
    fn comparator_job(
        &self,
        plan: &Plan,
        target: u32,
        shard: Option<Shard>,
    ) -> Result<Option<Job>> {
        let Some(unlisted) = plan.study.comparators(self.outline()).unlisted else {
            return Ok(None);
        };
        let mut blocks = shard.unwrap_or(Shard::WHOLE).blocks(self.store(), target);
        blocks.retain(|block| block.first <= UNLISTED_REPLICATES);
        Ok(Some(Job {
            plan: Plan::new(&unlisted, plan.request.simd)?,
            store: self.store().comparators(&unlisted)?,
            blocks,
            target: target.min(UNLISTED_REPLICATES),
        }))
    }

    /// Computes what the shard lacks of the fits that say how much is borrowed, where the study does not
    /// list them. Returns false if stopped first. Call it before [`Self::work`], so that a run whose
    /// estimates are complete has them.
    #[doc(hidden)]
    pub fn fit_comparators(
        &self,
        plan: &Plan,
        target: u32,
        shard: Option<Shard>,
        control: &dyn Control,
    ) -> Result<bool> {
        self.store_for(plan)?;
        let Some(job) = self.comparator_job(plan, target, shard)? else {
            return Ok(true);
        };
        let (begun, finished) = (Once::new(), AtomicBool::new(true));
        job.blocks.iter().par_bridge().try_for_each(|&block| {
            let notice = |text| control.notice(text);
            job.store.complete(block, job.target, &notice, |chunk| {
                finished.fetch_and(job.fill(block, chunk, control, &begun), Ordering::Relaxed);
            })
        })?;
        Ok(finished.into_inner())
    }

    /// Estimates the CPU-seconds of [`Self::fit_comparators`], by timing a little of it.
    #[doc(hidden)]
    pub fn comparator_seconds(
        &self,
        plan: &Plan,
        target: u32,
        shard: Option<Shard>,
    ) -> Result<f64> {
        let Some(job) = self.comparator_job(plan, target, shard)? else {
            return Ok(0.0);
        };
        let mut seen = HashSet::new();
        let distinct = job.store.layout().slots().filter(|it| seen.insert(it.key));
        let task = |slot| Task {
            slot,
            replicates: 0,
        };
        let mut tasks: Vec<Task> = distinct.map(task).collect();
        for block in &job.blocks {
            let chunk = job.store.fits(block.wanted(job.target), &mut Vec::new())?;
            for task in &mut tasks {
                let is_missing = |&number: &u32| !chunk.has(number, task.slot.key);
                task.replicates += block.wanted(job.target).filter(is_missing).count() as u64;
            }
        }
        tasks.retain(|task| task.replicates > 0);
        Ok(job.plan.time_fits(&tasks))
    }

    /// Only reads. What is wrong with any file is added to `problems`.
    pub(crate) fn unlisted_fits(
        &self,
        unlisted: &Study,
        target: u32,
        problems: &mut Vec<String>,
    ) -> Result<UnlistedFits> {
        let store = self.store().comparators(unlisted)?;
        let target = target.min(UNLISTED_REPLICATES);
        let mut fits = UnlistedFits {
            keys: store.layout().keys.clone(),
            variances: HashMap::new(),
        };
        for block in self.store().blocks(target) {
            for (place, rows) in store.fits(block.wanted(target), problems)?.fits() {
                let variances = Variances::of_fit(rows, &unlisted.estimands, unlisted.level);
                fits.variances.insert(place, variances);
            }
        }
        Ok(fits)
    }
}
