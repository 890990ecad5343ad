//! Reads users' tables in whatever form they come, and writes CSV and Parquet.

mod calendar;
mod cell;
mod codes;
mod covariates;
mod curve;
mod delimited;
mod error;
mod formats;
mod frame;
mod missing;
mod object;
mod parquet_file;
mod parquet_runs;
mod patient_frames;
mod pools;
mod studies;
mod table;
mod text;
mod words;

pub use covariates::covariate_source;
#[doc(hidden)]
pub use curve::{CurvePoint, read_curve_points};
pub use error::ReadError;
pub use frame::{Column, Frame};
#[doc(hidden)]
pub use object::Object;
pub use parquet_file::{parquet_note, read_parquet, write_parquet};
#[doc(hidden)]
pub use patient_frames::{PatientRows, push_covariates};
pub use pools::read_covariates;
#[doc(hidden)]
pub use studies::{HistoricalFile, MOST_STUDIES, StudyRows, doubts_the_arms, read_several_studies};
pub use studies::{
    HistoricalLayout, Layout, RowCount, Sample, Studies, read_historical, read_studies,
};
pub use text::{did_you_mean, read_text};
