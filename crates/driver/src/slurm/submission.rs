//! The jobs that would finish a run: preparation, arrays of shards, and a job that reports.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use npleap_study::{Error, Resources, Result, shell_word};

use super::flags::UserFlags;
use super::job::{Job, Template, absolute};
use super::queue::{LiveJob, live_jobs};
use super::records::{self, Record, Step};
use super::{conflict, sbatch, scontrol};
use crate::run::Run;
use crate::status::{Status, ranges};

/// The jobs that would finish a run.
#[derive(Clone, Debug)]
pub struct Submission<'a> {
    run: &'a Run,
    status: &'a Status,
    template: Template<'a>,
    /// Where the first job goes. The others follow it.
    clusters: Option<String>,
    jobs: Vec<Job>,
    /// All earlier jobs, and those of them that are in the queue.
    records: Vec<Record>,
    live: Vec<LiveJob>,
}

impl<'a> Submission<'a> {
    /// Leaves out the shards that are done, and those that an earlier submission still has in the queue.
    /// `program` is the binary that jobs run.
    ///
    /// Writes nothing. Fails if jobs in the queue were sent for other fits, replicates or shards.
    pub fn new(
        run: &'a Run,
        status: &'a Status,
        resources: &'a Resources,
        program: &Path,
    ) -> Result<Self> {
        let template = Template {
            dir: absolute(run.dir())?,
            program: absolute(program)?,
            fingerprint: &status.fingerprint,
            shards: status.shards,
            resources,
            flags: UserFlags::new(resources)?,
            allows_commands: false,
        };
        let records = records::read(run.dir())?;
        let live = live_jobs(&records)?;
        conflict::check_same_work(run, status, &live)?;

        let asked = template.flags.clusters.clone();
        let cluster_in_use = live.last().and_then(|job| job.record.cluster.clone());
        let mut submission = Self {
            run,
            status,
            template,
            clusters: cluster_in_use.or_else(|| asked.clone()),
            jobs: Vec::new(),
            records,
            live,
        };
        submission.jobs = submission.missing_jobs()?;
        if !submission.is_empty() {
            conflict::check_same_format(run, &submission.live)?;
            conflict::check_same_cluster(run, asked.as_deref(), &submission.live)?;
        }
        Ok(submission)
    }

    /// Lets the shards run the study's commands.
    #[doc(hidden)]
    pub fn allow_commands(&mut self) {
        self.template.allows_commands = true;
    }

    pub fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    /// Whether jobs of a release that reads only format 1 are in the queue.
    #[doc(hidden)]
    pub fn follows_format_1(&self) -> bool {
        self.live.iter().any(|job| job.record.is_of_format_1())
    }

    fn missing_jobs(&self) -> Result<Vec<Job>> {
        let mut jobs = self.missing_arrays()?;
        // Shards that are already in the queue select the sets themselves if they must.
        let needs_sets = !jobs.is_empty() || self.status.complete;
        if needs_sets && !self.status.prepared && self.live_preparation().is_none() {
            jobs.insert(0, Job::Prepare);
        }
        if !jobs.is_empty() || !(self.status.complete || self.report_is_queued()) {
            jobs.push(Job::Report);
        }
        Ok(jobs)
    }

    fn missing_arrays(&self) -> Result<Vec<Job>> {
        let queued: HashSet<u32> = self.live.iter().flat_map(LiveJob::shards).collect();
        let mut shards = self.status.missing_shards.clone();
        shards.retain(|shard| !queued.contains(shard));
        if shards.is_empty() {
            return Ok(Vec::new());
        }
        let size = scontrol::array_size(self.clusters.as_deref());
        if size == 0 {
            return Err(Error::Slurm {
                command: "sbatch",
                problem: "this cluster allows no job arrays (MaxArraySize is 0); submit \
                          `npleap run --shard I/N` for each shard"
                    .into(),
            });
        }
        let mut tasks_by_offset = BTreeMap::<u32, Vec<u32>>::new();
        for shard in shards {
            let task = shard % size;
            tasks_by_offset.entry(shard - task).or_default().push(task);
        }
        let mut arrays = Vec::new();
        for (offset, tasks) in tasks_by_offset {
            arrays.push(Job::Array {
                tasks: ranges(&tasks),
                offset,
            });
        }
        Ok(arrays)
    }

