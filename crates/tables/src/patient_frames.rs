//! Patients as tables, which `analyze` and scenarios read back and users' own methods are given.

use npleap_survival::{Cohort, Outcome, Records, TimeUnit};

use crate::covariates::covariate_source;
use crate::frame::{Column, Frame};

/// A time as it was written. Multiplying alone could turn 365 days into 365.00000000000006, past a milestone.
fn in_unit(years: f64, unit: TimeUnit) -> f64 {
    let time = years * unit.per_year();
    let neighbours = [time, time.next_down(), time.next_up()].into_iter();
    let reading_back = neighbours.filter(|&it| unit.to_years(it) == years);
    reading_back
        .min_by_key(|it| it.to_string().len())
        .unwrap_or(time)
}

/// Times, events, arms and covariates.
fn frame(cohort: &Cohort, unit: TimeUnit) -> Frame {
    let patients = || cohort.patients.iter();
    let mut frame = Frame::default();
    frame.push(
        "time",
        Column::reals(patients().map(|patient| in_unit(patient.time, unit))),
    );
    frame.push(
        "event",
        Column::integers(patients().map(|patient| patient.event)),
    );
    frame.push(
        "arm",
        Column::integers(patients().map(|patient| patient.treated)),
    );
    push_covariates(&mut frame, cohort);
    frame
}

/// Patients of any outcome. Those of a repeated one have a row for each visit with a value.
pub struct PatientRows<'a> {
    records: &'a Records,
    /// Each row's patient, and the index of its visit.
    rows: Vec<(usize, usize)>,
}

impl<'a> PatientRows<'a> {
    pub fn new(records: &'a Records) -> Self {
        let mut rows = Vec::new();
        for patient in 0..records.len() {
            let values = records.responses.of(patient);
            let is_seen = |&visit: &usize| values.get(visit).is_none_or(Option::is_some);
            let visits = (0..values.len().max(1)).filter(is_seen);
            rows.extend(visits.map(|visit| (patient, visit)));
        }
        Self { records, rows }
    }

    /// From one entry per patient to one per row.
    pub fn spread<T: Clone>(&self, by_patient: &[T]) -> Vec<T> {
        let entry = |&(patient, _): &(usize, usize)| by_patient[patient].clone();
        self.rows.iter().map(entry).collect()
    }

    /// The outcome, the arm and the covariates. Ids begin with `id_prefix`; survival needs none.
    pub fn frame(&self, outcome: Outcome, unit: TimeUnit, id_prefix: &str) -> Frame {
        let Records { cohort, responses } = self.records;
        if outcome.is_survival() {
            return frame(cohort, unit);
        }
        let patients: Vec<usize> = self.rows.iter().map(|&(patient, _)| patient).collect();
        let by_row = Records::select(cohort, responses, &patients, &cohort.covariate_names).cohort;
        let mut frame = Frame::default();
        let ids = patients.iter().map(|at| format!("{id_prefix}{}", at + 1));
        frame.push("id", Column::text(ids));
        if outcome == Outcome::Repeated {
            let visits = self.rows.iter().map(|&(_, visit)| responses.visits[visit]);
            frame.push("visit", Column::reals(visits));
        }
        let values = (self.rows.iter()).map(|&(patient, visit)| responses.of(patient)[visit]);
        frame.push("value", Column::reals(values));
        if outcome == Outcome::Count {
            let exposures = by_row.patients.iter().map(|it| in_unit(it.time, unit));
            frame.push("exposure", Column::reals(exposures));
        }
        let arms = by_row.patients.iter().map(|patient| patient.treated);
        frame.push("arm", Column::integers(arms));
        push_covariates(&mut frame, &by_row);
        frame
    }
}

/// The covariates, with each factor's indicators joined into one column of text.
pub fn push_covariates(frame: &mut Frame, cohort: &Cohort) {
    let names = &cohort.covariate_names;
    let indices: Vec<usize> = (0..names.len()).collect();
    for of_one_column in
        indices.chunk_by(|&a, &b| covariate_source(&names[a]) == covariate_source(&names[b]))
    {
        let first = of_one_column[0];
        let column = covariate_source(&names[first]);
        if column == names[first] {
            frame.push(column, Column::reals(cohort.column(first)));
            continue;
        }
        let mut levels = Vec::new();
        for patient in 0..cohort.patients.len() {
            let values = cohort.covariates_of(patient);
            let indicator = of_one_column.iter().find(|&&index| values[index] == 1.0);
            levels.push(indicator.map(|&index| names[index][column.len() + 1..].into()));
        }
        frame.push(column, Column::Text(levels));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_comes_back_as_it_was_written() {
        for unit in [TimeUnit::Days, TimeUnit::Weeks, TimeUnit::Months] {
            for time in (1..200_000).map(|hundredths| f64::from(hundredths) / 100.0) {
                assert_eq!(in_unit(unit.to_years(time), unit), time);
            }
        }
    }
}
