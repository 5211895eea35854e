//! What a run keeps on disk.

pub mod checkpoint;
pub mod fields;
pub mod folder;
pub mod names;

mod bytes;
mod format;
