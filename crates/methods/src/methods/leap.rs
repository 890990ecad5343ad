//! The latent exchangeability prior: a historical control follows the current trial's log-normal model with
//! probability γ, and a second log-normal otherwise.

use std::sync::Arc;

use npleap_survival::Stream;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::vague::Vague;
use crate::toolkit::mixture::{self, Borrowing, Component, Specification};
use crate::toolkit::{
    AftPrior, Family, Fit, FitFailure, Gamma, Normal, Request, Settings, Share, ShareSetting,
    Sparse, TrialData, describe_aft, describe_controls,
};

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Leap {
    /// The prior of β₀, the controls' mean log(time in years).
    intercept: Normal,
    /// The prior of β₁, the treatment's effect on log time.
    treatment: Normal,
    /// The prior of τ, the precision of log time.
    precision: Gamma,
    /// The exchangeable share of historical controls: a number, or its prior.
    pub gamma: ShareSetting,
    /// The log-normal model of the nonexchangeable controls.
    nonexchangeable: Nonexchangeable,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Nonexchangeable {
    /// The prior of their mean log(time in years).
    intercept: Normal,
    /// The prior of their precision of log time.
    precision: Gamma,
    /// None of them is treated, so this is no key of a config.
    #[serde(skip, default = "vague_treatment")]
    treatment: Normal,
}

pub(super) fn vague_treatment() -> Normal {
    AftPrior::VAGUE.treatment
}

/// Those of several studies that have too little data for a γ and a distribution of their own.
pub(super) fn sparse_studies(data: TrialData) -> Sparse {
    let mut sparse = Sparse::default();
    if data.studies.len() > 1 {
        sparse.check_studies(data);
    }
    sparse
}

/// Where γ is surely 0 or 1, no study has anything of its own to estimate.
pub(super) fn flag_if_latent(fit: Fit, model: &Specification, sparse: &Sparse) -> Fit {
    match model.borrowing.as_ref().and_then(Borrowing::certain_gamma) {
        Some(_) => fit,
        None => sparse.flag(fit),
    }
}

impl Default for Leap {
    fn default() -> Self {
        Self::new(
            AftPrior::VAGUE,
            AftPrior::VAGUE,
            ShareSetting::uniform_or_near_one(),
        )
    }
}

impl Leap {
    pub fn new(prior: AftPrior, nonexchangeable: AftPrior, gamma: ShareSetting) -> Self {
        let AftPrior {
            intercept,
            treatment,
            precision,
        } = nonexchangeable;
        Self {
            intercept: prior.intercept,
            treatment: prior.treatment,
            precision: prior.precision,
            gamma,
            nonexchangeable: Nonexchangeable {
                intercept,
                precision,
                treatment,
            },
        }
    }

    pub fn prior(&self) -> AftPrior {
        AftPrior {
            intercept: self.intercept,
            treatment: self.treatment,
            precision: self.precision,
        }
    }

    pub fn nonexchangeable_prior(&self) -> AftPrior {
        let Nonexchangeable {
            intercept,
            precision,
            treatment,
        } = self.nonexchangeable;
        AftPrior {
            intercept,
            treatment,
            precision,
        }
    }
}

impl Settings for Leap {
    fn name(&self) -> &'static str {
        "leap"
    }

    fn summary(&self) -> &'static str {
        "Log-normal model with the latent exchangeability prior"
    }

    fn version(&self) -> u32 {
        3
    }

    fn is_sampled(&self) -> bool {
        true
    }

    fn describe(&self) -> String {
        format!(
            "Log-normal LEAP: {}. Nonexchangeable controls follow a second log-normal: {}. γ {}.",
            describe_aft(&self.prior()),
            describe_controls(&self.nonexchangeable_prior()),
            self.gamma.prior
        )
    }

    fn without_borrowing(&self) -> Option<Arc<dyn Settings>> {
        Some(Arc::new(Vague::new(self.prior())))
    }

    fn adjusts(&self) -> bool {
        true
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
        let nonexchangeable = Component::single(&self.nonexchangeable_prior());
        let model = Specification {
            current: Component::single(&self.prior()),
            borrowing: Some(Borrowing::new(nonexchangeable, &self.gamma.prior)),
        };
        let fit = mixture::fit(&model, data, request, stream)?;
        Ok(flag_if_latent(fit, &model, &sparse_studies(data)))
    }
}
