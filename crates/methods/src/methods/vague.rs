//! The log-normal accelerated failure time model, on the current trial alone.

use npleap_survival::Stream;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::toolkit::mixture::{self, Component, Specification};
use crate::toolkit::{
    AftPrior, Fit, FitFailure, Gamma, Normal, Request, Settings, TrialData, describe_aft,
    importance,
};

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Vague {
    /// The prior of β₀, the controls' mean log(time in years).
    intercept: Normal,
    /// The prior of β₁, the treatment's effect on log time.
    treatment: Normal,
    /// The prior of τ, the precision of log time.
    precision: Gamma,
}

impl Default for Vague {
    fn default() -> Self {
        Self::new(AftPrior::VAGUE)
    }
}

impl Vague {
    pub fn new(prior: AftPrior) -> Self {
        Self {
            intercept: prior.intercept,
            treatment: prior.treatment,
            precision: prior.precision,
        }
    }

    pub fn prior(&self) -> AftPrior {
        AftPrior {
            intercept: self.intercept,
            treatment: self.treatment,
            precision: self.precision,
        }
    }
}

impl Settings for Vague {
    fn name(&self) -> &'static str {
        "vague"
    }

    fn summary(&self) -> &'static str {
        "Log-normal model with vague priors, without borrowing"
    }

    fn version(&self) -> u32 {
        2
    }

    fn is_sampled(&self) -> bool {
        true
    }

    fn describe(&self) -> String {
        format!(
            "Log-normal model without borrowing: {}.",
            describe_aft(&self.prior())
        )
    }

    fn adjusts(&self) -> bool {
        true
    }

    fn fit(&self, data: TrialData, request: &Request, stream: Stream) -> Result<Fit, FitFailure> {
        if data.has_covariates() {
            // Importance weights degenerate as coefficients are added; a Gibbs sampler does not.
            let model = Specification {
                current: Component::single(&self.prior()),
                borrowing: None,
            };
            return mixture::fit(&model, data, request, stream);
        }
        let prior = importance::Prior::Independent(self.prior());
        importance::fit(&prior, data.current, request, stream)
    }
}
