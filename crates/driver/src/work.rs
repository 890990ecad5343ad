//! Does a shard's missing work on the current rayon pool, saving as it goes.

use std::collections::{BTreeMap, HashSet};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use npleap_store::{Block, Chunk, FitKey, Saved, Store, StoredFit};
use npleap_study::{Error, Result};
use npleap_workers::{Interruption, Workers};
use rayon::prelude::*;

use crate::plan::Plan;
use crate::probation::{self, Tried};
use crate::run::Run;
use crate::shard::Shard;

/// How long finished fits may wait in memory.
const CHECKPOINT: Duration = Duration::from_secs(20);

/// How long work is stopped and followed.
pub trait Control: Sync {
    fn should_stop(&self) -> bool;
    fn notice(&self, text: String);
    /// `done` of the `total` pairs of scenario and replicate that were missing at the start.
    fn progress(&self, done: u64, total: u64);
}

/// Why the threads stop before all work is done.
enum Halt {
    Asked,
    Failed(Error),
}

impl From<Interruption> for Halt {
    fn from(interruption: Interruption) -> Self {
        match interruption {
            Interruption::Stopped => Self::Asked,
            Interruption::Broken(error) => Self::Failed(error),
        }
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// A block that threads are filling.
struct OpenBlock {
    block: Block,
    chunk: Chunk,
    unfinished_replicates: usize,
    /// When work began on the oldest fit that is not saved.
    unsaved_since: Option<Instant>,
}

type SharedBlock = Arc<Mutex<OpenBlock>>;

/// What one thread takes on: the fits that one replicate lacks.
struct Unit {
    block: SharedBlock,
    replicate: u32,
    /// The replicate's fits that were stored when its block was opened.
    stored: HashSet<FitKey>,
}

struct Workshop<'a> {
    plan: &'a Plan,
    store: &'a Store,
    target: u32,
    control: &'a dyn Control,
    tried: Tried,
    /// The blocks that are begun and not finished, to be saved at a stop.
    open_blocks: Mutex<Vec<SharedBlock>>,
    done: AtomicU64,
    total: u64,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Workshop<'_> {
    /// Returns false if stopped first.
    fn fill(&self, blocks: &[Block]) -> Result<bool> {
        // Blocks are opened only as threads come to them, which bounds the memory.
        let units = blocks.iter().flat_map(|&block| match self.open(block) {
            Ok(units) => units.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        });
        let outcome = units.par_bridge().try_for_each(|unit| self.compute(&unit?));
        let mut saved = Ok(());
        for block in lock(&self.open_blocks).iter() {
            saved = saved.and(self.save(&mut lock(block)));
        }
        match outcome {
            Ok(()) => saved.map(|()| true),
            Err(Halt::Asked) => saved.map(|()| false),
            Err(Halt::Failed(error)) => Err(error),
        }
    }

    fn open(&self, block: Block) -> Result<Vec<Unit>> {
        let chunk = self.store.own_fits(block)?;
        let mut stored_by_replicate = Vec::new();
        for replicate in block.wanted(self.target) {
            let keys = self.store.layout().slots().map(|slot| slot.key);
            stored_by_replicate.push((
                replicate,
                keys.filter(|&key| chunk.has(replicate, key)).collect(),
            ));
        }
        let unfinished_replicates = stored_by_replicate.len();
        let shared = Arc::new(Mutex::new(OpenBlock {
            block,
            chunk,
            unfinished_replicates,
            unsaved_since: None,
        }));
        lock(&self.open_blocks).push(shared.clone());
        let unit = |(replicate, stored)| Unit {
            block: shared.clone(),
            replicate,
            stored,
        };
        Ok(stored_by_replicate.into_iter().map(unit).collect())
    }

    fn compute(&self, unit: &Unit) -> Result<(), Halt> {
        let mut replicate = self.plan.replicate(unit.replicate);
        let mut finished = unit.stored.clone();
        for (scenario, keys) in self.store.layout().keys.iter().enumerate() {
            if keys.iter().all(|key| unit.stored.contains(key)) {
                continue;
            }
            for (method, &key) in keys.iter().enumerate() {
                if self.control.should_stop() {
                    return Err(Halt::Asked);
                }
                // An earlier scenario may have had the same fit.
                if finished.insert(key) {
                    let begun = Instant::now();
                    let fit = match self.tried.get(&(unit.replicate, key)) {
                        Some(fit) => fit.clone(),
                        None => replicate.fit(scenario, method, &|| self.control.should_stop())?,
                    };
                    self.add(unit, key, fit, begun)?;
                }
            }
            self.control
                .progress(self.done.fetch_add(1, Ordering::Relaxed) + 1, self.total);
        }
        Ok(self.finish(unit)?)
    }

    fn add(&self, unit: &Unit, key: FitKey, fit: StoredFit, begun: Instant) -> Result<()> {
        let mut open = lock(&unit.block);
        open.chunk.insert(unit.replicate, key, fit);
        if open.unsaved_since.get_or_insert(begun).elapsed() > CHECKPOINT {
            self.save(&mut open)?;
        }
        Ok(())
    }

    fn finish(&self, unit: &Unit) -> Result<()> {
        let mut open = lock(&unit.block);
        open.unfinished_replicates -= 1;
        if open.unfinished_replicates == 0 {
            self.save(&mut open)?;
            lock(&self.open_blocks).retain(|block| !Arc::ptr_eq(block, &unit.block));
        }
        Ok(())
    }

    fn save(&self, open: &mut OpenBlock) -> Result<()> {
        if open.unsaved_since.take().is_none() {
            return Ok(());
        }
        match self.store.save(open.block, &mut open.chunk, self.target)? {
            Saved::InEstimates => Ok(()),
            Saved::SetAside => Err(Error::Superseded {
                dir: self.store.dir().into(),
            }),
        }
    }
}

impl Run {
    /// Loads the fixed historical sets into the plan, selecting and storing those that are missing.
    /// Racing processes write the same bytes. Returns false if stopped.
    pub fn prepare(&self, plan: &mut Plan, control: &dyn Control) -> Result<bool> {
        let store = self.store_for(plan)?;
        let mut missing = Vec::new();
        for set in plan.needed_sets() {
            match store.trusted_historical(&set.key, &|text| control.notice(text))? {
                Some(controls) => drop(plan.fixed_sets.insert(set.key, controls)),
                None => missing.push(set),
            }
        }
        if !missing.is_empty() {
            control.notice("Preparing the historical sets.".into());
        }
        for set in missing {
            let Some(controls) = set.source.select(u32::MAX, &|| control.should_stop()) else {
                return Ok(false);
            };
            store.write_historical(&set.key, &controls)?;
            plan.fixed_sets.insert(set.key, controls);
        }
        Ok(true)
    }

