//! What a run keeps on disk.

pub mod checkpoint;
pub mod folder;
pub mod names;

mod bytes;
