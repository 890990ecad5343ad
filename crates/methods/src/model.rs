//! What a caller does with a model. Each call goes on to the method's own file.

use npleap_sampler::TrialData;
use npleap_survival::{Adjustment, Estimand, Outcome, Stream};
use serde::{Deserialize, Serialize};

use crate::command::OwnCommand;
use crate::compat::{Data, Fit, FitFailure, Model, Request, Status};
use crate::entry::to_json;
use crate::family::Family;
use crate::registry::registered;
use crate::sparse::Sparse;

/// A model under the label that results carry.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Method {
    pub label: String,
    pub model: Model,
}

/// Whether any of the methods is a user's own program.
pub fn has_commands(methods: &[Method]) -> bool {
    methods.iter().any(|it| it.model.command().is_some())
}

impl Model {
    /// The model of this name with its default priors.
    pub fn preset(name: &str) -> Option<Self> {
        Some(Self::from_settings(registered(name)?.defaults))
    }

    /// The `model` of its JSON. Presets that differ only in their defaults share it.
    #[doc(hidden)]
    pub fn name(&self) -> &'static str {
        self.settings().name()
    }

    /// Its settings under the keys of a config. Those of a command are another matter.
    #[doc(hidden)]
    pub fn settings_json(&self) -> serde_json::Value {
        to_json(&*self.settings())
    }

    /// What stands for it in the key of a fit.
    #[doc(hidden)]
    pub fn identity(&self) -> serde_json::Value {
        self.command()
            .map_or_else(|| serde_json::json!(self), OwnCommand::identity)
    }

    #[doc(hidden)]
    pub fn command(&self) -> Option<&OwnCommand> {
        match self {
            Self::Command(command) => Some(command),
            _ => None,
        }
    }

    /// Where there are no historical controls, a command does without them, unless its config says that it borrows.
    #[doc(hidden)]
    pub fn do_without_historical(&mut self) {
        if let Self::Command(command) = self {
            command.borrows.get_or_insert(false);
        }
    }

    /// Rises whenever this method gives other results for the same settings, data and stream.
    #[doc(hidden)]
    pub fn version(&self) -> u32 {
        self.settings().version()
    }

    /// Whether the fit draws samples, so that its result depends on the precision that is asked for.
    #[doc(hidden)]
    pub fn is_sampled(&self) -> bool {
        self.settings().is_sampled()
    }

    pub fn borrows(&self) -> bool {
        self.settings().borrows()
    }

    #[doc(hidden)]
    pub fn family(&self) -> Family {
        self.settings().family()
    }

    /// Whether it tells several historical studies apart. Any other that borrows stacks them.
    #[doc(hidden)]
    pub fn separates_studies(&self) -> bool {
        self.settings().separates_studies()
    }

    /// Whether it must be given every historical control with its propensity, in place of the matched ones.
    #[doc(hidden)]
    pub fn weighs(&self) -> bool {
        self.settings().weighs()
    }

    #[doc(hidden)]
    pub fn takes(&self, outcome: Outcome) -> bool {
        self.settings().takes(outcome)
    }

    /// Whether it adjusts for covariates. Any other that is given some says so in its rows.
    #[doc(hidden)]
    pub fn adjusts(&self) -> bool {
        self.settings().adjusts()
    }

    /// [`Self::without_borrowing`] for any outcome.
    #[doc(hidden)]
    pub fn without_borrowing_for(&self, outcome: Outcome) -> Option<Self> {
        let plain = self.settings().without_borrowing_for(outcome);
        plain.map(Self::from_settings)
    }

    /// [`Self::describe`] for any outcome.
    #[doc(hidden)]
    pub fn describe_for(&self, outcome: Outcome) -> String {
        self.settings().describe_for(outcome)
    }

    /// For a model that borrows, the default model that is like it but does not.
    pub fn without_borrowing(&self) -> Option<Self> {
        self.settings().without_borrowing().map(Self::from_settings)
    }

    /// The same model with γ fixed; none for a model without γ.
    pub fn with_gamma(&self, value: f64) -> Option<Self> {
        self.settings().with_gamma(value).map(Self::from_settings)
    }

    /// The model and every prior, in words. Coefficients are for log(time in years).
    pub fn describe(&self) -> String {
        self.settings().describe()
    }

    /// Fits the model. The result depends on the arguments alone.
    pub fn fit(&self, data: Data, request: &Request, stream: Stream) -> Result<Fit, FitFailure> {
        self.fit_trial(data.into(), request, stream)
    }

    /// [`Self::fit`], with several historical studies or with propensities.
    #[doc(hidden)]
    pub fn fit_trial(
        &self,
        data: TrialData,
        request: &Request,
        stream: Stream,
    ) -> Result<Fit, FitFailure> {
        self.check_trial(data, request)?;
        self.finish(self.settings().fit(data, request, stream)?, data, request)
    }

    /// What comes before every fit, whoever makes it.
    #[doc(hidden)]
    pub fn check_trial(&self, data: TrialData, request: &Request) -> Result<(), FitFailure> {
        check(data, self.borrows()).map_err(|problem| FitFailure(problem.into()))?;
        check_outcome(self, data, request)
    }

    /// What comes after it.
    #[doc(hidden)]
    pub fn finish(
        &self,
        mut fit: Fit,
        data: TrialData,
        request: &Request,
    ) -> Result<Fit, FitFailure> {
        let settings = self.settings();
        // Callers pair estimates with estimands by position, so a short list would shift every later row.
        let (given, wanted) = (fit.estimates.len(), request.all_estimands().count());
        if given != wanted {
            return Err(FitFailure(format!(
                "the method gave {given} estimates for {wanted} estimands"
            )));
        }
        measure_from_margin(&mut fit, request);
        keep_intervals_in_bounds(&mut fit, request);
        // A command is given covariates that it need not use.
        if self.command().is_none() {
            flag_covariates(&mut fit, data, settings.adjusts());
        }
        // Stacking would hide a study that has next to no data.
        let mut sparse = Sparse::default();
        if settings.borrows() && !settings.separates_studies() && !data.studies.is_empty() {
            sparse.check_studies(data);
        }
        Ok(sparse.flag(fit))
    }
}