    fn live_preparation(&self) -> Option<&LiveJob> {
        self.live
            .iter()
            .rfind(|job| job.record.step() == Step::Prepare)
    }

    /// A report job waits only for jobs that were sent before it, so it must be the latest.
    fn report_is_queued(&self) -> bool {
        self.live.last().is_some_and(|LiveJob { record, .. }| {
            record.name == self.template.name(Step::Report)
                || record.is_of_format_1() && record.step() == Step::Report
        })
    }

    /// `sent` holds the ids of this submission's earlier jobs.
    fn dependency(&self, job: &Job, sent: &[String]) -> Option<String> {
        match job {
            Job::Prepare => None,
            Job::Array { .. } if matches!(self.jobs[0], Job::Prepare) => {
                Some(format!("afterok:{}", sent[0]))
            }
            Job::Array { .. } => {
                let preparation = self.live_preparation().filter(|_| !self.status.prepared)?;
                // One that is ending may have been cancelled, which must not cancel the new shards.
                let is_ending = preparation
                    .tasks
                    .values()
                    .any(|state| state.name == "COMPLETING");
                let condition = if is_ending { "afterany" } else { "afterok" };
                Some(format!("{condition}:{}", preparation.record.id))
            }
            Job::Report => {
                let mut ids = sent.to_vec();
                ids.extend(self.live.iter().map(|job| job.record.id.clone()));
                (!ids.is_empty()).then(|| format!("afterany:{}", ids.join(":")))
            }
        }
    }

    /// The sbatch commands and their scripts, with placeholders for job ids.
    pub fn describe(&self) -> String {
        let mut clusters = self.clusters.as_deref();
        let mut ids = Vec::new();
        let mut commands = Vec::new();
        for job in &self.jobs {
            let arguments = self
                .template
                .arguments(job, self.dependency(job, &ids), clusters);
            let words: Vec<String> = arguments.iter().map(|word| shell_word(word)).collect();
            let id = format!("JOB{}", ids.len() + 1);
            commands.push(format!(
                "# {id}: {}\nsbatch {} <<'NPLEAP_SCRIPT'\n{}NPLEAP_SCRIPT\n",
                job.step().name(),
                words.join(" "),
                self.template.script(job)
            ));
            ids.push(id);
            if clusters.is_some_and(|names| names == "all" || names.contains(',')) {
                clusters = Some("CLUSTER_OF_JOB1");
            }
        }
        commands.join("\n")
    }

    /// Submits the jobs in order, recording each as soon as it has an id.
    pub fn send(&self, notice: &dyn Fn(String)) -> Result<()> {
        let dir = self.run.dir();
        let _lock = records::lock(dir);
        let mut records = records::read(dir)?;
        if records != self.records {
            return Err(Error::SubmittedMeanwhile { dir: dir.into() });
        }
        // No job is sent unless it can be recorded. This also makes the logs' folder, as Slurm does not.
        records::write(dir, &records)?;

        let mut clusters = self.clusters.clone();
        let mut ids = Vec::new();
        for job in &self.jobs {
            let name = self.template.name(job.step());
            let dependency = self.dependency(job, &ids);
            let arguments = self
                .template
                .arguments(job, dependency, clusters.as_deref());
            let accepted = sbatch::submit(&name, &arguments, &self.template.script(job))?;
            // Of several clusters, sbatch picks one. Later jobs must join it to depend on this job.
            clusters = accepted.cluster.or(clusters);

            let (tasks, offset) = match job {
                Job::Array { tasks, offset } => (format!(", tasks {tasks}"), *offset),
                Job::Prepare | Job::Report => (String::new(), 0),
            };
            let place = clusters
                .as_ref()
                .map_or(String::new(), |name| format!(" on {name}"));
            notice(format!(
                "Submitted job {}{place}: {}{tasks}",
                accepted.id,
                job.step().name()
            ));
            records.push(Record {
                id: accepted.id.clone(),
                name,
                offset,
                shards: self.status.shards,
                replicates: self.status.replicates,
                cluster: clusters.clone(),
                fits: Some(conflict::fits_digest(self.run)),
            });
            records::write(dir, &records)?;
            ids.push(accepted.id);
        }
        Ok(())
    }
}
