//! A simulation study: from its TOML file to validated settings, and the rows that it yields.
//!
//! Library users take these names from `npleap_driver`. Hidden items serve npleap's own crates.

mod axis;
mod case;
mod chosen;
mod comparators;
mod config;
mod covariates;
mod decision;
mod describe;
mod design;
mod design_prior;
mod details;
mod digest;
mod effective;
mod error;
mod outline;
mod resources;
mod row;
mod shell;
mod shortlist;
mod size;
mod study;
mod true_curves;
mod warnings;

pub use axis::{Axis, AxisValue};
#[doc(hidden)]
pub use config::{AnalysisPlan, MethodChoices};
pub use config::{Config, MOST_REPLICATES, find_method, read_methods};
pub use decision::{Decision, Direction};
#[doc(hidden)]
pub use effective::effective_patients;
pub use error::Error;
pub use outline::{MethodOutline, Outline, ScenarioOutline};
pub use resources::Resources;
pub use shell::shell_word;
pub use study::Study;

#[doc(hidden)]
pub use {
    case::{Case, Generators, HistoricalSet},
    chosen::ChosenFile,
    comparators::{Comparator, Comparators},
    config::{method_table::method_table, schema},
    covariates::with_indicators,
    design::Design,
    design_prior::DesignPrior,
    digest::{digest, file_digest, hex, take_checksum, to_json, with_checksum},
    error::Result,
    npleap_generator::{Drift, Feature, Yardstick},
    outline::StudyOutline,
    row::{Row, StudyRow, is_reserved_column},
    shortlist::{Candidate, ChoiceRequest, Ground, Shortlist},
    size::{SizeQuestion, SizeRequest, SizeTarget, Sizes},
};
