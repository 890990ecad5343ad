//! What a method is given and what it returns.

use npleap_survival::math::{exp, normal_cdf, normal_quantile};
use npleap_survival::{Estimand, Patient};
use serde::{Deserialize, Serialize};

use crate::decision::{EarlyStop, Margin};
use crate::trial_data::HistoricalStudy;
use crate::vector::SimdLevel;

/// A trial and the historical controls that it may borrow from.
#[derive(Clone, Copy, Debug)]
pub struct Data<'a> {
    pub current: &'a [Patient],
    pub historical: &'a [Patient],
}

/// Why these data gave no result. It ends one fit, not a study.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct FitFailure(pub String);

/// How long Bayesian fits run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Precision {
    /// The effective sample size that every estimand must reach.
    pub ess: u32,
    /// The cap on sweeps over all chains, or on importance draws.
    pub max_sweeps: u32,
    pub chains: u32,
    /// Sweeps discarded from each chain.
    pub warmup: u32,
}

impl Precision {
    /// Two chains, and a cap in proportion to the target.
    pub fn with_ess(ess: u32) -> Self {
        Self {
            ess,
            max_sweeps: ess.saturating_mul(1000).max(100_000),
            chains: 2,
            warmup: 300,
        }
    }
}

/// Enough effective draws to put a probability of 1 beyond a threshold of 0.975.
const FIRST_EARLY_LOOK: f64 = 200.0;

/// What to estimate, and how well.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Request {
    pub estimands: Vec<Estimand>,
    /// Further estimands, for drawing curves, that need not reach the precision target.
    pub unmonitored: Vec<Estimand>,
    /// The probability of each interval.
    pub level: f64,
    pub precision: Precision,
    /// Whether to keep the draws and compute rank-normalised diagnostics.
    pub detailed: bool,
    pub simd: SimdLevel,
    #[doc(hidden)]
    pub margin: Option<Margin>,
    #[doc(hidden)]
    pub early_stop: Option<EarlyStop>,
}

impl Request {
    /// 95% intervals and an effective sample size of 1,000.
    pub fn new(estimands: Vec<Estimand>) -> Self {
        let precision = Precision::with_ess(1000);
        Self {
            estimands,
            unmonitored: Vec::new(),
            level: 0.95,
            precision,
            detailed: false,
            simd: SimdLevel::best(),
            margin: None,
            early_stop: None,
        }
    }

    #[doc(hidden)]
    pub fn margin_of(&self, estimand: &Estimand) -> Option<f64> {
        let margin = self.margin.filter(|margin| margin.estimand == *estimand);
        Some(margin?.value)
    }

    /// The effective draws to aim for before the first look at them.
    pub(crate) fn first_aim(&self) -> f64 {
        let ess = f64::from(self.precision.ess);
        match self.early_stop {
            Some(_) => ess.min(FIRST_EARLY_LOOK),
            None => ess,
        }
    }

    /// The most that one batch may multiply independent draws by. Small steps give more chances to stop early.
    pub(crate) fn greatest_growth(&self) -> f64 {
        if self.early_stop.is_some() { 2.5 } else { 8.0 }
    }

    /// The estimands in the order of [`Fit::estimates`].
    pub fn all_estimands(&self) -> impl Iterator<Item = &Estimand> {
        self.estimands.iter().chain(&self.unmonitored)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    Ok,
    /// The cap came before the precision target.
    Imprecise,
    /// The curve was carried forward past the last patient.
    Extrapolated,
    /// The likelihood has no finite maximum. The estimate is its limit, or rests on the prior.
    Monotone,
    /// A curve stays above one half, so there is no median.
    NotReached,
    /// Some part of the model rests on too few events or patients, so the estimate leans on its prior or on
    /// those few.
    Sparse,
    /// Covariates were asked for, and the method cannot take them.
    Unadjusted,
    Failed,
}

impl Status {
    /// The status that [`Self::name`] spells so.
    #[doc(hidden)]
    pub fn named(name: &str) -> Option<Self> {
        let all = [
            Self::Ok,
            Self::Imprecise,
            Self::Extrapolated,
            Self::Monotone,
            Self::NotReached,
            Self::Sparse,
            Self::Unadjusted,
            Self::Failed,
        ];
        all.into_iter().find(|status| status.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Imprecise => "imprecise",
            Self::Extrapolated => "extrapolated",
            Self::Monotone => "monotone",
            Self::NotReached => "not-reached",
            Self::Sparse => "sparse",
            Self::Unadjusted => "unadjusted",
            Self::Failed => "failed",
        }
    }
}

/// An estimate with its uncertainty. Monte Carlo diagnostics are absent where nothing was sampled.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Value {
    pub estimate: f64,
    /// The standard error, or the posterior SD.
    pub se: f64,
    pub lower: f64,
    pub upper: f64,
    /// The posterior probability of benefit, or one minus the one-sided p-value.
    pub prob_benefit: Option<f64>,
    /// The same, measured from the request's margin in place of no effect.
    #[doc(hidden)]
    pub prob_margin: Option<f64>,
    /// For a difference, the standard error of its control arm.
    pub control_se: Option<f64>,
    pub mcse: f64,
    pub ess: Option<f64>,
    pub rhat: Option<f64>,
    pub ess_bulk: Option<f64>,
    pub ess_tail: Option<f64>,
}

