//! NP-LEAP: a historical control follows the current trial's Dirichlet process mixture with probability γ,
//! and a second one otherwise.

use std::sync::Arc;

use npleap_survival::{Outcome, Stream};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::bnp::{Bnp, FEWEST_BASE_PATIENTS, MOST_BASE_PATIENTS, check_concentration, choose_base};
use super::leap::{flag_if_latent, sparse_studies, vague_treatment};
use crate::toolkit::mixture::{self, Borrowing, Specification};
use crate::toolkit::{
    AftPrior, Base, Family, Fit, FitFailure, Gamma, Invalid, Normal, Process, Request, Settings,
    Share, ShareSetting, TrialData, describe_aft, describe_controls,
};

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NpLeap {
    /// The prior of the concentration, for current and exchangeable patients.
    concentration: Gamma,
    /// Centres the base measure on the trial's MLE, with the information of this many patients.
    #[schemars(range(min = FEWEST_BASE_PATIENTS, max = MOST_BASE_PATIENTS))]
    base_patients: Option<f64>,
    /// In a base measure from the data, the covariates' effects have the information of this many patients
    /// instead. More keeps the clusters' effects nearer to one another.
    #[schemars(range(min = FEWEST_BASE_PATIENTS, max = MOST_BASE_PATIENTS))]
    pub covariate_patients: Option<f64>,
    /// β₀ in a fixed base measure, which replaces `base_patients`.
    intercept: Normal,
    /// β₁ in a fixed base measure, which replaces `base_patients`.
    treatment: Normal,
    /// τ in a fixed base measure, which replaces `base_patients`.
    precision: Gamma,
    /// The exchangeable share of historical controls: a number, or its prior.
    pub gamma: ShareSetting,
    /// The Dirichlet process of the nonexchangeable controls.
    nonexchangeable: Nonexchangeable,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Nonexchangeable {
    /// The prior of the concentration, for nonexchangeable controls.
    concentration: Gamma,
    /// Centres their base measure on the historical MLE, with the information of this many patients.
    #[schemars(range(min = FEWEST_BASE_PATIENTS, max = MOST_BASE_PATIENTS))]
    base_patients: Option<f64>,
    /// β₀ in their fixed base measure, which replaces `base_patients`.
    intercept: Normal,
    /// τ in their fixed base measure, which replaces `base_patients`.
    precision: Gamma,
    /// None of them is treated, so this is no key of a config.
    #[serde(skip, default = "vague_treatment")]
    treatment: Normal,
}

impl Default for NpLeap {
    fn default() -> Self {
        let process = Bnp::default().process();
        let diffuse = Process {
            base: Base::Fixed(AftPrior::VAGUE),
            ..process
        };
        Self::new(process, diffuse, ShareSetting::uniform_or_one())
    }
}

impl NpLeap {
    /// The defaults, but with both base measures taken from the data.
    pub fn scaled() -> Self {
        let process = Bnp::default().process();
        Self::new(process, process, ShareSetting::uniform_or_one())
    }

    pub fn new(process: Process, nonexchangeable: Process, gamma: ShareSetting) -> Self {
        let (own, other) = (Bnp::new(process), Bnp::new(nonexchangeable));
        Self {
            concentration: own.concentration,
            base_patients: own.base_patients,
            covariate_patients: None,
            intercept: own.intercept,
            treatment: own.treatment,
            precision: own.precision,
            gamma,
            nonexchangeable: Nonexchangeable {
                concentration: other.concentration,
                base_patients: other.base_patients,
                intercept: other.intercept,
                precision: other.precision,
                treatment: other.treatment,
            },
        }
    }

    pub fn exchangeable_part(&self) -> Bnp {
        Bnp {
            concentration: self.concentration,
            base_patients: self.base_patients,
            covariate_patients: self.covariate_patients,
            intercept: self.intercept,
            treatment: self.treatment,
            precision: self.precision,
        }
    }

    pub fn nonexchangeable_part(&self) -> Bnp {
        let other = self.nonexchangeable;
        Bnp {
            concentration: other.concentration,
            base_patients: other.base_patients,
            covariate_patients: self.covariate_patients,
            intercept: other.intercept,
            treatment: other.treatment,
            precision: other.precision,
        }
    }
}

impl Settings for NpLeap {
    fn name(&self) -> &'static str {
        "np-leap"
    }

    fn summary(&self) -> &'static str {
        "Dirichlet process mixtures with the latent exchangeability prior"
    }

    fn version(&self) -> u32 {
        3
    }

    fn is_sampled(&self) -> bool {
        true
    }

    fn describe(&self) -> String {
        self.describe_for(Outcome::Survival)
    }

    fn describe_for(&self, outcome: Outcome) -> String {
        let (own, other) = (self.exchangeable_part(), self.nonexchangeable_part());
        format!(
            "NP-LEAP. Current and exchangeable patients: {}. Nonexchangeable controls: {}. γ {}.",
            own.describe_process(outcome, describe_aft, "current trial's"),
            other.describe_process(outcome, describe_controls, "historical controls'"),
            self.gamma.prior
        )
    }

    fn takes(&self, _: Outcome) -> bool {
        true
    }

    fn adjusts(&self) -> bool {
        true
    }

    fn reconcile(&mut self, written: &[String]) -> Result<(), Invalid> {
        choose_base(&mut self.base_patients, "", written)?;
        choose_base(
            &mut self.nonexchangeable.base_patients,
            "nonexchangeable.",
            written,
        )
    }

    fn validate(&self) -> Result<(), Invalid> {
        check_concentration("concentration", self.concentration)?;
        check_concentration(
            "nonexchangeable.concentration",
            self.nonexchangeable.concentration,
        )
    }

    fn without_borrowing(&self) -> Option<Arc<dyn Settings>> {
        Some(Arc::new(self.exchangeable_part()))
    }

    fn family(&self) -> Family {
        Family::Latent
    }

    fn separates_studies(&self) -> bool {
        true
    }

    fn with_gamma(&self, value: f64) -> Option<Arc<dyn Settings>> {
        let gamma = Share::Fixed(value).into();
        Some(Arc::new(Self { gamma, ..*self }))
    }

    fn fit(&self, data: TrialData, request: &Request, stream: Stream) -> Result<Fit, FitFailure> {
        let nonexchangeable = self.nonexchangeable_part().component();
        let model = Specification {
            current: self.exchangeable_part().component(),
            borrowing: Some(Borrowing::new(nonexchangeable, &self.gamma.prior)),
        };
        let fit = mixture::fit(&model, data, request, stream)?;
        Ok(flag_if_latent(fit, &model, &sparse_studies(data)))
    }
}
