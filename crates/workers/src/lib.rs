//! Runs users' own programs as methods, each in worker processes that live as long as the work.
//!
//! `docs/protocol.md` has what a worker is sent and what it answers. All of this serves npleap's own crates.
#![doc(hidden)]

mod answer;
mod crew;
mod log;
mod pipes;
mod question;
mod watchdog;
mod worker;
mod workers;

pub use crew::Interruption;
pub use question::Task;
pub use watchdog::watch;
pub use workers::Workers;
