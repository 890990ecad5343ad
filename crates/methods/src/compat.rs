//! The names and the JSON that library users and stored runs rely on.
//!
//! Eight methods have a variant of their own in [`Model`]. Stored fits are identified by those variants' JSON,
//! so it must never change. Every other method of ours is a [`Model::Registered`], and needs nothing in this file.

use std::any::Any;
use std::sync::Arc;

pub use npleap_sampler::{
    AftPrior, Base, BetaPart, Data, Detail, Estimate, Fit, FitFailure, Gamma, Normal, Parameter,
    Precision, Process, Request, Share, SimdLevel, Status, Value,
};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::command::OwnCommand;
use crate::entry::to_json;
use crate::methods::{bnp, cox, km, leap, napp, np_leap, rmix, vague};
use crate::registry::registered;
use crate::settings::Settings;

/// A model with all of its priors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "model", rename_all = "kebab-case")]
#[serde(expecting = "a method or its settings are unknown to this release")]
#[non_exhaustive]
pub enum Model {
    Km,
    Cox,
    Vague {
        prior: AftPrior,
    },
    Napp {
        a0: Share,
        treatment: Normal,
    },
    /// The vague component carries the information of `vague_patients` historical controls.
    Rmix {
        weight: f64,
        vague_patients: f64,
        treatment: Normal,
    },
    Leap {
        prior: AftPrior,
        nonexchangeable: AftPrior,
        gamma: Share,
    },
    Bnp {
        process: Process,
    },
    NpLeap {
        process: Process,
        nonexchangeable: Process,
        gamma: Share,
    },
    /// A user's own program.
    #[doc(hidden)]
    Command(OwnCommand),
    /// Any other method, as [`Model::preset`] or a config gives it.
    #[serde(untagged)]
    Registered(Registered),
}

impl Model {
    /// The paper's eight methods, and `np-leap-scaled`.
    pub const PRESETS: [&'static str; 9] = [
        "km",
        "cox",
        "vague",
        "napp",
        "rmix",
        "leap",
        "bnp",
        "np-leap",
        "np-leap-scaled",
    ];

    pub(crate) fn settings(&self) -> Arc<dyn Settings> {
        match self.clone() {
            Self::Km => Arc::new(km::KaplanMeier {}),
            Self::Cox => Arc::new(cox::Cox {}),
            Self::Vague { prior } => Arc::new(vague::Vague::new(prior)),
            Self::Napp { a0, treatment } => Arc::new(napp::Napp {
                a0: a0.into(),
                treatment,
            }),
            Self::Rmix {
                weight,
                vague_patients,
                treatment,
            } => Arc::new(rmix::Rmix {
                weight,
                vague_patients,
                treatment,
            }),
            Self::Leap {
                prior,
                nonexchangeable,
                gamma,
            } => Arc::new(leap::Leap::new(prior, nonexchangeable, gamma.into())),
            Self::Bnp { process } => Arc::new(bnp::Bnp::new(process)),
            Self::NpLeap {
                process,
                nonexchangeable,
                gamma,
            } => Arc::new(np_leap::NpLeap::new(process, nonexchangeable, gamma.into())),
            Self::Command(command) => Arc::new(command),
            Self::Registered(Registered { settings }) => settings,
        }
    }

    /// The method's own variant where that holds all its settings, so that equal settings are always
    /// equal models.
    #[doc(hidden)]
    pub fn from_settings(settings: Arc<dyn Settings>) -> Self {
        let any: &dyn Any = &*settings;
        if any.is::<km::KaplanMeier>() {
            Self::Km
        } else if any.is::<cox::Cox>() {
            Self::Cox
        } else if let Some(command) = any.downcast_ref::<OwnCommand>() {
            Self::Command(command.clone())
        } else if let Some(vague) = any.downcast_ref::<vague::Vague>() {
            Self::Vague {
                prior: vague.prior(),
            }
        } else if let Some(napp) = any.downcast_ref::<napp::Napp>() {
            Self::Napp {
                a0: napp.a0.prior.clone(),
                treatment: napp.treatment,
            }
        } else if let Some(rmix) = any.downcast_ref::<rmix::Rmix>() {
            Self::Rmix {
                weight: rmix.weight,
                vague_patients: rmix.vague_patients,
                treatment: rmix.treatment,
            }
        } else if let Some(leap) = any.downcast_ref::<leap::Leap>() {
            Self::Leap {
                prior: leap.prior(),
                nonexchangeable: leap.nonexchangeable_prior(),
                gamma: leap.gamma.prior.clone(),
            }
        } else if let Some(bnp) = any.downcast_ref::<bnp::Bnp>()
            && bnp.covariate_patients.is_none()
        {
            Self::Bnp {
                process: bnp.process(),
            }
        } else if let Some(np_leap) = any.downcast_ref::<np_leap::NpLeap>()
            && np_leap.covariate_patients.is_none()
        {
            Self::NpLeap {
                process: np_leap.exchangeable_part().process(),
                nonexchangeable: np_leap.nonexchangeable_part().process(),
                gamma: np_leap.gamma.prior.clone(),
            }
        } else {
            Self::Registered(Registered { settings })
        }
    }
}

/// The settings of a method without a variant of its own. Its JSON is its `model` and its config keys.
#[derive(Clone, Debug)]
pub struct Registered {
    settings: Arc<dyn Settings>,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Tagged {
    model: String,
    #[serde(flatten)]
    settings: serde_json::Value,
}

impl Registered {
    fn tagged(&self) -> Tagged {
        Tagged {
            model: self.settings.name().into(),
            settings: to_json(&*self.settings),
        }
    }
}

impl PartialEq for Registered {
    fn eq(&self, other: &Self) -> bool {
        self.tagged() == other.tagged()
    }
}

impl Serialize for Registered {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.tagged().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Registered {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Tagged { model, settings } = Tagged::deserialize(deserializer)?;
        let entry =
            registered(&model).ok_or_else(|| Error::custom(format!("`{model}` is no method")))?;
        let settings = entry.read(settings).map_err(Error::custom)?;
        match Model::from_settings(settings.into()) {
            Model::Registered(registered) => Ok(registered),
            _ => Err(Error::custom(format!(
                "`{model}` is stored in another form"
            ))),
        }
    }
}
