//! Takes each method's search as far as the stored fits, and any that may be computed, allow.

use npleap_measures::{
    Batch, Estimated, Goal, Simulated, SizeRow, SizeSummary, Stage, search_for_size,
};
use npleap_study::{Error, Result};
use npleap_survival::math::mean_and_variance;
use rayon::prelude::*;

use super::batches::{BatchRun, SizeWork};
use super::folder::SizeRun;
use crate::plan::Plan;

/// The patients, over all trials, that are simulated to find the mean number of events.
const PATIENTS_FOR_A_MEAN: u32 = 200_000;

/// Why a search ends before it has an answer.
enum Halt {
    /// With the replicates of that batch that are stored.
    Lacks(Batch, u32),
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// One method's search for one target.
struct Searcher<'a> {
    run: &'a SizeRun,
    target: usize,
    method: usize,
    work: Option<&'a SizeWork<'a>>,
    problems: &'a mut Vec<String>,
    /// The stage in which work was last announced.
    announced: Option<Stage>,
}

impl SizeRun {
    /// Without `work` it only reads. A search that is stopped, or waits for other shards, is left unfinished.
    /// Those of an `earlier` summary that cannot have moved on are not read again.
    pub fn search(
        &self,
        work: Option<&SizeWork>,
        earlier: Option<&SizeSummary>,
    ) -> Result<SizeSummary> {
        let (mut rows, mut problems) = (Vec::new(), Vec::new());
        for target in 0..self.question.targets.len() {
            for method in 0..self.question.methods().len() {
                let known = earlier.map(|summary| summary.row(target, method));
                if let Some(row) = known
                    && self.stands(row)?
                {
                    rows.push(row.clone());
                    continue;
                }
                let searcher = Searcher {
                    run: self,
                    target,
                    method,
                    work,
                    problems: &mut problems,
                    announced: None,
                };
                rows.push(searcher.row()?);
            }
        }
        Ok(SizeSummary {
            question: self.question.clone(),
            config: self.home.config().display().to_string(),
            fingerprint: self.home.fingerprint().into(),
            rows,
            problems,
        })
    }

    /// Whether the search is finished, or the batch that it waits for certainly is not.
    fn stands(&self, row: &SizeRow) -> Result<bool> {
        let Err((batch, _)) = row.finding else {
            return Ok(true);
        };
        Ok(!BatchRun::new(self, row.target, row.method, batch)?.may_be_complete())
    }
}

impl Searcher<'_> {
    fn row(mut self) -> Result<SizeRow> {
        let question = &self.run.question;
        let target = &question.targets[self.target];
        let goal = Goal {
            power: question.request.power,
            threshold: question.decision.threshold,
            level: question.request.level,
            sizes: target.sizes,
            start: target.start,
            replicates: question.replicates(self.method),
            has_nulls: !target.nulls.is_empty(),
        };
        let finding = match search_for_size(&goal, |batch| self.simulate(batch)) {
            Ok(finding) => Ok(finding),
            Err(Halt::Lacks(batch, stored)) => Err((batch, stored)),
            Err(Halt::Failed(error)) => return Err(error),
        };
        let mut row = SizeRow {
            target: self.target,
            method: self.method,
            finding,
            trial: None,
            events: None,
        };
        if let Some(patients) = row.size().map(|size| size.patients) {
            let study = question.study_at(self.method, &[target.scenario], patients);
            let plan = Plan::new(&study, self.run.simd)?;
            let trials = (PATIENTS_FOR_A_MEAN / patients)
                .max(20)
                .min(goal.replicates);
            row.events = (study.outcome().is_survival()).then(|| mean_events(&plan, trials));
            row.trial = Some(plan.outline());
        }
        Ok(row)
    }

    fn simulate(&mut self, batch: Batch) -> Result<Simulated, Halt> {
        let mut run = BatchRun::new(self.run, self.target, self.method, batch)?;
        let mut problems = Vec::new();
        let mut trials = run.read(&mut problems)?;
        if let (Err(_), Some(work)) = (&trials, self.work)
            && !work.control.should_stop()
            && run.lacks_work_of(work.shard)?
        {
            self.announce(batch, work);
            run.work(work)?;
            trials = run.read(&mut problems)?;
        }
        self.problems.extend(problems);
        trials.map_err(|stored| Halt::Lacks(batch, stored))
    }

    fn announce(&mut self, batch: Batch, work: &SizeWork) {
        let question = &self.run.question;
        let mut subject = question.methods()[self.method].label.clone();
        if question.targets.len() > 1 {
            let scenario = question.targets[self.target].scenario;
            subject += &format!(" in {}", question.outline.scenarios[scenario].name);
        }
        let (patients, earlier) = (batch.patients, self.announced.replace(batch.stage));
        let task = match batch.stage {
            Stage::Glance | Stage::Look if earlier.is_some() => return,
            Stage::Glance | Stage::Look => "a first look at the power curve".into(),
            Stage::Full if batch.with_nulls => {
                format!("the threshold and the power with {patients} patients")
            }
            Stage::Full => format!("the power with {patients} patients"),
            Stage::Nulls => format!("the type I error with {patients} patients"),
        };
        work.control.notice(format!("{subject}: {task}."));
    }
}

/// Over the first trials of the plan's one scenario.
fn mean_events(plan: &Plan, trials: u32) -> Estimated {
    let events = |replicate| {
        let patients = plan.trial(0, replicate).cohort.patients;
        patients.iter().filter(|patient| patient.event).count() as f64
    };
    let counts: Vec<f64> = (1..=trials).into_par_iter().map(events).collect();
    let (value, variance) = mean_and_variance(counts.into_iter());
    Estimated {
        value,
        mcse: (variance / f64::from(trials)).sqrt(),
    }
}
