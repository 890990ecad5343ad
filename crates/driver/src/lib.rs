//! Runs a simulation study: plans its fits, computes those that a folder lacks, here or on Slurm, and
//! summarises them. It is also the way in to configs, measures and the analysis of a real trial.

mod borrowed;
mod choice;
mod comparators;
mod forecast;
mod format_1;
mod generated;
mod plan;
mod probation;
mod reexports;
mod rows;
mod run;
mod shard;
mod size;
mod slurm;
mod source;
mod status;
mod summarise;
mod timing;
mod trials;
mod work;

pub use plan::Plan;
pub use reexports::*;
pub use run::Run;
pub use shard::Shard;
pub use slurm::Submission;
pub use status::{ScenarioStatus, Status};
pub use work::Control;

#[doc(hidden)]
pub use forecast::{Forecast, MethodForecast};
#[doc(hidden)]
pub use generated::GeneratedControls;
#[doc(hidden)]
pub use size::{SizeRun, SizeSummary, SizeWork};
#[doc(hidden)]
pub use slurm::Watch;
