//! How replicates are grouped into files, and files into shards. The grouping is part of the format.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::RangeInclusive;
use std::path::Path;

use npleap_study::{MOST_REPLICATES, hex};
use sha2::{Digest, Sha256};

/// Up to which replicate blocks have which size. Small ones come first, so that a small run can be shared out.
const TIERS: [(u32, u32); 6] = [
    (20, 1),
    (100, 2),
    (500, 5),
    (2000, 10),
    (20_000, 25),
    (MOST_REPLICATES, Block::LARGEST),
];

const MOST_ROWS: usize = 50_000;

/// The replicates of one chunk, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Block {
    pub first: u32,
    pub last: u32,
}

impl Block {
    /// The most replicates in a block.
    pub(crate) const LARGEST: u32 = 250;

    /// All blocks, for a study with this many rows per replicate.
    pub(crate) fn all(rows: usize) -> impl Iterator<Item = Self> {
        let most_replicates = (MOST_ROWS / rows).max(1) as u32;
        let starting_at = move |first: u32| {
            let (tier_end, size) = TIERS.into_iter().find(|&(tier_end, _)| first <= tier_end)?;
            Some(Self {
                first,
                last: tier_end.min(first + size.min(most_replicates) - 1),
            })
        };
        std::iter::successors(starting_at(1), move |block| starting_at(block.last + 1))
    }

    pub(crate) fn file_name(self) -> String {
        format!("replicates-{:07}-{:07}.parquet", self.first, self.last)
    }

    /// A name for one of several files of this block, from its content.
    pub(crate) fn file_name_for(self, bytes: &[u8]) -> String {
        let mark = hex(&Sha256::digest(bytes)[..8]);
        self.file_name()
            .replace(".parquet", &format!("-{mark}.parquet"))
    }

    /// The block that a file is named after.
    pub(crate) fn of_file(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_str()?;
        let mut parts = name
            .strip_prefix("replicates-")?
            .strip_suffix(".parquet")?
            .split('-');
        let (first, last) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        (first <= last && last <= MOST_REPLICATES).then_some(Self { first, last })
    }

    /// Its replicates that a run of `target` needs.
    pub fn wanted(self, target: u32) -> RangeInclusive<u32> {
        self.first..=self.last.min(target)
    }

    /// How many those are.
    pub fn count(self, target: u32) -> u32 {
        self.wanted(target).count() as u32
    }
}

/// Each block's shard, from 1. From the last block back, each goes to the shard with least work, which
/// balances a whole run and also a top-up.
pub fn assign_shards(blocks: &[Block], target: u32, shards: u32) -> Vec<u32> {
    let used = 1..=shards.min(blocks.len() as u32);
    let mut least_loaded: BinaryHeap<_> = used.map(|shard| Reverse((0, shard))).collect();
    let mut assigned = Vec::new();
    for block in blocks.iter().rev() {
        let Reverse((load, shard)) = least_loaded.pop().unwrap_or(Reverse((0, 1)));
        least_loaded.push(Reverse((load + block.count(target), shard)));
        assigned.push(shard);
    }
    assigned.reverse();
    assigned
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_tile_the_replicates_and_shards_are_balanced() {
        for (rows, target, shards) in [
            (720, 7, 3),
            (720, 203, 16),
            (720, 10_000, 40),
            (7000, 1001, 7),
            (1, 50_000, 9),
        ] {
            let blocks: Vec<_> = Block::all(rows)
                .take_while(|block| block.first <= target)
                .collect();
            assert!(
                blocks
                    .iter()
                    .flat_map(|block| block.wanted(target))
                    .eq(1..=target)
            );
            let mut loads = vec![0; shards as usize];
            for (block, shard) in blocks.iter().zip(assign_shards(&blocks, target, shards)) {
                loads[shard as usize - 1] += block.wanted(target).count();
            }
            assert!(
                loads.iter().max().unwrap() - loads.iter().min().unwrap() <= 2,
                "{loads:?}"
            );
        }
    }
}
