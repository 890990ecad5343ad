//! What `npleap size` asks of a study: which trials to size, for which methods, and against which nulls.

mod nulls;
mod question;
mod sizes;
mod targets;

pub use self::question::{SizeQuestion, SizeRequest, SizeTarget};
pub use self::sizes::Sizes;
