//! A run's folder, in which each fit is stored under a key of what determines it.
//!
//! Nothing in the folder is trusted unless its checksum holds, and no fit is ever deleted from it.
//! This crate serves `npleap_driver`, whose `Run` is the interface for library users.
#![doc(hidden)]

mod arrange;
mod atomic;
mod blocks;
mod catalogue;
mod chunk;
mod columns;
mod comparators;
mod contents;
mod differences;
mod historical;
mod keys;
mod layout;
mod manifest;
mod merge;
mod request;
mod seal;
mod store;

pub use arrange::Saved;
pub use atomic::{relocate, write_atomically};
pub use blocks::{Block, assign_shards};
pub use catalogue::{Catalogue, Held};
pub use chunk::{Chunk, StoredFit};
pub use comparators::ComparatorStore;
pub use keys::FitKey;
pub use layout::{Layout, Slot};
pub use manifest::{Manifest, Ties};
pub use store::{Found, Store};
