//! One real trial: matching, then every method's fit.

use npleap_methods::{HistoricalStudy, Matched, Model, Parameter};
use npleap_study::{Error, Result};
use npleap_survival::{Estimand, Outcome, Patient, Records};
use npleap_tables::Studies;

use crate::adjustment;
use crate::balance::{self, Balance};
use crate::conflict::{Comparison, Conflict};
use crate::controls::{self, StudyControls, all_historical};
use crate::fitting::{Fitted, Fitter};
use crate::request::AnalysisRequest;
use crate::rule::Rule;
use crate::tipping::Tipping;
use crate::view::{Controls, sees_studies};
use crate::warnings;

const MOST_CURRENT: usize = 100_000;
const MOST_HISTORICAL: usize = 1_000_000;

/// Points on each posterior survival curve.
const CURVE_POINTS: u32 = 32;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Analysis {
    pub request: AnalysisRequest,
    pub studies: Studies,
    /// The matches of all historical studies, each of which is matched by itself.
    pub matched: Option<Matched>,
    /// The historical rows that methods may borrow from.
    pub borrowed: Vec<usize>,
    /// Of all historical studies together.
    pub balance: Vec<Balance>,
    /// One for each historical study, in order of name.
    #[doc(hidden)]
    pub by_study: Vec<StudyControls>,
    /// Each study's places in `borrowed`; empty unless there are several.
    #[doc(hidden)]
    pub study_places: Vec<HistoricalStudy>,
    /// If a method weighs the historical controls, the propensity of each.
    #[doc(hidden)]
    pub weighing_propensity: Option<Vec<f64>>,
    /// The times of the curves, in the request's unit.
    pub curve_times: Vec<f64>,
    pub fits: Vec<Fitted>,
    pub tipping: Vec<Tipping>,
    /// For each method that borrows, if that is asked for.
    #[doc(hidden)]
    pub conflict: Vec<Conflict>,
    pub warnings: Vec<String>,
}

impl Analysis {
    /// Fits on the current rayon pool. The result depends neither on its size nor on the order of the
    /// patients' rows or of their files.
    pub fn new(request: AnalysisRequest, studies: Studies) -> Result<Self> {
        let current = &studies.current.cohort.patients;
        let historical = all_historical(&studies);
        if current.len() > MOST_CURRENT || historical.len() > MOST_HISTORICAL {
            return Err(Error::Request(format!(
                "the limit is {MOST_CURRENT} current and {MOST_HISTORICAL} historical patients; \
                 filter the rows first"
            )));
        }
        adjustment::check(&request, &studies)?;
        let weighing_propensity = controls::weighing_propensity(&request, &studies)?;
        let by_study = controls::by_study(&request, &studies)?;
        let borrowed: Vec<usize> = by_study
            .iter()
            .flat_map(|it| &it.borrowed)
            .copied()
            .collect();
        let study_places = controls::places(&by_study);
        let controls = Controls {
            propensity: weighing_propensity.as_ref(),
            by_study: &by_study,
            borrowed: &borrowed,
            studies: &study_places,
        };
        let curve_times = curve_times(&request, &studies);
        let fitter = Fitter::new(&request, &studies, controls, &curve_times);
        let (fits, tipping) = fitter.fit_all();
        let mut conflict = Vec::new();
        if let Some(rule) = Rule::of(&request).filter(|_| request.conflict) {
            let shifts = Comparison::new(&studies, &borrowed, &rule).shifts();
            // A command's fits may take any time, so they are repeated only for a tipping point.
            let is_tried = |model: &Model| {
                model.borrows() && (model.command().is_none() || request.tipping_point)
            };
            let tried = fits
                .iter()
                .filter(|it| is_tried(&it.method.model) && !shifts.is_empty());
            conflict.extend(tried.filter_map(|fitted| fitter.conflict(fitted, &rule, &shifts)));
        }
        let mut balance = Vec::new();
        if let Some(sample) = &studies.historical {
            balance = balance::table(&studies.current, sample, &(0..historical.len()), &borrowed);
            if let Some(propensity) = &weighing_propensity {
                balance::add_weighted(&mut balance, sample, &propensity.historical);
            }
        }
        let warnings = warnings::all(&warnings::Findings {
            request: &request,
            studies: &studies,
            by_study: &by_study,
            balance: &balance,
            fits: &fits,
            tipping: &tipping,
        });
        Ok(Self {
            request,
            studies,
            matched: controls::all_matched(&by_study),
            borrowed,
            balance,
            by_study,
            study_places,
            weighing_propensity: weighing_propensity.map(|all| all.historical),
            curve_times,
            fits,
            tipping,
            conflict,
            warnings,
        })
    }

