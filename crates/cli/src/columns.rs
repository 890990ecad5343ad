//! The flags that say how a user's data files are laid out.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use npleap_survival::{Outcome, TimeUnit};
use npleap_tables::{Layout, RowCount, Sample, Studies, doubts_the_arms, read_several_studies};

use crate::historical_flags::HistoricalFlags;
use crate::outcome_flags::refuse_idle;
use crate::output::{notes, say, warnings};

#[derive(clap::Args)]
#[command(next_help_heading = "Data files")]
pub struct Columns {
    /// The file of historical controls; repeat it for several studies, each named after its file
    #[arg(long, value_name = "FILE")]
    historical: Vec<PathBuf>,
    /// The column that names each historical patient's study
    #[arg(long, value_name = "COLUMN")]
    study: Option<String>,
    /// The unit of the files' times: days, weeks, months or years
    #[arg(long, value_name = "UNIT", required = true)]
    time_unit: Option<TimeUnit>,
    /// The column of times [default: time]
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// The column of events: 0/1, TRUE/FALSE, yes/no, or R's 1/2 [default: event]
    #[arg(long, value_name = "COLUMN")]
    event: Option<String>,
    /// The code of an event, or several as 'A|B'; all other codes are censored
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    event_value: Option<String>,
    /// A censoring column to use instead, such as CNSR: any positive value is censored
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["event", "event_value"])]
    censor: Option<String>,
    /// The column of arms [default: arm]
    #[arg(long, value_name = "COLUMN")]
    arm: Option<String>,
    /// The control arm's value, unless arms are 0/1
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    control: Option<String>,
    /// The column of patient ids [default: USUBJID, id or the like, else the row's number]
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// The column that marks historical patients, when both studies are in one file
    #[arg(long, value_name = "COLUMN", conflicts_with = "historical")]
    external: Option<String>,
    /// The value that marks them, or several as 'A|B', unless it is 1, TRUE or yes
    #[arg(long, value_name = "VALUE", requires = "external")]
    external_value: Option<String>,
    /// Keep only these rows, such as PARAMCD=OS or 'ARM=A|B'; may be repeated
    #[arg(long = "where", visible_alias = "filter", value_name = "COLUMN=VALUE")]
    filters: Vec<String>,
    /// Leave out rows with a missing value in a used column
    #[arg(long)]
    drop_missing: bool,
    /// Another spelling of a missing value, such as -99, or age=999 for one column; may be repeated
    #[arg(long, value_name = "[COLUMN=]VALUE", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// A value that is real although it looks missing, such as region=NA; may be repeated
    #[arg(long, value_name = "[COLUMN=]VALUE", allow_hyphen_values = true)]
    not_missing: Vec<String>,
    /// Covariates that are factors although their values are numbers
    #[arg(long = "factor", value_name = "COLUMNS", value_delimiter = ',')]
    factors: Vec<String>,
    /// Read each row as a patient, even if ids repeat or both studies have the same patients
    #[arg(long)]
    allow_duplicates: bool,
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    #[command(flatten)]
    own: HistoricalFlags,
}

/// What a command makes of several historical studies.
#[derive(Clone, Copy, PartialEq)]
pub enum SeveralStudies {
    Apart,
    Stacked,
}

/// Such as "52 controls (31 events)", if the arm has any patients.
fn arm_count(outcome: Outcome, sample: &Sample, treated: bool, name: &str) -> Option<String> {
    let patients = &sample.cohort.patients;
    let arm = (0..patients.len()).filter(|&row| patients[row].treated == treated);
    let values = arm
        .clone()
        .flat_map(|row| sample.responses.of(row))
        .flatten();
    let detail = match outcome {
        Outcome::Survival => {
            let events = arm.clone().filter(|&row| patients[row].event);
            format!(" ({} events)", events.count())
        }
        Outcome::Continuous => String::new(),
        Outcome::Count => format!(" ({} events)", values.sum::<f64>() + 0.0),
        Outcome::Repeated => format!(" ({} values)", values.count()),
    };
    let size = arm.count();
    (size > 0).then(|| format!("{size} {name}{detail}"))
}

