//! `npleap submit`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::builder::NonEmptyStringValueParser;
use npleap_driver::{Plan, Resources, Run, Status, Submission, Summary, Watch};
use npleap_methods::{SimdLevel, has_commands};

use super::report::{hand_over, name_problems, print_results, report};
use crate::forecast;
use crate::monitor::UNFINISHED;
use crate::output::{duration, notes, path_word, print, say, warnings};
use crate::permission::Permission;
use crate::programs::read_config;

#[derive(clap::Args)]
pub struct Args {
    /// The study's TOML file
    config: PathBuf,
    /// The run's folder, on a disk that all nodes share
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The number of parts to split the work into
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    shards: u32,
    /// Replicates per scenario; stored ones past it are set aside
    #[arg(long, value_name = "N", value_parser = super::parsers::replicates_parser())]
    replicates: Option<u32>,
    /// The partition to run in
    #[arg(long)]
    partition: Option<String>,
    /// The account to charge
    #[arg(long)]
    account: Option<String>,
    /// The cluster to run on, or several with commas for Slurm to pick from
    #[arg(long, short = 'M', visible_alias = "cluster", value_name = "NAMES", value_parser = NonEmptyStringValueParser::new())]
    clusters: Option<String>,
    /// Each job's time limit, as sbatch takes it
    #[arg(long)]
    time: Option<String>,
    /// Each job's memory, such as 1G
    #[arg(long, visible_alias = "mem")]
    memory: Option<String>,
    /// CPUs, and so threads, per shard
    #[arg(long, visible_alias = "cpus-per-task", value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4096))]
    cpus: Option<u32>,
    /// One more flag for sbatch, such as --sbatch=--qos=long; may be repeated
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// Print the scripts and the estimated CPU time, and neither write nor submit anything
    #[arg(long, conflicts_with = "wait")]
    dry_run: bool,
    /// Follow the jobs to their end, and fail if work is then missing
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    permission: Permission,
}

impl Args {
    pub fn run(self, simd: SimdLevel) -> Result<ExitCode> {
        let config = read_config(&self.config)?;
        notes(&config.notices);
        self.permission.check(&config.study.methods)?;
        let resources = self.resources(config.slurm);
        let plan = Plan::new(&config.study, simd)?;
        let target = self.replicates.unwrap_or(config.replicates);
        let program = std::env::current_exe().context("cannot find this program's own path")?;
        // On Linux, a binary that was rebuilt since it started has a path that no job could run.
        ensure!(
            program.exists(),
            "npleap was replaced while this command ran; run it again"
        );

        // Jobs in the queue read the folder, so it is not touched before they have been looked at.
        let preview = Run::preview(&self.out, &plan, &self.config)?;
        warnings(&preview.outline().warnings);
        let status = preview.status(target, self.shards)?;
        let mut submission = Submission::new(&preview, &status, &resources, &program)?;
        if has_commands(plan.methods()) {
            submission.allow_commands();
        }
        forecast::announce(&preview, target, None)?;
        name_problems(&status.problems);
        if status.complete {
            say("Nothing is missing, so nothing is submitted.");
        } else if submission.is_empty() {
            say("All missing work is already in the queue.");
        }
        if self.dry_run {
            dry_run(&preview, plan, &status, &submission)?;
            return Ok(ExitCode::SUCCESS);
        }

        // An earlier release's jobs could not open the folder once it has today's format.
        let leave_to_earlier_release =
            submission.follows_format_1() && submission.is_empty() && !status.complete;
        if !leave_to_earlier_release {
            let run = preview
                .clone()
                .commit_for(&plan, target, Some(self.shards))?;
            run.arrange(target, &say)?;
        }
        if !status.complete && !submission.is_empty() {
            submission.send(&say)?;
        }
        self.follow(&preview, status.complete)
    }

