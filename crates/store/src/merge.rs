//! Takes in the work of a folder from a machine that shares no disk with this one.

use npleap_study::Result;

use crate::store::{Found, Store};

impl Store {
    /// Refuses a folder that shares no trials with this one.
    pub fn admit(&self, source: &Self) -> Result<()> {
        source.manifest().admit(self.manifest(), source.dir())
    }

    /// A draft that also admits every config that the sources do, as it will hold their fits.
    pub fn with_trials_of(self, sources: &[Self]) -> Self {
        let mut manifest = self.manifest().clone();
        let mut gained = false;
        for source in sources {
            gained |= manifest.add_trials_of(source.manifest());
        }
        if gained {
            Self::draft(self.dir(), manifest)
        } else {
            self
        }
    }

    /// Copies all sound work of the source, which is left as it is. The fits go to `set-aside`, and
    /// [`Self::arrange`] then takes those that this folder's config asks for.
    pub fn import(&self, source: &Self, notice: &dyn Fn(String)) -> Result<()> {
        let mut problems = Vec::new();
        for key in source.historical_keys() {
            if let Some(controls) = source.read_historical(key)?.sound(&mut problems)
                && !matches!(self.read_historical(key)?, Found::Sound(_))
            {
                self.write_historical(key, &controls)?;
            }
        }
        let catalogue = source.catalogue()?;
        for file in catalogue.estimates.iter().chain(&catalogue.set_aside) {
            if let Some(chunk) = source.read_chunk(file)?.sound(&mut problems) {
                self.set_aside(file.block, &chunk)?;
            }
        }
        for file in source.comparator_files()? {
            if let Some(chunk) = source.read_chunk(&file)?.sound(&mut problems) {
                self.save_comparators(file.block, &chunk)?;
            }
        }
        for problem in problems {
            notice(format!("Skipped {problem}."));
        }
        Ok(())
    }
}
