//! The least trial that reaches a power: a search over simulated trials, and what it finds.

mod finding;
mod probe;
mod search;
mod summary;
#[cfg(test)]
mod tests;
mod trials;

pub use self::finding::{Finding, Obstacle, Size, TypeOneError, Unreached};
pub use self::search::search_for_size;
pub use self::summary::{Saving, SizeRow, SizeSummary};
pub use self::trials::{Batch, Goal, Simulated, Stage, Trials};
