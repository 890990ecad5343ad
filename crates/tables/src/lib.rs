//! Reads users' tables in whatever form they come, and writes CSV and Parquet.

mod covariates;
mod delimited;
mod frame;
mod outcomes;
mod parquet_file;
mod spreadsheet;
mod studies;
mod table;
mod text;
mod xport;

pub use covariates::{covariate_source, read_covariates};
pub use frame::{Column, Frame};
pub use parquet_file::{parquet_note, read_parquet, write_parquet};
pub use studies::{Layout, Sample, Studies, read_historical, read_studies};
pub use table::ReadError;
pub use text::{did_you_mean, read_text};
