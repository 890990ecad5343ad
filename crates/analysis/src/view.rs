//! The patients as one model sees them: with its covariates, matched or weighted, by study or stacked.

use npleap_methods::toolkit::Sparse;
use npleap_methods::{HistoricalStudy, Model, Propensities, TrialData};
use npleap_survival::{Outcome, Records};
use npleap_tables::Studies;

use crate::controls::StudyControls;
use crate::{adjustment, conflict};

/// What there is to borrow from.
#[derive(Clone, Copy)]
pub(crate) struct Controls<'a> {
    /// If some method weighs them.
    pub propensity: Option<&'a Propensities>,
    pub by_study: &'a [StudyControls],
    /// The historical rows that are matched.
    pub borrowed: &'a [usize],
    /// Places in `borrowed`; empty for one study.
    pub studies: &'a [HistoricalStudy],
}

/// Holds the patients in order of outcome, so that a sampler's random numbers meet the same patients
/// however a file is sorted. Stacked studies are sorted as one, and so give what one file of them all does.
#[derive(Default)]
pub(crate) struct View<'a> {
    outcome: Outcome,
    current: Records,
    historical: Records,
    studies: &'a [HistoricalStudy],
    propensity: Option<Propensities>,
    /// Where each historical patient stood before the sorting.
    given_places: Vec<usize>,
}

/// Whether the model has a part for each historical study. Weights come from one model for them all.
pub(crate) fn sees_studies(model: &Model) -> bool {
    model.separates_studies() && !model.weighs()
}

/// The studies with next to no data among those that a model stacks, which it cannot see for itself.
pub(crate) fn sparse_in_stack(studies: &Studies, controls: Controls, model: &Model) -> Sparse {
    let mut sparse = Sparse::default();
    if !model.borrows() || sees_studies(model) || controls.studies.is_empty() {
        return sparse;
    }
    for study in controls.by_study {
        let [all, borrowed] = study.records(studies);
        let Records { cohort, responses } = if model.weighs() { all } else { borrowed };
        let mut seen = cohort.patients;
        if studies.outcome == Outcome::Count {
            for (patient, count) in seen.iter_mut().zip(responses.values) {
                patient.event = count > Some(0.0);
            }
        }
        sparse.check_study(study.name.as_deref(), &seen);
    }
    sparse
}

impl<'a> View<'a> {
    /// `columns` are those that the model is asked to adjust for.
    pub fn new(data: &Studies, controls: Controls<'a>, model: &Model, columns: &[String]) -> Self {
        let mut order: Vec<usize> = (0..data.current.cohort.patients.len()).collect();
        let as_given = adjustment::records(&data.current, order.iter().copied(), columns);
        order.sort_by(|&a, &b| as_given.compare(a, b));
        let trial = Self {
            outcome: data.outcome,
            current: adjustment::records(&data.current, order, columns),
            ..Self::default()
        };
        let Some(sample) = data.historical.as_ref().filter(|_| model.borrows()) else {
            return trial;
        };

        let propensity = controls.propensity.filter(|_| model.weighs());
        let rows: Vec<usize> = match propensity {
            Some(_) => (0..sample.cohort.patients.len()).collect(),
            None => controls.borrowed.to_vec(),
        };
        let studies = match sees_studies(model) {
            true => controls.studies,
            false => &[],
        };
        // Covariates that a model cannot use must not change its result by changing the order.
        let used = if model.adjusts() { columns } else { &[] };
        let as_given = adjustment::records(sample, rows.iter().copied(), used);
        let weight = |place: usize| propensity.map_or(0.0, |it| it.historical[rows[place]]);
        let order =
            |&a: &usize, &b: &usize| as_given.compare(a, b).then(weight(a).total_cmp(&weight(b)));
        let mut given_places: Vec<usize> = (0..rows.len()).collect();
        if studies.is_empty() {
            given_places.sort_by(order);
        }
        for study in studies {
            given_places[study.rows.clone()].sort_by(order);
        }
        let sorted_rows = || given_places.iter().map(|&place| rows[place]);
        Self {
            historical: adjustment::records(sample, sorted_rows(), columns),
            studies,
            propensity: propensity.map(|all| Propensities {
                trial: all.trial.clone(),
                historical: sorted_rows().map(|row| all.historical[row]).collect(),
            }),
            given_places,
            ..trial
        }
    }

    /// Moves the historical outcomes, which keeps their order.
    pub fn shift_historical(&mut self, shift: f64) {
        conflict::apply(self.outcome, shift, &mut self.historical);
    }

    pub fn data(&self) -> TrialData<'_> {
        let mut data = TrialData::of_records(self.outcome, &self.current, &self.historical);
        data.studies = self.studies;
        if let Some(propensities) = &self.propensity {
            propensities.lend_to(&mut data);
        }
        data
    }

    /// Puts a value for each historical patient back in the order in which they were given.
    pub fn unsort(&self, values: &mut [f64]) {
        for (&place, value) in self.given_places.iter().zip(values.to_vec()) {
            values[place] = value;
        }
    }
}
