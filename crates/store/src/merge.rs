//! Takes in the work of another folder, such as one from a machine that shares no disk with this one.

use npleap_study::Result;
use rayon::prelude::*;

use crate::blocks::Block;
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

    /// Copies from the source those of the historical sets that `user` needs and this folder lacks.
    fn copy_historical(
        &self,
        source: &Self,
        user: &Self,
        problems: &mut Vec<String>,
    ) -> Result<()> {
        for key in user.historical_keys() {
            if let Some(controls) = source.read_historical(key)?.sound(problems)
                && !matches!(self.read_historical(key)?, Found::Sound(_))
            {
                self.write_historical(key, &controls)?;
            }
        }
        Ok(())
    }

    /// Copies from the source just what this folder's config lacks in these blocks. What is damaged there
    /// is passed over, to be computed.
    pub fn copy_wanted(&self, source: &Self, blocks: &[Block], target: u32) -> Result<()> {
        self.copy_historical(source, self, &mut Vec::new())?;
        let catalogue = source.catalogue()?;
        blocks.par_iter().try_for_each(|&block| {
            let (mut chunk, mut gained) = (self.own_fits(block)?, 0);
            for file in catalogue.files_of(block) {
                if !chunk.is_complete(block.wanted(target))
                    && let Found::Sound(stored) = source.read_chunk(file)?
                {
                    gained += chunk.absorb(stored, block.wanted(target));
                }
            }
            if gained > 0 {
                self.save(block, &mut chunk, target)?;
            }
            Ok(())
        })
    }

    /// Copies all sound work of the source, which is left as it is. The fits go to `set-aside`, and
    /// [`Self::arrange`] then takes those that this folder's config asks for.
    pub fn import(&self, source: &Self, notice: &dyn Fn(String)) -> Result<()> {
        let mut problems = Vec::new();
        self.copy_historical(source, source, &mut problems)?;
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
