//! `npleap generate`.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use npleap_driver::{GeneratedControls, Outline, Plan};
use npleap_methods::SimdLevel;
use npleap_survival::{Outcome, Records};
use npleap_tables::{Column, Frame, PatientRows};

use crate::output::{notes, say, write_with_backup};
use crate::programs::{read_config, table};

#[derive(clap::Args)]
pub struct Args {
    /// The study's TOML file
    config: PathBuf,
    /// The scenario's name, as `npleap check` prints it; not needed without a grid
    #[arg(long, value_name = "NAME")]
    scenario: Option<String>,
    /// The replicate's number, from 1
    #[arg(long, value_name = "R", default_value_t = 1, value_parser = super::parsers::replicates_parser())]
    replicate: u32,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

fn historical_frame(controls: GeneratedControls, outline: &Outline) -> Frame {
    let records = Records {
        cohort: controls.cohort,
        responses: controls.responses,
    };
    let rows = PatientRows::new(&records);
    let mut frame = rows.frame(outline.outcome, outline.time_unit, "H");
    if !controls.study.is_empty() {
        frame.push("study", Column::text(rows.spread(&controls.study)));
    }
    if controls.exchangeable.iter().any(Option::is_some) {
        let flags = rows.spread(&controls.exchangeable).into_iter();
        let flags = flags.map(|flag| flag.map(i64::from));
        frame.push("exchangeable", Column::Integer(flags.collect()));
    }
    // With this column, an analysis can borrow from just the patients that the run did.
    if let Some(matched) = controls.matched {
        frame.push("matched", Column::integers(rows.spread(&matched)));
    }
    frame
}

/// A reader could not tell a covariate from a column of ours with its name.
fn check_names(frame: &Frame) -> Result<()> {
    let mut seen = HashSet::new();
    for (name, _) in &frame.columns {
        let name = name.to_lowercase();
        ensure!(
            seen.insert(name.clone()),
            "a covariate is called `{name}`, as another column of the generated data will be; \
             rename it in the config and its files"
        );
    }
    Ok(())
}

impl Args {
    pub fn run(self, simd: SimdLevel) -> Result<()> {
        let config = read_config(&self.config)?;
        notes(&config.notices);
        let plan = Plan::new(&config.study, simd)?;
        let outline = plan.outline();
        let first = &outline.scenarios[0].name;
        let name = self
            .scenario
            .as_ref()
            .or((outline.scenarios.len() == 1).then_some(first));
        let name = name.with_context(|| {
            format!(
                "the study has several scenarios; choose one with --scenario, such as `{first}`"
            )
        })?;
        let (current, historical) = plan.generate_matched(name, self.replicate)?;
        let current = PatientRows::new(&current).frame(outline.outcome, outline.time_unit, "C");
        let historical = historical.map(|controls| historical_frame(controls, &outline));
        [&current]
            .into_iter()
            .chain(&historical)
            .try_for_each(check_names)?;
        write_with_backup(&self.out.join("current.csv"), &current.to_csv())?;
        table("current", &current)?;
        if let Some(frame) = &historical {
            write_with_backup(&self.out.join("historical.csv"), &frame.to_csv())?;
            table("historical", frame)?;
        }
        let second = if historical.is_some() {
            " and historical.csv"
        } else {
            ""
        };
        let unit = outline.time_unit;
        let units = match outline.outcome {
            Outcome::Survival => format!(", with times in {unit}"),
            Outcome::Count => format!(", with exposures in {unit}"),
            Outcome::Repeated => format!(", with visits in {unit}"),
            Outcome::Continuous => String::new(),
        };
        let first = self.out.join("current.csv");
        say(format!("Wrote {}{second}{units}.", first.display()));
        Ok(())
    }
}