fn patients_read(studies: &Studies) -> String {
    let untreated = match studies.current.has_arms {
        true => "controls",
        false => "patients",
    };
    let arm_count = |sample, treated, name| arm_count(studies.outcome, sample, treated, name);
    let mut counts = Vec::new();
    counts.extend(arm_count(&studies.current, false, untreated));
    counts.extend(arm_count(&studies.current, true, "treated"));
    if let Some(historical) = &studies.historical {
        counts.extend(arm_count(historical, false, "historical controls"));
    }
    match studies.historical_studies.len() {
        0 => format!("Read {}.", counts.join(", ")),
        several => format!("Read {} in {several} studies.", counts.join(", ")),
    }
}

impl Columns {
    /// Years for an outcome that needs no unit and is given none.
    pub fn unit(&self) -> TimeUnit {
        self.time_unit.unwrap_or(TimeUnit::Years)
    }

    pub fn has_historical(&self) -> bool {
        !self.historical.is_empty() || self.external.is_some()
    }

    /// For survival with these covariates.
    pub fn layout(&self, covariates: &[String]) -> Layout {
        let mut layout = Layout::new(self.unit());
        layout.has_unit = self.time_unit.is_some();
        layout.covariates = covariates.iter().map(|name| name.trim().into()).collect();
        layout.time = self.time.clone().unwrap_or(layout.time);
        layout.event = self.event.clone().unwrap_or(layout.event);
        layout.event_value = self.event_value.clone();
        layout.censor = self.censor.clone();
        layout.arm = self.arm.clone();
        layout.control = self.control.clone();
        layout.id = self.id.clone();
        layout.external = self.external.clone();
        layout.external_value = self.external_value.clone();
        layout.filters = self.filters.clone();
        layout.missing = self.missing.clone();
        layout.not_missing = self.not_missing.clone();
        layout.factors = self.factors.clone();
        layout.sheet = self.sheet.clone();
        layout.drop_missing = self.drop_missing;
        layout.allow_duplicates = self.allow_duplicates;
        layout.study = self.study.clone();
        layout
    }

    fn read_files(&self, current: &Path, layout: &Layout) -> Result<Studies> {
        if self.historical.is_empty() {
            let layout = self.own.in_same_file(layout)?;
            return Ok(read_several_studies(current, &[], &layout)?);
        }
        let files = self.own.files(&self.historical, layout)?;
        Ok(read_several_studies(current, &files, layout)?)
    }

    /// Reads the files, and says what was read.
    pub fn read(
        &self,
        current: &Path,
        mut layout: Layout,
        several: SeveralStudies,
    ) -> Result<Studies> {
        let of_survival = [
            ("time", self.time.is_some()),
            ("event", self.event.is_some()),
            ("event-value", self.event_value.is_some()),
            ("censor", self.censor.is_some()),
        ];
        refuse_idle(layout.outcome, &of_survival)?;
        refuse_idle(layout.outcome, &self.own.of_outcomes())?;
        layout.suggests_study = several == SeveralStudies::Apart;
        let advice = |message: &str| self.own.advice_for_one_file(&self.historical, message);
        let mut studies = self.read_files(current, &layout).map_err(|error| {
            match advice(&error.to_string()) {
                Some(advice) => anyhow!("{error}\n{advice}"),
                None => error,
            }
        })?;
        studies.notices.extend(advice(&studies.notices.join(" ")));
        if several == SeveralStudies::Stacked && !studies.historical_studies.is_empty() {
            let notice = "The historical studies are stacked, and fitted as one.";
            studies.notices.push(notice.into());
        }
        let (grave, mild): (Vec<_>, Vec<_>) = studies
            .notices
            .iter()
            .cloned()
            .partition(|it| doubts_the_arms(it));
        notes(&mild);
        warnings(&grave);
        for sentence in RowCount::sentences(&studies.flow) {
            say(sentence);
        }
        say(patients_read(&studies));
        Ok(studies)
    }
}
