//! `npleap size`: a folder that keeps a request, and an ordinary run for each batch of trials that its
//! searches ask for.

mod batches;
mod folder;
mod searches;

pub use npleap_measures::SizeSummary;

pub use self::batches::SizeWork;
pub use self::folder::SizeRun;