    /// Computes what the shard lacks of the first `target` replicates. Returns false if stopped first.
    pub fn work(
        &self,
        plan: &mut Plan,
        target: u32,
        shard: Option<Shard>,
        control: &dyn Control,
    ) -> Result<bool> {
        if plan.workers.is_none() {
            Workers::refuse_commands(plan.methods())?;
        }
        let store = self.store_for(plan)?;
        let notice = |text| control.notice(text);
        match shard {
            Some(_) => store.arrange_once(target, &notice)?,
            None => store.arrange(target, &notice)?,
        }
        let (mut pending, mut total) = (Vec::new(), 0);
        // For each command that has work to do, the replicates to try it on.
        let mut untried = BTreeMap::<usize, Vec<u32>>::new();
        for block in shard.unwrap_or(Shard::WHOLE).blocks(store, target) {
            let held = store.trusted_own_keys(block, target, &notice)?;
            let by_scenario = store.layout().keys.iter();
            let missing: u32 = by_scenario
                .map(|keys| block.count(target) - held.replicates_with(keys))
                .sum();
            if missing > 0 {
                pending.push(block);
                total += u64::from(missing);
            }
            for slot in store.layout().slots() {
                let is_command = plan.methods()[slot.method].model.command().is_some();
                if is_command && held.replicates_with(&[slot.key]) < block.count(target) {
                    untried
                        .entry(slot.method)
                        .or_insert_with(|| block.wanted(target).collect());
                }
            }
        }
        if !self.prepare(plan, control)? {
            return Ok(false);
        }
        let mut tried = Tried::new();
        for (method, replicates) in untried {
            match probation::try_out(plan, store.layout(), method, &replicates, &|| {
                control.should_stop()
            }) {
                Ok(fits) => tried.extend(fits),
                Err(Interruption::Stopped) => return Ok(false),
                Err(Interruption::Broken(error)) => return Err(error),
            }
        }
        control.progress(0, total);
        let workshop = Workshop {
            plan,
            store,
            target,
            control,
            tried,
            open_blocks: Mutex::default(),
            done: AtomicU64::new(0),
            total,
        };
        let is_finished = workshop.fill(&pending)?;
        for warning in plan.workers.iter().flat_map(|it| it.warnings()) {
            notice(format!("warning: {warning}"));
        }
        Ok(is_finished)
    }
}
