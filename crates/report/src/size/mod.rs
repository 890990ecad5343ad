//! The report of a search for sample sizes.

mod conclusions;
mod protocol;
mod report;
mod tables;

pub use self::conclusions::{size_cautions, size_conclusions};
pub use self::report::size_report;
pub use self::tables::{size_progress, size_tables};
