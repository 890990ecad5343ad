//! Keeps `estimates` one data set of just the rows that the config asks for. All other fits are in
//! `set-aside`.
//!
//! Each step renames one file, or removes one whose fits are by then safely in others. So a kill at any
//! moment loses nothing, and doing the steps again finishes the job.

use std::collections::HashSet;
use std::path::PathBuf;

use npleap_study::{Error, Result, to_json};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::blocks::Block;
use crate::catalogue::{Catalogue, ChunkFile, Held, stray_problem};
use crate::chunk::Chunk;
use crate::store::{ESTIMATES, Found, SET_ASIDE, Store};
use crate::{atomic, seal};

const ARRANGEMENT: &str = "arrangement.json";

/// What `estimates` is arranged for. It spares each of a thousand shards a look at every file, and
/// tells a shard that its config has been replaced.
#[derive(PartialEq, Serialize, Deserialize)]
struct Arrangement {
    layout: String,
    replicates: u32,
    finished: bool,
}

/// Where [`Store::save`] put a chunk.
#[derive(PartialEq)]
pub enum Saved {
    InEstimates,
    /// The folder has been given another config meanwhile.
    SetAside,
}

impl Store {
    fn arrangement(&self) -> Option<Arrangement> {
        serde_json::from_slice(&std::fs::read(self.dir().join(ARRANGEMENT)).ok()?).ok()
    }

    fn record_arrangement(&self, replicates: u32, finished: bool) -> Result<()> {
        let arrangement = Arrangement {
            layout: self.layout().digest(),
            replicates,
            finished,
        };
        self.write(
            &self.dir().join(ARRANGEMENT),
            format!("{}\n", to_json(&arrangement)).as_bytes(),
        )
    }

    pub fn is_arranged(&self, replicates: u32) -> bool {
        self.arrangement()
            == Some(Arrangement {
                layout: self.layout().digest(),
                replicates,
                finished: true,
            })
    }

    /// Like [`Self::arrange`], but does nothing if that was done for this config and target.
    pub fn arrange_once(&self, target: u32, notice: &dyn Fn(String)) -> Result<()> {
        if self.is_arranged(target) {
            return Ok(());
        }
        let _lock = atomic::lock_exclusive(self.dir());
        // Another shard may have done it while this one waited.
        if self.is_arranged(target) {
            Ok(())
        } else {
            self.move_fits(target, notice)
        }
    }

    /// Makes `estimates` hold every stored fit of the config's first `target` replicates, and no other.
    pub fn arrange(&self, target: u32, notice: &dyn Fn(String)) -> Result<()> {
        let _lock = atomic::lock_exclusive(self.dir());
        self.move_fits(target, notice)
    }

    fn move_fits(&self, target: u32, notice: &dyn Fn(String)) -> Result<()> {
        if Self::open(self.dir())?.layout() != self.layout() {
            return Err(Error::Superseded {
                dir: self.dir().into(),
            });
        }
        let was_arranged = self.is_arranged(target);
        if !was_arranged {
            if self
                .arrangement()
                .is_some_and(|last| last.replicates > target)
            {
                self.set_report_aside()?;
            }
            self.record_arrangement(target, false)?;
        }
        self.set_other_layouts_aside(target, notice)?;

        let catalogue = self.catalogue()?;
        let to_take = self.wanted_in_set_aside(&catalogue, target, notice)?;
        if !to_take.is_empty() {
            let sources: HashSet<&PathBuf> = to_take.iter().map(|file| &file.path).collect();
            self.blocks(target).into_par_iter().try_for_each(|block| {
                let mut files = catalogue.files_of(block);
                files.retain(|file| sources.contains(&file.path));
                self.take_into_block(block, target, &files)
            })?;
            atomic::sync_folder(&self.dir().join(ESTIMATES));
            to_take
                .par_iter()
                .try_for_each(|file| self.keep_only_unwanted(file, target))?;
        }
        if was_arranged {
            Ok(())
        } else {
            self.record_arrangement(target, true)
        }
    }

    /// Empties `estimates` of every chunk that this config and target would not write as it is.
    fn set_other_layouts_aside(&self, target: u32, notice: &dyn Fn(String)) -> Result<()> {
        let catalogue = self.catalogue()?;
        for path in &catalogue.strays {
            // A user's own file stays.
            if std::fs::read(path).is_ok_and(|bytes| seal::is_sealed(&bytes)) {
                self.trust(Found::<()>::Bad(stray_problem(path)), path, notice)?;
            }
        }
        let blocks: HashSet<Block> = self.blocks(target).into_iter().collect();
        for file in &catalogue.estimates {
            let Some((contents, is_format_1)) =
                self.trust(self.read_contents(file)?, &file.path, notice)?
            else {
                continue;
            };
            let is_current = !is_format_1
                && contents.layout == *self.layout()
                && blocks.contains(&file.block)
                && contents.last_replicate() <= target;
            if !is_current {
                let bytes = std::fs::read(&file.path)
                    .map_err(|error| Error::io("read", &file.path, &error))?;
                atomic::relocate(&file.path, &self.set_aside_path(file.block, &bytes))?;
            }
        }
        Ok(())
    }

