//! `npleap size`, and what `status`, `resume`, `summarize` and `report` do on its folder.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::Result;
use clap::value_parser;
use npleap_driver::{Control, Shard, SizeRun, SizeSummary, SizeWork, write_atomically};
use npleap_methods::SimdLevel;
use npleap_report::{size_cautions, size_conclusions, size_progress, size_report, size_tables};
use npleap_study::SizeRequest;

use super::calibrate::{DRIFT_WANTED, drift_range};
use super::parsers::{number, replicates_parser};
use super::report::name_problems;
use crate::monitor::{Monitor, UNFINISHED, parse_duration};
use crate::output::{
    how_to_resume, json_rows, notes, path_word, print, say, warnings, write_files,
};
use crate::permission::Permission;
use crate::programs::{read_config, table};

/// How long a shard that waits pauses between looks at the folder: at first, and at most.
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(10)];

#[derive(clap::Args)]
pub struct Args {
    /// The study's TOML file, with a [decision] and a scenario of benefit
    config: PathBuf,
    /// The power to reach
    #[arg(long, default_value_t = 0.8, value_parser = number("a power above 0 and below 1, such as 0.8", |power| power > 0.0 && power < 1.0))]
    power: f64,
    /// The folder for the results and the fits [default: runs/, the config's name and -size]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Where to reach the power: a scenario's name, or AXIS=VALUE [default: for each effect and design, with the least drift and most exchangeable]
    #[arg(long, value_name = "NAME")]
    scenario: Vec<String>,
    /// Calibrate each method's threshold at each size
    #[arg(long)]
    calibrate: bool,
    /// The one-sided type I error to calibrate to [default: one minus the study's threshold]
    #[arg(long, visible_alias = "alpha", requires = "calibrate", value_parser = number("a level above 0 and below 0.5, such as 0.025", |level| level > 0.0 && level < 0.5))]
    level: Option<f64>,
    /// The range of drift of the null scenarios that count [default: the whole grid]
    #[arg(long, value_name = "LOW,HIGH", allow_hyphen_values = true, value_delimiter = ',', value_parser = number(DRIFT_WANTED, |_| true))]
    drift: Vec<f64>,
    /// Replicates per size [default: the config's, or else 2000 for samplers and 10000 for others]
    #[arg(long, value_name = "N", value_parser = replicates_parser())]
    replicates: Option<u32>,
    /// The largest trial to try [default: 10000, or four times the config's]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1_000_000))]
    max_patients: Option<u32>,
    /// Do only part I of N of each round, counting from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Wait for the other shards after each round; they must be running at the same time
    #[arg(long, requires = "shard")]
    wait: bool,
    /// Stop and save before this much time has passed, such as 55m or 12h
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    max_time: Option<Duration>,
    #[command(flatten)]
    permission: Permission,
}

/// How a command computes.
pub struct Job<'a> {
    pub shard: Option<Shard>,
    pub waits: bool,
    pub writes_results: bool,
    pub permission: Permission,
    pub monitor: &'a Monitor,
}

impl Args {
    pub fn run(self, simd: SimdLevel) -> Result<ExitCode> {
        let drift = drift_range(&self.drift);
        let monitor = Monitor::new(self.max_time)?;
        let config = read_config(&self.config)?;
        notes(&config.notices);
        let nominal = |threshold: f64| ((1.0 - threshold) * 1e9).round() / 1e9;
        let level = (self.level).or(config.study.decision.map(|it| nominal(it.threshold)));
        let given = config.gives_replicates.then_some(config.replicates);
        let request = SizeRequest {
            power: self.power,
            scenarios: self.scenario,
            replicates: self.replicates.or(given),
            most_patients: self.max_patients,
            level: level.filter(|_| self.calibrate),
            drift,
            stop_early: !config.forbids_early_stop,
        };
        let dir = self.out.unwrap_or_else(|| {
            let mut name = self.config.file_stem().unwrap_or_default().to_owned();
            name.push("-size");
            Path::new("runs").join(name)
        });
        let job = Job {
            shard: self.shard,
            waits: self.wait,
            writes_results: true,
            permission: self.permission,
            monitor: &monitor,
        };
        job.run(SizeRun::preview(
            &dir,
            &config.study,
            &self.config,
            request,
            simd,
        )?)
    }
}