/// What every method may take for granted.
fn check(data: TrialData, borrows: bool) -> Result<(), &'static str> {
    let treated = data
        .current
        .iter()
        .filter(|patient| patient.treated)
        .count();
    if treated == 0 || treated == data.current.len() {
        return Err("one arm of the current trial has no patients");
    }
    let historical = if borrows { data.historical } else { &[] };
    if borrows && historical.is_empty() {
        return Err("there are no historical controls to borrow from");
    }
    if historical.iter().any(|patient| patient.treated) {
        return Err("a historical patient is marked as treated");
    }
    for patient in data.current.iter().chain(historical) {
        if !(patient.time > 0.0 && patient.time.is_finite()) {
            return Err("a time is not a positive number");
        }
    }
    Ok(())
}

fn check_outcome(model: &Model, data: TrialData, request: &Request) -> Result<(), FitFailure> {
    let outcome = data.outcome;
    if !model.takes(outcome) {
        let name = model.name();
        return Err(FitFailure(format!(
            "`{name}` is not for a {outcome} outcome"
        )));
    }
    let visits = data
        .records
        .map_or(&[][..], |[current, _]| &current.responses.visits);
    let suits = |estimand: &&Estimand| {
        let has_its_visit = estimand
            .time
            .map_or(visits.is_empty(), |time| visits.contains(&time));
        estimand.belongs_to(outcome) && (outcome.is_survival() || has_its_visit)
    };
    match request.all_estimands().find(|estimand| !suits(estimand)) {
        Some(estimand) => Err(FitFailure(format!(
            "this {outcome} outcome has no {estimand}"
        ))),
        None => Ok(()),
    }
}

/// Says in every row where the covariates were not used, or where they separate the events.
fn flag_covariates(fit: &mut Fit, data: TrialData, adjusts: bool) {
    let Some([current, _]) = data.records.filter(|_| data.has_covariates()) else {
        return;
    };
    if !adjusts {
        fit.flag(
            Status::Unadjusted,
            "not adjusted: this method takes no covariates",
        );
    } else if let Some(reason) = Adjustment::separation(data.outcome, current) {
        fit.flag(Status::Monotone, &reason);
    }
}

/// A method with Wald intervals need not know of margins, as its interval gives the probability.
fn measure_from_margin(fit: &mut Fit, request: &Request) {
    for (estimate, estimand) in fit.estimates.iter_mut().zip(request.all_estimands()) {
        if let Some(value) = &mut estimate.value {
            let implied = |margin| value.implied_probability(estimand, margin, request.level);
            let margin = request.margin_of(estimand);
            value.prob_margin = margin.map(|it| value.prob_margin.unwrap_or_else(|| implied(it)));
        }
    }
}

/// Cuts each interval off where its estimand ends, as R's `survfit` does with plain intervals.
/// The truth lies within those bounds, so coverage is unchanged.
fn keep_intervals_in_bounds(fit: &mut Fit, request: &Request) {
    for (estimate, estimand) in fit.estimates.iter_mut().zip(request.all_estimands()) {
        if let Some(value) = &mut estimate.value {
            let (least, greatest) = estimand.bounds();
            value.lower = value.lower.clamp(least, greatest);
            value.upper = value.upper.clamp(least, greatest);
        }
    }
}
