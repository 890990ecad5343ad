//! `npleap estimates`.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use npleap_driver::Run;
use npleap_tables::{Column, Frame, did_you_mean};

use super::report::name_problems;
use crate::output::print_bytes;
use crate::programs;

/// The most rows of a table, which is held in memory. CSV has no limit.
const MOST_ROWS: usize = 10_000_000;

#[derive(clap::Args)]
pub struct Args {
    /// The run's folder
    dir: PathBuf,
    /// Only this scenario; may be repeated
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    scenario: Vec<String>,
    /// Only this method; may be repeated
    #[arg(long, value_name = "LABEL")]
    method: Vec<String>,
    /// Only this estimand; may be repeated
    #[arg(long, value_name = "NAME")]
    estimand: Vec<String>,
}

/// The values that one column is to have; any, if none is named.
struct Filter<'a> {
    column: &'static str,
    wanted: &'a [String],
    known: Vec<&'a str>,
}

impl Filter<'_> {
    fn admits(&self, value: &str) -> bool {
        self.wanted.is_empty() || self.wanted.iter().any(|wanted| wanted == value)
    }

    /// How many of the run's values pass.
    fn count(&self) -> Result<usize> {
        if let Some(name) = self
            .wanted
            .iter()
            .find(|it| !self.known.contains(&it.as_str()))
        {
            let mut known = self.known.clone();
            known.dedup();
            bail!(
                "--{0}: the run has no {0} `{name}`; {1}",
                self.column,
                did_you_mean(name, &known)
            );
        }
        Ok(self.known.iter().filter(|value| self.admits(value)).count())
    }

    fn admits_row(&self, frame: &Frame, row: usize) -> bool {
        let Some(Column::Text(values)) = frame.column(self.column) else {
            return false;
        };
        values[row].as_deref().is_some_and(|it| self.admits(it))
    }
}

impl Args {
    pub fn run(self) -> Result<()> {
        let run = Run::open(&self.dir)?;
        let outline = run.outline();
        let filter = |column, wanted, known| Filter {
            column,
            wanted,
            known,
        };
        let filters = [
            filter(
                "scenario",
                &self.scenario,
                outline.scenarios.iter().map(|it| &*it.name).collect(),
            ),
            filter(
                "method",
                &self.method,
                outline.methods.iter().map(|it| &*it.label).collect(),
            ),
            filter(
                "estimand",
                &self.estimand,
                outline.estimands.iter().map(|it| it.name()).collect(),
            ),
        ];
        let mut planned = run.target()? as usize;
        for filter in &filters {
            planned *= filter.count()?;
        }
        ensure!(
            !programs::wants_tables() || planned <= MOST_ROWS,
            "{planned} rows pass the limit of {MOST_ROWS} for one table; choose a scenario, a method \
             or an estimand"
        );

        let (mut table, mut has_header, mut problems) = (Frame::default(), false, Vec::new());
        for frame in run.estimates(&mut problems)? {
            let frame = frame?;
            let frame = frame.filtered(|row| filters.iter().all(|it| it.admits_row(&frame, row)));
            if programs::wants_tables() {
                table.append(frame);
                continue;
            }
            let header = frame.filtered(|_| false).to_csv().len();
            print_bytes(&frame.to_csv()[if has_header { header } else { 0 }..])?;
            has_header = true;
        }
        name_problems(&problems);
        programs::table("estimates", &table)
    }
}
