//! `npleap status`.

use std::path::PathBuf;

use anyhow::Result;
use npleap_driver::{Run, ScenarioStatus, SizeRun};
use npleap_methods::SimdLevel;
use npleap_report::Table;

use super::report::name_problems;
use crate::output::{duration, path_word, print};

#[derive(clap::Args)]
pub struct Args {
    /// The run's folder
    dir: PathBuf,
    /// The number of shards to list the missing ones of [default: the last that was used]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    shards: Option<u32>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self, simd: SimdLevel) -> Result<()> {
        if SizeRun::exists(&self.dir) {
            return super::size::status(&SizeRun::open(&self.dir, None, simd)?, self.json);
        }
        let run = Run::open(&self.dir)?;
        let status = run.status(run.target()?, self.shards.or(run.shards()).unwrap_or(1))?;
        if self.json {
            return print(serde_json::to_string_pretty(&status)?);
        }
        name_problems(&status.problems);
        let row = |it: &ScenarioStatus| {
            vec![
                it.scenario.clone(),
                it.done.to_string(),
                it.missing.to_string(),
                it.failed.to_string(),
            ]
        };
        let caption = format!(
            "{}: {} replicates per scenario.",
            run.outline().title,
            status.replicates
        );
        print(Table::new(
            caption,
            &["Scenario", "Done", "Missing", "Failed fits"],
            1,
            status.scenarios.iter().map(row),
        ))?;
        if status.complete && !status.arranged {
            return print(format!(
                "All fits are stored, but a change of config was cut short, and estimates/ does not \
                 show it yet.\nTo finish: npleap resume {}",
                path_word(&self.dir)
            ));
        }
        if status.complete {
            return print("The run is complete.");
        }
        let left = status
            .cpu_seconds_left
            .map_or("unknown until some work is done".into(), |seconds| {
                format!("about {} on one thread", duration(seconds))
            });
        print(format!(
            "Time left: {left}.\nMissing shards of {}: --array={}\nTo finish here: npleap resume {}",
            status.shards,
            status.array,
            path_word(&self.dir)
        ))
    }
}
