//! `npleap run` and `npleap resume`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use npleap_driver::{Plan, Run, Shard, SizeRun};
use npleap_methods::SimdLevel;

use super::report::report;
use crate::forecast;
use crate::monitor::{Monitor, UNFINISHED, parse_duration};
use crate::output::{how_to_resume, notes, path_word, say, warnings};
use crate::permission::Permission;
use crate::programs::read_config;

#[derive(clap::Args)]
struct Work {
    /// Replicates per scenario; stored ones past it are set aside
    #[arg(long, value_name = "N", value_parser = super::parsers::replicates_parser())]
    replicates: Option<u32>,
    /// Do only part I of N, counting from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Stop and save before this much time has passed, such as 55m or 12h
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    max_time: Option<Duration>,
    /// Only select and store the historical sets
    #[arg(long)]
    prepare_only: bool,
    /// Do not write the summary and report
    #[arg(long)]
    no_report: bool,
    /// Show what would be kept and computed, and its CPU time; write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    permission: Permission,
}

#[derive(clap::Args)]
pub struct Start {
    /// The study's TOML file
    config: PathBuf,
    /// The run's folder [default: runs/ and the config's name]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    work: Work,
}

#[derive(clap::Args)]
pub struct Resume {
    /// The run's folder
    dir: PathBuf,
    #[command(flatten)]
    work: Work,
}

impl Start {
    pub fn run(self, simd: SimdLevel) -> Result<ExitCode> {
        let monitor = Monitor::new(self.work.max_time)?;
        let config = read_config(&self.config)?;
        notes(&config.notices);
        let plan = Plan::new(&config.study, simd)?;
        let named_after_config =
            || Path::new("runs").join(self.config.file_stem().unwrap_or_default());
        let dir = self.out.unwrap_or_else(named_after_config);
        let run = Run::preview(&dir, &plan, &self.config)?;
        let target = self.work.replicates.unwrap_or(config.replicates);
        self.work.run(run, plan, target, &monitor)
    }
}

impl Resume {
    pub fn run(self, simd: SimdLevel) -> Result<ExitCode> {
        let monitor = Monitor::new(self.work.max_time)?;
        if SizeRun::exists(&self.dir) {
            let run = SizeRun::open(&self.dir, self.work.replicates, simd)?;
            return self.work.search(run, &monitor);
        }
        let stored = Run::open(&self.dir)?;
        let plan = Plan::new(&stored.study()?, simd)?;
        let target = self.work.replicates.unwrap_or(stored.target()?);
        self.work
            .run(stored.resumed(&plan)?, plan, target, &monitor)
    }
}

impl Work {
    /// Goes on with the folder of `npleap size`.
    fn search(&self, run: SizeRun, monitor: &Monitor) -> Result<ExitCode> {
        if self.dry_run || self.prepare_only {
            anyhow::bail!(
                "a search for sample sizes finds its work as it goes, so it has no --dry-run or \
                 --prepare-only; see npleap status {}",
                path_word(run.dir())
            );
        }
        let job = super::size::Job {
            shard: self.shard,
            waits: false,
            writes_results: !self.no_report,
            permission: self.permission,
            monitor,
        };
        job.run(run)
    }

    /// `preview` has written nothing yet.
    fn run(
        &self,
        preview: Run,
        mut plan: Plan,
        target: u32,
        monitor: &Monitor,
    ) -> Result<ExitCode> {
        warnings(&preview.outline().warnings);
        if self.dry_run {
            forecast::dry_run(&preview, plan, target, self.shard)?;
            return Ok(ExitCode::SUCCESS);
        }
        if !self.prepare_only {
            self.permission.grant(&mut plan, preview.dir())?;
        }
        forecast::announce(&preview, target, self.shard)?;
        let run = preview.commit_for(&plan, target, self.shard.map(|shard| shard.count))?;
        let finished = if self.prepare_only {
            run.arrange(target, &say)?;
            run.prepare(&mut plan, monitor)
        } else {
            match run.fit_comparators(&plan, target, self.shard, monitor) {
                Ok(true) => run.work(&mut plan, target, self.shard, monitor),
                stopped => stopped,
            }
        };
        monitor.finish();
        // Workers should not hold their memory while the report is made.
        drop(plan);

        let dir = path_word(run.dir());
        if !finished? {
            let (cause, code) = monitor.cause();
            say(format!(
                "{cause}; the finished work is saved in {dir}. {}",
                how_to_resume()
            ));
            return Ok(code.into());
        }
        if self.prepare_only || self.no_report {
            return Ok(ExitCode::SUCCESS);
        }
        if self.shard.is_some() && !(run.may_be_complete(target) && run.status(target, 1)?.complete)
        {
            say(format!(
                "This shard is done, and others are not. See: npleap status {dir}"
            ));
            return Ok(ExitCode::SUCCESS);
        }
        let lacks_work = report(&run)?.is_partial() && self.shard.is_none();
        Ok(if lacks_work {
            UNFINISHED.into()
        } else {
            ExitCode::SUCCESS
        })
    }
}