    /// The config's `[slurm]` section, overruled by the command line.
    fn resources(&self, mut resources: Resources) -> Resources {
        resources.partition = self.partition.clone().or(resources.partition);
        resources.account = self.account.clone().or(resources.account);
        resources.time = self.time.clone().or(resources.time);
        resources.memory = self.memory.clone().or(resources.memory);
        resources.cpus = self.cpus.or(resources.cpus);
        resources.sbatch.extend(self.sbatch.iter().cloned());
        if let Some(clusters) = &self.clusters {
            // As the last flag, it also overrules a -M among the config's flags.
            resources.sbatch.push(format!("--clusters={clusters}"));
        }
        resources
    }

    fn follow(&self, run: &Run, was_complete: bool) -> Result<ExitCode> {
        let dir = path_word(&self.out);
        let notice = |text: String| say(text);
        let mut watch = Watch::new(&notice);
        // A held job is not worth waiting for when no work is missing.
        let waits = self.wait && !(was_complete && name_held_jobs(&mut watch, run));
        if waits {
            watch.wait(run).with_context(|| {
                format!("gave up waiting; the jobs go on, see `npleap status {dir}`")
            })?;
        } else {
            name_held_jobs(&mut watch, run);
            if !was_complete {
                say(format!("Follow the run with: npleap status {dir}"));
                return Ok(ExitCode::SUCCESS);
            }
        }

        // The folder may have been given a new title, or more, during the wait.
        let run = Run::open(&self.out)?;
        let status = run.status(run.target()?, self.shards)?;
        if status.complete {
            report_unless_written(&run)?;
            return Ok(ExitCode::SUCCESS);
        }
        say(format!(
            "error: shards {} of {} are still missing; their logs are in {dir}/slurm. \
             Submit again to send only those.",
            status.array, status.shards
        ));
        Ok(UNFINISHED.into())
    }
}

/// Standard output gets the scripts alone, so that a shell can read it.
fn dry_run(run: &Run, plan: Plan, status: &Status, submission: &Submission) -> Result<()> {
    name_held_jobs(&mut Watch::new(&|text| say(text)), run);
    if status.complete {
        return Ok(());
    }
    if !submission.is_empty() {
        print(submission.describe())?;
    }
    forecast::name_untimed(&plan);
    let comparators = run.comparator_seconds(&plan, status.replicates, None)?;
    let forecast = run.forecast(status.replicates, None)?;
    let seconds = comparators + forecast.cpu_seconds(run, plan)?;
    say(format!(
        "Estimated CPU time: {}, over {} shard(s) with missing fits. Nothing was written or submitted.",
        duration(seconds),
        status.missing_shards.len()
    ));
    Ok(())
}

/// Tells whether there are any. The jobs are sent by now, so a failure to look is only a warning.
fn name_held_jobs(watch: &mut Watch, run: &Run) -> bool {
    watch.name_held_jobs(run).unwrap_or_else(|error| {
        say(format!(
            "warning: cannot tell whether any job is held: {error}"
        ));
        false
    })
}

/// The report job has usually written it, but may have been cancelled, or have run too early.
fn report_unless_written(run: &Run) -> Result<()> {
    let summary = run.summarize()?;
    if !has_report_of(run.dir(), &summary) {
        return report(run).map(drop);
    }
    hand_over(&summary)?;
    print_results(&summary)?;
    say(format!(
        "The report is in {}.",
        run.dir().join("report.html").display()
    ));
    Ok(())
}

/// A report is written after its summary, so one that is older belongs to an earlier summary.
fn has_report_of(dir: &Path, summary: &Summary) -> bool {
    let written = |name: &str| {
        dir.join(name)
            .metadata()
            .and_then(|file| file.modified())
            .ok()
    };
    let stored = std::fs::read(dir.join("summary.csv"));
    stored.is_ok_and(|bytes| bytes == summary.frame().to_csv())
        && written("summary.parquet").is_some()
        && written("report.html") >= written("summary.csv")
}
