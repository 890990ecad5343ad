//! The sizes as tables.

use npleap_measures::{Estimated, SizeRow, SizeSummary, Stage};

use super::conclusions::{patients_error, place, range_of_drift, threshold};
use crate::numbers::{DASH, fixed, percent, with_error};
use crate::table::Table;

/// A heading, and each row's cell if it has one.
type Column<'a> = (&'a str, &'a dyn Fn(&SizeRow) -> Option<String>);

fn patients(figure: Estimated) -> String {
    format!("{} ({})", figure.value, patients_error(figure.mcse))
}

/// A row for each of the target's methods. A column that no row has is left out, and so is a table without any.
fn table(
    summary: &SizeSummary,
    target: usize,
    caption: String,
    words: &[Column],
    numbers: &[Column],
) -> Option<Table> {
    let rows = || summary.rows.iter().filter(|row| row.target == target);
    let is_used = |(_, cell): &&Column| rows().any(|row| cell(row).is_some());
    let word_columns = words.iter().filter(is_used).count();
    let columns: Vec<&Column> = words.iter().chain(numbers).filter(is_used).collect();
    let mut header = vec!["Method"];
    header.extend(columns.iter().map(|(heading, _)| *heading));
    let line = |row: &SizeRow| {
        let cells = columns
            .iter()
            .map(|(_, cell)| cell(row).unwrap_or(DASH.into()));
        let label = summary.label(row.method).to_owned();
        std::iter::once(label).chain(cells).collect()
    };
    (!columns.is_empty()).then(|| Table::new(caption, &header, 1 + word_columns, rows().map(line)))
}

fn sizes(summary: &SizeSummary, target: usize) -> Option<Table> {
    let caption = format!(
        "The least trial with {} power{}. MCSEs are in brackets.",
        percent(summary.question.request.power),
        place(summary, target)
    );
    let size = |row: &SizeRow| match row.size() {
        Some(size) => patients(Estimated {
            value: size.patients.into(),
            mcse: size.mcse,
        }),
        None => row.status().replace('-', " "),
    };
    let interval = |[lower, upper]: [u32; 2]| format!("{lower} to {upper}");
    let saving = |row: &SizeRow| summary.saving(row);
    let numbers: [Column; 7] = [
        ("Patients", &|row| Some(size(row))),
        ("95% interval", &|row| Some(interval(row.size()?.interval))),
        ("Events", &|row| Some(fixed(row.events?.value, 0))),
        ("Power", &|row| Some(with_error(row.size()?.power, 3))),
        ("Patients\nsaved", &|row| {
            Some(patients(saving(row)?.patients))
        }),
        ("Controls\nsaved", &|row| {
            Some(patients(saving(row)?.controls))
        }),
        ("Against", &|row| {
            Some(summary.label(saving(row)?.comparator).into())
        }),
    ];
    table(summary, target, caption, &[], &numbers)
}

fn errors(summary: &SizeSummary, target: usize) -> Option<Table> {
    let caption = format!(
        "The greatest type I error at that size, over the null scenarios{}.",
        range_of_drift(summary)
    );
    let error = |row: &SizeRow| row.size()?.type_one_error;
    let interval = |(lower, upper)| format!("{} to {}", fixed(lower, 3), fixed(upper, 3));
    let calibrated = |row: &SizeRow| {
        summary.question.request.level?;
        Some(threshold(row.size()?.threshold))
    };
    let words: [Column; 1] = [("Scenario", &|row| Some(summary.worst_null(row)?.into()))];
    let numbers: [Column; 3] = [
        ("Threshold", &calibrated),
        ("Type I error", &|row| Some(with_error(error(row)?.rate, 3))),
        ("95% interval", &|row| {
            Some(interval(error(row)?.successes.exact_interval()))
        }),
    ];
    table(summary, target, caption, &words, &numbers)
}

pub(super) fn of_target(summary: &SizeSummary, target: usize) -> impl Iterator<Item = Table> {
    sizes(summary, target)
        .into_iter()
        .chain(errors(summary, target))
}

/// The tables that `npleap size` prints.
pub fn size_tables(summary: &SizeSummary) -> Vec<Table> {
    let targets = 0..summary.question.targets.len();
    targets.flat_map(|it| of_target(summary, it)).collect()
}

/// How far each search has come.
pub fn size_progress(summary: &SizeSummary) -> Table {
    let line = |row: &SizeRow| {
        let state = match (&row.finding, row.size()) {
            (_, Some(size)) => format!("done: {} patients", size.patients),
            (Ok(_), None) => "done: the power is not reached".into(),
            (Err((batch, stored)), None) => format!(
                "{} with {} patients: {stored} of {} replicates",
                match batch.stage {
                    Stage::Glance | Stage::Look => "a first look",
                    Stage::Full => "the power",
                    Stage::Nulls => "the type I error",
                },
                batch.patients,
                batch.replicates
            ),
        };
        let (scenario, label) = (summary.scenario(row.target), summary.label(row.method));
        vec![scenario.into(), label.into(), state]
    };
    let question = &summary.question;
    let caption = format!(
        "{}: the search for {} power.",
        question.outline.title,
        percent(question.request.power)
    );
    let header = ["Scenario", "Method", "State"];
    Table::new(caption, &header, 3, summary.rows.iter().map(line))
}
