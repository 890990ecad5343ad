//! What a fit's rows hold, as the columns of a table.

use std::ops::Range;
use std::sync::Arc;

use npleap_methods::Status;
use npleap_study::{Row, StudyRow};
use npleap_tables::{Column, Frame};

use crate::layout::Layout;

const EFFECTIVE_PATIENTS: &str = "effective_patients";
const PROB_MARGIN: &str = "prob_margin";

/// Names a row's numbers once, as fields and as the columns that store them.
macro_rules! number_columns {
    ($($name:ident),*) => {
        fn push_numbers(frame: &mut Frame, rows: &[&Row]) {
            $(frame.push(stringify!($name), Column::reals(rows.iter().map(|row| row.$name)));)*
        }

        /// Reads a table's rows by their number.
        fn row_reader(frame: &Frame) -> Option<impl Fn(usize) -> Option<Row>> {
            let Column::Text(status) = frame.column("status")? else { return None };
            let Column::Text(reason) = frame.column("reason")? else { return None };
            $(let Column::Real($name) = frame.column(stringify!($name))? else { return None };)*
            let effective_patients = reals(frame, EFFECTIVE_PATIENTS);
            let prob_margin = reals(frame, PROB_MARGIN);
            Some(move |row: usize| {
                Some(Row {
                    status: Status::named(status.get(row)?.as_deref()?)?,
                    reason: reason[row].clone(),
                    effective_patients: effective_patients.and_then(|column| column[row]),
                    prob_margin: prob_margin.and_then(|column| column[row]),
                    studies: None,
                    $($name: $name[row]),*
                })
            })
        }
    };
}

number_columns!(
    estimate,
    se,
    lower,
    upper,
    prob_benefit,
    control_se,
    mcse,
    ess,
    rhat,
    sweeps,
    borrowing,
    borrowing_sd,
    clusters,
    matched,
    matched_exchangeable
);

fn reals<'a>(frame: &'a Frame, name: &str) -> Option<&'a [Option<f64>]> {
    match frame.column(name)? {
        Column::Real(values) => Some(values),
        _ => None,
    }
}

/// A figure that each named study has a column of.
type StudyMeasure = (&'static str, fn(&StudyRow) -> Option<f64>);

const STUDY_MEASURES: [StudyMeasure; 4] = [
    ("borrowing", |study| study.borrowing),
    ("borrowing_sd", |study| study.borrowing_sd),
    ("matched", |study| Some(study.matched)),
    ("matched_exchangeable", |study| study.matched_exchangeable),
];

/// Adds the columns that follow those which say what each row is about.
pub(crate) fn push_results(frame: &mut Frame, rows: &[&Row], layout: &Layout) {
    let statuses = rows.iter().map(|row| row.status.name());
    frame.push("status", Column::text(statuses));
    let reasons = rows.iter().map(|row| row.reason.clone());
    frame.push("reason", Column::Text(reasons.collect()));
    push_numbers(frame, rows);
    if layout.has_margin {
        let probabilities = rows.iter().map(|row| row.prob_margin);
        frame.push(PROB_MARGIN, Column::reals(probabilities));
    }
    if layout.has_weights {
        let patients = rows.iter().map(|row| row.effective_patients);
        frame.push(EFFECTIVE_PATIENTS, Column::reals(patients));
    }
    for name in &layout.studies {
        let mut of_study = Vec::with_capacity(rows.len());
        for row in rows {
            let studies = row.studies.as_deref().unwrap_or_default();
            of_study.push(studies.iter().find(|study| *study.name == **name));
        }
        for (measure, figure) in STUDY_MEASURES {
            let figures = of_study.iter().map(|study| study.and_then(figure));
            frame.push(StudyRow::column(measure, name), Column::reals(figures));
        }
    }
}

/// Reads the rows of one fit by their numbers. None if the table lacks a column of the layout.
pub(crate) fn fit_reader(
    frame: &Frame,
    layout: &Layout,
) -> Option<impl Fn(Range<usize>) -> Option<Vec<Row>>> {
    let read_row = row_reader(frame)?;
    let mut by_study = Vec::new();
    for name in &layout.studies {
        let [borrowing, borrowing_sd, matched, exchangeable] =
            STUDY_MEASURES.map(|(measure, _)| reals(frame, &StudyRow::column(measure, name)));
        let columns = [borrowing?, borrowing_sd?, matched?, exchangeable?];
        by_study.push((Arc::<str>::from(&**name), columns));
    }
    Some(move |numbers: Range<usize>| {
        let mut rows: Vec<Row> = numbers.clone().map(&read_row).collect::<Option<_>>()?;
        let mut studies = Vec::new();
        for (name, columns) in &by_study {
            let [borrowing, borrowing_sd, matched, matched_exchangeable] =
                columns.map(|column| column[numbers.start]);
            studies.extend(matched.map(|matched| StudyRow {
                name: name.clone(),
                matched,
                matched_exchangeable,
                borrowing,
                borrowing_sd,
            }));
        }
        if !studies.is_empty() {
            let studies: Arc<[StudyRow]> = studies.into();
            for row in &mut rows {
                row.studies = Some(studies.clone());
            }
        }
        Some(rows)
    })
}