    /// Named by content, so that nothing is overwritten but by the same bytes.
    fn set_aside_path(&self, block: Block, bytes: &[u8]) -> PathBuf {
        self.dir().join(SET_ASIDE).join(block.file_name_for(bytes))
    }

    pub(crate) fn set_aside(&self, block: Block, chunk: &Chunk) -> Result<()> {
        let bytes = self.encode_chunk(block, chunk);
        self.write(&self.set_aside_path(block, &bytes), &bytes)
    }

    /// The files in `set-aside` that hold a fit which the config asks for.
    fn wanted_in_set_aside(
        &self,
        catalogue: &Catalogue,
        target: u32,
        notice: &dyn Fn(String),
    ) -> Result<Vec<ChunkFile>> {
        let wanted = self.layout().distinct_keys();
        let mut files = Vec::new();
        for file in catalogue
            .set_aside
            .iter()
            .filter(|file| file.block.first <= target)
        {
            if let Some((contents, _)) =
                self.trust(self.read_contents(file)?, &file.path, notice)?
                && contents
                    .entries()
                    .any(|entry| entry.replicate <= target && wanted.contains(&entry.slot.key))
            {
                files.push(file.clone());
            }
        }
        Ok(files)
    }

    /// Copies the block's wanted fits from these files into its own chunk.
    fn take_into_block(&self, block: Block, target: u32, files: &[&ChunkFile]) -> Result<()> {
        if files.is_empty() {
            return Ok(());
        }
        let mut chunk = self.own_fits(block)?;
        let mut gained = 0;
        for file in files {
            if let Found::Sound(stored) = self.read_chunk(file)? {
                gained += chunk.absorb(stored, block.wanted(target));
            }
        }
        if gained == 0 {
            Ok(())
        } else {
            self.write(&self.chunk_path(block), &self.encode_chunk(block, &chunk))
        }
    }

    /// Replaces a file of `set-aside` by one without the fits that are now in `estimates`.
    fn keep_only_unwanted(&self, file: &ChunkFile, target: u32) -> Result<()> {
        let Found::Sound(mut chunk) = self.read_chunk(file)? else {
            return Ok(());
        };
        let wanted = self.layout().distinct_keys();
        chunk.retain(|replicate, key| replicate > target || !wanted.contains(&key));
        if !chunk.is_empty() {
            self.set_aside(file.block, &chunk)?;
            atomic::sync_folder(&self.dir().join(SET_ASIDE));
        }
        atomic::remove(&file.path)
    }

    /// The fits in the block's own chunk. One that cannot be read is written afresh by the next save.
    pub fn own_fits(&self, block: Block) -> Result<Chunk> {
        let mut chunk = Chunk::new(self.layout());
        if let Found::Sound(stored) = self.read_chunk(&self.own_file(block))? {
            chunk.absorb(stored, block.first..=block.last);
        }
        Ok(chunk)
    }

    /// What the block's own chunk holds. A damaged one is named and moved to `rejected`.
    pub fn trusted_own_keys(
        &self,
        block: Block,
        target: u32,
        notice: &dyn Fn(String),
    ) -> Result<Held> {
        let file = self.own_file(block);
        let mut held = Held::default();
        if let Some((contents, _)) = self.trust(self.read_contents(&file)?, &file.path, notice)? {
            held.add(&contents, block.wanted(target));
        }
        Ok(held)
    }

    /// Writes a block's fits for a run of `target` replicates, with any that an overlapping shard has
    /// stored meanwhile.
    pub fn save(&self, block: Block, chunk: &mut Chunk, target: u32) -> Result<Saved> {
        let _lock = atomic::lock_shared(self.dir());
        let superseded = self
            .arrangement()
            .is_some_and(|now| now.layout != self.layout().digest() || now.replicates < target);
        if superseded {
            self.set_aside(block, chunk)?;
            return Ok(Saved::SetAside);
        }
        chunk.absorb(self.own_fits(block)?, block.first..=block.last);
        self.write(&self.chunk_path(block), &self.encode_chunk(block, chunk))?;
        Ok(Saved::InEstimates)
    }
}
