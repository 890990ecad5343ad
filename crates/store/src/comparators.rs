//! Fits without borrowing that a config does not list, and that serve only to measure how much its
//! methods borrow. They have a folder of their own, so that `estimates` holds just the config's rows.

use std::ops::RangeInclusive;

use npleap_study::{Result, Study};

use crate::atomic;
use crate::blocks::Block;
use crate::catalogue::ChunkFile;
use crate::chunk::Chunk;
use crate::contents::Contents;
use crate::layout::Layout;
use crate::store::{Found, Store};

const COMPARATORS: &str = "comparators";

/// A folder's fits of some unlisted methods, as its files were at one moment.
pub struct ComparatorStore {
    /// The folder, with the layout of those methods.
    store: Store,
    own: Vec<ChunkFile>,
    /// Those of `estimates` and `set-aside`, which have the fits if an earlier config listed the methods.
    others: Vec<ChunkFile>,
}

impl Store {
    /// `unlisted` is the folder's study with those methods in place of its own.
    pub fn comparators(&self, unlisted: &Study) -> Result<ComparatorStore> {
        let catalogue = self.catalogue()?;
        Ok(ComparatorStore {
            store: self.with_layout(Layout::new(unlisted)),
            own: self.comparator_files()?,
            others: [catalogue.estimates, catalogue.set_aside].concat(),
        })
    }

    pub(crate) fn comparator_files(&self) -> Result<Vec<ChunkFile>> {
        let paths = atomic::entries(&self.dir().join(COMPARATORS))?.into_iter();
        let file =
            |path: std::path::PathBuf| Block::of_file(&path).map(|block| ChunkFile { path, block });
        Ok(paths.filter_map(file).collect())
    }

    /// Named by content, so that shards and later configs only ever add files.
    pub(crate) fn save_comparators(&self, block: Block, chunk: &Chunk) -> Result<()> {
        let bytes = self.encode_chunk(block, chunk);
        let path = self
            .dir()
            .join(COMPARATORS)
            .join(block.file_name_for(&bytes));
        self.write(&path, &bytes)
    }
}

fn overlaps(file: &ChunkFile, replicates: &RangeInclusive<u32>) -> bool {
    file.block.first <= *replicates.end() && file.block.last >= *replicates.start()
}

impl ComparatorStore {
    pub fn layout(&self) -> &Layout {
        self.store.layout()
    }

    /// Adds to the chunk what it lacks of these replicates and the files have.
    fn gather(
        &self,
        chunk: &mut Chunk,
        files: &[ChunkFile],
        replicates: RangeInclusive<u32>,
        problems: &mut Vec<String>,
    ) -> Result<()> {
        let keys = self.layout().distinct_keys();
        let is_of_use = |(contents, _): (Contents, bool)| {
            contents.layout.slots().any(|it| keys.contains(&it.key))
        };
        for file in files.iter().filter(|file| overlaps(file, &replicates)) {
            if chunk.is_complete(replicates.clone()) {
                break;
            }
            if self
                .store
                .read_contents(file)?
                .sound(problems)
                .is_some_and(is_of_use)
                && let Found::Sound(stored) = self.store.read_chunk(file)?
            {
                chunk.absorb(stored, replicates.clone());
            }
        }
        Ok(())
    }

    /// The stored fits of these replicates. What is wrong with a file in `comparators` is added to `problems`.
    pub fn fits(
        &self,
        replicates: RangeInclusive<u32>,
        problems: &mut Vec<String>,
    ) -> Result<Chunk> {
        let mut chunk = Chunk::new(self.store.layout());
        self.gather(&mut chunk, &self.own, replicates.clone(), problems)?;
        self.gather(&mut chunk, &self.others, replicates, &mut Vec::new())?;
        Ok(chunk)
    }

    /// Has `fill` add what the block lacks of the first `target` replicates, and stores all that
    /// `comparators` did not have, since users may delete `set-aside`. A damaged file is named and moved
    /// to `rejected`.
    pub fn complete(
        &self,
        block: Block,
        target: u32,
        notice: &dyn Fn(String),
        fill: impl FnOnce(&mut Chunk),
    ) -> Result<()> {
        let (store, replicates) = (&self.store, block.wanted(target));
        let mut stored = Chunk::new(store.layout());
        for file in self.own.iter().filter(|file| overlaps(file, &replicates)) {
            if let Some(chunk) = store.trust(store.read_chunk(file)?, &file.path, notice)? {
                stored.absorb(chunk, replicates.clone());
            }
        }
        let mut chunk = stored.clone();
        self.gather(&mut chunk, &self.others, replicates, &mut Vec::new())?;
        fill(&mut chunk);
        chunk.retain(|replicate, key| !stored.has(replicate, key));
        if chunk.is_empty() {
            return Ok(());
        }
        store.save_comparators(block, &chunk)
    }
}
