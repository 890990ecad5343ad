//! Every method's size, side by side.

use npleap_study::{Outline, SizeQuestion, SizeTarget};
use npleap_tables::{Column, Frame};

use super::finding::{Finding, Obstacle, Size};
use super::trials::Batch;
use crate::moments::Estimated;

#[derive(Clone, Debug)]
pub struct SizeSummary {
    pub question: SizeQuestion,
    /// The config's path, as it was given.
    pub config: String,
    pub fingerprint: String,
    /// By target, then by method.
    pub rows: Vec<SizeRow>,
    /// Files that were not used, and why.
    pub problems: Vec<String>,
}

/// One method's search for one target.
#[derive(Clone, Debug)]
pub struct SizeRow {
    pub target: usize,
    pub method: usize,
    /// While the search is unfinished: the batch that it waits for, and how many of its replicates are stored.
    pub finding: Result<Finding, (Batch, u32)>,
    /// That of the method's study of the target, at the size that was found.
    pub trial: Option<Outline>,
    /// The mean number in that trial, for survival.
    pub events: Option<Estimated>,
}

/// How many fewer patients a method needs than one that does not borrow.
#[derive(Clone, Copy, Debug)]
pub struct Saving {
    pub comparator: usize,
    pub patients: Estimated,
    pub controls: Estimated,
    /// Whether it is beyond Monte Carlo error, and not the work of rounding to blocks.
    pub is_clear: bool,
}

impl SizeRow {
    pub fn size(&self) -> Option<&Size> {
        self.finding.as_ref().ok()?.size.as_ref().ok()
    }

    /// As `size.csv` has it.
    pub fn status(&self) -> &'static str {
        match self.finding.as_ref().map(|finding| &finding.size) {
            Ok(Ok(_)) => "reached",
            Ok(Err(unreached)) => match unreached.obstacle {
                Obstacle::Limit => "not-reached",
                Obstacle::Threshold => "no-threshold",
            },
            Err(_) => "unfinished",
        }
    }
}

impl SizeSummary {
    pub fn is_partial(&self) -> bool {
        self.rows.iter().any(|row| row.finding.is_err())
    }

    pub fn row(&self, target: usize, method: usize) -> &SizeRow {
        &self.rows[target * self.question.outline.methods.len() + method]
    }

    pub fn target(&self, row: &SizeRow) -> &SizeTarget {
        &self.question.targets[row.target]
    }

    pub fn label(&self, method: usize) -> &str {
        &self.question.outline.methods[method].label
    }

    pub fn scenario(&self, target: usize) -> &str {
        let question = &self.question;
        &question.outline.scenarios[question.targets[target].scenario].name
    }

    pub fn controls(&self, row: &SizeRow) -> Option<u32> {
        let patients = f64::from(row.size()?.patients);
        Some((patients * self.target(row).control_share).round() as u32)
    }

    /// The name of the null scenario with the greatest type I error.
    pub fn worst_null(&self, row: &SizeRow) -> Option<&str> {
        let nulls = self.question.nulls(self.target(row), row.method);
        let scenario = nulls[row.size()?.type_one_error?.null];
        Some(&self.question.outline.scenarios[scenario].name)
    }

    pub fn saving(&self, row: &SizeRow) -> Option<Saving> {
        let comparator = self.question.comparator(row.method)?;
        let other = self.row(row.target, comparator);
        let (own, plain) = (row.size()?, other.size()?);
        let mcse = own.mcse_of_difference(plain);
        let saved = f64::from(plain.patients) - f64::from(own.patients);
        let unrounded = plain.crossing - own.crossing;
        Some(Saving {
            comparator,
            patients: Estimated { value: saved, mcse },
            controls: Estimated {
                value: f64::from(self.controls(other)?) - f64::from(self.controls(row)?),
                mcse: mcse * self.target(row).control_share,
            },
            is_clear: saved * unrounded > 0.0 && saved.abs().min(unrounded.abs()) > 1.96 * mcse,
        })
    }

    /// `size.csv`.
    pub fn frame(&self) -> Frame {
        let rows = || self.rows.iter();
        let whole = |value: &dyn Fn(&SizeRow) -> Option<u32>| {
            Column::Integer(rows().map(|row| value(row).map(i64::from)).collect())
        };
        let real = |value: &dyn Fn(&SizeRow) -> Option<f64>| Column::reals(rows().map(value));
        let pair =
            |frame: &mut Frame, name: &str, figure: &dyn Fn(&SizeRow) -> Option<Estimated>| {
                frame.push(name, real(&|row| Some(figure(row)?.value)));
                frame.push(format!("{name}_mcse"), real(&|row| Some(figure(row)?.mcse)));
            };
        let words = |values: Vec<Option<&str>>| {
            Column::Text(values.into_iter().map(|it| it.map(Into::into)).collect())
        };
        let comparator = |row: &SizeRow| Some(self.label(self.question.comparator(row.method)?));
        let error = |row: &SizeRow| row.size()?.type_one_error;

        let mut frame = Frame::default();
        frame.push(
            "method",
            Column::text(rows().map(|row| self.label(row.method))),
        );
        frame.push("patients", whole(&|row| Some(row.size()?.patients)));
        pair(&mut frame, "power", &|row| Some(row.size()?.power));
        frame.push("patients_mcse", real(&|row| Some(row.size()?.mcse)));
        frame.push(
            "patients_lower",
            whole(&|row| Some(row.size()?.interval[0])),
        );
        frame.push(
            "patients_upper",
            whole(&|row| Some(row.size()?.interval[1])),
        );
        frame.push("controls", whole(&|row| self.controls(row)));
        pair(&mut frame, "events", &|row| row.events);
        frame.push(
            "historical_controls",
            real(&|row| Some(row.size()?.historical_controls)),
        );
        frame.push("comparator", words(rows().map(comparator).collect()));
        pair(&mut frame, "patients_saved", &|row| {
            Some(self.saving(row)?.patients)
        });
        pair(&mut frame, "controls_saved", &|row| {
            Some(self.saving(row)?.controls)
        });
        pair(&mut frame, "type_one_error", &|row| Some(error(row)?.rate));
        let interval = |row: &SizeRow| Some(error(row)?.successes.exact_interval());
        frame.push("type_one_error_lower", real(&|row| Some(interval(row)?.0)));
        frame.push("type_one_error_upper", real(&|row| Some(interval(row)?.1)));
        let worst = rows().map(|row| self.worst_null(row));
        frame.push("type_one_error_scenario", words(worst.collect()));
        frame.push("threshold", real(&|row| Some(row.size()?.threshold)));
        frame.push(
            "scenario",
            Column::text(rows().map(|row| self.scenario(row.target))),
        );
        frame.push("target_power", real(&|_| Some(self.question.request.power)));
        frame.push(
            "replicates",
            whole(&|row| Some(row.finding.as_ref().ok()?.replicates)),
        );
        frame.push(
            "failed",
            whole(&|row| Some(row.finding.as_ref().ok()?.without_estimate)),
        );
        frame.push("status", Column::text(rows().map(SizeRow::status)));
        frame
    }
}
