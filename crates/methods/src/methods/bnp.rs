//! A Dirichlet process mixture, on the current trial alone.

use npleap_survival::{Outcome, Stream};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::toolkit::mixture::{self, Component, Specification};
use crate::toolkit::{
    AftPrior, Base, Fit, FitFailure, Gamma, Invalid, Normal, Process, Request, Settings, TrialData,
    describe_aft,
};

/// The range of `base_patients`, here and in `np-leap`.
pub(super) const FEWEST_BASE_PATIENTS: f64 = 0.1;
pub(super) const MOST_BASE_PATIENTS: f64 = 1e5;

/// The greatest prior mean of a concentration. The number of atoms, and so the time, grows with it.
const MOST_CONCENTRATION: f64 = 100.0;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Bnp {
    /// The prior of the Dirichlet process's concentration.
    pub concentration: Gamma,
    /// Centres the base measure on the trial's MLE, with the information of this many patients.
    #[schemars(range(min = FEWEST_BASE_PATIENTS, max = MOST_BASE_PATIENTS))]
    pub base_patients: Option<f64>,
    /// In a base measure from the data, the covariates' effects have the information of this many patients
    /// instead. More keeps the clusters' effects nearer to one another.
    #[schemars(range(min = FEWEST_BASE_PATIENTS, max = MOST_BASE_PATIENTS))]
    pub covariate_patients: Option<f64>,
    /// β₀ in a fixed base measure, which replaces `base_patients`.
    pub intercept: Normal,
    /// β₁ in a fixed base measure, which replaces `base_patients`.
    pub treatment: Normal,
    /// τ in a fixed base measure, which replaces `base_patients`.
    pub precision: Gamma,
}

impl Default for Bnp {
    fn default() -> Self {
        Self::new(Process {
            base: Base::FromData { patients: 2.0 },
            concentration: Gamma {
                shape: 8.0,
                rate: 2.0,
            },
        })
    }
}

impl Bnp {
    pub fn new(process: Process) -> Self {
        let (base_patients, fixed) = match process.base {
            Base::FromData { patients } => (Some(patients), AftPrior::VAGUE),
            Base::Fixed(prior) => (None, prior),
        };
        Self {
            concentration: process.concentration,
            base_patients,
            covariate_patients: None,
            intercept: fixed.intercept,
            treatment: fixed.treatment,
            precision: fixed.precision,
        }
    }

    pub fn process(&self) -> Process {
        let base = match self.base_patients {
            Some(patients) => Base::FromData { patients },
            None => Base::Fixed(AftPrior {
                intercept: self.intercept,
                treatment: self.treatment,
                precision: self.precision,
            }),
        };
        Process {
            base,
            concentration: self.concentration,
        }
    }

    pub(super) fn component(&self) -> Component {
        Component::dirichlet(&self.process(), self.covariate_patients)
    }

    /// `source` names the patients whose MLE a base measure from the data is centred on.
    pub(super) fn describe_process(
        &self,
        outcome: Outcome,
        describe_fixed: fn(&AftPrior) -> String,
        source: &str,
    ) -> String {
        let base = match self.process().base {
            Base::Fixed(prior) => {
                // The prior of τ comes last, and counts have none.
                let all = describe_fixed(&prior);
                match all.rsplit_once(", τ") {
                    Some((coefficients, _)) if outcome == Outcome::Count => coefficients.into(),
                    _ => all,
                }
            }
            Base::FromData { patients } => {
                let kernel = kernel_name(outcome);
                let of_covariates = self
                    .covariate_patients
                    .map(|it| format!(" ({it} for any covariates)"));
                let of_covariates = of_covariates.unwrap_or_default();
                format!(
                    "from the {source} {kernel} MLE, discounted to {patients} patients{of_covariates}"
                )
            }
        };
        format!(
            "base measure {base}; concentration ~ {}",
            self.concentration
        )
    }
}

pub(super) fn kernel_name(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Survival => "log-normal",
        Outcome::Continuous => "normal",
        Outcome::Count => "Poisson",
        Outcome::Repeated => "multivariate normal",
    }
}

/// Writing any key of a fixed base measure drops the default `base_patients`. The keys begin with `prefix`.
pub(super) fn choose_base(
    base_patients: &mut Option<f64>,
    prefix: &str,
    written: &[String],
) -> Result<(), Invalid> {
    for name in ["intercept", "treatment", "precision"] {
        let key = format!("{prefix}{name}");
        if !written.contains(&key) {
            continue;
        }
        if written.contains(&format!("{prefix}base_patients")) {
            return Err(Invalid::new(
                key,
                "fixes the base measure, which `base_patients` takes from the data; give one of them",
            ));
        }
        *base_patients = None;
    }
    Ok(())
}

pub(super) fn check_concentration(key: &str, prior: Gamma) -> Result<(), Invalid> {
    if prior.shape > MOST_CONCENTRATION * prior.rate {
        let problem = format!("has a mean above the limit of {MOST_CONCENTRATION}; raise its rate");
        return Err(Invalid::new(key, problem));
    }
    Ok(())
}

impl Settings for Bnp {
    fn name(&self) -> &'static str {
        "bnp"
    }

    fn summary(&self) -> &'static str {
        "Dirichlet process mixture of regressions, without borrowing"
    }

    fn version(&self) -> u32 {
        2
    }

    fn is_sampled(&self) -> bool {
        true
    }

    fn describe(&self) -> String {
        self.describe_for(Outcome::Survival)
    }

    fn describe_for(&self, outcome: Outcome) -> String {
        format!(
            "Dirichlet process mixture of {} models without borrowing: {}.",
            kernel_name(outcome),
            self.describe_process(outcome, describe_aft, "current trial's")
        )
    }

    fn takes(&self, _: Outcome) -> bool {
        true
    }

    fn adjusts(&self) -> bool {
        true
    }

    fn reconcile(&mut self, written: &[String]) -> Result<(), Invalid> {
        choose_base(&mut self.base_patients, "", written)
    }

    fn validate(&self) -> Result<(), Invalid> {
        check_concentration("concentration", self.concentration)
    }

    fn fit(&self, data: TrialData, request: &Request, stream: Stream) -> Result<Fit, FitFailure> {
        let model = Specification {
            current: self.component(),
            borrowing: None,
        };
        mixture::fit(&model, data, request, stream)
    }
}
