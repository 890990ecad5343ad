//! Submission, to a mock Slurm and to a real one.

mod clusters;
pub mod mock;
mod queue;
mod real;
mod sending;