    #[doc(hidden)]
    pub fn has_several_studies(&self) -> bool {
        self.by_study.len() > 1
    }

    /// The stated decision, or the one that the intervals imply; none if no estimand compares the arms.
    #[doc(hidden)]
    pub fn rule(&self) -> Option<Rule> {
        Rule::of(&self.request)
    }

    /// The median, mean or rate of the current controls and of those borrowed from, in the request's unit.
    #[doc(hidden)]
    pub fn typical_controls(&self) -> [Option<f64>; 2] {
        let Some(rule) = self.rule() else {
            return [None; 2];
        };
        Comparison::new(&self.studies, &self.borrowed, &rule).typical(self.request.unit)
    }

    /// Such as "mean-difference at 12 weeks".
    #[doc(hidden)]
    pub fn title_of(&self, estimand: &Estimand) -> String {
        warnings::title(&self.studies, estimand)
    }

    /// Says which methods adjust for which covariates, if any is asked to.
    #[doc(hidden)]
    pub fn adjustment_notice(&self) -> Option<String> {
        adjustment::notice(&self.request)
    }

    /// The current controls and the treated, with any outcome.
    #[doc(hidden)]
    pub fn arms(&self) -> [Records; 2] {
        controls::arms(&self.studies)
    }

    /// What a parameter's rows are called, such as `gamma-A`.
    #[doc(hidden)]
    pub fn label_of(&self, parameter: Parameter) -> String {
        parameter.label(&self.study_places)
    }

    /// `separate` or `stacked`, for a model that borrows from several studies.
    #[doc(hidden)]
    pub fn use_of_studies(&self, model: &Model) -> Option<&'static str> {
        let word = if sees_studies(model) {
            "separate"
        } else {
            "stacked"
        };
        (self.has_several_studies() && model.borrows()).then_some(word)
    }

    /// Says which methods stack the studies, and which see other controls than the matched ones.
    #[doc(hidden)]
    pub fn borrowing_notices(&self) -> Vec<String> {
        let labels = |is_meant: fn(&Model) -> bool| {
            let methods = self.request.methods.iter();
            let meant = methods.filter(|method| method.model.borrows() && is_meant(&method.model));
            let labels: Vec<&str> = meant.map(|method| method.label.as_str()).collect();
            (!labels.is_empty()).then(|| labels.join(", "))
        };
        let mut notices = Vec::new();
        if let Some(stacking) = labels(|model| !sees_studies(model))
            && self.has_several_studies()
        {
            notices.push(format!(
                "The {} historical studies are stacked, as if they were one, by {stacking}.",
                self.by_study.len()
            ));
        }
        if let (Some(weighing), Some(all)) = (labels(Model::weighs), &self.weighing_propensity) {
            notices.push(format!(
                "In place of matching, all {} historical controls are weighted by {weighing}.",
                all.len()
            ));
        }
        notices
    }

    /// Current controls, current treated, all historical controls, and those that are borrowed from.
    pub fn groups(&self) -> [Vec<Patient>; 4] {
        let (treated, controls) = self
            .studies
            .current
            .cohort
            .patients
            .iter()
            .partition(|patient| patient.treated);
        let historical = all_historical(&self.studies);
        let borrowed = self.borrowed.iter().map(|&row| historical[row]).collect();
        [controls, treated, historical.to_vec(), borrowed]
    }

    /// The current controls that would cut the control arm's variance, for the estimand at this index,
    /// as much as borrowing does.
    pub fn controls_gained(&self, fitted: &Fitted, index: usize) -> Option<f64> {
        let se_without = fitted.without_borrowing.as_ref()?.estimates[index]
            .value?
            .control_se?;
        let ratio = se_without / fitted.fit.estimates[index].value?.control_se?;
        let patients = &self.studies.current.cohort.patients;
        let controls = patients.iter().filter(|patient| !patient.treated).count();
        Some(controls as f64 * (ratio * ratio - 1.0)).filter(|gained| gained.is_finite())
    }
}

/// If curves are asked for: equal steps up to the last patient's time, or the visits of a repeated outcome.
fn curve_times(request: &AnalysisRequest, studies: &Studies) -> Vec<f64> {
    if !request.curves {
        return Vec::new();
    }
    if studies.outcome != Outcome::Survival {
        return studies.current.responses.visits.clone();
    }
    let last = studies
        .current
        .cohort
        .patients
        .iter()
        .map(|patient| patient.time)
        .fold(0.0, f64::max)
        * request.unit.per_year();
    (1..=CURVE_POINTS)
        .map(|step| last * f64::from(step) / f64::from(CURVE_POINTS))
        .collect()
}
