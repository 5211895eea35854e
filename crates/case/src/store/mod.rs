//! What a run keeps on disk.

pub mod checkpoint;
pub mod fields;
pub mod folder;
pub mod names;
pub mod shares;

mod bytes;
mod format;
