//! What a study's results allow one to say, in a few sentences and one table.

mod evidence;
mod gains;
mod glance;
mod risks;
mod sentences;
mod sufficiency;

pub(super) use self::glance::table as glance;
pub(super) use self::sentences::paragraphs;
pub use self::sentences::study_conclusion;