impl Value {
    /// A Wald interval, and the normal probability that `benefit` is truly positive.
    pub fn wald(estimate: f64, se: f64, level: f64, benefit: Option<f64>) -> Self {
        let margin = normal_quantile(0.5 + level / 2.0) * se;
        let prob_benefit = benefit.map(|benefit| {
            if benefit == 0.0 {
                0.5
            } else {
                normal_cdf(benefit / se)
            }
        });
        Self {
            estimate,
            se,
            lower: estimate - margin,
            upper: estimate + margin,
            prob_benefit,
            ..Self::default()
        }
    }

    /// A figure of the data themselves, such as a p-value, which estimates nothing and has no error.
    #[doc(hidden)]
    pub fn exact(figure: f64) -> Self {
        Self {
            estimate: figure,
            lower: figure,
            upper: figure,
            ..Self::default()
        }
    }

    /// A log ratio of hazards or rates, on the scale that the estimand asks for.
    #[doc(hidden)]
    pub fn as_ratio(self, estimand: &Estimand) -> Self {
        if estimand.is_log_ratio() {
            self
        } else {
            self.exponentiated()
        }
    }

    /// A ratio from its logarithm, with a delta-method standard error.
    pub fn exponentiated(self) -> Self {
        let estimate = exp(self.estimate);
        Self {
            estimate,
            se: estimate * self.se,
            lower: exp(self.lower),
            upper: exp(self.upper),
            ..self
        }
    }
}

/// The result for one estimand.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    pub value: Option<Value>,
    pub status: Status,
    /// Why the status is not `Ok`.
    pub reason: Option<String>,
}

impl Estimate {
    /// A value that needs no warning.
    pub fn ok(value: Value) -> Self {
        Self {
            value: Some(value),
            status: Status::Ok,
            reason: None,
        }
    }

    /// A doubtful or missing value, and why it is so.
    pub fn flagged(value: Option<Value>, status: Status, reason: impl Into<String>) -> Self {
        Self {
            value,
            status,
            reason: Some(reason.into()),
        }
    }

    /// The row that stands for a fit that failed.
    pub fn failed(failure: &FitFailure) -> Self {
        Self::flagged(None, Status::Failed, failure.to_string())
    }
}

/// A quantity of the model itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parameter {
    /// The exchangeable share of historical controls.
    Gamma,
    /// The same in one of several studies, by its index.
    StudyGamma(usize),
    /// The power of the historical likelihood.
    A0,
    /// Whether the informative component of a robust prior holds.
    Informative,
    /// Occupied clusters among current and exchangeable patients.
    Clusters,
    LogHazardRatio,
    /// The number of equally weighted historical controls that would be as precise as the weighted ones.
    EffectivePatients,
    /// A parameter that a method names for itself.
    Own {
        name: &'static str,
        /// See [`Self::measures_borrowing`].
        measures_borrowing: bool,
    },
}

impl Parameter {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gamma | Self::StudyGamma(_) => "gamma",
            Self::A0 => "a0",
            Self::Informative => "informative-weight",
            Self::Clusters => "clusters",
            Self::LogHazardRatio => "log-hazard-ratio",
            Self::EffectivePatients => "effective-patients",
            Self::Own { name, .. } => name,
        }
    }

    /// The name, with that of its study if it has one.
    #[doc(hidden)]
    pub fn label(self, studies: &[HistoricalStudy]) -> String {
        match self {
            Self::StudyGamma(study) => format!("gamma-{}", studies[study].name),
            _ => self.name().into(),
        }
    }

    /// Whether it is an exchangeable share, of one study or of all.
    #[doc(hidden)]
    pub fn is_gamma(self) -> bool {
        matches!(self, Self::Gamma | Self::StudyGamma(_))
    }

    /// Whether it says, from 0 to 1, how much is borrowed.
    pub fn measures_borrowing(self) -> bool {
        match self {
            Self::Gamma | Self::StudyGamma(_) | Self::A0 | Self::Informative => true,
            Self::Clusters | Self::LogHazardRatio | Self::EffectivePatients => false,
            Self::Own {
                measures_borrowing, ..
            } => measures_borrowing,
        }
    }
}

/// The draws behind a Bayesian fit, chain after chain.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Detail {
    pub chains: usize,
    /// One column per monitored estimand.
    pub estimands: Vec<Vec<f32>>,
    /// One column per entry of [`Fit::parameters`].
    pub parameters: Vec<Vec<f32>>,
    /// Each historical control's posterior probability of being exchangeable; empty for models without it.
    pub exchangeable: Vec<f64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// One per estimand of the request, the unmonitored ones last.
    pub estimates: Vec<Estimate>,
    pub parameters: Vec<(Parameter, Value)>,
    /// Sweeps, warm-up included, or importance draws.
    pub sweeps: u64,
    pub detail: Option<Detail>,
    /// What a reader should know of how the method met these data, in whole sentences.
    #[doc(hidden)]
    pub notices: Vec<String>,
}

impl Fit {
    /// A fit with these estimates, no parameters and no draws.
    pub fn new(estimates: Vec<Estimate>) -> Self {
        Self {
            estimates,
            ..Self::default()
        }
    }

    /// Flags every row. One that has a graver status keeps it, and gains the reason if it lacks it.
    #[doc(hidden)]
    pub fn flag(&mut self, status: Status, reason: &str) {
        for estimate in &mut self.estimates {
            if matches!(estimate.status, Status::Ok | Status::Extrapolated) {
                estimate.status = status;
            }
            match &mut estimate.reason {
                Some(given) if given.contains(reason) => {}
                Some(given) => *given = format!("{given}; {reason}"),
                None => estimate.reason = Some(reason.into()),
            }
        }
    }
}
