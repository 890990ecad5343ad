//! The vocabulary that the other crates share. Every time is in years unless a name says otherwise.

mod estimand;
mod kaplan_meier;
pub mod math;
pub mod newton;
mod patients;
mod stream;
mod time;

pub use estimand::{Contrast, Estimand, Measure};
pub use kaplan_meier::{KaplanMeier, RiskSet, last_step_at, risk_sets};
pub use patients::{Cohort, Patient};
pub use stream::Stream;
pub use time::TimeUnit;
