//! Runs a simulation study, from config through chunks of Parquet to summary, and analyses a real trial.

mod analysis;
mod calibrate;
mod config;
mod describe;
mod outline;
mod plan;
mod slurm;
mod status;
mod store;
mod study;
mod summary;
mod work;

pub use analysis::{Analysis, AnalysisRequest, Balance, Fitted, Tipping};
pub use calibrate::{Calibrated, Calibration, CalibrationRequest};
pub use config::{Config, MOST_REPLICATES, find_method, read_methods};
pub use outline::{MethodOutline, Outline, ScenarioOutline};
pub use plan::Plan;
pub use slurm::{Resources, Submission, shell_word};
pub use status::{ScenarioStatus, Status};
pub use store::{Run, write_atomically};
pub use study::{Axis, AxisValue, Decision, Direction, Study};
pub use summary::{Estimated, Overall, Performance, Summary};
pub use work::{Control, Shard};

/// What stops a command, with its place and its remedy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl From<npleap_tables::ReadError> for Error {
    fn from(error: npleap_tables::ReadError) -> Self {
        Self(error.to_string())
    }
}

type Result<T, E = Error> = std::result::Result<T, E>;