impl Job<'_> {
    /// `preview` has written nothing yet.
    pub fn run(&self, preview: SizeRun) -> Result<ExitCode> {
        let (question, logs) = (preview.question(), preview.dir().join("logs"));
        let work = SizeWork {
            shard: self.shard,
            workers: self.permission.workers(question.methods(), &logs)?,
            control: self.monitor,
            after_batch: &|| self.monitor.finish(),
        };
        notes(&question.notes);
        let run = preview.commit()?;
        let mut summary = run.search(Some(&work), None)?;
        let mut pause = PAUSES[0];
        if self.waits && summary.is_partial() && !self.monitor.should_stop() {
            say("Waiting for the other shards.");
        }
        while self.waits && summary.is_partial() && self.sleep(pause) {
            summary = run.search(Some(&work), Some(&summary))?;
            pause = (2 * pause).min(PAUSES[1]);
        }
        drop(work);

        let dir = path_word(run.dir());
        if !summary.is_partial() {
            if self.writes_results {
                show(&run, &summary, true)?;
            }
            return Ok(ExitCode::SUCCESS);
        }
        name_problems(&summary.problems);
        if self.shard.is_some() && !self.monitor.should_stop() {
            say(format!(
                "This shard has done its part of the round, and the search waits for other shards. \
                 Run all shards again until one ends with the sizes, or finish without them:\n  \
                 npleap resume {dir}"
            ));
            return Ok(UNFINISHED.into());
        }
        let (cause, code) = self.monitor.cause();
        say(format!(
            "{cause}; the finished work is saved in {dir}. {}",
            how_to_resume()
        ));
        Ok(code.into())
    }

    /// Returns false if stopped first.
    fn sleep(&self, pause: Duration) -> bool {
        let begun = Instant::now();
        while !self.monitor.should_stop() && begun.elapsed() < pause {
            std::thread::sleep(Duration::from_millis(50));
        }
        !self.monitor.should_stop()
    }
}

/// Prints the sizes, and writes them once all are known.
fn show(run: &SizeRun, summary: &SizeSummary, with_report: bool) -> Result<()> {
    name_problems(&summary.problems);
    size_tables(summary).iter().try_for_each(print)?;
    size_conclusions(summary).iter().try_for_each(print)?;
    warnings(&size_cautions(summary));
    let frame = summary.frame();
    table("size", &frame)?;
    if summary.is_partial() {
        print(format!(
            "The search is unfinished, so there is no size.csv. To finish: npleap resume {}",
            path_word(run.dir())
        ))?;
    } else {
        let path = run.dir().join("size.csv");
        write_atomically(&path, &frame.to_csv())?;
        say(format!("Wrote {}.", path.display()));
    }
    if with_report {
        write_files(run.dir(), &size_report(summary))?;
        say(format!(
            "Wrote {}.",
            run.dir().join("report.html").display()
        ));
    }
    Ok(())
}

/// `summarize` and `report`.
pub fn report(dir: &Path, with_report: bool, simd: SimdLevel) -> Result<()> {
    let run = SizeRun::open(dir, None, simd)?;
    show(&run, &run.search(None, None)?, with_report)
}

pub fn status(run: &SizeRun, as_json: bool) -> Result<()> {
    let summary = run.search(None, None)?;
    if as_json {
        let status = serde_json::json!({
            "fingerprint": summary.fingerprint,
            "complete": !summary.is_partial(),
            "sizes": json_rows(&summary.frame()),
            "problems": summary.problems,
        });
        return print(format!("{status:#}"));
    }
    name_problems(&summary.problems);
    print(size_progress(&summary))?;
    print(match summary.is_partial() {
        true => format!("To finish here: npleap resume {}", path_word(run.dir())),
        false => "The search is complete.".into(),
    })
}
